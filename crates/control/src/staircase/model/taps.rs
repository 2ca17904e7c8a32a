//! The taps that draw straight from the hot-water tank, and their circulation.

use warmgrid_site::{Staircase, Step, Zone};
use warmgrid_wire::ModelName;

use crate::beat::{Beat, StepMean};
use crate::draws::{Draws, Timetable};
use crate::staircase::parts::demands::circulation_kw;
use crate::studies::Studies;

#[derive(Clone, Debug)]
pub(crate) struct CentralTaps {
    draws: Draws,
    timetable: Timetable,
    riser: StepMean<1>,
}

impl CentralTaps {
    /// `None` if every apartment has a tank of its own.
    pub fn new(rated: &Staircase, studies: &mut Studies) -> Option<Self> {
        if !rated.has_central_taps() {
            return None;
        }
        let draws = Draws::new(rated.central_draws_kwh_per_year(), studies)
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
        beat: Beat,
        riser_kw: Option<f64>,
        charges_kw: Option<f64>,
        zone: &Zone,
        studies: &mut Studies,
    ) {
        if let (Some((step, [riser_kw])), Some(charges_kw)) =
            (self.riser.add(beat, [riser_kw]), charges_kw)
        {
            self.draws
                .observe(step, riser_kw - charges_kw, zone, studies);
        }
    }

    /// Over the horizon from `first`.
    pub fn forecast_kw(&mut self, first: Step, zone: &Zone, studies: &Studies) -> Vec<f64> {
        let model = studies.model(ModelName::Draws);
        self.timetable
            .horizon(first, zone)
            .iter()
            .map(|slot| self.draws.expected_kw(slot, model))
            .collect()
    }
}
