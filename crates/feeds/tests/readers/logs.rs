//! Logs and meters in the shapes that pumps and grid operators export.

use warmgrid_feeds::{Hints, Logs, Meaning, Role, Signal, Stamps, WeatherSeries, read_prices};
use warmgrid_site::{DateOrder, Instant, Zone};

/// Midnight on 4 March 2024, in UTC.
const MIDNIGHT: Instant = Instant(1_709_510_400);

fn logs(text: &str, hints: &Hints) -> Logs {
    let mut logs = Logs::default();
    logs.add(
        "pump.csv",
        text.as_bytes(),
        &Hints {
            date_order: Some(DateOrder::DayFirst),
            ..hints.clone()
        },
    )
    .unwrap();
    logs
}

fn signal(text: &str, name: &str) -> Signal {
    logs(text, &Hints::default()).signal(name).unwrap()
}

/// A row for each hour of that day.
fn day(header: &str, row: impl Fn(i64) -> String) -> String {
    (0..24).fold(header.into(), |text, hour| format!("{text}\n{}", row(hour)))
}

fn hourly(signal: &Signal) -> (Instant, Vec<f64>) {
    let grid = signal.grid(3600).unwrap();
    (
        grid.first,
        signal
            .on(grid)
            .iter()
            .map(|value| (1e6 * value).round() / 1e6)
            .collect(),
    )
}

fn level(hour: i64) -> i64 {
    40 + hour * 7 % 11
}

#[test]
fn each_shape_of_an_export_reads_like_the_clean_file() {
    let across = |name: fn(i64) -> String| {
        let names: Vec<_> = (0..24).map(name).collect();
        let values: Vec<_> = (0..24).map(|hour| level(hour).to_string()).collect();
        format!(
            "Meter;Day;{}\n871;04/03/2024;{}",
            names.join(";"),
            values.join(";")
        )
    };
    let station = "Station;Id\nSomewhere;7\n\nFrom;To;Height\n2020-01-01;2024-12-31;35.0\n\nDate;Time (UTC);tank";
    let register = |hour| {
        if (7..22).contains(&hour) {
            "Day"
        } else {
            "Night"
        }
    };
    let cases = [
        (
            day("Divisors\t\t10\nDate\tTime\ttank", |h| {
                format!("2024-03-04\t{h:02}:00:00\t{}0", level(h))
            }),
            "tank",
        ),
        (
            day("time;ta\u{ad}n\u{200b}k", |h| {
                format!("2024-03-04 {h}:00;{}", level(h))
            }),
            "tank",
        ),
        (
            day("time,tank,tank", |h| {
                format!("2024-03-04 {h}:00,{},3", level(h))
            }),
            "tank",
        ),
        (
            day("time,tank,tank", |h| {
                format!("2024-03-04 {h}:00,3,{}", level(h))
            }),
            "tank (2)",
        ),
        (
            day("", |h| format!("{},3,{}", MIDNIGHT.0 + 3600 * h, level(h))),
            "3",
        ),
        (
            day("date;time;tank", |h| format!("45355;{h}:00;{}", level(h))),
            "tank",
        ),
        (
            day(station, |h| format!("2024-03-04;{h}:00;{}", level(h))),
            "tank",
        ),
        (
            day("date;time;tank", |h| {
                format!("2024-03-04;{}:00;{}", h + 1, level(h))
            }),
            "tank",
        ),
        (
            day("Datum;Hodina;tank", |h| {
                format!("2024-03-04;{};{}", h + 1, level(h))
            }),
            "tank",
        ),
        (
            across(|h| format!("{h:02}:00-{:02}:00", (h + 1) % 24)),
            "pump",
        ),
        (across(|h| format!("{:02}:00", (h + 1) % 24)), "pump"),
        (across(|h| format!("H{}", h + 1)), "pump"),
        (
            day("time;Register;Volume", |h| {
                format!(
                    "2024-03-04 {h}:00;In {0};{1}\n2024-03-04 {h}:00;Out {0};0",
                    register(h),
                    level(h)
                )
            }),
            "In ",
        ),
    ];
    for (text, name) in cases {
        assert_eq!(
            hourly(&signal(&text, name)),
            (MIDNIGHT, (0..24).map(|hour| level(hour) as f64).collect()),
            "{text}"
        );
    }
}

#[test]
fn times_from_one_step_after_midnight_are_starts_if_the_user_says_so() {
    let text = day("date;time;tank", |h| {
        format!("2024-03-04;{}:00;{}", h + 1, level(h))
    });
    let hints = Hints {
        stamps: Some(Stamps::Starts),
        ..Hints::default()
    };
    assert!(signal(&text, "tank").taken.contains("--stamps starts"));
    assert_eq!(
        hourly(&logs(&text, &hints).signal("tank").unwrap()).0,
        MIDNIGHT.plus_minutes(60)
    );
}

#[test]
fn a_state_stands_until_its_next_row_and_ends_with_one_that_has_no_value() {
    let text = "time,tank\n2024-03-04 00:00,50\n2024-03-04 02:30,48\n2024-03-04 02:45,46\n2024-03-04 04:00,unavailable\n2024-03-04 05:00,44\n2024-03-04 05:07,44";
    let (_, values) = hourly(&signal(text, "tank"));
    assert_eq!(format!("{values:?}"), "[50.0, 50.0, 48.5, 46.0, NaN, 44.0]");
}

#[test]
fn a_meter_gives_the_same_power_as_a_counter_as_totals_and_as_means() {
    let row = |value: &dyn Fn(i64) -> i64| {
        (0..24)
            .map(|h| format!("2024-03-04 {h}:00,{}\n", value(h)))
            .collect::<String>()
    };
    let counted = |from: i64, to: i64| (from..to).map(level).sum::<i64>();
    let cases = [
        (
            "Import kWh",
            row(&|h| 9000 + counted(0, h)),
            Meaning::Counter,
        ),
        (
            "Import kWh",
            row(&|h| {
                if h > 12 {
                    counted(12, h)
                } else {
                    counted(0, h)
                }
            }),
            Meaning::Counter,
        ),
        ("Import (Wh)", row(&|h| 1000 * level(h)), Meaning::Total),
        ("Import K Wh", row(&level), Meaning::Total),
        ("Import [W]", row(&|h| 1000 * level(h)), Meaning::Mean),
    ];
    for (header, rows, meaning) in cases {
        let meter = signal(&format!("time,{header}\n{rows}"), "Import");
        let powers_kw = meter.power_kw(meter.grid(900).unwrap(), meter.meter_unit().unwrap());
        assert_eq!(meter.meaning(), meaning);
        assert!(
            (0..92).all(
                |step| (powers_kw[step].unwrap() - level(step as i64 / 4) as f64).abs() < 1e-9
            ),
            "{header} {powers_kw:?}"
        );
    }
    let misread = signal(
        &format!(
            "time,Import kWh\n{}",
            row(&|h| if h == 9 { 0 } else { 9000 + 2 * h })
        ),
        "Import",
    );
    assert_eq!(hourly(&misread).1, [2.0; 23]);
}

#[test]
fn a_time_that_comes_twice_keeps_its_first_value_and_is_counted() {
    let twice = signal(
        "time,tank\n2024-03-04 00:00,50\n2024-03-04 00:00,10\n2024-03-04 01:00,48\n2024-03-04 01:00,48",
        "tank",
    );
    assert_eq!((hourly(&twice).1, twice.conflicts), (vec![50.0, 48.0], 1));
}

#[test]
fn a_logs_columns_get_their_roles_by_their_words_and_their_values() {
    let header = "time,Flow rate,Calc. supply,BT1,BT12,Vorlauf,Hot water,Compressor starts,Heat output (kW),Consumption (W)";
    let rows = (0..72).map(|h| {
        format!(
            "{},30,40,{},7,{},50,{h},9,2500",
            MIDNIGHT.0 + 3600 * h,
            h % 5,
            35 + h % 3
        )
    });
    let signals: Vec<Signal> = logs(
        &rows.fold(header.into(), |text: String, row| text + "\n" + &row),
        &Hints::default(),
    )
    .signals()
    .into_iter()
    .flatten()
    .collect();
    let roles: Vec<_> = Role::assign(&signals)
        .into_iter()
        .map(|(role, at)| (role.name(), signals[at].header.as_str()))
        .collect();
    let expected = [
        ("outdoor_c", "BT1"),
        ("flow_c", "Vorlauf"),
        ("hot_water_c", "Hot water"),
        ("electric_kw", "Consumption (W)"),
        ("heating_kw", "Heat output (kW)"),
        ("starts", "Compressor starts"),
    ];
    assert_eq!(roles, expected);
}

#[test]
fn prices_survive_another_areas_error_cell_and_come_as_xml_records() {
    let areas = "time;area;EUR/MWh\n2024-03-04 00:00;A;#REF!\n2024-03-04 00:00;B;31\n2024-03-04 01:00;A;5\n2024-03-04 01:00;B;32";
    let item = |n| {
        format!(
            "<Row><Day>2024-03-04</Day><Length>PT60M</Length><Span>0{}:00-0{n}:00</Span><Price>3{n}</Price></Row>",
            n - 1
        )
    };
    let xml = format!("<Answer><Rows>{}{}</Rows></Answer>", item(1), item(2));
    let hints = |column: Option<&str>| Hints {
        column: column.map(Into::into),
        time_zone: Some(Zone::utc()),
        unit: "EUR/MWh".parse().ok(),
        ..Hints::default()
    };
    for (text, column) in [(areas, Some("B")), (&xml, None)] {
        let series = read_prices(text.as_bytes(), &hints(column)).unwrap().series;
        assert_eq!(
            (series.first, series.values),
            (MIDNIGHT.step(), [[Some(31.0); 4], [Some(32.0); 4]].concat())
        );
    }
    assert!(
        read_prices(areas.as_bytes(), &hints(Some("A")))
            .unwrap_err()
            .cause
            .contains("#REF!")
    );
}

#[test]
fn meteoswiss_stamps_the_end_of_each_hour_in_utc() {
    let text = "station_abbr;reference_timestamp;tre200h0;gre000h0\nABC;04.03.2024 11:00;3;100\nABC;04.03.2024 12:00;3;300";
    let weather = WeatherSeries::read(text.as_bytes(), &Hints::default()).unwrap();
    let at = |hour: i64| {
        weather
            .at(MIDNIGHT.plus_minutes(60 * hour).step())
            .map(|it| it.ghi_w_per_m2)
    };
    assert_eq!([10, 11, 12].map(at), [Some(100.0), Some(300.0), None]);
}

#[test]
fn the_hour_that_comes_twice_is_whole_in_an_export_that_is_sorted_by_the_clock() {
    let hints = Hints {
        time_zone: Zone::named("Europe/Zurich"),
        ..Hints::default()
    };
    let rows = [
        "01:30,1", "02:00,2", "02:00,4", "02:30,3", "02:30,5", "03:00,6",
    ];
    let text = rows.iter().fold("time,kWh".to_owned(), |text, row| {
        format!("{text}\n2024-10-27 {row}")
    });
    let signal = logs(&text, &hints).signal("kWh").unwrap();
    let values: Vec<f64> = signal.points().iter().map(|(_, value)| *value).collect();
    assert_eq!(values, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
}
