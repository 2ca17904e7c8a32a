//! The district's record: its power and prices around the present, and its peak so far.

use warmgrid_site::{HORIZON, Site, Step};
use warmgrid_wire::DistrictStep;

use crate::records::Ledger;

/// Plans aim a little below the peak so far. Measured power scatters about the plan, and would otherwise ratchet it up.
pub(super) const AIM: f64 = 0.9;

impl Ledger {
    fn entry(&mut self, step: Step) -> &mut DistrictStep {
        let place = self
            .steps
            .binary_search_by_key(&step, |it| it.step)
            .unwrap_or_else(|place| {
                let blank = DistrictStep {
                    step,
                    price_eur_per_kwh: None,
                    price_is_forecast: false,
                    measured_kw: None,
                    planned_kw: None,
                    limit_kw: None,
                };
                self.steps.insert(place, blank);
                place
            });
        &mut self.steps[place]
    }

    /// Returns the step's record.
    pub fn measure(&mut self, step: Step, power_kw: f64, site: &Site) -> DistrictStep {
        self.steps
            .retain(|it| (it.step - step).abs() <= HORIZON as i64);
        self.entry(step).measured_kw = Some(power_kw);
        self.peak = Some((step, self.paid_peak_kw(step, site).max(AIM * power_kw)));
        *self.entry(step)
    }

    pub fn foresee(&mut self, step: Step, change: impl FnOnce(&mut DistrictStep)) {
        change(self.entry(step));
    }

    /// The day's peak so far, which `weights.peak_eur_per_kw` has been paid for.
    pub fn paid_peak_kw(&self, step: Step, site: &Site) -> f64 {
        let day = |step: Step| site.zone.local(step.start()).date;
        self.peak
            .filter(|(seen, _)| day(*seen) == day(step))
            .map_or(0.0, |(_, kw)| kw)
    }
}
