//! Each price sample says the same: 50, -5 and -5 EUR/MWh in the three hours from 2024-01-14 23:00 UTC.

pub const FIRST_SECONDS: i64 = 1_705_273_200;

pub const ENTSOE: &str = r#"<?xml version="1.0"?>
<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"><type>A44</type><TimeSeries>
<currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>A03</curveType>
<Period><timeInterval><start>2024-01-14T23:00Z</start><end>2024-01-15T02:00Z</end></timeInterval><resolution>PT60M</resolution>
<Point><position>1</position><price.amount>50</price.amount></Point><Point><position>2</position><price.amount>-5</price.amount></Point>
</Period></TimeSeries></Publication_MarketDocument>"#;

pub const ENERGY_CHARTS: &str =
    r#"{"unix_seconds":[1705273200,1705276800,1705280400],"price":[50,-5,-5],"unit":"EUR / MWh"}"#;

pub const AWATTAR: &str = r#"{"data":[{"start_timestamp":1705273200000,"end_timestamp":1705276800000,"marketprice":50,"unit":"Eur/MWh"},
{"start_timestamp":1705276800000,"end_timestamp":1705284000000,"marketprice":-5,"unit":"Eur/MWh"}]}"#;

pub const PLAIN: &str = "start_utc,eur_per_mwh\n2024-01-14T23:00:00Z,50\n2024-01-15T00:00:00Z,-5\n2024-01-15T01:00:00Z,-5\n";

pub const SAVED: &str = "Börsenpreise\r\n\r\nZeit (UTC);Preis ct/kWh\r\n15.01.2024 01:00;-0,5\r\n15.01.2024 00:00;-0,5\r\n;\r\n14.01.2024 23:00;5,0\r\n";

pub const QUOTED: &str = r#""MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)"
"15/01/2024 00:00:00 - 15/01/2024 01:00:00","BZN|XX","50"
"15/01/2024 01:00:00 - 15/01/2024 02:00:00","BZN|XX","-5"
"15/01/2024 02:00:00 - 15/01/2024 03:00:00","BZN|XX","-5"
"#;

pub const STRAY_OFFSET: &str = "Date,EUR/MWh\n2024-01-15T00:00+01:00,50\n2024-01-15T01:00+00:00,-5\n2024-01-15T02:00+01:00,-5\n";

pub const PRICES: [&str; 7] = [
    ENTSOE,
    ENERGY_CHARTS,
    AWATTAR,
    PLAIN,
    SAVED,
    QUOTED,
    STRAY_OFFSET,
];

pub const OPEN_METEO: &str = r#"{"latitude":48.1,"longitude":11.6,"utc_offset_seconds":0,"hourly":{"time":[1705273200,1705276800,1705280400],
"temperature_2m":[4,4,4],"shortwave_radiation":[0,0,0]}}"#;

/// Two days at 4 C, with 200 W/m2 in the hour that ends at 12:00 in zone +1.
pub fn epw() -> String {
    let header = "LOCATION,Testville,,XX,made up,0,45.0,9.0,1.0,100\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\n\
        HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday,1/1,1/2\n";
    let row = |index: usize| {
        let day = 1 + index / 24;
        let hour = 1 + index % 24;
        format!(
            "1999,1,{day},{hour},60,?,4.0,1.0,80,100000,0,0,300,{0},0,{0},0,0,0,0,180,2.0,5,5\n",
            if hour == 12 { 200 } else { 0 }
        )
    };
    header.to_owned() + &(0..48).map(row).collect::<String>()
}
