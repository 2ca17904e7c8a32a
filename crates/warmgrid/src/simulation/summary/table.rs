//! The summary as rows of text.

use std::fmt;

use warmgrid_web::Comparison;

use super::{Figures, Summary};
use crate::commands::site::counted;

/// A row's label, its decimals, whether a change in percent means anything, and its value.
type Row = (&'static str, usize, bool, fn(&Figures) -> Option<f64>);

const ROWS: &[Row] = &[
    ("Cost (EUR)", 2, true, |it| Some(it.cost_eur)),
    ("  of which heating", 2, true, |it| Some(it.heating_cost_eur).filter(|eur| *eur != it.cost_eur)),
    ("Electricity (kWh)", 1, true, |it| Some(it.electricity_kwh)),
    ("Gas (kWh)", 1, true, |it| Some(it.gas_kwh)),
    ("CO2 (kg)", 1, true, |it| Some(it.co2_kg)),
    ("Peak (kW)", 1, true, |it| Some(it.peak_kw)),
    ("Mean daily peak (kW)", 1, true, |it| Some(it.mean_daily_peak_kw)),
    ("Heat pumps' COP", 2, true, |it| it.seasonal_cop),
    ("Flexibility factor", 2, false, |it| it.flexibility_factor),
    ("PV used on site", 2, false, |it| it.supply_cover),
    ("Load covered by PV", 2, false, |it| it.load_cover),
    ("Solar share of hot water", 2, false, |it| it.solar_share),
    ("Compressor starts", 0, true, |it| Some(it.compressor_starts.into())),
    ("Disinfections", 0, false, |it| Some(it.disinfections.into())),
    ("Hot-water shortfall (kWh)", 2, false, |it| Some(it.hot_water_shortfall_kwh)),
    ("Room discomfort (K h)", 2, false, |it| Some(it.room_discomfort_kelvin_hours)),
    ("Safety violations", 0, false, |it| Some(it.safety_violations.into())),
    ("Time on back-up (%)", 1, false, |it| Some(100.0 * it.backup_share.unwrap_or(1.0))),
];

pub fn compared(label: String, decimals: usize, relative: bool, baseline: f64, planned: f64) -> Comparison {
    let change = (relative && baseline > 0.0).then(|| format!("{:+.1} %", 100.0 * (planned / baseline - 1.0)));
    Comparison {
        label,
        baseline: format!("{baseline:.decimals$}"),
        planned: format!("{planned:.decimals$}"),
        change: change.unwrap_or_default(),
    }
}

impl Summary {
    pub fn subject(&self) -> String {
        format!("{} ({}) on the twin, {} from {}.", self.site, self.size, counted(self.days, "day"), self.from)
    }

    pub fn rows(&self) -> Vec<Comparison> {
        let row = |&(label, decimals, relative, value): &Row| {
            let (baseline, planned) = (value(&self.baseline)?, value(&self.planned)?);
            let absent = baseline == 0.0 && planned == 0.0 && ["Gas (kWh)", "Disinfections"].contains(&label);
            (!absent).then(|| compared(label.into(), decimals, relative, baseline, planned))
        };
        ROWS.iter().filter_map(row).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}\n{}\n\n{:27}{:>11}{:>11}{:>10}",
            self.subject(),
            self.sources,
            "",
            "baseline",
            "planned",
            "change"
        )?;
        for Comparison { label, baseline, planned, change } in self.rows() {
            writeln!(f, "{}", format!("{label:27}{baseline:>11}{planned:>11}{change:>10}").trim_end())?;
        }
        writeln!(f, "\nThe baseline is thermostat control of the same equipment, with the same weather and draws.")?;
        writeln!(f, "Cost counts the heat that each run leaves in store.")
    }
}
