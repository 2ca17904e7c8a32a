//! Which units of a cascade make its heat.
//!
//! A unit is added only for heat that those in service cannot make and that it can run for, so the cascade never makes
//! more than it is asked for unless a unit has to finish its minimum run. The unit that has run least is the next to
//! start, and the one that has run most is the next to stop.

use warmgrid_plan::Cycling;
use warmgrid_site::HeatPump;

use crate::staircase::parts::compressor::Cascade;

/// A unit that has run this much longer than one at rest changes places with it.
const ROTATION_HOURS: f64 = 12.0;
/// Sums of heat are not exact.
const ROUNDING: f64 = 0.999;

/// Each unit's heat. `pump` is the cascade of those that can run, with its capacity now.
pub(super) fn stage(cascade: &Cascade, pump: &HeatPump, wanted_kw: Option<f64>) -> Vec<f64> {
    let mut heats_kw = vec![0.0; cascade.units.len()];
    // The guard has seen to the minimum runs, or else a tank is full.
    let Some(wanted_kw) = wanted_kw else {
        return heats_kw;
    };
    let least_kw = pump.min_heat_kw();
    let most_kw = pump.max_heat_kw / pump.units as f64;
    let can_run = |count: usize| wanted_kw >= ROUNDING * count as f64 * least_kw;
    let mut count = cascade.running_units().max(1);
    while wanted_kw > Cycling::ADD_FACTOR * count as f64 * most_kw && can_run(count + 1) {
        count += 1;
    }
    while count > 1
        && (!can_run(count) || wanted_kw < Cycling::SHED_SHARE * (count - 1) as f64 * most_kw)
    {
        count -= 1;
    }
    let is_locked = |unit: usize| cascade.units[unit].compressor.locked_minutes(pump) > 0.0;
    let is_running = |unit: usize| cascade.units[unit].compressor.running;
    let sound = || (0..cascade.units.len()).filter(|&unit| !cascade.units[unit].faulty);
    let mut chosen: Vec<usize> = sound()
        .filter(|&unit| is_running(unit) && is_locked(unit))
        .collect();
    let mut free: Vec<usize> = sound().filter(|&unit| !is_locked(unit)).collect();
    let wear = |unit: &usize| {
        cascade.units[*unit].compressor.run_hours
            - if is_running(*unit) {
                ROTATION_HOURS
            } else {
                0.0
            }
    };
    free.sort_by(|a, b| wear(a).total_cmp(&wear(b)));
    free.truncate(count.saturating_sub(chosen.len()));
    chosen.extend(free);
    for &unit in &chosen {
        heats_kw[unit] = (wanted_kw / chosen.len() as f64).min(most_kw).max(least_kw);
    }
    heats_kw
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use warmgrid_site::{Site, SourceId, example};

    use super::*;

    /// Three units of 3.5 to 14 kW, which have rested.
    fn cascade() -> (Cascade, HeatPump) {
        let text = example("connected")
            .unwrap()
            .replace("max_heat_kw = 14", "max_heat_kw = 14, count = 3");
        let mut rated = Site::parse(&text).unwrap().blocks[0].staircases[0].clone();
        rated.wiring = Default::default();
        let mut cascade = Cascade::new(&rated, SourceId::MAIN_PUMP);
        (0..10).for_each(|_| cascade.pass(1.0 / 60.0));
        (cascade, rated.plant.main_pump().clone())
    }

    fn minute(cascade: &mut Cascade, pump: &HeatPump, wanted_kw: f64) -> Vec<f64> {
        cascade.pass(1.0 / 60.0);
        let heats_kw = stage(cascade, pump, Some(wanted_kw));
        cascade
            .units
            .iter_mut()
            .zip(&heats_kw)
            .for_each(|(unit, kw)| unit.compressor.set(*kw > 0.0));
        heats_kw
    }

    #[test]
    fn units_are_added_as_the_heat_rises_and_shed_only_well_below_that() {
        let (mut cascade, pump) = cascade();
        let counts = [10.0, 16.0, 40.0, 20.0, 12.0, 8.0].map(|wanted_kw| {
            let heats_kw = (0..20)
                .map(|_| minute(&mut cascade, &pump, wanted_kw))
                .last()
                .unwrap();
            assert!((heats_kw.iter().sum::<f64>() - wanted_kw).abs() < 1e-9);
            cascade.running_units()
        });
        assert_eq!(counts, [1, 2, 3, 3, 2, 1]);
    }

    #[test]
    fn a_steady_week_wears_the_sound_units_alike() {
        let (mut cascade, pump) = cascade();
        cascade.units[1].faulty = true;
        (0..7 * 1440).for_each(|_| drop(minute(&mut cascade, &pump, 10.0)));
        let hours: Vec<f64> = cascade
            .units
            .iter()
            .map(|unit| unit.compressor.run_hours)
            .collect();
        assert!(
            hours[1] == 0.0 && (hours[0] - hours[2]).abs() <= ROTATION_HOURS + 0.1,
            "{hours:?}"
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_unit_is_switched_against_its_limits(wanted_kw in prop::collection::vec(3.5..42.0, 120)) {
            let (mut cascade, pump) = cascade();
            for wanted_kw in wanted_kw {
                let mut before = cascade.clone();
                before.pass(1.0 / 60.0);
                minute(&mut cascade, &pump, wanted_kw);
                for (was, is) in before.units.iter().zip(&cascade.units) {
                    prop_assert!(was.compressor.running == is.compressor.running || was.compressor.locked_minutes(&pump) == 0.0);
                }
            }
        }
    }
}
