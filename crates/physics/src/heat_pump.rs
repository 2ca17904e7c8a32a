//! A heat pump's COP and capacity, and its defrosts.

use warmgrid_site::{Cooling, CopLaw, Datasheet, HeatPump, Performance};

/// A polynomial fitted to a catalogue runs wild beyond it, so the air is held within this range.
const POLYNOMIAL_OUTDOOR_C: [f64; 2] = [-15.0, 18.0];
/// The water is held within this one.
const POLYNOMIAL_WATER_C: [f64; 2] = [25.0, 60.0];
/// The air temperature at which capacity is rated.
const RATED_OUTDOOR_C: f64 = 7.0;

/// At part load, a pump's supply is about this much warmer than the tank that it charges.
pub const USUAL_LIFT_K: f64 = 3.0;

/// Below `below_c`, each `after_minutes` of running is followed by `minutes` in which the pump takes heat back.
pub struct Defrost {
    pub below_c: f64,
    pub after_minutes: f64,
    pub minutes: f64,
    /// The heat that it takes, as a share of what it was making.
    pub reversed_share: f64,
}

pub const DEFROST: Defrost = Defrost {
    below_c: 5.0,
    after_minutes: 60.0,
    minutes: 4.0,
    reversed_share: 0.3,
};

impl Defrost {
    /// The share of its heat that a pump delivers over many defrosts.
    pub fn yield_share(&self, pump: &HeatPump, outdoor_c: f64) -> f64 {
        let frosting = pump.defrosts && outdoor_c < self.below_c;
        if frosting {
            (self.after_minutes - self.reversed_share * self.minutes)
                / (self.after_minutes + self.minutes)
        } else {
            1.0
        }
    }
}

fn linear(law: &CopLaw, outdoor_c: f64, water_c: f64) -> f64 {
    law.base + law.per_outdoor_c * outdoor_c + law.per_tank_c * water_c
}

/// The lower neighbour of `value` on an axis, and the share of the way to the next. Beyond the ends it stays there.
fn place(axis: &[f64], value: f64) -> (usize, f64) {
    let below = axis
        .partition_point(|&point| point <= value)
        .clamp(1, axis.len() - 1)
        - 1;
    (
        below,
        ((value - axis[below]) / (axis[below + 1] - axis[below])).clamp(0.0, 1.0),
    )
}

fn interpolate(sheet: &Datasheet, rows: &[Vec<f64>], outdoor_c: f64, water_c: f64) -> f64 {
    let (row, down) = place(&sheet.water_c, water_c);
    let (column, across) = place(&sheet.outdoor_c, outdoor_c);
    let [first, second] = [&rows[row], &rows[row + 1]]
        .map(|values| values[column] + across * (values[column + 1] - values[column]));
    first + down * (second - first)
}

/// Never below 1.
pub fn cop(pump: &HeatPump, outdoor_c: f64, water_c: f64) -> f64 {
    let cop = match &pump.performance {
        Performance::Linear(law) => linear(law, outdoor_c, water_c),
        Performance::Table(sheet) => interpolate(sheet, &sheet.cop, outdoor_c, water_c),
        Performance::Polynomial(factors) => {
            let o = outdoor_c.clamp(POLYNOMIAL_OUTDOOR_C[0], POLYNOMIAL_OUTDOOR_C[1]);
            let w = water_c.clamp(POLYNOMIAL_WATER_C[0], POLYNOMIAL_WATER_C[1]);
            [
                1.0,
                w,
                o,
                w * w,
                w * o,
                o * o,
                w * w * w,
                w * w * o,
                w * o * o,
                o * o * o,
            ]
            .iter()
            .zip(factors)
            .map(|(term, factor)| term * factor)
            .sum()
        }
    };
    cop.max(1.0)
}

/// For water that leaves the pump at `supply_c`, which is what datasheets and catalogues go by. A linear law is
/// stated for the tank's temperature instead.
pub fn cop_at_supply(pump: &HeatPump, outdoor_c: f64, supply_c: f64) -> f64 {
    let is_for_tank = matches!(pump.performance, Performance::Linear(_));
    cop(
        pump,
        outdoor_c,
        if is_for_tank {
            supply_c - USUAL_LIFT_K
        } else {
            supply_c
        },
    )
}

/// Cold for each unit of electricity, and never below 1.
pub fn eer(cooling: &Cooling, outdoor_c: f64, water_c: f64) -> f64 {
    linear(&cooling.eer, outdoor_c, water_c).max(1.0)
}

pub fn capacity_kw(pump: &HeatPump, outdoor_c: f64, water_c: f64) -> f64 {
    match &pump.performance {
        Performance::Table(sheet) if !sheet.heat_kw.is_empty() => {
            interpolate(sheet, &sheet.heat_kw, outdoor_c, water_c).min(pump.max_heat_kw)
        }
        _ => {
            pump.max_heat_kw
                * (1.0 - pump.capacity_loss_per_k * (RATED_OUTDOOR_C - outdoor_c)).clamp(0.2, 1.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Site, example};

    use super::*;

    fn pump(site: &str) -> HeatPump {
        Site::parse(example(site).unwrap()).unwrap().blocks[0].staircases[0]
            .plant
            .main_pump()
            .clone()
    }

    #[test]
    fn each_law_gives_its_known_points() {
        assert!((cop(&pump("rome"), 10.0, 40.0) - 3.7285).abs() < 1e-9);
        assert!(
            (cop(&pump("milan-school"), 7.0, 35.0) - 3.75).abs() < 0.01
                && (cop(&pump("milan-school"), 7.0, 45.0) - 3.0).abs() < 0.03
        );
        let house = pump("utrecht-house");
        assert!((cop(&house, 4.5, 40.0) - (4.2 + 4.9 + 3.3 + 3.9) / 4.0).abs() < 1e-9);
        assert_eq!(
            (cop(&house, -30.0, 90.0), capacity_kw(&house, -7.0, 45.0)),
            (1.4, 6.2)
        );
    }
}
