//! The summary as rows of text.

use std::fmt;

use warmgrid_web::{Baseline, Comparison};

use super::{Figures, PlacedFinding, Summary};
use crate::description::counted;

/// A row's label, its decimals, whether a change in percent means anything, and its value.
type Row = (&'static str, usize, bool, fn(&Figures) -> Option<f64>);

/// Its label gets the currency.
const COST: &str = "Cost";
const ROWS: &[Row] = &[
    (COST, 2, true, |it| Some(it.cost_eur)),
    ("  of which heating", 2, true, |it| {
        Some(it.heating_cost_eur).filter(|eur| *eur != it.cost_eur)
    }),
    ("Electricity (kWh)", 1, true, |it| Some(it.electricity_kwh)),
    ("Gas (kWh)", 1, true, |it| Some(it.gas_kwh)),
    ("CO2 (kg)", 1, true, |it| Some(it.co2_kg)),
    ("Peak (kW)", 1, true, |it| Some(it.peak_kw)),
    ("Mean daily peak (kW)", 1, true, |it| {
        Some(it.mean_daily_peak_kw)
    }),
    ("Heat pumps' COP", 2, true, |it| it.seasonal_cop),
    ("Flexibility factor", 2, false, |it| it.flexibility_factor),
    ("PV used on site", 2, false, |it| it.supply_cover),
    ("Load covered by PV", 2, false, |it| it.load_cover),
    ("Solar share of hot water", 2, false, |it| it.solar_share),
    ("Mean room (C)", 2, false, |it| Some(it.mean_room_c)),
    ("Compressor starts", 0, true, |it| {
        Some(it.compressor_starts.into())
    }),
    ("Disinfections", 0, false, |it| {
        Some(it.disinfections.into())
    }),
    ("Hot-water shortfall (kWh)", 2, false, |it| {
        Some(it.hot_water_shortfall_kwh)
    }),
    ("Room discomfort (K h)", 2, false, |it| {
        Some(it.room_discomfort_kelvin_hours)
    }),
    ("Safety violations", 0, false, |it| {
        Some(it.safety_violations.into())
    }),
];

/// Empty where a change in percent would mean nothing.
pub fn change(before: f64, after: f64) -> String {
    if before > 0.0 {
        format!("{:+.1} %", 100.0 * (after / before - 1.0))
    } else {
        String::new()
    }
}

/// Of the commissioned plant, the planned run and the thermostats.
pub fn compared(
    label: String,
    decimals: usize,
    relative: bool,
    [commissioned, planned, thermostats]: [f64; 3],
) -> Comparison {
    let against = |before: f64| Baseline {
        value: format!("{before:.decimals$}"),
        change: if relative {
            change(before, planned)
        } else {
            String::new()
        },
    };
    Comparison {
        label,
        planned: format!("{planned:.decimals$}"),
        commissioned: against(commissioned),
        thermostats: against(thermostats),
    }
}

pub fn finding_lines(findings: &[PlacedFinding], currency: &str) -> Vec<String> {
    let line = |PlacedFinding { staircase, finding }: &PlacedFinding| {
        format!(
            "{staircase}: {}. {} {}",
            finding.kind,
            finding.cost_in(currency),
            finding.advice
        )
    };
    findings.iter().map(line).collect()
}

impl Summary {
    /// For a plant as found: what an installer's visit gives, and what Warmgrid gives beyond that with no visit.
    pub fn savings(&self) -> Vec<String> {
        let Some(as_found) = &self.as_found else {
            return Vec::new();
        };
        let line = |what: &str, before: &Figures, after: &Figures| {
            let percent = 100.0 * (before.heating_cost_eur - after.heating_cost_eur)
                / as_found.heating_cost_eur;
            format!(
                "{what} {percent:.1} % of that, with the rooms at {:.2} C.",
                after.mean_room_c
            )
        };
        vec![
            format!(
                "As found, heating costs {:.2} {}, with the rooms at {:.2} C.",
                as_found.heating_cost_eur, self.currency, as_found.mean_room_c
            ),
            line(
                "Better settings, as an installer would make them, save",
                as_found,
                &self.commissioned,
            ),
            line(
                "Warmgrid trims the plant as found, and its planning adds",
                &self.commissioned,
                &self.planned,
            ),
        ]
    }

    pub fn subject(&self) -> String {
        let days = counted(self.days, "day");
        format!(
            "{} ({}) on the twin, {days} from {}, commanded by {}.",
            self.site, self.size, self.from, self.actuations
        )
    }

    pub fn conduct(&self) -> String {
        let Figures {
            backup_share,
            alarms,
            ..
        } = self.planned;
        let percent = 100.0 * backup_share.unwrap_or(0.0);
        let alarms = counted(alarms as usize, "alarm");
        let measured = self
            .measured_saving
            .as_ref()
            .map(|it| format!(" {it}"))
            .unwrap_or_default();
        format!(
            "The planned run was on fallback for {percent:.1} % of the time, and raised {alarms}.{measured}"
        )
    }

    pub fn rows(&self) -> Vec<Comparison> {
        let row = |&(label, decimals, relative, value): &Row| {
            let values = [
                value(&self.commissioned)?,
                value(&self.planned)?,
                value(&self.baseline)?,
            ];
            let absent = values == [0.0; 3] && ["Gas (kWh)", "Disinfections"].contains(&label);
            let label = if label == COST {
                format!("{COST} ({})", self.currency)
            } else {
                label.into()
            };
            (!absent).then(|| compared(label, decimals, relative, values))
        };
        ROWS.iter().filter_map(row).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n", self.subject(), self.sources)?;
        let mut line = |[label, commissioned, planned, first, baseline, second]: [&str; 6]| {
            let line = format!(
                "{label:26}{commissioned:>13}{planned:>10}{first:>10}{baseline:>14}{second:>10}"
            );
            writeln!(f, "{}", line.trim_end())
        };
        line([
            "",
            "commissioned",
            "planned",
            "change",
            "baseline",
            "change",
        ])?;
        for Comparison {
            label,
            planned,
            commissioned,
            thermostats,
        } in self.rows()
        {
            line([
                &label,
                &commissioned.value,
                &planned,
                &commissioned.change,
                &thermostats.value,
                &thermostats.change,
            ])?;
        }
        writeln!(
            f,
            "\nCommissioned is the same equipment left to its own well-set controls: the figure to beat."
        )?;
        writeln!(
            f,
            "The baseline is on/off thermostats. Cost counts the heat that each run leaves in store."
        )?;
        writeln!(f, "{}", self.conduct())?;
        let findings = finding_lines(
            self.planned.findings.as_deref().unwrap_or_default(),
            self.currency,
        );
        for lines in [self.savings(), findings]
            .iter()
            .filter(|lines| !lines.is_empty())
        {
            writeln!(f, "\n{}", lines.join("\n"))?;
        }
        Ok(())
    }
}
