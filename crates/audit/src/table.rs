//! The days as a table, from which anyone can work the saving out again.

use warmgrid_wire::{Arm, Day};

use crate::day::{cost_eur, electricity_kwh, is_complete};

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

/// Anything else that stands in a date's place is left out, so that no cell can be a formula.
fn date(text: Option<&String>) -> String {
    text.and_then(|text| text.parse::<jiff::civil::Date>().ok())
        .map(|date| date.to_string())
        .unwrap_or_default()
}

pub fn days_csv<'a>(days: impl IntoIterator<Item = &'a Day>) -> String {
    let mut text = format!(
        "date,staircase,arm,pair,{}\n",
        NUMBERS.map(|(name, _)| name).join(",")
    );
    for day in days {
        let arm = day.arm.map_or("", |arm| {
            if arm == Arm::Warmgrid {
                "warmgrid"
            } else {
                "own_controls"
            }
        });
        let numbers = NUMBERS.map(|(_, value)| {
            value(day)
                .map(|it| ((it * 1e6).round() / 1e6 + 0.0).to_string())
                .unwrap_or_default()
        });
        text += &format!(
            "{},{},{arm},{},{}\n",
            date(Some(&day.date)),
            day.staircase,
            date(day.pair.as_ref()),
            numbers.join(",")
        );
    }
    text
}
