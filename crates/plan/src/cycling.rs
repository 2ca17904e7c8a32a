//! How a compressor may start and stop, and how the units of a cascade share its heat.
//!
//! A stage is the number of units that run. A single pump has the stages 0 and 1.

/// The default is one pump that modulates down to nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cycling {
    /// The least heat while running, as a share of the most: 1 for an on/off pump.
    pub min_modulation: f64,
    pub min_run_steps: usize,
    pub min_rest_steps: usize,
    /// For each unit.
    pub start_cost_eur: f64,
    /// The harder it runs, the hotter its supply. So its electricity has this much for each squared kilowatt of heat.
    pub part_load_per_kw: f64,
    pub running: bool,
    /// How many more steps it must stay as it is.
    pub locked_steps: usize,
    /// A cascade's units beside the first, and how many of those run.
    pub further_units: u8,
    pub further_running: u8,
}

impl Cycling {
    /// A COP is taken to be stated for this share of the pump's most heat.
    pub const USUAL_LOAD: f64 = 0.4;
    /// A unit is added once the others fall short by this factor, and shed once the rest could do with that share of
    /// their power.
    pub const ADD_FACTOR: f64 = 1.05;
    pub const SHED_SHARE: f64 = 0.6;

    pub(crate) fn units(&self) -> u8 {
        1 + self.further_units
    }

    /// As the horizon begins.
    pub(crate) fn stage(&self) -> u8 {
        if self.running {
            1 + self.further_running
        } else {
            0
        }
    }

    /// The least and the most heat with which a stage holds. All units together give `most_kw`.
    pub(crate) fn band_kw(&self, stage: u8, most_kw: f64) -> [f64; 2] {
        let count = f64::from(stage);
        let unit_kw = most_kw / f64::from(self.units());
        [
            (count * most_kw * self.min_modulation).max(Self::SHED_SHARE * (count - 1.0) * unit_kw),
            count * unit_kw,
        ]
    }

    /// The heat above which a unit is added to `stage`, and below which that one is shed again.
    pub(crate) fn thresholds_kw(&self, stage: u8, most_kw: f64) -> [f64; 2] {
        let shed_kw = self.band_kw(stage + 1, most_kw)[0] - STANDSTILL_KW;
        [
            (Self::ADD_FACTOR * self.band_kw(stage, most_kw)[1]).max(shed_kw),
            shed_kw,
        ]
    }

    /// The stage that follows `last` for a step of `heat_kw`.
    pub(crate) fn next_stage(&self, last: u8, heat_kw: f64, most_kw: f64) -> u8 {
        let runs_above =
            |&stage: &u8| heat_kw > self.thresholds_kw(stage, most_kw)[usize::from(last > stage)];
        u8::from(heat_kw > STANDSTILL_KW) + (1..self.units()).filter(runs_above).count() as u8
    }
}

/// Less heat than this is none: the pump stands still.
pub(crate) const STANDSTILL_KW: f64 = 1e-3;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stage_holds_throughout_its_band_and_a_unit_is_shed_only_well_below_where_it_was_added() {
        let cascade = Cycling {
            min_modulation: 0.1,
            further_units: 2,
            ..Cycling::default()
        };
        let stages = [0.0, 3.0, 10.4, 11.0, 6.0, 5.0, 30.0, 12.0, 11.0]
            .into_iter()
            .scan(0, |stage, heat_kw| {
                *stage = cascade.next_stage(*stage, heat_kw, 30.0);
                Some(*stage)
            });
        assert_eq!(stages.collect::<Vec<_>>(), [0, 1, 1, 2, 2, 1, 3, 3, 2]);
        for stage in 0..=3 {
            assert_eq!(
                cascade
                    .band_kw(stage, 30.0)
                    .map(|kw| cascade.next_stage(stage, kw, 30.0)),
                [stage; 2]
            );
        }
    }
}
