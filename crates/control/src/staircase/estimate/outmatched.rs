//! Whether a pump has met weather that it cannot master. It then has no power to spare for making up what a plan
//! withholds, and its own controls may have a heater.

use warmgrid_model::{INTERVALS, Observation, PlantModel};
use warmgrid_site::STEPS_PER_DAY;

/// A heat pump that runs at this share of its capacity has nothing to spare.
const FULL_SHARE: f32 = 0.85;
/// It labours if the rooms' tank is then this far below the curve.
const SHORT_K: f32 = 4.0;
/// Nobody calls a driven pump's heater, so it may labour only for this many steps in a row without gaining.
const DRIVEN_STEPS: usize = 4;
/// A tank that rises by less in those steps is not gaining.
const GAINED_K: f32 = 0.5;
/// A pump that has made up the shortfall within this many steps was only catching up, as after a pause.
const RECOVERY_STEPS: usize = 3;
/// Any pump may labour in vain for this many steps in a day.
const DAILY_STEPS: usize = 12;

/// `latest` has the log, the newest step first. With `has_band`, the rooms' sensors show what a plan takes from them,
/// and a curve that the pump cannot reach may be higher than they need.
pub(super) fn is_outmatched<'a>(
    plant: &PlantModel,
    latest: impl Iterator<Item = &'a Observation>,
    has_band: bool,
) -> bool {
    let Some(place) = plant.stores.iter().position(|store| store.follows_curve()) else {
        return false;
    };
    let upper_c = |step: &Observation| step.stores[place].intervals[INTERVALS - 1].sensors.upper_c;
    let is_short = |step: &&Observation| upper_c(step) < step.conditions.curve_c - SHORT_K;
    let labours = |steps: &[&Observation]| {
        let intervals = steps.iter().flat_map(|step| &step.stores[place].intervals);
        let heat_kw = intervals.map(|it| it.heat_kw).sum::<f32>() / INTERVALS as f32;
        let most_kw = steps
            .iter()
            .map(|step| step.conditions.stores[place].most_kw);
        heat_kw > FULL_SHARE * most_kw.sum::<f32>() && steps.iter().all(is_short)
    };
    let day: Vec<_> = latest.take(STEPS_PER_DAY as usize).collect();
    let is_stuck = day.get(..DRIVEN_STEPS).is_some_and(|steps| {
        steps.iter().all(|step| step.is_driven)
            && labours(steps)
            && upper_c(steps[0]) < upper_c(steps[DRIVEN_STEPS - 1]) + GAINED_K
    });
    let in_vain = day.windows(RECOVERY_STEPS + 1).filter(|steps| {
        let (later, step) = steps.split_at(RECOVERY_STEPS);
        labours(step) && later.iter().all(is_short)
    });
    is_stuck || (!has_band && in_vain.count() >= DAILY_STEPS)
}
