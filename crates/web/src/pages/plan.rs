//! A staircase's plan: its tanks' course, its heat and prices, and the reason for each run.

use maud::{Markup, html};
use warmgrid_site::Step;
use warmgrid_wire::{PlanView, StaircaseView, StoreStep, StoreTrend};

use super::diagram::{store_name, tank_view};
use super::frame::Frame;
use crate::chart::{Chart, Ink, Stroke};
use crate::reasons::{Reason, runs};

pub(super) fn trend(frame: &Frame, view: &StaircaseView, trend: &StoreTrend) -> Chart {
    let title = &store_name(view, trend.tank);
    let tank = tank_view(view, trend.tank);
    let now = frame.now.step();
    let first = trend
        .steps
        .first()
        .map_or(now, |it| it.step.clamp(now - 96, now));
    let count = (now - first) as usize + 97;
    let series = |value: fn(&StoreStep) -> Option<f32>| {
        first.onwards(count).map(move |step| {
            trend
                .steps
                .iter()
                .find(|it| it.step == step)
                .and_then(value)
                .map(f64::from)
        })
    };
    Chart::over_time(title, "°C", (first, count), Some(now), &frame.state.zone)
        .line(
            "Measured top",
            Ink::Orange,
            Stroke::Solid,
            series(|it| it.upper_c),
        )
        .line(
            "Measured mean",
            Ink::Blue,
            Stroke::Solid,
            series(|it| it.content_c),
        )
        .line(
            "Planned mean",
            Ink::Green,
            Stroke::Solid,
            series(|it| it.planned_c),
        )
        .line(
            "The top's minimum now",
            Ink::Grey,
            Stroke::Dashed,
            std::iter::repeat(tank.map(|it| it.min_c)),
        )
}

pub(super) fn charts(frame: &Frame, plan: &PlanView, cooling: bool) -> Markup {
    let (unit, per_whole) = frame.state.currency.small_unit();
    let price_unit = format!("{unit}/kWh");
    let chart = |title, unit| {
        Chart::over_time(
            title,
            unit,
            (plan.first, 96),
            Some(frame.now.step()),
            &frame.state.zone,
        )
    };
    let flows = |kw: &[f32]| {
        kw.iter()
            .map(|&value| kw.iter().any(|it| *it > 0.0).then_some(value.into()))
            .collect::<Vec<_>>()
    };
    html! {
        (chart("Planned heat", "kW")
            .line("Hot water", Ink::Blue, Stroke::Filled, flows(&plan.hot_water_kw))
            .line(if cooling { "Cooling" } else { "Heating" }, Ink::Green, Stroke::Filled, flows(&plan.heating_kw))
            .line("Boiler or heater", Ink::Red, Stroke::Solid, flows(&plan.auxiliary_kw)))
        (chart("Price", &price_unit).line("A kWh, with fees", Ink::Orange, Stroke::Solid, plan.price_eur_per_kwh.iter().map(|&eur| Some(per_whole * f64::from(eur)))))
    }
}

pub(super) fn reasons(frame: &Frame, view: &StaircaseView, plan: &PlanView) -> Markup {
    let (unit, per_whole) = frame.state.currency.small_unit();
    let price = |eur: f64| format!("{:.1} {unit}", per_whole * eur);
    let clock = |step: Step| {
        frame
            .state
            .zone
            .rules()
            .to_datetime(step.start().timestamp())
            .strftime("%H:%M")
            .to_string()
    };
    // A cold store is charged as it cools.
    let mut trends = view.trends.clone();
    for step in trends
        .iter_mut()
        .filter(|it| view.cooling && it.tank.follows_curve())
        .flat_map(|it| &mut it.steps)
    {
        (step.planned_c, step.content_c) = (step.planned_c.map(|c| -c), step.content_c.map(|c| -c));
    }
    let runs = runs(plan, &trends);
    let rooms = if view.cooling { "cooling" } else { "heating" };
    html! {
        @if runs.is_empty() { p { "The plan needs no run: the tanks last." } }
        ul.rows { @for run in runs { li { span {
            b { (clock(run.steps.start)) "–" (clock(run.steps.end)) } " at " (price(run.price_eur_per_kwh)) ": "
            @match run.reason {
                Reason::Disinfection => "Heats the hot water for a disinfection.",
                Reason::OwnPower => "Uses the PV's surplus.",
                Reason::Ahead(step, eur) => { "Charges the tanks before power costs " (price(eur)) " at " (clock(step)) "." },
                Reason::Refill => "Charges the tanks for the demand that follows, in hours that are no dearer.",
                Reason::Bridging(step, eur) => { "Only covers the demand, and stores nothing until power costs " (price(eur)) " at " (clock(step)) "." },
                Reason::Demand => "Covers the demand as it comes.",
            }
            br;
            small.quiet {
                @let heats = [(run.hot_water_kwh, "hot water"), (run.heating_kwh, rooms)].into_iter().filter(|(kwh, _)| *kwh >= 0.05);
                (heats.map(|(kwh, purpose)| format!("{kwh:.1} kWh for {purpose}")).collect::<Vec<_>>().join(", "))
            }
        } } } }
    }
}
