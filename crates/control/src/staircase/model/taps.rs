//! The taps that draw straight from the hot-water tank, and their circulation.

use warmgrid_site::{Staircase, Step, Zone};
use warmgrid_wire::ModelName;

use crate::draws::{Draws, Timetable};
use crate::learners::Learners;
use crate::staircase::parts::demands::circulation_kw;
use crate::tick::{StepMean, Tick};

#[derive(Clone, Debug)]
pub(crate) struct CentralTaps {
    draws: Draws,
    timetable: Timetable,
    riser: StepMean<1>,
}

impl CentralTaps {
    /// `None` if every apartment has a tank of its own.
    pub fn new(rated: &Staircase, learners: &mut Learners) -> Option<Self> {
        if !rated.has_central_taps() {
            return None;
        }
        let draws = Draws::new(rated.central_draws_kwh_per_year(), learners)
            .with_circulation(circulation_kw(rated));
        Some(Self {
            draws,
            timetable: Timetable::default(),
            riser: StepMean::default(),
        })
    }

    /// The taps have taken what went up the riser, less the local tanks' mean `charges_kw` in this step.
    pub fn observe(
        &mut self,
        tick: Tick,
        riser_kw: Option<f64>,
        charges_kw: Option<f64>,
        zone: &Zone,
        learners: &mut Learners,
    ) {
        if let (Some((step, [riser_kw])), Some(charges_kw)) =
            (self.riser.add(tick, [riser_kw]), charges_kw)
        {
            self.draws
                .observe(step, riser_kw - charges_kw, zone, learners);
        }
    }

    /// Over the horizon from `first`.
    pub fn forecast_kw(&mut self, first: Step, zone: &Zone, learners: &Learners) -> Vec<f64> {
        let model = learners.model(ModelName::Draws);
        self.timetable
            .horizon(first, zone)
            .iter()
            .map(|slot| self.draws.expected_kw(slot, model))
            .collect()
    }
}
