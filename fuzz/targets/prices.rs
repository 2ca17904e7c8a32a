//! A price file gives finite prices, or a cause.
#![no_main]

use warmgrid_feeds::{Hints, read_prices};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let helpful = Hints {
        unit: "EUR/MWh".parse().ok(),
        assumed_zone: warmgrid_site::Zone::named("Europe/Berlin"),
        ..Hints::default()
    };
    for hints in [Hints::default(), helpful] {
        match read_prices(bytes, &hints) {
            Ok(prices) => assert!(
                prices
                    .series
                    .values
                    .iter()
                    .flatten()
                    .all(|price| price.is_finite())
            ),
            Err(error) => assert!(!error.cause.is_empty()),
        }
    }
});
