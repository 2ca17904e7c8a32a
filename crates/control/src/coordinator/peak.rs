//! The district's highest power of the day so far. Nothing is gained by staying below it for the rest of the day.

use warmgrid_site::{Step, Zone};

/// Plans aim a little below that peak. Measured power scatters about the plan, and would otherwise ratchet it up.
const AIM: f64 = 0.9;

#[derive(Clone, Debug, Default)]
pub(super) struct Peak(Option<(Step, f64)>);

impl Peak {
    pub fn observe(&mut self, step: Step, power_kw: f64, zone: &Zone) {
        self.0 = Some((step, self.paid_kw(step, zone).max(AIM * power_kw)));
    }

    pub fn paid_kw(&self, step: Step, zone: &Zone) -> f64 {
        let date = |step: Step| zone.local(step.start()).date;
        self.0.filter(|(seen, _)| date(*seen) == date(step)).map_or(0.0, |(_, kw)| kw)
    }
}
