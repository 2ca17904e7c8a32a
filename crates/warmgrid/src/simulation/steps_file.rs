//! A run's CSV: a row for each staircase and step, from which every total can be worked out again.

use std::path::{Path, PathBuf};

use warmgrid_audit::{Cell, Sheet};
use warmgrid_site::{Rates, Step};
use warmgrid_twin::{Scenario, Tally};

use crate::failure::{Failure, Outcome};
use crate::outputs::{PUBLIC, Replacement};

/// A column's name, and its value from a step's tally and the one before.
type Column = (&'static str, fn(&Tally, &Tally) -> f64);

const COLUMNS: &[Column] = &[
    ("electricity_kwh", |it, _| it.electricity_kwh()),
    ("pump_electricity_kwh", |it, _| it.pump_electricity_kwh),
    ("heater_electricity_kwh", |it, _| it.heater_electricity_kwh),
    ("pv_kwh", |it, _| it.pv_kwh),
    ("gas_kwh", |it, _| it.gas_kwh),
    ("pump_hot_water_kwh", |it, _| it.pump_hot_water_kwh),
    ("pump_heating_kwh", |it, _| it.pump_heating_kwh),
    ("pump_cooling_kwh", |it, _| it.pump_cooling_kwh),
    ("auxiliary_kwh", |it, _| it.auxiliary_kwh),
    ("collector_kwh", |it, _| it.collector_kwh),
    ("solar_kwh", |it, _| it.solar_kwh),
    ("hot_water_kwh", |it, _| it.hot_water_kwh),
    ("heating_kwh", |it, _| it.heating_kwh),
    ("cooling_kwh", |it, _| it.cooling_kwh),
    ("tank_loss_kwh", |it, _| it.tank_loss_kwh),
    ("pipe_loss_kwh", |it, _| it.pipe_loss_kwh),
    ("tanks_gain_kwh", |it, before| {
        it.tanks_hold_kwh - before.tanks_hold_kwh
    }),
    ("stored_heat_gain_kwh", |it, before| {
        it.stored_since_kwh(before)
    }),
    ("hot_water_shortfall_kwh", |it, _| {
        it.hot_water_shortfall_kwh
    }),
    ("room_discomfort_kelvin_hours", |it, _| {
        it.room_discomfort_kelvin_hours
    }),
    ("compressor_starts", |it, _| it.compressor_starts.into()),
    ("disinfections", |it, _| it.disinfections.into()),
    ("safety_violations", |it, _| it.safety_violations.into()),
    ("hot_water_tank_c", |it, _| it.hot_water_tank_c),
    ("heating_tank_c", |it, _| it.heating_tank_c),
    ("solar_buffer_c", |it, _| {
        it.solar_buffer_c.unwrap_or(f64::NAN)
    }),
    ("local_tanks_c", |it, _| it.local_tanks_c),
    ("coldest_tap_c", |it, _| it.coldest_tap_c),
    ("rooms_c", |it, _| it.rooms_c),
];

pub(super) struct StepsFile {
    path: PathBuf,
    sheet: Sheet<Replacement>,
}

impl StepsFile {
    pub fn create(path: &Path) -> Outcome<Self> {
        let first = [
            "start_utc",
            "staircase",
            "price_eur_per_kwh",
            "feed_in_eur_per_kwh",
            "outdoor_c",
        ];
        let header = first
            .into_iter()
            .chain(COLUMNS.iter().map(|(name, _)| *name));
        let sheet = Sheet::new(Replacement::of(path, PUBLIC)?, header);
        Ok(Self {
            path: path.to_owned(),
            sheet: sheet.map_err(|error| Failure::writing(path, error))?,
        })
    }

    pub fn write(
        &mut self,
        scenario: &Scenario,
        step: Step,
        rates: &[Rates],
        before: &[Tally],
        tallies: &[Tally],
    ) -> Outcome {
        let outdoor_c = scenario
            .weather
            .at(step)
            .map_or(f64::NAN, |weather| weather.outdoor_c);
        for (((staircase, tally), before), rates) in scenario
            .site
            .staircases()
            .zip(tallies)
            .zip(before)
            .zip(rates)
        {
            let values = [rates.buy_eur_per_kwh, rates.sell_eur_per_kwh, outdoor_c]
                .into_iter()
                .chain(COLUMNS.iter().map(|(_, value)| value(tally, before)));
            let cells = [Cell::text(step.start()), Cell::text(&staircase.name)]
                .into_iter()
                .chain(values.map(|value| Cell::rounded(value, 8)));
            self.sheet
                .row(cells)
                .map_err(|error| Failure::writing(&self.path, error))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Outcome {
        let flushed = self.sheet.finish();
        flushed
            .map_err(|error| Failure::writing(&self.path, error))?
            .finish()
    }
}
