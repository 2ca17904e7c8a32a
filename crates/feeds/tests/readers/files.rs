//! What files must give, and how they are refused.

use warmgrid_feeds::{DrawProfile, Hints, WeatherSeries, read_prices};
use warmgrid_site::{DateOrder, Instant, Series, Zone};

use crate::samples::{FIRST_SECONDS, PRICES, epw};

fn prices(text: &str, hints: &Hints) -> Result<Vec<Option<f64>>, String> {
    read_prices(text.as_bytes(), hints)
        .map(|prices| prices.series.values)
        .map_err(|error| error.to_string())
}

#[test]
fn every_price_format_reads_alike_in_every_encoding() {
    let expected = Series {
        first: Instant(FIRST_SECONDS).step(),
        values: [50.0, -5.0, -5.0]
            .iter()
            .flat_map(|&eur| [Some(eur); 4])
            .collect(),
    };
    for text in PRICES {
        let utf16 = [0xFF, 0xFE]
            .into_iter()
            .chain(text.encode_utf16().flat_map(u16::to_le_bytes))
            .collect();
        for bytes in [
            text.into(),
            format!("\u{feff}{text}").into_bytes(),
            utf16,
            text.chars().map(|c| c as u8).collect::<Vec<u8>>(),
        ] {
            assert_eq!(
                read_prices(&bytes, &Hints::default())
                    .map(|it| it.series)
                    .as_ref(),
                Ok(&expected),
                "{text}"
            );
        }
    }
}

#[test]
fn prices_that_switch_from_hours_to_quarters_align_by_their_times() {
    let rows = [
        "00:00Z,1", "01:00Z,2", "02:00Z,3", "03:00Z,4", "03:15Z,5", "03:30Z,6", "03:45Z,7",
    ]
    .map(|row| format!("2025-10-01T{row}\n"));
    let values = prices(
        &format!("start_utc,eur_per_mwh\n{}", rows.concat()),
        &Hints::default(),
    )
    .unwrap();
    assert_eq!(
        values[7..],
        [2.0, 3.0, 3.0, 3.0, 3.0, 4.0, 5.0, 6.0, 7.0].map(Some)
    );
}

#[test]
fn the_repeated_hour_of_autumn_is_two_hours() {
    let rows = ["01:00,1", "02:00,2", "02:00,3", "03:00,4"]
        .map(|row| format!("2024-10-27 {row}\n"))
        .concat();
    let values = prices(
        &format!("time,eur_per_mwh\n{rows}"),
        &Hints {
            time_zone: Zone::named("Europe/Berlin"),
            ..Hints::default()
        },
    )
    .unwrap();
    assert_eq!(
        values.iter().step_by(4).flatten().collect::<Vec<_>>(),
        [&1.0, &2.0, &3.0, &4.0]
    );
}

#[test]
fn a_missing_price_is_missing_and_never_zero() {
    assert_eq!(
        prices(&PRICES[1].replace("50,-5,", "50,null,"), &Hints::default()).unwrap()[4],
        None
    );
}

#[test]
fn what_is_ambiguous_is_named_with_the_option_that_settles_it() {
    let dates = "time (UTC),eur_per_mwh\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n";
    assert!(
        prices(dates, &Hints::default())
            .unwrap_err()
            .contains("--date-order")
    );
    assert!(
        prices(
            dates,
            &Hints {
                date_order: Some(DateOrder::DayFirst),
                ..Hints::default()
            }
        )
        .is_ok()
    );
    assert!(
        prices(
            &PRICES[3].replace("eur_per_mwh", "price"),
            &Hints::default()
        )
        .unwrap_err()
        .contains("--unit")
    );
    assert!(
        prices(&PRICES[3].replace(",50", ",5o"), &Hints::default())
            .unwrap_err()
            .starts_with("line 2")
    );
}

#[test]
fn prices_that_span_centuries_are_refused() {
    assert!(
        prices(
            &PRICES[0].replace("2024-01-15T02", "2900-01-15T02"),
            &Hints::default()
        )
        .unwrap_err()
        .contains("30 years")
    );
}

#[test]
fn an_epw_hour_is_the_one_that_ends_at_its_label() {
    let weather = WeatherSeries::read(epw().as_bytes(), &Hints::default()).unwrap();
    let lit: Vec<_> = weather
        .steps(2023)
        .take(96)
        .filter_map(|step| Some((step.0 % 96, weather.at(step)?.ghi_w_per_m2)))
        .filter(|(_, ghi)| *ghi > 0.0)
        .collect();
    assert_eq!(
        lit.iter().map(|(step, _)| *step).collect::<Vec<_>>(),
        [40, 41, 42, 43]
    );
    assert!((lit.iter().map(|(_, ghi)| ghi).sum::<f64>() - 800.0).abs() < 1e-6);
}

#[test]
fn a_draw_profile_holds_rates_and_its_length_gives_the_step() {
    let profile = DrawProfile::read("    0\r\n   20\r\n".repeat(17_520).as_bytes()).unwrap();
    assert_eq!((profile.step_minutes(), profile.l_per_day()), (15, 240.0));
    assert!(
        DrawProfile::read(b"1\n2\n")
            .unwrap_err()
            .cause
            .contains("365 days")
    );
}

#[test]
fn the_air_pressure_is_not_taken_for_its_temperature() {
    let rows = (0..6)
        .map(|hour| format!("2024-03-01T0{hour}:00Z,1013,7,0\n"))
        .collect::<String>();
    let text = format!("time,air_pressure,air_temperature,ghi\n{rows}");
    let weather = WeatherSeries::read(text.as_bytes(), &Hints::default()).unwrap();
    assert_eq!(
        weather.at(Instant(1_709_258_400).step()).unwrap().outdoor_c,
        7.0
    );
}
