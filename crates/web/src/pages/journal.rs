//! Alarms, orders, overrides, events and models, as pages list them.

use maud::{Markup, html};
use warmgrid_site::{BoostFor, Name};
use warmgrid_wire::{ActorView, Directive, Event, EventKind, Priority};

use super::frame::Frame;
use crate::board::Board;

const ALARMS_SHOWN: usize = 8;

impl Frame<'_> {
    /// The same alarm at many actors takes one row.
    pub fn alarms(&self, board: &Board, concerns: impl Fn(&Name) -> bool) -> Markup {
        let mut groups: Vec<(crate::board::Alarm, usize)> = Vec::new();
        let alarms: Vec<_> = board
            .alarms(self.now)
            .into_iter()
            .filter(|alarm| concerns(&alarm.actor))
            .collect();
        for alarm in &alarms {
            let is_like = |(first, _): &&mut (crate::board::Alarm, usize)| {
                first.condition == alarm.condition && first.acknowledged == alarm.acknowledged
            };
            match groups
                .iter_mut()
                .find(is_like)
                .filter(|_| alarms.len() > ALARMS_SHOWN)
            {
                Some((_, others)) => *others += 1,
                None => groups.push((alarm.clone(), 0)),
            }
        }
        html! {
            @if alarms.is_empty() { p.banner.good { "No alarms." } } @else {
                section.alarms {
                    h2 { "Alarms (" (alarms.len()) ")" }
                    ul.rows { @for (alarm, others) in groups.iter().take(ALARMS_SHOWN) { li {
                        span {
                            @if board.staircases.contains_key(&alarm.actor) { a href={ "/staircases/" (alarm.actor) } { (alarm.actor) } }
                            @else if board.apartment(&alarm.actor).is_some() { a href={ "/apartments/" (alarm.actor) } { (alarm.actor) } }
                            @else { b { (alarm.actor) } }
                            @if *others > 0 { " and " (others) " more" }
                            ": " (alarm.message) ". "
                            small.quiet { @if alarm.priority == Priority::Urgent { b { "Urgent. " } } "Since " (self.time(alarm.since)) ". " (alarm.advice) }
                        }
                        @if alarm.acknowledged { span.quiet { "Acknowledged" } } @else if board.is_led(self.now) {
                            @let condition = serde_json::to_string(&alarm.condition).unwrap_or_default();
                            (self.form("acknowledge", alarm.actor.as_str(), "Acknowledge", html! { input type="hidden" name="condition" value=(condition); }))
                        }
                    } } }
                    @if groups.len() > ALARMS_SHOWN { p.quiet { "The rest are on their staircases' pages." } }
                }
            }
        }
    }

    pub fn orders(&self, board: &Board, concerns: impl Fn(&Directive) -> bool) -> Markup {
        let orders = board
            .orders(self.now)
            .filter(|order| concerns(&order.directive))
            .filter_map(|order| {
                Some(match &order.directive {
                    Directive::Boost { apartment, .. } => (order, "boost", apartment.as_str()),
                    Directive::BoostStaircase {
                        staircase,
                        purpose: BoostFor::HotWater,
                    } => (order, "boost-hot-water", staircase.as_str()),
                    Directive::BoostStaircase {
                        staircase,
                        purpose: BoostFor::Rooms,
                    } => (order, "boost-rooms", staircase.as_str()),
                    Directive::Away { apartment, .. } => (order, "away", apartment.as_str()),
                    Directive::Fallback { staircase } => (
                        order,
                        "back-up",
                        staircase.as_ref().map_or("", Name::as_str),
                    ),
                    Directive::GridLimit { .. } => (order, "grid-limit", ""),
                    Directive::Acknowledge { .. } => return None,
                })
            });
        html! {
            ul.rows { @for (order, action, name) in orders { li {
                span { "Until " (self.time(order.expires)) ": " (order.directive) @if self.visitor.home().is_none() { (order.author()) } }
                @if self.visitor.sees_all() || !name.is_empty() { (self.ending(action, name, "End now")) }
            } } }
        }
    }

    /// With an order's end in local time.
    fn event(&self, event: &Event) -> String {
        match &event.happening {
            EventKind::Ordered(order) if order.expires > event.at => {
                format!(
                    "Ordered until {}: {}{}",
                    self.time(order.expires),
                    order.directive,
                    order.author()
                )
            }
            _ => event.to_string(),
        }
    }

    pub fn events(&self, events: &[Event]) -> Markup {
        html! {
            ul.rows { @for event in events.iter().rev() { li { span { (self.event(event)) } small.quiet { (self.time(event.at)) } } } }
            @if events.is_empty() { p.quiet { "Nothing has happened yet." } }
        }
    }

    pub fn guard_and_models(&self, name: &Name, actor: &ActorView) -> Markup {
        let overrides: Vec<_> = actor
            .journal
            .conditions
            .iter()
            .filter(|held| !held.condition.is_alarm())
            .collect();
        html! {
            section {
                h2 { "Guard and events" }
                @for held in &overrides { p.banner { "Now: " (held.condition) "." } }
                @if overrides.is_empty() { p { "The guard overrides nothing now." } }
                @if let Some(due) = actor.disinfection_due { p { "The next disinfection is due by " (self.time(due)) "." } }
                (self.events(&actor.journal.events))
                (self.downloads(name))
            }
            section {
                h2 { "Models" }
                @if actor.models.is_empty() { p.quiet { "The physical models stand alone until a few days have been measured." } } @else {
                    div.scroll { table {
                        tr { th { "Model" } th { "Error" } th { "Physical model's" } th { "In use" } }
                        @for it in &actor.models { tr {
                            td { (it.model) } td { (format!("{:.2}", it.rmse)) } td { (format!("{:.2}", it.physical_rmse)) }
                            td { @if it.learned { "learned" } @else { "physical" } }
                        } }
                    } }
                    p.quiet { "Root-mean-square errors of 24-hour predictions on days that were not trained on: in K for tanks, and kW otherwise." }
                }
            }
        }
    }
}
