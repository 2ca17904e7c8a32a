//! A weather file gives weather that can occur, or a cause.
#![no_main]

use warmgrid_feeds::{Hints, WeatherSeries};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let hints = Hints {
        assumed_zone: warmgrid_site::Zone::named("Europe/Berlin"),
        ..Hints::default()
    };
    match WeatherSeries::read(bytes, &hints) {
        Ok(series) => {
            for weather in series
                .steps(2023)
                .take(200)
                .filter_map(|step| series.at(step))
            {
                assert!(weather.outdoor_c.abs() < 100.0);
            }
        }
        Err(error) => assert!(!error.cause.is_empty()),
    }
});
