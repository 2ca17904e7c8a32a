//! What passes the staircase's meter besides heating: its other load, and its PV.

use warmgrid_learn::{Sample, Shape};
use warmgrid_site::{LocalTime, Staircase, StaircaseReadings, Step, Zone};
use warmgrid_wire::ModelName;

use crate::learners::{Learners, calendar};
use crate::tick::{StepMean, Tick};

const OTHER_LOAD: Shape = Shape {
    inputs: 5,
    fitted_inputs: 5,
    units: 0,
    smoothing: 0.5,
    window_days: 21,
};
const PV: Shape = Shape {
    inputs: 3,
    fitted_inputs: 3,
    ..OTHER_LOAD
};

#[derive(Clone, Debug, Default)]
pub(crate) struct GridMeter {
    other: StepMean<1>,
    pv: StepMean<1>,
    /// What the physical model made of the forecast for the last two cycles' first steps.
    expected_pv_kw: [Option<(Step, f64)>; 2],
}

fn rated_kw(rated: &Staircase, time: LocalTime) -> f64 {
    rated
        .other_load
        .periods_kw
        .at(time)
        .unwrap_or(rated.other_load.kw)
}

fn pv_inputs(physical_kw: f64, time: LocalTime) -> [f64; 3] {
    [physical_kw, calendar(time)[0], calendar(time)[1]]
}

impl GridMeter {
    pub fn new(learners: &mut Learners) -> Self {
        learners.enrol(ModelName::OtherLoad, OTHER_LOAD);
        learners.enrol(ModelName::Pv, PV);
        Self::default()
    }

    pub fn observe(
        &mut self,
        tick: Tick,
        rated: &Staircase,
        readings: &StaircaseReadings,
        zone: &Zone,
        learners: &mut Learners,
    ) {
        if let Some((step, [other_kw])) = self.other.add(tick, [readings.other_load_kw]) {
            let time = zone.local(step.middle());
            learners.observe(
                ModelName::OtherLoad,
                Sample::new(step, &calendar(time), &[other_kw - rated_kw(rated, time)]),
            );
        }
        if let Some((step, [pv_kw])) = self.pv.add(tick, [readings.pv_kw])
            && let Some((_, physical_kw)) = self
                .expected_pv_kw
                .into_iter()
                .flatten()
                .find(|(planned, kw)| *planned == step && *kw > 0.0)
        {
            learners.observe(
                ModelName::Pv,
                Sample::new(
                    step,
                    &pv_inputs(physical_kw, zone.local(step.middle())),
                    &[pv_kw - physical_kw],
                ),
            );
        }
    }

    pub fn expect_pv(&mut self, step: Step, physical_kw: f64) {
        self.expected_pv_kw = [self.expected_pv_kw[1], Some((step, physical_kw))];
    }

    /// The other load less the PV, given what the physical model expects of that.
    pub fn idle_kw(
        &self,
        rated: &Staircase,
        time: LocalTime,
        physical_pv_kw: f64,
        learners: &Learners,
    ) -> f64 {
        let other_kw = rated_kw(rated, time)
            + learners
                .model(ModelName::OtherLoad)
                .correction(&calendar(time));
        let learned_kw = if physical_pv_kw > 0.0 {
            learners
                .model(ModelName::Pv)
                .correction(&pv_inputs(physical_pv_kw, time))
        } else {
            0.0
        };
        other_kw.max(0.0) - (physical_pv_kw + learned_kw).max(0.0)
    }
}
