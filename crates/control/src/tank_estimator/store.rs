//! An estimator's tank as the planner gets it, within its limits.

use warmgrid_plan::{LearnedTank, MixedStore, StoreTrajectory};
use warmgrid_site::STEP_HOURS;
use warmgrid_wire::ModelName;

use super::{CAUTION_K, TankEstimator};
use crate::learners::Learners;

/// The reserve weight is stated for a tank of this size, and grows with the heat that a kelvin holds.
const REFERENCE_VOLUME_L: f64 = 140.0;

/// Where a curve rises to the pump's limit, plans keep this much room below that.
const LEAST_RANGE_K: f64 = 0.5;

impl TankEstimator {
    /// The tank for the planner. `None` unless both sensors work.
    pub fn store(
        &self,
        learners: &Learners,
        limits: Limits,
        ambient_c: Vec<f64>,
    ) -> Option<MixedStore> {
        let start_c = self.layers()?.content_c;
        let [last_inflow_kw, last_outflow_kw, ..] = self.flows.so_far().unwrap_or_default();
        let network = learners
            .model(ModelName::Content(self.part))
            .networks
            .first();
        let steps = 0..ambient_c.len();
        // A tank that a forecast error has left low recovers at a pace that does not make a peak of its own.
        let floor = |step: usize| {
            let reachable_c = start_c + limits.recovery_k_per_step * (step + 1) as f64;
            (limits.min_c)(step)
                .min(reachable_c)
                .min(limits.ceiling_c - LEAST_RANGE_K)
        };
        Some(MixedStore {
            capacity_kwh_per_k: self.capacity_kwh_per_k(),
            loss_w_per_k: self.rated.loss_w_per_k,
            start_c,
            floor_c: steps.clone().map(floor).collect(),
            ceiling_c: steps
                .clone()
                .map(|_| limits.ceiling_c.max(start_c + 0.05))
                .collect(),
            reserve_c: steps
                .map(|step| ((limits.min_c)(step) + (limits.margin_k)(step)).min(limits.ceiling_c))
                .collect(),
            ambient_c,
            reserve_eur_per_kelvin_hour: limits.reserve_eur_per_kelvin_hour
                * (self.rated.volume_l / REFERENCE_VOLUME_L).max(1.0),
            holding_eur_per_k: Vec::new(),
            learned: network.map(|network| LearnedTank {
                network: network.clone(),
                last_inflow_kw,
                last_outflow_kw,
            }),
        })
    }

    /// The guard acts on the upper sensor, and a plan on the content. Where a local tank's model expects that sensor
    /// to cross a limit under `flows` (inflow, outflow and supply temperature), the plan's limits move in by as much.
    pub fn allow_for_layers(
        &self,
        store: &mut MixedStore,
        learners: &Learners,
        min_c: f64,
        flows: impl Fn(usize) -> [f64; 3],
    ) {
        let model = learners.model(ModelName::Layers(self.part));
        let Some(mut layers) = self.layers().filter(|_| model.is_learned()) else {
            return;
        };
        let course =
            StoreTrajectory::new(store, STEP_HOURS, |step| (flows(step)[0], flows(step)[1]));
        for (step, &content_c) in course.temperature_c[1..].iter().enumerate() {
            layers = layers.next(
                model,
                content_c
                    .min(store.ceiling_c[step])
                    .max(store.floor_c[step]),
                flows(step),
            );
            store.reserve_c[step] =
                store.reserve_c[step].max(min_c - layers.offsets_k[0].max(-1.0));
            let excess_k = (layers.upper_c() - store.ceiling_c[step]).clamp(0.0, CAUTION_K);
            store.ceiling_c[step] = (store.ceiling_c[step] - excess_k)
                .max(store.start_c + 0.05)
                .max(store.reserve_c[step]);
        }
    }
}

/// The bounds within which a tank may be planned.
pub(crate) struct Limits<'a> {
    pub min_c: &'a dyn Fn(usize) -> f64,
    pub ceiling_c: f64,
    pub recovery_k_per_step: f64,
    /// Above the minimum, for each step: it comes from the measured error of the demand's forecast.
    pub margin_k: &'a dyn Fn(usize) -> f64,
    pub reserve_eur_per_kelvin_hour: f64,
}
