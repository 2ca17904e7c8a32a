//! Layouts, units and columns that are easily misread.

use warmgrid_feeds::{Hints, Logs, Prices, WeatherSeries, read_prices};
use warmgrid_site::{Instant, Site, Zone, example};

/// 2025-02-20 06:00 UTC. Prices are 41 and 52 EUR/MWh in the two hours from it.
const MORNING: Instant = Instant(1_740_031_200);

fn hints(column: Option<&str>) -> Hints {
    Hints {
        column: column.map(str::to_owned),
        assumed_zone: Some(Zone::utc()),
        ..Hints::default()
    }
}

fn prices(text: &str, column: Option<&str>) -> Result<Prices, String> {
    read_prices(text.as_bytes(), &hints(column)).map_err(|error| error.to_string())
}

fn omie() -> String {
    let row = |cell: fn(usize) -> String| (1..=24).map(cell).collect::<Vec<_>>().join(";");
    let spain = row(|hour| format!("{},00", 11 * hour as i32 - 47));
    let hours = row(|hour| hour.to_string());
    let portugal = row(|_| "9,00".into());
    format!(
        "OMIE;Fecha :19/02/2025 - 13:10;;20/02/2025;Precio\n;{hours};\nEspaña (EUR/MWh);{spain};\nPortugal (EUR/MWh);{portugal};\n"
    )
}

const AREAS: &str = "time;area;EUR/MWh\n2025-02-20 06:00;NO1;9\n2025-02-20 06:00;NO2;41\n2025-02-20 07:00;NO1;9\n2025-02-20 07:00;NO2;52\n";
const TIBBER: &str = r#"{"data":{"viewer":{"home":{"priceInfo":{"today":[{"startsAt":"2025-02-20T07:00:00+01:00","total":0.041,"currency":"EUR"}],
"tomorrow":[{"startsAt":"2025-02-20T08:00:00+01:00","total":0.052,"currency":"EUR"}]}}}}}"#;

#[test]
fn each_layout_of_prices_gives_the_same() {
    let omie = omie();
    let cases = [
        (
            "aika;snt/kWh\n2025-02-20 06:00;4,1\n2025-02-20 07:00;5,2\n",
            None,
        ),
        (
            "time,Eurocent/kWh\n2025-02-20 06:00,4.1\n2025-02-20 07:00,5.2\n",
            None,
        ),
        (
            "time,NOK/MWh,EUR/MWh\n2025-02-20 06:00,480,41\n2025-02-20 07:00,610,52\n",
            None,
        ),
        (
            "Interval end,EUR/MWh\n2025-02-20 07:00,41\n2025-02-20 08:00,52\n",
            None,
        ),
        (
            "Day,Hour Ending,EUR/MWh\n2025-02-20,07:00,41\n2025-02-20,08:00,52\n",
            None,
        ),
        (
            "Day,Hour Ending,EUR/MWh\n2025-02-20,7,41\n2025-02-20,8,52\n",
            None,
        ),
        (
            "end,start,EUR/MWh\n2025-02-20 07:00,2025-02-20 06:00,41\n2025-02-20 08:00,2025-02-20 07:00,52\n",
            None,
        ),
        (
            "In EUR/MWh\nDay,Hours,EE,LT\n20-02-2025,06 - 07,9,41\n20-02-2025,07 - 08,9,52\n",
            Some("LT"),
        ),
        (AREAS, Some("no2")),
        (TIBBER, None),
        (&omie, Some("España")),
        (
            r#"{"currency":"EUR","multiAreaEntries":[
            {"deliveryStart":"2025-02-20T06:00:00Z","deliveryEnd":"2025-02-20T07:00:00Z","entryPerArea":{"EE":9,"LT":41}},
            {"deliveryStart":"2025-02-20T07:00:00Z","deliveryEnd":"2025-02-20T08:00:00Z","entryPerArea":{"EE":9,"LT":52}}]}"#,
            Some("LT"),
        ),
        (
            r#"[{"at":"2025-02-20T06:00Z","SEK_per_kWh":0.5,"EUR_per_kWh":0.041},{"at":"2025-02-20T07:00Z","SEK_per_kWh":0.6,"EUR_per_kWh":0.052}]"#,
            None,
        ),
    ];
    for (text, column) in cases {
        let series = prices(text, column)
            .unwrap_or_else(|error| panic!("{error} in {text}"))
            .series;
        assert_eq!(
            [0, 3, 4, 7].map(|step| series.at(MORNING.step() + step).map(f64::round)),
            [41.0, 41.0, 52.0, 52.0].map(Some),
            "{text}"
        );
    }
}

#[test]
fn a_currency_a_unit_or_an_area_that_is_not_known_is_asked_for() {
    let refusal = |header: &str| {
        prices(
            &format!("time,{header}\n2025-02-20 06:00,4\n2025-02-20 07:00,5\n"),
            None,
        )
        .unwrap_err()
    };
    for header in ["kr/kWh", "Kč/MWh", "HUF/MWh", "SpotPriceDKK"] {
        assert!(refusal(header).contains("not in euros"), "{header}");
    }
    for header in ["price (xyz/kWh)", "price per MWh", "SpotPriceEUR"] {
        assert!(refusal(header).contains("--unit"), "{header}");
    }
    assert!(
        prices(AREAS, None)
            .unwrap_err()
            .contains(r#""NO1", "NO2" with --column"#)
    );
    assert!(
        prices(&omie(), None)
            .unwrap_err()
            .contains("\"Portugal (EUR/MWh)\" with --column")
    );
}

#[test]
fn a_gross_price_is_not_taxed_twice_and_a_private_licence_is_passed_on() {
    let site = Site::parse(example("connected").unwrap()).unwrap();
    let tariff = &site.meters.first().tariff;
    let spot = prices(TIBBER, None).unwrap().spot(tariff, &site.zone);
    let market = warmgrid_site::Market {
        zone: &site.zone,
        spot_eur_per_mwh: Some(&|step| spot.at(step)),
    };
    let rates = tariff
        .rates(MORNING.step(), market, &Default::default())
        .unwrap();
    assert!((rates.buy_eur_per_kwh - 0.041).abs() < 1e-9);
    let licence = |text| {
        prices(
            &format!(r#"{{"license_info":"{text}","unix_seconds":[0],"price":[1]}}"#),
            None,
        )
        .unwrap()
        .licence
    };
    assert!(
        licence("for private and internal use only").is_some()
            && licence("CC BY 4.0 from SMARD").is_none()
    );
}

#[test]
fn each_layout_of_weather_gives_10_c_and_a_sun_of_300_w_per_m2_in_the_hour_from_ten() {
    let cases = [
        "time,Temperature,Clearsky GHI,GHI\n2025-02-20 10:00,10,500,300\n2025-02-20 11:00,10,600,0\n",
        "time,Room temperature,Temperature,Solar (kW/m2)\n2025-02-20 10:00,22,10,0.3\n2025-02-20 11:00,22,10,0\n",
        "time,Temp [deg F],Global (J/cm²)\n2025-02-20 10:00,50,108\n2025-02-20 11:00,50,0\n",
        "time,t2m (K),Radiation (MJ m-2)\n2025-02-20 10:00,283.15,1.08\n2025-02-20 11:00,283.15,0\n",
        "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,7200,Europe/Berlin\n\ntime,temperature_2m (°C),shortwave_radiation (W/m²)\n\
         2025-02-20T13:00,10,300\n2025-02-20T14:00,10,0\n",
        "1,\"A PLACE\",XX,-1.0,40.0,-15.0,5\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,Dry-bulb (C)\n\
         01/31/1977,23:00,0,1,10\n01/31/1977,24:00,0,1,10\n02/01/1999,01:00,0,1,10\n02/20/1999,10:00,300,1,10\n02/20/1999,11:00,0,1,10\n02/20/1999,12:00,0,1,10\n",
        "Year,Month,Day,Hour,Minute,GHI,Temperature\n2025,2,20,10,0,300,10\n2025,2,20,11,0,0,10\n",
        "NASA/POWER in UTC\nALLSKY_SFC_SW_DWN   All Sky (MJ/hr)\nYEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN\n2025,2,20,10,10,1.08\n2025,2,20,11,10,0\n2025,2,20,12,-999,-999\n",
        "A reference year, made up\n\n RW HW MM DD HH t B D\n***\n 1 2  2 20 12 10.0 100 200\n 1 2  2 20 13 10.0   0   0\n",
        "# Source: KNMI, made up\n# STN,YYYYMMDD,HH,T,Q\n 380,20250220,11,100,108\n 380,20250220,12,100,0\n",
        r#"{"inputs":{"location":{"latitude":45,"longitude":8,"irradiance_time_offset":0.5}},"outputs":{"tmy_hourly":[
        {"time(UTC)":"20090220:1000","T2m":10,"G(h)":300,"Gb(n)":5},{"time(UTC)":"20090220:1100","T2m":10,"G(h)":0,"Gb(n)":0}]}}"#,
    ];
    for text in cases {
        let weather = WeatherSeries::read(text.as_bytes(), &hints(None))
            .unwrap_or_else(|error| panic!("{error} in {text}"));
        let hour = |first: i64| {
            (first..first + 4).map(|step| {
                weather
                    .at(MORNING.step() + step)
                    .unwrap_or_else(|| panic!("{text}"))
            })
        };
        let mean_w_per_m2 = |first| {
            hour(first)
                .map(|it| it.ghi_w_per_m2 / 4.0)
                .sum::<f64>()
                .round()
        };
        assert_eq!([16, 20].map(mean_w_per_m2), [300.0, 0.0], "{text}");
        assert!(
            hour(16).all(|it| (it.outdoor_c - 10.0).abs() < 1e-6),
            "{text}"
        );
    }
}

#[test]
fn weather_that_is_indoors_or_in_an_unknown_unit_is_refused() {
    let refusal = |header: &str| {
        WeatherSeries::read(
            format!("time,{header}\n2025-02-20 10:00,20,9\n").as_bytes(),
            &hints(None),
        )
        .unwrap_err()
        .cause
    };
    assert!(
        refusal("Indoor temperature,GHI").contains("--column")
            && refusal("Temperature,Solar (Btu/ft2)").contains("Btu/ft2")
    );
}

/// The signal's hourly values, and how many were left out.
fn logged(text: &str, name: &str) -> Result<(Vec<f64>, usize), String> {
    let mut logs = Logs::default();
    logs.add("export.csv", text.as_bytes(), &Hints::default())
        .unwrap();
    let signal = logs.signal(name)?;
    Ok((
        signal
            .on(signal.grid(3600)?)
            .into_iter()
            .filter(|it| it.is_finite())
            .collect(),
        signal.sentinels,
    ))
}

#[test]
fn each_layout_of_a_log_gives_its_own_series() {
    let entities = "entity_id,state,last_changed\nsensor.boiler,44,2025-02-20T06:00:01Z\nsensor.boiler,46,2025-02-20T07:00:01Z\n\
        sensor.air,3,2025-02-20T06:10:00Z\nsensor.air,unavailable,2025-02-20T07:10:00Z\n";
    let cases = [
        (entities, "sensor.boiler", 0),
        (
            "Time,boiler\n2025-02-20 06:00,44 °C\n2025-02-20 07:00,46 °C\n",
            "boiler",
            0,
        ),
        (
            "Time,power\n2025-02-20 06:00,44 W\n2025-02-20 07:00,0.046 kW\n",
            "power",
            0,
        ),
        (
            "time,boiler\n2025-02-20 06:00,44\n2025-02-20 06:30,-127\n2025-02-20 07:00,46\n2025-02-20 07:30,85\n",
            "boiler",
            2,
        ),
        (
            "time,flat,a,b\n2025-02-20 06:00,x,44,1\n2025-02-20 06:00,y,9,1\n2025-02-20 07:00,x,46,1\n2025-02-20 07:00,y,9,1\n",
            "x:a",
            0,
        ),
        (
            "#datatype,long,dateTime,dateTime,double,string\n,table,_start,_time,_value,_field\n\
             ,0,2025-02-01T00:00:00Z,2025-02-20T06:00:00Z,44,boiler\n,0,2025-02-01T00:00:00Z,2025-02-20T07:00:00Z,46,boiler\n",
            "_value",
            0,
        ),
    ];
    for (text, name, left_out) in cases {
        assert_eq!(
            logged(text, name),
            Ok((vec![44.0, 46.0], left_out)),
            "{text}"
        );
    }
    assert!(
        logged(entities, "state")
            .unwrap_err()
            .contains(r#""sensor.boiler", "sensor.air""#)
    );
    assert_eq!(
        logged(
            "time,t\n2025-02-20 06:00,70\n2025-02-20 07:00,85\n2025-02-20 08:00,83\n",
            "t"
        )
        .unwrap()
        .1,
        0
    );
}
