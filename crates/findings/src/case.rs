//! What all checks go by, and what one can come to.

use warmgrid_learn::{CurveSample, Estimate, fit_curve};
use warmgrid_model::Controller;
use warmgrid_site::{Name, Staircase, Zone};
use warmgrid_wire::{CostRange, Plot};

use crate::history::{History, Sample, mean};
use crate::year::{Climate, Signature, USUAL_BALANCE_C};

/// Where heat is metered and electricity is not: the median of well-kept air-source pumps, for heating.
const USUAL_HEATING_COP: f32 = 4.2;
/// The same for hot water.
const USUAL_HOT_WATER_COP: f32 = 3.1;
/// A pump's curve goes by the outdoor temperature's mean over about this time.
const USUAL_DAMPING_HOURS: f32 = 2.0;
/// Cooler water than this heats no room, so the pump is not holding its curve.
const LEAST_FLOW_C: f32 = 22.0;

/// A flat that has a room sensor.
#[derive(Clone, Debug)]
pub struct Flat {
    pub name: Name,
    pub usual_c: f32,
    /// The share of the last days in which it was the coldest.
    pub coldest_share: f32,
}

/// What the site file and the room sensors add to a history.
#[derive(Clone, Debug)]
pub struct Brief {
    pub rated: Staircase,
    pub zone: Zone,
    pub latitude_deg: f64,
    pub eur_per_kwh: f64,
    pub flats: Vec<Flat>,
}

pub(crate) struct Wrong {
    pub by_k: Option<f32>,
    pub apartment: Option<Name>,
    pub evidence: String,
    pub advice: String,
    /// The least and the most that it takes in a year.
    pub electricity_kwh: Option<[f32; 2]>,
    pub plot: Plot,
}

pub(crate) enum Verdict {
    /// The plant has no such part.
    Absent,
    Sound(String),
    Undecided(&'static str),
    Wrong(Box<Wrong>),
}

impl From<Wrong> for Verdict {
    fn from(wrong: Wrong) -> Self {
        Self::Wrong(Box::new(wrong))
    }
}

/// The ends of one range, each times that end of another.
pub(crate) fn times(range: [f32; 2], factors: [f32; 2]) -> [f32; 2] {
    [range[0] * factors[0], range[1] * factors[1]]
}

pub(crate) struct Case<'a> {
    pub brief: &'a Brief,
    pub history: &'a History,
    pub estimate: Option<&'a Estimate>,
    pub days: Vec<Sample>,
    pub climate: Climate,
    /// The pump's own curve and timer.
    pub curve: Option<Controller>,
    /// Of the electricity for heating.
    pub heating: Option<Signature>,
}

/// The steps in which the pump was left to hold its curve.
pub(crate) fn curve_samples(history: &History) -> Vec<CurveSample> {
    let share = history.step_hours / (USUAL_DAMPING_HOURS + history.step_hours);
    let mut damped_c = None;
    let mut samples = Vec::new();
    for sample in &history.samples {
        let Some(outdoor_c) = sample.outdoor_c else {
            continue;
        };
        let damped_c = damped_c.get_or_insert(outdoor_c);
        *damped_c += share * (outdoor_c - *damped_c);
        // A pump's own flow sensor also sees each charge of hot water.
        let is_heating =
            *damped_c < USUAL_BALANCE_C && sample.hot_water_kw.is_none_or(|kw| kw <= 0.0);
        if is_heating
            && !sample.is_steered
            && let Some(flow_c) = sample.flow_c.filter(|&c| c > LEAST_FLOW_C)
        {
            samples.push(CurveSample {
                hour: sample.hour,
                outdoor_c: *damped_c,
                flow_c,
            });
        }
    }
    samples
}

/// A sample's electricity for heating and for hot water, as far as its meters tell them apart.
fn electric_kw(sample: &Sample) -> [Option<f32>; 2] {
    let usual_kw = [
        sample.heating_kw.map(|kw| kw / USUAL_HEATING_COP),
        sample.hot_water_kw.map(|kw| kw / USUAL_HOT_WATER_COP),
    ];
    match (sample.electric_kw, usual_kw) {
        (Some(kw), [Some(heating_kw), Some(water_kw)]) if heating_kw + water_kw > 0.0 => {
            usual_kw.map(|part_kw| Some(part_kw? * kw / (heating_kw + water_kw)))
        }
        (Some(kw), [None, water_kw]) => [Some((kw - water_kw.unwrap_or(0.0)).max(0.0)), water_kw],
        _ => usual_kw,
    }
}

impl<'a> Case<'a> {
    pub fn new(brief: &'a Brief, history: &'a History, estimate: Option<&'a Estimate>) -> Self {
        let days = history.days();
        let curve = match estimate {
            Some(estimate) => estimate
                .plant
                .stores
                .iter()
                .find(|store| store.follows_curve())
                .map(|store| store.controller),
            None => fit_curve(&curve_samples(history), Controller::default()),
        };
        Self {
            brief,
            history,
            estimate,
            climate: Climate::new(&days, brief.latitude_deg),
            curve,
            heating: Signature::of(&days, |day| electric_kw(day)[0]),
            days,
        }
    }

    /// A year's electricity for heating.
    pub fn heating_kwh(&self) -> Option<[f32; 2]> {
        let signature = self.heating?;
        Some(
            self.climate
                .yearly(|outdoor_c| signature.heating_kwh(outdoor_c)),
        )
    }

    /// A year's electricity for hot water. Without a meter for it, that is what warm days take.
    pub fn hot_water_kwh(&self) -> Option<[f32; 2]> {
        let metered_kwh =
            mean(self.days.iter().filter_map(|day| electric_kw(day)[1])).map(|kw| 24.0 * kw);
        let on_warm_days_kwh = self
            .heating
            .filter(|it| it.r2.is_some())
            .map(|it| it.base_kwh.max(0.0));
        metered_kwh.or(on_warm_days_kwh).map(|kwh| [365.0 * kwh; 2])
    }

    pub fn all_kwh(&self) -> Option<[f32; 2]> {
        let parts = [self.heating_kwh(), self.hot_water_kwh()]
            .into_iter()
            .flatten();
        parts.reduce(|a, b| [a[0] + b[0], a[1] + b[1]])
    }

    pub fn hot_water_cop(&self) -> f32 {
        let metered = || {
            self.days
                .iter()
                .filter_map(|day| day.hot_water_kw.zip(electric_kw(day)[1]))
        };
        let cop = metered().map(|it| it.0).sum::<f32>() / metered().map(|it| it.1).sum::<f32>();
        if cop.is_finite() {
            cop
        } else {
            USUAL_HOT_WATER_COP
        }
    }

    /// To two digits, outwards.
    pub fn cost(&self, electricity_kwh: [f32; 2]) -> CostRange {
        let [low, high] =
            electricity_kwh.map(|kwh| f64::from(kwh.max(0.0)) * self.brief.eur_per_kwh);
        let unit = 10_f64.powf((high.max(10.0).log10() - 1.0).floor());
        CostRange {
            low: unit * (low / unit).floor(),
            high: unit * (high / unit).ceil(),
        }
    }
}
