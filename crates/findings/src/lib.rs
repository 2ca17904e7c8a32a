//! What is wrong with a plant's own settings, what that costs, and what a person should set. `docs/findings.md` has the
//! methods.
//!
//! Every check is a pure function of a [`History`], which a pump's log gives as well as Warmgrid's own. Where there is
//! a fitted model, that knows the settings and what the rooms need. Otherwise they are read off the history.

mod case;
mod heating;
mod history;
mod hot_water;
mod plots;
mod pump;
#[cfg(test)]
mod tests;
mod year;

use warmgrid_learn::Estimate;
use warmgrid_wire::{Audit, Finding, FindingKind, Remark};

pub use self::case::{Brief, Flat};
use self::case::{Case, Verdict};
pub use self::history::{History, Sample};
pub use self::pump::{Operation, operation};
pub use self::year::Signature;

type Check = fn(&Case) -> Verdict;

const CHECKS: [(FindingKind, Check); 9] = [
    (FindingKind::CurveTooHigh, heating::curve),
    (FindingKind::NightSetback, heating::set_back),
    (FindingKind::HeatingLimitTooHigh, heating::limit),
    (FindingKind::ColdFlat, heating::cold_flat),
    (FindingKind::HotWaterTooHot, hot_water::temperature),
    (FindingKind::WastefulCirculation, hot_water::circulation),
    (FindingKind::NeedlessHeater, pump::heater),
    (FindingKind::ShortCycling, pump::cycling),
    (FindingKind::LowCop, pump::cop),
];

pub fn audit(brief: &Brief, history: &History, estimate: Option<&Estimate>) -> Audit {
    let case = Case::new(brief, history, estimate);
    let mut audit = Audit {
        days: case.days.len(),
        ..Audit::default()
    };
    for (kind, check) in CHECKS {
        match check(&case) {
            Verdict::Absent => {}
            Verdict::Sound(note) => audit.sound.push(Remark { kind, note }),
            Verdict::Undecided(note) => audit.undecided.push(Remark {
                kind,
                note: note.into(),
            }),
            Verdict::Wrong(wrong) => audit.findings.push(Finding {
                kind,
                by_k: wrong
                    .by_k
                    .map(|by_k| (10.0 * f64::from(by_k)).round() / 10.0),
                apartment: wrong.apartment,
                evidence: wrong.evidence,
                advice: wrong.advice,
                yearly_cost_eur: wrong.electricity_kwh.map(|kwh| case.cost(kwh)),
                plot: wrong.plot,
            }),
        }
    }
    audit.put_dearest_first();
    audit
}
