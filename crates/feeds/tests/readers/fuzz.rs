//! Damaged files are read or refused with a cause, and never panic. `PROPTEST_CASES` sets how many are tried.

use proptest::prelude::*;
use proptest::sample::Index;
use warmgrid_feeds::{DrawProfile, Hints, Logs, WeatherSeries, decode, read_prices};
use warmgrid_site::{EXAMPLES, Site};

use crate::samples::{OPEN_METEO, PRICES, epw};

const PIECES: [&str; 24] = [
    "",
    "0",
    "9",
    "-",
    ",",
    ";",
    ".",
    ":",
    "\n",
    "\"",
    "T",
    "/",
    "é",
    "\0",
    "1e308",
    "NaN",
    "inf",
    "99999999999999999999",
    "9223372036854775807",
    "[",
    "{",
    "<a>",
    "24:00",
    "null",
];

fn config() -> ProptestConfig {
    let usual = ProptestConfig::default();
    ProptestConfig {
        cases: usual.cases.max(4000),
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..usual
    }
}

fn damaged(text: &str, damage: &[(Index, usize, Index)]) -> Vec<u8> {
    damage
        .iter()
        .fold(text.into(), |mut bytes: Vec<u8>, (place, length, piece)| {
            let start = place.index(bytes.len() + 1);
            bytes.splice(
                start..(start + length).min(bytes.len()),
                piece.get(&PIECES).bytes(),
            );
            bytes
        })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn tables_prices_and_weather(which: Index, damage in prop::collection::vec((any::<Index>(), 0..4_usize, any::<Index>()), 1..4)) {
        let weather = epw();
        let texts = [&PRICES[..], &[OPEN_METEO, &weather]].concat();
        let bytes = damaged(texts[which.index(texts.len())], &damage);
        let hints = Hints::default();
        match read_prices(&bytes, &hints) {
            Ok(prices) => prop_assert!(prices.series.values.iter().flatten().all(|price| price.is_finite())),
            Err(error) => prop_assert!(!error.cause.is_empty()),
        }
        if let Ok(series) = WeatherSeries::read(&bytes, &hints) {
            prop_assert!(series.steps(2023).take(200).filter_map(|step| series.at(step)).all(|it| it.outdoor_c.abs() < 100.0));
        }
        prop_assert!(Logs::default().add("log", &bytes, &hints).err().is_none_or(|error| !error.cause.is_empty()));
        prop_assert!(DrawProfile::read(&bytes).is_err());
    }

    #[test]
    fn site_files(which: Index, damage in prop::collection::vec((any::<Index>(), 0..4_usize, any::<Index>()), 1..3)) {
        if let Ok(text) = decode(&damaged(which.get(&EXAMPLES).1, &damage)) && let Err(error) = Site::parse(&text) {
            prop_assert!((1..=text.lines().count() + 1).contains(&error.line));
        }
    }
}
