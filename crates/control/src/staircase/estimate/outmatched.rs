//! Whether a driven pump has met weather that it cannot master. Its own controls may have a heater for that.

use warmgrid_model::{INTERVALS, Observation, Plant};

/// For this many steps it has run at that share of its capacity, with the rooms' tank so far below the curve, and the
/// tank has gained less than the last figure.
const STEPS: usize = 4;
const FULL_SHARE: f32 = 0.85;
const SHORT_K: f32 = 4.0;
const GAINED_K: f32 = 0.5;

/// `latest` has the log, the newest step first.
pub(super) fn is_outmatched<'a>(
    plant: &Plant,
    latest: impl Iterator<Item = &'a Observation>,
) -> bool {
    let steps: Vec<_> = latest.take(STEPS).collect();
    let Some(place) = plant
        .stores
        .iter()
        .position(|store| store.follows_curve())
        .filter(|_| steps.len() == STEPS)
    else {
        return false;
    };
    let upper_c = |step: &Observation| step.stores[place].intervals[INTERVALS - 1].sensors.upper_c;
    let heat_kw = |step: &&Observation| {
        step.stores[place]
            .intervals
            .iter()
            .map(|it| it.heat_kw)
            .sum::<f32>()
            / INTERVALS as f32
    };
    let most_kw = |step: &&Observation| step.conditions.stores[place].most_kw;
    steps
        .iter()
        .all(|step| step.is_driven && upper_c(step) < step.conditions.curve_c - SHORT_K)
        && steps.iter().map(heat_kw).sum::<f32>()
            > FULL_SHARE * steps.iter().map(most_kw).sum::<f32>()
        && upper_c(steps[0]) < upper_c(steps[STEPS - 1]) + GAINED_K
}
