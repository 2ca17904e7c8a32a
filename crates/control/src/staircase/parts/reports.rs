//! What the apartments have lately reported.

use std::collections::BTreeMap;

use warmgrid_site::{Apartment, HORIZON, Name, Staircase, Step, Taps};
use warmgrid_wire::ApartmentReport;

#[derive(Clone, Debug, Default)]
pub(crate) struct Reports(BTreeMap<Name, ApartmentReport>);

impl Reports {
    /// Returns whether it is sound, and from one of this staircase's apartments.
    pub fn take(&mut self, rated: &Staircase, apartment: &Name, report: ApartmentReport) -> bool {
        let is_taken = report
            .tank
            .as_ref()
            .is_none_or(|tank| tank.is_sound(HORIZON))
            && report.room_c.is_none_or(|c| c.abs() < 100.0)
            && report.disinfection_due_hours.is_none_or(f64::is_finite)
            && [
                report.charge_kw,
                report.too_hot_c,
                report.flushed_c,
                report.top_c,
            ]
            .into_iter()
            .flatten()
            .all(f64::is_finite)
            && rated.apartments.iter().any(|it| it.name == *apartment);
        if is_taken {
            self.0.insert(apartment.clone(), report);
        }
        is_taken
    }

    pub fn fresh(&self, apartment: &Apartment, step: Step) -> Option<&ApartmentReport> {
        self.0
            .get(&apartment.name)
            .filter(|report| (step - report.first).abs() <= 1)
    }

    pub fn room_temperatures<'a>(
        &self,
        rated: &'a Staircase,
        step: Step,
    ) -> Vec<(&'a Apartment, Option<f64>)> {
        rated
            .apartments
            .iter()
            .map(|it| (it, self.fresh(it, step).and_then(|report| report.room_c)))
            .collect()
    }

    /// The hottest riser that an apartment complains of.
    pub fn too_hot_c(&self, rated: &Staircase, step: Step) -> Option<f64> {
        rated
            .apartments
            .iter()
            .filter_map(|it| self.fresh(it, step)?.too_hot_c)
            .reduce(f64::max)
    }

    /// `None` unless every apartment with a tank meters its charge.
    pub fn charges_kw(&self, rated: &Staircase, step: Step) -> Option<f64> {
        let with_tanks = rated
            .apartments
            .iter()
            .filter(|it| it.taps == Taps::OwnTank);
        with_tanks.map(|it| self.fresh(it, step)?.charge_kw).sum()
    }

    /// The earliest of the tanks' that need any, with the staircase's `own_hours`.
    pub fn disinfection_due_hours(
        &self,
        rated: &Staircase,
        step: Step,
        own_hours: Option<f64>,
    ) -> f64 {
        let locals = rated
            .apartments
            .iter()
            .filter(|it| it.tank.disinfection.is_some());
        locals
            .filter_map(|it| self.fresh(it, step)?.disinfection_due_hours)
            .chain(own_hours)
            .fold(f64::MAX, f64::min)
    }
}
