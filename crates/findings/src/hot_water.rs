//! The checks of the hot water: its set-point, and its circulation.

use crate::case::{Case, Verdict, Wrong, times};
use crate::history::{mean, median};
use crate::plots::Plotter;

/// A smaller excess is within a thermostat's own play.
const LEAST_EXCESS_K: f32 = 2.0;
/// A kelvin costs between these shares: through the COP alone, and with the losses of the tank and its pipes.
const SHARES_PER_K: [f32; 2] = [0.018, 0.04];
/// Circulations lose 2 to 25 kWh a year for each square metre. One is wasteful above this, which leaves room for
/// the loss of the tank, since a fit cannot tell the two apart well.
const WASTEFUL_KWH_PER_M2: f32 = 20.0;
/// Insulated pipes and a balanced flow bring it down to between these.
const REACHABLE_KWH_PER_M2: [f32; 2] = [15.0, 8.0];

pub(crate) fn temperature(case: &Case) -> Verdict {
    let rated = &case.brief.rated;
    let Some(store) = rated
        .plant
        .taps_store()
        .and_then(|id| rated.plant.store(id))
    else {
        return Verdict::Absent;
    };
    let Some(start_c) = rated.least_start_c(store.id) else {
        return Verdict::Undecided(
            "It needs the tank's `min_c` and its class of `hygiene` in the site file.",
        );
    };
    let learned = case
        .estimate
        .and_then(|it| Some(it.plant.stores[it.plant.place(store.id)?].controller));
    // The median passes over a weekly disinfection.
    let highest_c = case
        .history
        .by_day()
        .filter_map(|day| day.iter().filter_map(|it| it.hot_water_c).reduce(f32::max));
    let Some(set_c) = learned.map(|it| it.own_c).or_else(|| median(highest_c)) else {
        return Verdict::Undecided("It needs the tank's temperature.");
    };
    let hysteresis_k = learned.map_or(store.thermostat.hysteresis_k as f32, |it| -it.start_k);
    let needed_c = start_c as f32 + hysteresis_k;
    let by_k = set_c - needed_c;
    let evidence = format!(
        "The pump charges the tank to {set_c:.0} °C. With its hysteresis of {hysteresis_k:.0} K, {needed_c:.0} °C keep the minimum of {} °C.",
        store.thermostat.min_c
    );
    if by_k < LEAST_EXCESS_K {
        return Verdict::Sound(evidence);
    }
    let measured = case
        .history
        .left_alone()
        .filter_map(|it| Some((it.hour, it.hot_water_c?)));
    Wrong {
        by_k: Some(by_k),
        apartment: None,
        evidence,
        advice: format!(
            "Set hot water to {needed_c:.0} °C, and leave any disinfection programme as it is."
        ),
        electricity_kwh: case.hot_water_kwh().map(|kwh| {
            times(
                kwh,
                SHARES_PER_K.map(|share| 1.0 - (1.0 - share).powf(by_k)),
            )
        }),
        plot: Plotter::by_hour("The tank's temperature, by the hour", "°C", measured)
            .line("Enough", |_| needed_c - hysteresis_k / 2.0)
            .done(),
    }
    .into()
}

pub(crate) fn circulation(case: &Case) -> Verdict {
    let rated = &case.brief.rated;
    if !rated.has_central_taps() {
        return Verdict::Absent;
    }
    let store = case
        .estimate
        .and_then(|it| it.plant.stores.iter().find(|store| store.feeds_taps));
    let Some((store, top_c)) = store.zip(mean(
        case.history.samples.iter().filter_map(|it| it.hot_water_c),
    )) else {
        return Verdict::Undecided(
            "Its loss is told from the taps' heat only by a model that was fitted in shadow mode.",
        );
    };
    let floor_m2: f32 = rated
        .apartments
        .iter()
        .map(|it| it.room.floor_m2 as f32)
        .sum();
    let loss_kw = store.load.circulation_loss_kw(top_c);
    let kwh_per_m2 = 8760.0 * loss_kw / floor_m2;
    let evidence = format!(
        "The pipes lose about {loss_kw:.1} kW at all hours, which is {kwh_per_m2:.0} kWh a year for each square metre."
    );
    if kwh_per_m2 <= WASTEFUL_KWH_PER_M2 {
        return Verdict::Sound(evidence);
    }
    let measured = case
        .history
        .left_alone()
        .filter_map(|it| Some((it.hour, it.hot_water_kw?)));
    Wrong {
        by_k: None,
        apartment: None,
        evidence,
        advice: "Insulate the pipes and their fittings, balance the circulation, and slow its pump as far as the return's hygiene allows.".into(),
        electricity_kwh: Some(REACHABLE_KWH_PER_M2.map(|least| (kwh_per_m2 - least) * floor_m2 / case.hot_water_cop())),
        plot: Plotter::by_hour("Heat for hot water, by the hour", "kW", measured).line("The pipes' loss", |_| loss_kw).done(),
    }
    .into()
}
