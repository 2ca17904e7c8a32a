//! The commented site files that `warmgrid init` prints.

/// A tariff, and the one building that all such examples share.
macro_rules! with_building {
    ($name:literal) => {
        concat!(
            include_str!(concat!("../tariffs/", $name, ".toml")),
            "\n",
            include_str!("../tariffs/building.toml")
        )
    };
}

/// Name and text. The first is the default.
pub const EXAMPLES: [(&str, &str); 23] = [
    ("rome", include_str!("../sites/rome.toml")),
    ("district", include_str!("../sites/district.toml")),
    ("milan-school", include_str!("../sites/milan-school.toml")),
    ("utrecht-house", include_str!("../sites/utrecht-house.toml")),
    ("central", include_str!("../sites/central.toml")),
    ("stations", include_str!("../sites/stations.toml")),
    ("combi", include_str!("../sites/combi.toml")),
    ("hot-water", include_str!("../sites/hot-water.toml")),
    ("direct", include_str!("../sites/direct.toml")),
    ("curve", include_str!("../sites/curve.toml")),
    ("trimmed", include_str!("../sites/trimmed.toml")),
    ("cascade", include_str!("../sites/cascade.toml")),
    ("ground", include_str!("../sites/ground.toml")),
    ("series", include_str!("../sites/series.toml")),
    ("connected", include_str!("../sites/connected.toml")),
    ("berlin-module-3", with_building!("berlin-module-3")),
    ("flanders", with_building!("flanders")),
    ("sweden", with_building!("sweden")),
    ("norway", with_building!("norway")),
    ("denmark", with_building!("denmark")),
    ("netherlands", with_building!("netherlands")),
    ("france", with_building!("france")),
    ("switzerland", with_building!("switzerland")),
];

pub fn example(name: &str) -> Option<&'static str> {
    EXAMPLES
        .iter()
        .find(|(each, _)| *each == name)
        .map(|(_, text)| *text)
}

/// The devices that a site file can name, each with its text.
pub const PROFILES: [(&str, &str); 12] = [
    ("luxtronik", include_str!("../profiles/luxtronik.toml")),
    ("nibe-s", include_str!("../profiles/nibe-s.toml")),
    ("lambda", include_str!("../profiles/lambda.toml")),
    ("idm", include_str!("../profiles/idm.toml")),
    ("stiebel-isg", include_str!("../profiles/stiebel-isg.toml")),
    ("daikin", include_str!("../profiles/daikin.toml")),
    ("heishamon", include_str!("../profiles/heishamon.toml")),
    ("sdm630", include_str!("../profiles/sdm630.toml")),
    ("wmbusmeters", include_str!("../profiles/wmbusmeters.toml")),
    ("shelly", include_str!("../profiles/shelly.toml")),
    ("shelly-ht", include_str!("../profiles/shelly-ht.toml")),
    ("zigbee2mqtt", include_str!("../profiles/zigbee2mqtt.toml")),
];
