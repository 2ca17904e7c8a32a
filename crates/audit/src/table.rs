//! The days as a table, from which anyone can work the saving out again.

use warmgrid_wire::{Arm, Day};

use crate::day::{cost_eur, electricity_kwh, is_complete};
use crate::sheet::{Cell, csv_bytes};

type Column = (&'static str, fn(&Day) -> Option<f64>);

const NUMBERS: [Column; 21] = [
    ("hours", |day| Some(day.hours)),
    ("measured_hours", |day| Some(day.measured_hours)),
    ("shadow_hours", |day| Some(day.shadow_hours)),
    ("planned_hours", |day| Some(day.planned_hours)),
    ("cost_eur", |day| Some(day.cost_eur)),
    ("electricity_kwh", |day| Some(day.electricity_kwh)),
    ("peak_kw", |day| Some(day.peak_kw)),
    ("stored_kwh", |day| Some(day.stored_kwh)),
    ("cop", |day| Some(day.cop)),
    ("price_eur_per_kwh", |day| Some(day.price_eur_per_kwh)),
    ("outdoor_c", |day| day.outdoor_c),
    ("sun_w_per_m2", |day| day.sun_w_per_m2),
    ("room_c", |day| day.room_c),
    ("cold_tap_hours", |day| Some(day.cold_tap_hours)),
    ("predicted_eur", |day| day.predicted_eur),
    ("pump_kwh", |day| Some(day.pump_kwh)),
    ("datasheet_kwh", |day| Some(day.datasheet_kwh)),
    ("complete", |day| Some(is_complete(day).into())),
    ("adjusted_cost_eur", |day| {
        is_complete(day).then(|| cost_eur(day))
    }),
    ("adjusted_electricity_kwh", |day| {
        is_complete(day).then(|| electricity_kwh(day))
    }),
    ("degree_days", |day| {
        day.outdoor_c.map(|_| crate::day::weather(day).x)
    }),
];

pub fn days_csv<'a>(days: impl IntoIterator<Item = &'a Day>) -> Vec<u8> {
    let header = ["date", "staircase", "arm", "pair"]
        .into_iter()
        .chain(NUMBERS.map(|(name, _)| name));
    let row = |day: &Day| {
        let arm = match day.arm {
            Some(Arm::Warmgrid) => "warmgrid",
            Some(_) => "own_controls",
            None => "",
        };
        let texts = [
            &day.date,
            day.staircase.as_str(),
            arm,
            day.pair.as_deref().unwrap_or_default(),
        ];
        let numbers = NUMBERS.map(|(_, value)| Cell::rounded(value(day).unwrap_or(f64::NAN), 6));
        texts.map(Cell::text).into_iter().chain(numbers)
    };
    csv_bytes(header, days.into_iter().map(row))
}
