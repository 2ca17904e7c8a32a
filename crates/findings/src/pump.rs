//! The checks of the heat pump itself: its heater, its starts and its COP.

use serde::Serialize;

use crate::case::{Brief, Case, Verdict, Wrong, times};
use crate::history::{History, Sample, mean, median};
use crate::plots::Plotter;
use crate::year::USUAL_BALANCE_C;

/// A pump of the right size needs no heater in warmer air than this.
const BIVALENCE_C: f32 = -3.0;
/// Heaters that only see to a disinfection take about 1 % of the electricity. Twice that is a finding.
const NEEDLESS_SHARE: f32 = 0.02;
/// A heater of which only the state is known is taken to have this share of the pump's rating.
const USUAL_HEATER_SHARE: f32 = 0.3;
/// The compressor would have made its heat with between these shares of its electricity less.
const SAVED_SHARES: [f32; 2] = [0.3, 0.7];
/// Nine of ten Swiss pumps start less often on a winter day.
const MOST_STARTS_PER_DAY: f32 = 19.0;
/// No saving from fewer starts has been measured apart from the lift. This share is the most that is claimed.
const MOST_CYCLING_SHARE: f32 = 0.05;
/// A refrigerant condenses this far above the water.
const CONDENSER_K: f32 = 2.0;
/// It evaporates this far below the source.
const EVAPORATOR_K: f32 = 6.0;
/// No compressor works on a smaller lift.
const LEAST_LIFT_K: f32 = 25.0;
/// Sound pumps reach between these shares of Carnot's COP.
const SOUND_CARNOT_SHARES: [f32; 2] = [0.42, 0.5];
/// One that stays below this has a fault, or a meter has.
const LOW_CARNOT_SHARE: f32 = 0.36;
const ZERO_C_IN_K: f32 = 273.15;

const FEW_OWN_DAYS: &str = "It needs a day on the pump's own controls.";

pub(crate) fn heater(case: &Case) -> Verdict {
    let rated_kw = case.brief.rated.plant.main_pump().max_heat_kw as f32;
    let heater_kw = |sample: &Sample| {
        let by_state_kw = sample
            .heater_share
            .map(|share| share * USUAL_HEATER_SHARE * rated_kw);
        [sample.heater_kw, by_state_kw]
            .into_iter()
            .flatten()
            .reduce(f32::max)
    };
    if case
        .history
        .samples
        .iter()
        .all(|it| heater_kw(it).is_none())
    {
        return Verdict::Undecided(
            "It needs the heater's own signal, or the pump's heat beside its electricity.",
        );
    }
    let mild = || {
        case.history
            .left_alone()
            .filter(|it| it.outdoor_c.is_some_and(|c| c > BIVALENCE_C))
    };
    let electric_kw = mean(mild().filter_map(|it| it.electric_kw)).filter(|&kw| kw > 0.0);
    let is_watched = case.days.iter().any(|day| !day.is_steered);
    let (Some(mean_kw), Some(electric_kw), true) =
        (mean(mild().filter_map(heater_kw)), electric_kw, is_watched)
    else {
        return Verdict::Undecided(
            "It needs the pump's electricity on a day without hard frost, on its own controls.",
        );
    };
    let share = (mean_kw / electric_kw).min(1.0);
    let evidence = format!(
        "Above {BIVALENCE_C} °C outdoors, the heater takes {:.1} % of the pump's electricity.",
        100.0 * share
    );
    if share < NEEDLESS_SHARE {
        return Verdict::Sound(evidence);
    }
    let measured = case
        .history
        .left_alone()
        .filter_map(|it| Some((it.outdoor_c?, heater_kw(it)?)));
    Wrong {
        by_k: None,
        apartment: None,
        evidence,
        advice: format!("Set the bivalence point to {BIVALENCE_C} °C or lower, and lengthen the heater's delay. If it helps with hot water, lower that set-point."),
        electricity_kwh: case.all_kwh().map(|kwh| times(kwh, SAVED_SHARES.map(|saved| saved * share))),
        plot: Plotter::by_outdoor("The heater's mean power by the outdoor temperature", "kW", measured).done(),
    }
    .into()
}

pub(crate) fn cycling(case: &Case) -> Verdict {
    if case.days.iter().all(|day| day.starts_per_hour.is_none()) {
        return Verdict::Undecided(
            "It needs a counter of starts, or the pump's electricity for each quarter-hour.",
        );
    }
    let own_days = || case.days.iter().filter(|day| !day.is_steered);
    let starts = |day: &Sample| Some(24.0 * day.starts_per_hour?);
    let cold_days = own_days().filter(|day| day.outdoor_c.is_some_and(|c| c < USUAL_BALANCE_C));
    let Some(usual) =
        median(cold_days.filter_map(starts)).or(median(own_days().filter_map(starts)))
    else {
        return Verdict::Undecided(FEW_OWN_DAYS);
    };
    let evidence = format!(
        "The compressor is seen to start {usual:.0} times on a usual day. Nine of ten pumps stay below {MOST_STARTS_PER_DAY}."
    );
    if usual <= MOST_STARTS_PER_DAY {
        return Verdict::Sound(evidence);
    }
    let measured = own_days().filter_map(|day| Some((day.outdoor_c?, starts(day)?)));
    Wrong {
        by_k: None,
        apartment: None,
        evidence,
        advice: "Widen the heating's hysteresis, lengthen the least pause, and open the valves that throttle the flow.".into(),
        electricity_kwh: case.all_kwh().map(|kwh| times(kwh, [0.0, MOST_CYCLING_SHARE])),
        plot: Plotter::by_outdoor("Starts by the outdoor temperature", "a day", measured).line("Usual at most", |_| MOST_STARTS_PER_DAY).done(),
    }
    .into()
}

/// All of the pump's heat, if each side that the plant has is metered.
fn heat_kw(brief: &Brief, sample: &Sample) -> Option<[f32; 2]> {
    let plant = &brief.rated.plant;
    let metered = |kw: Option<f32>, is_there: bool| kw.or((!is_there).then_some(0.0));
    Some([
        metered(sample.heating_kw, plant.heats_rooms())?,
        metered(sample.hot_water_kw, plant.taps_store().is_some())?,
    ])
}

/// The electricity with which a perfect pump would have made a day's heat.
fn perfect_kw(brief: &Brief, day: &Sample) -> Option<f32> {
    let medium = brief.rated.plant.main_pump().medium;
    let source_c = medium.usual_c().map(|c| c as f32).or(day.outdoor_c)?;
    let part_kw = |(heat_kw, water_c): (f32, Option<f32>)| {
        if heat_kw <= 0.0 {
            return Some(0.0);
        }
        let condensing_c = water_c? + CONDENSER_K;
        let lift_k = (condensing_c - source_c + EVAPORATOR_K).max(LEAST_LIFT_K);
        Some(heat_kw * lift_k / (condensing_c + ZERO_C_IN_K))
    };
    heat_kw(brief, day)?
        .into_iter()
        .zip([day.flow_c, day.hot_water_c])
        .map(part_kw)
        .sum()
}

pub(crate) fn cop(case: &Case) -> Verdict {
    let metered = |day: &Sample| {
        let electric_kw = day.electric_kw.filter(|&kw| kw > 0.0)?;
        Some([
            heat_kw(case.brief, day)?.iter().sum(),
            electric_kw,
            perfect_kw(case.brief, day)?,
            day.outdoor_c?,
        ])
    };
    let days: Vec<[f32; 4]> = case.days.iter().filter_map(metered).collect();
    let [heat_kw, electric_kw, perfect_kw] =
        [0, 1, 2].map(|figure| days.iter().map(|day| day[figure]).sum::<f32>());
    if heat_kw <= 0.0 {
        return Verdict::Undecided(
            "It needs all of the pump's heat, its electricity, and the temperatures that it works between.",
        );
    }
    let share = perfect_kw / electric_kw;
    let evidence = format!(
        "The COP is {:.2}, which is {:.0} % of Carnot's for these temperatures. Sound pumps reach {:.0} to {:.0} %.",
        heat_kw / electric_kw,
        100.0 * share,
        100.0 * SOUND_CARNOT_SHARES[0],
        100.0 * SOUND_CARNOT_SHARES[1]
    );
    if share >= LOW_CARNOT_SHARE {
        return Verdict::Sound(evidence);
    }
    let measured = days.iter().map(|[_, electric_kw, perfect_kw, outdoor_c]| {
        (*outdoor_c, 100.0 * perfect_kw / electric_kw)
    });
    Wrong {
        by_k: None,
        apartment: None,
        evidence,
        advice: "Have the refrigerant, the evaporator, the filters and the flow rate checked, and the meters too.".into(),
        electricity_kwh: case.all_kwh().map(|kwh| times(kwh, SOUND_CARNOT_SHARES.map(|sound| 1.0 - share / sound))),
        plot: Plotter::by_outdoor("The COP as a share of Carnot's, by the outdoor temperature", "%", measured)
            .line("Sound", |_| 100.0 * SOUND_CARNOT_SHARES[0])
            .done(),
    }
    .into()
}

/// The figures that an inspection notes, over all of a history.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Operation {
    pub cop: Option<f32>,
    /// Means in weather that needs heat.
    pub outdoor_c: Option<f32>,
    pub flow_c: Option<f32>,
    pub return_c: Option<f32>,
    pub room_c: Option<f32>,
    /// The highest step's.
    pub peak_kw: Option<f32>,
}

pub fn operation(brief: &Brief, history: &History) -> Operation {
    let samples = || history.samples.iter();
    let metered = || {
        samples().filter_map(|it| Some((heat_kw(brief, it)?.iter().sum::<f32>(), it.electric_kw?)))
    };
    let cop = mean(metered().map(|it| it.0)).zip(mean(metered().map(|it| it.1)));
    let in_the_cold = |signal: fn(&Sample) -> Option<f32>| {
        mean(
            samples()
                .filter(|it| it.outdoor_c.is_some_and(|c| c < USUAL_BALANCE_C))
                .filter_map(signal),
        )
    };
    Operation {
        cop: cop
            .map(|(heat_kw, electric_kw)| heat_kw / electric_kw)
            .filter(|cop| cop.is_finite()),
        outdoor_c: in_the_cold(|it| it.outdoor_c),
        flow_c: in_the_cold(|it| it.flow_c),
        return_c: in_the_cold(|it| it.return_c),
        room_c: in_the_cold(|it| it.room_c),
        peak_kw: samples().filter_map(|it| it.electric_kw).reduce(f32::max),
    }
}
