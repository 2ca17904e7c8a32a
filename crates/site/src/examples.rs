//! The commented site files that `warmgrid init` prints.

/// Name and text. The first is the default.
pub const EXAMPLES: [(&str, &str); 5] = [
    ("rome", include_str!("../sites/rome.toml")),
    ("district", include_str!("../sites/district.toml")),
    ("milan-school", include_str!("../sites/milan-school.toml")),
    ("utrecht-house", include_str!("../sites/utrecht-house.toml")),
    ("connected", include_str!("../sites/connected.toml")),
];

pub fn example(name: &str) -> Option<&'static str> {
    EXAMPLES.iter().find(|(each, _)| *each == name).map(|(_, text)| *text)
}
