//! What an audit has found of a plant's own settings. It is a stored format too.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use warmgrid_site::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    CurveTooHigh,
    NightSetback,
    HeatingLimitTooHigh,
    ColdFlat,
    HotWaterTooHot,
    WastefulCirculation,
    NeedlessHeater,
    ShortCycling,
    LowCop,
}

impl FindingKind {
    /// What was looked at.
    pub fn subject(self) -> &'static str {
        match self {
            Self::CurveTooHigh => "Heating curve",
            Self::NightSetback => "Night set-back",
            Self::HeatingLimitTooHigh => "Heating limit",
            Self::ColdFlat => "Balance between the flats",
            Self::HotWaterTooHot => "Hot water",
            Self::WastefulCirculation => "Circulation",
            Self::NeedlessHeater => "Electric heater and bivalence point",
            Self::ShortCycling => "Compressor starts",
            Self::LowCop => "COP",
        }
    }
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CurveTooHigh => "The heating curve is too high",
            Self::NightSetback => "The heating is set back at night",
            Self::HeatingLimitTooHigh => "The heating limit is too high",
            Self::ColdFlat => "One flat holds the curve up",
            Self::HotWaterTooHot => "The hot water is too hot",
            Self::WastefulCirculation => "The circulation wastes heat",
            Self::NeedlessHeater => "The electric heater runs needlessly",
            Self::ShortCycling => "The compressor cycles",
            Self::LowCop => "The COP is low for the lift",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CostRange {
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlotLine {
    pub label: String,
    /// For each column.
    pub values: Vec<Option<f32>>,
}

/// The first line is what was measured, and a second what would be right.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Plot {
    pub title: String,
    pub unit: String,
    pub columns: Vec<String>,
    pub lines: Vec<PlotLine>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    pub kind: FindingKind,
    /// By how much the setting could be lowered. For a set-back, its depth.
    pub by_k: Option<f64>,
    pub apartment: Option<Name>,
    pub evidence: String,
    /// What a person should set or do.
    pub advice: String,
    /// Null where too little has been metered.
    pub yearly_cost_eur: Option<CostRange>,
    pub plot: Plot,
}

impl Finding {
    pub fn cost_in(&self, currency: &str) -> String {
        match self.yearly_cost_eur {
            Some(CostRange { low, high }) => {
                format!("It costs {low:.0} to {high:.0} {currency} a year.")
            }
            None => "Too little has been metered to say what it costs.".into(),
        }
    }
}

/// On a check that has found nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Remark {
    pub kind: FindingKind,
    pub note: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Audit {
    /// The whole days that it goes by.
    pub days: usize,
    /// The dearest first.
    pub findings: Vec<Finding>,
    pub sound: Vec<Remark>,
    /// What the data cannot tell, and why.
    pub undecided: Vec<Remark>,
}

impl Audit {
    /// Takes from `other` what that says of the checks which this has left undecided.
    pub fn settle_by(&mut self, other: Self) {
        let open: Vec<FindingKind> = self.undecided.iter().map(|it| it.kind).collect();
        self.undecided
            .retain(|it| other.undecided.iter().any(|theirs| theirs.kind == it.kind));
        self.findings.extend(
            other
                .findings
                .into_iter()
                .filter(|it| open.contains(&it.kind)),
        );
        self.sound
            .extend(other.sound.into_iter().filter(|it| open.contains(&it.kind)));
        self.put_dearest_first();
    }

    pub fn put_dearest_first(&mut self) {
        let most_eur = |finding: &Finding| finding.yearly_cost_eur.map_or(0.0, |cost| cost.high);
        self.findings
            .sort_by(|a, b| most_eur(b).total_cmp(&most_eur(a)));
    }
}
