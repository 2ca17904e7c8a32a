//! How far a layered central tank may be drained.
//!
//! A tank's minimum is about the water that leaves its top. Below a hot top the cold return may rise a long way, which
//! gives the pump a better COP and the sun a colder coil. But before that front reaches the upper sensor, everything
//! under it must be heated to the minimum. So the content has a low floor, with a high one at each such deadline.

use warmgrid_physics::{Layering, MeteredFlows, Profile};
use warmgrid_plan::MixedStore;
use warmgrid_site::{HORIZON, STEP_HOURS};

use crate::staircase::parts::limits::RECOVERY_K_PER_STEP;

/// The top is renewed once it is this far below its minimum, which is about a sensor's error.
const TOLERANCE_K: f64 = 0.25;
/// Deadlines allow for this many times the expected outflow.
const OUTFLOW_FACTOR: f64 = 1.05;
/// A tank that has missed a deadline makes up this share of what it lacks in each step.
const CATCH_UP_SHARE: f64 = 0.2;
/// Between deadlines the floor lies this far below where the tank would be without the pump.
const SLACK_K: f64 = 1.0;

/// A tank that gets no more heat from the pump than keeps its top at the minimum.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drain {
    pub tank: Layering,
    pub profile: Profile,
}

impl Drain {
    /// Passes a step. Returns whether that ended with a deadline, at which it was heated no higher than `reach_c`.
    pub fn pass(
        &mut self,
        [other_kw, outflow_kw]: [f64; 2],
        ambient_c: f64,
        min_c: f64,
        reach_c: f64,
    ) -> bool {
        self.profile.advance(
            &self.tank,
            STEP_HOURS,
            MeteredFlows {
                pump_kw: 0.0,
                other_kw,
                outflow_kw,
            },
            ambient_c,
        );
        let due = self.upper_c() < min_c - TOLERANCE_K;
        if due {
            let wanted_c = self.profile.content_at_level_c(min_c).min(reach_c);
            self.profile
                .heat(&self.tank, (wanted_c - self.profile.content_c()).max(0.0));
        }
        due
    }

    pub fn upper_c(&self) -> f64 {
        let [upper_c, _] = self.sensors_c();
        upper_c
    }

    pub fn sensors_c(&self) -> [f64; 2] {
        self.profile.sensors_c(&self.tank)
    }

    /// Gives `store` the floors that keep its top at `min_c` under `flows_kw`, even if `spare_kwh` more is taken at
    /// once. Returns the least that the top will have. A tank that is not known to layer keeps its floors.
    pub fn lower_floors(
        mut self,
        store: &mut MixedStore,
        min_c: impl Fn(usize) -> f64,
        flows_kw: impl Fn(usize) -> [f64; 2],
        spare_kwh: f64,
    ) -> Vec<f64> {
        if self.tank.exchange_per_hour.is_none() {
            return Vec::new();
        }
        let pace_k = RECOVERY_K_PER_STEP + CATCH_UP_SHARE * (min_c(0) - store.start_c).max(0.0);
        let top = |step: usize| {
            let [inflow_kw, outflow_kw] = flows_kw(step);
            let outflow_kw = OUTFLOW_FACTOR * outflow_kw
                + if step == 0 {
                    spare_kwh / STEP_HOURS
                } else {
                    0.0
                };
            let reach_c = (store.start_c + pace_k * (step + 1) as f64).min(store.ceiling_c[step]);
            let due = self.pass(
                [inflow_kw, outflow_kw],
                store.ambient_c[step],
                min_c(step),
                reach_c,
            );
            let content_c = self.profile.content_c();
            store.floor_c[step] = if due {
                content_c.min(reach_c)
            } else {
                (content_c - SLACK_K).min(min_c(step))
            };
            store.reserve_c[step] = store.floor_c[step];
            self.upper_c().max(min_c(step) - TOLERANCE_K)
        };
        (0..HORIZON).map(top).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn store() -> MixedStore {
        MixedStore {
            capacity_kwh_per_k: 2.33,
            loss_w_per_k: 4.0,
            start_c: 48.0,
            ambient_c: vec![10.0; HORIZON],
            floor_c: vec![45.0; HORIZON],
            ceiling_c: vec![57.0; HORIZON],
            reserve_c: vec![45.0; HORIZON],
            reserve_eur_per_kelvin_hour: 0.0,
            holding_eur_per_k: Vec::new(),
            learned: None,
        }
    }

    #[test]
    fn a_tank_that_is_kept_on_its_floors_has_a_cool_content_and_a_hot_top() {
        let stirred = Layering::stirred(2000.0, 4.0);
        let mut store = store();
        let mut profile = Profile::between(&stirred, [48.0; 2]);
        assert!(
            Drain {
                tank: stirred,
                profile
            }
            .lower_floors(&mut store, |_| 45.0, |_| [0.0, 4.0], 0.0)
            .is_empty()
        );
        assert_eq!(store.floor_c, [45.0; HORIZON]);

        let tank = Layering {
            drop_k: [15.0, 0.0, 1.0],
            exchange_per_hour: Some(0.02),
            ..stirred
        };
        let top_c = Drain { tank, profile }.lower_floors(&mut store, |_| 45.0, |_| [0.0, 4.0], 0.0);
        for (floor_c, top_c) in store.floor_c.iter().zip(top_c) {
            profile.advance(
                &tank,
                STEP_HOURS,
                MeteredFlows {
                    outflow_kw: 4.0,
                    ..MeteredFlows::default()
                },
                10.0,
            );
            profile.heat(&tank, (floor_c - profile.content_c()).max(0.0));
            assert!(
                profile.sensors_c(&tank)[0] > top_c - 0.3 && top_c > 44.7,
                "{profile:?} under {top_c}"
            );
        }
        assert!(store.floor_c.iter().sum::<f64>() / (HORIZON as f64) < 43.0);
    }
}
