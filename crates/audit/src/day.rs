//! What is read out of a day's record.

use nalgebra::Vector3;
use warmgrid_wire::Day;

/// A day counts if this share of it was measured. Its sums are then scaled to the whole.
const COMPLETE_SHARE: f64 = 0.95;
/// Between these daily means a building needs neither heating nor cooling.
const NEUTRAL_C: [f64; 2] = [15.0, 22.0];

pub(crate) fn is_complete(day: &Day) -> bool {
    let sums = [
        day.cost_eur,
        day.electricity_kwh,
        day.stored_kwh,
        day.peak_kw,
        day.price_eur_per_kwh,
    ];
    day.hours > 0.0
        && day.measured_hours >= COMPLETE_SHARE * day.hours
        && day.outdoor_c.is_some_and(f64::is_finite)
        && day.cop > 0.0
        && sums.iter().all(|sum| sum.is_finite())
}

pub(crate) fn is_shadow(day: &Day) -> bool {
    day.shadow_hours >= COMPLETE_SHARE * day.measured_hours
}

/// For 24 hours, and without what went into store.
pub(crate) fn electricity_kwh(day: &Day) -> f64 {
    day.electricity_kwh * 24.0 / day.measured_hours - day.stored_kwh / day.cop
}

pub(crate) fn cost_eur(day: &Day) -> f64 {
    day.cost_eur * 24.0 / day.measured_hours - day.stored_kwh / day.cop * day.price_eur_per_kwh
}

/// What drives a day's electricity: degree days, a constant, and the sun in hundreds of watts on a square metre.
pub(crate) fn weather(day: &Day) -> Vector3<f64> {
    let [heating_c, cooling_c] = NEUTRAL_C;
    let outdoor_c = day.outdoor_c.unwrap_or(NEUTRAL_C[0]);
    let degree_days = (heating_c - outdoor_c).max(outdoor_c - cooling_c).max(0.0);
    Vector3::new(degree_days, 1.0, day.sun_w_per_m2.unwrap_or(0.0) / 100.0)
}

/// What drives its cost.
pub(crate) fn priced_weather(day: &Day) -> Vector3<f64> {
    day.price_eur_per_kwh * weather(day)
}

/// Days of a made-up plant, whose true saving is known.
#[cfg(test)]
pub(crate) mod made_up {
    use jiff::civil::date;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};
    use rand_distr::StandardNormal;
    use warmgrid_site::{Seed, Trial};
    use warmgrid_wire::{Arm, Day};

    /// Shadow mode lasts for `shadow_days`, and then there is a trial or not. Planned days borrow heat from the next.
    pub fn days(
        seed: u64,
        staircases: usize,
        [shadow_days, count]: [usize; 2],
        with_trial: bool,
        saving: f64,
    ) -> Vec<Day> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let dates: Vec<_> = date(2025, 1, 1)
            .series(jiff::Span::new().days(1))
            .take(shadow_days + count)
            .collect();
        let trial = Trial {
            first: dates[shadow_days.min(dates.len() - 1)],
            days: None,
            period_days: 1,
            seed: Seed(seed),
        };
        let mut days = Vec::new();
        let mut holding_kwh = vec![0.0; staircases];
        for (number, date) in dates.into_iter().enumerate() {
            let outdoor_c = 3.0 + 3.0 * normal();
            let price = 0.3 + 0.04 * normal();
            for position in 0..staircases {
                let assignment = trial.assignment(position, date).filter(|_| with_trial);
                let is_planned =
                    number >= shadow_days && assignment.is_none_or(|it| !it.own_controls);
                let kwh = (position + 2) as f64
                    * (10.0 + 3.0 * (15.0 - outdoor_c))
                    * (1.0 + 0.04 * normal());
                let held_kwh = if is_planned { -60.0 } else { 0.0 };
                let stored_kwh = held_kwh - std::mem::replace(&mut holding_kwh[position], held_kwh);
                days.push(Day {
                    staircase: format!("s{position}").parse().unwrap(),
                    date: date.to_string(),
                    hours: 24.0,
                    measured_hours: 24.0,
                    shadow_hours: if number < shadow_days { 24.0 } else { 0.0 },
                    planned_hours: if is_planned { 24.0 } else { 0.0 },
                    arm: assignment.map(|it| {
                        if it.own_controls {
                            Arm::OwnControls
                        } else {
                            Arm::Warmgrid
                        }
                    }),
                    pair: assignment.map(|it| it.pair.to_string()),
                    cost_eur: price
                        * (kwh * if is_planned { 1.0 - saving } else { 1.0 } + stored_kwh / 3.0),
                    electricity_kwh: kwh + stored_kwh / 3.0,
                    peak_kw: kwh / 10.0,
                    stored_kwh,
                    cop: 3.0,
                    price_eur_per_kwh: price,
                    outdoor_c: Some(outdoor_c),
                    sun_w_per_m2: None,
                    room_c: Some(20.0 + 0.05 * normal()),
                    cold_tap_hours: 0.0,
                    predicted_eur: Some(0.9 * price * kwh),
                    pump_kwh: kwh,
                    datasheet_kwh: kwh,
                });
            }
        }
        days
    }
}
