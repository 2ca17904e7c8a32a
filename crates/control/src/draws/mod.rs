//! The hot-water demand of a household: what to expect of its tank at each time, and how far off that tends to be.

mod timetable;

use warmgrid_learn::{Model, Sample, Shape};
use warmgrid_site::{Step, Zone};
use warmgrid_wire::ModelName;

use self::timetable::Slot;
pub(crate) use self::timetable::{Timetable, typical_day};
use crate::learners::Learners;
use crate::records::DrawsRecord;

/// The parameters are a mean and two harmonics of the day. The network also knows the weekend.
const SHAPE: Shape = Shape {
    inputs: 5,
    fitted_inputs: 4,
    units: 6,
    smoothing: 0.8,
    window_days: 28,
};
/// Each hour's squared error remembers about four weeks of its four steps a day.
const SPREAD_MEMORY: f64 = 112.0;
/// Until it is measured, the error is taken as this many times the demand, as for draws of a shower's size.
const FIRST_SPREAD: f64 = 2.5;

#[derive(Clone, Debug)]
pub(crate) struct Draws {
    rated_kw: f64,
    /// As in its record.
    errors: [(f64, f64); 24],
}

impl Draws {
    pub fn new(kwh_per_year: f64, learners: &mut Learners) -> Self {
        learners.enrol(ModelName::Draws, SHAPE);
        let rated_kw = kwh_per_year / 8760.0;
        Self {
            rated_kw,
            errors: std::array::from_fn(|hour| {
                (
                    (FIRST_SPREAD * rated_kw * typical_day(hour as f64 + 0.5)).powi(2),
                    8.0,
                )
            }),
        }
    }

    fn usual_kw(&self, slot: &Slot) -> f64 {
        self.rated_kw * slot.typical
    }

    pub fn record(&self) -> DrawsRecord {
        DrawsRecord {
            rated_kw: self.rated_kw,
            errors: self.errors,
        }
    }

    /// Takes the errors that were stored, and keeps the site file's rating.
    pub fn resume(&mut self, stored: DrawsRecord) {
        self.errors = stored.errors;
    }

    pub fn expected_kw(&self, slot: &Slot, model: &Model) -> f64 {
        (self.usual_kw(slot) + model.correction(&slot.calendar)).max(0.0)
    }

    /// The root mean square of the forecast's error, over this hour and its neighbours.
    pub fn spread_kw(&self, slot: &Slot) -> f64 {
        let squared = |offset: usize| self.errors[(slot.hour + offset) % 24].0;
        (0.25 * squared(23) + 0.5 * squared(0) + 0.25 * squared(1)).sqrt()
    }

    pub fn observe(&mut self, step: Step, draw_kw: f64, zone: &Zone, learners: &mut Learners) {
        let slot = Slot::new(step, zone);
        let error_kw = draw_kw - self.expected_kw(&slot, learners.model(ModelName::Draws));
        let (squared, count) = &mut self.errors[slot.hour];
        *count = (*count + 1.0).min(SPREAD_MEMORY);
        *squared += (error_kw * error_kw - *squared) / *count;
        learners.observe(
            ModelName::Draws,
            Sample::new(step, &slot.calendar, &[draw_kw - self.usual_kw(&slot)]),
        );
    }
}
