//! The commented site files that `warmgrid init` prints.

/// Name and text. The first is the default.
pub const EXAMPLES: [(&str, &str); 2] =
    [("rome", include_str!("../sites/rome.toml")), ("district", include_str!("../sites/district.toml"))];

pub fn example(name: &str) -> Option<&'static str> {
    EXAMPLES.iter().find(|(each, _)| *each == name).map(|(_, text)| *text)
}
