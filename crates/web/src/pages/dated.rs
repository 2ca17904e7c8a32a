//! What the pages about the past have in common: the choice of a period, and the blocks that are missing.

use actix_web::web::Query;
use jiff::civil::Date;
use maud::{Markup, html};
use serde::Deserialize;
use warmgrid_site::{Instant, Name};

use super::frame::Frame;
use crate::actions::name;
use crate::period::Period;
use crate::problem::{Answer, Problem};

const PRESETS: [(&str, i64); 4] = [
    ("Today", 1),
    ("7 days", 7),
    ("30 days", 30),
    ("A year", 365),
];

/// What a report covers.
pub(super) struct Scope {
    pub period: Period,
    /// `None` for all.
    pub block: Option<Name>,
}

#[derive(Deserialize)]
struct AskedBlock {
    #[serde(default)]
    block: String,
}

impl Frame<'_> {
    pub fn today(&self) -> Date {
        self.state.zone.local(self.now).date
    }

    /// With the year, for what may be printed.
    pub fn full_time(&self, at: Instant) -> String {
        self.state
            .zone
            .rules()
            .to_datetime(at.timestamp())
            .strftime("%-d %b %Y, %H:%M")
            .to_string()
    }

    pub fn scope(&self, usual_days: i64) -> Answer<Scope> {
        let asked: Query<AskedBlock> =
            Query::from_query(self.request.query_string()).map_err(Problem::bad)?;
        let block = (!asked.block.is_empty())
            .then(|| name(&asked.block, "block"))
            .transpose()?;
        if block
            .as_ref()
            .is_some_and(|block| !self.state.board().blocks().contains(block))
        {
            return Err(Problem::unknown("block"));
        }
        Ok(Scope {
            period: Period::of(self.request, Period::ending(self.today(), usual_days))?,
            block,
        })
    }

    pub fn picker(&self, Scope { period, block }: &Scope, offers_blocks: bool) -> Markup {
        let blocks = if offers_blocks {
            self.state.board().blocks()
        } else {
            Default::default()
        };
        let link = |period: Period| {
            period.query()
                + &block
                    .as_ref()
                    .map(|it| format!("&block={it}"))
                    .unwrap_or_default()
        };
        html! {
            section.picker {
                form method="get" {
                    label { "From " input type="date" name="from" value=(period.first) required; }
                    label { "to " input type="date" name="to" value=(period.last) required; }
                    @if blocks.len() > 1 { select name="block" aria-label="Block" {
                        option value="" { "All blocks" }
                        @for name in &blocks { option selected[block.as_ref() == Some(name)] { (name) } }
                    } }
                    button { "Show" }
                }
                p.links {
                    a href=(link(period.shifted(-period.days()))) { "‹ Earlier" }
                    @for (label, days) in PRESETS { a href=(link(Period::ending(self.today(), days))) { (label) } }
                    @if period.last < self.today() { a href=(link(period.shifted(period.days()))) { "Later ›" } }
                }
            }
        }
    }

    /// The head of a report, with what a printed copy must say of itself.
    pub fn preamble(&self, scope: &Scope, missing: &[(Name, String)]) -> Markup {
        let blocks = self.state.board().blocks();
        let only = scope.block.as_ref().or(blocks
            .first()
            .filter(|_| !self.state.board().whole_district));
        html! {
            p.quiet {
                "District " (self.state.district) @if let Some(block) = only { ", block " (block) } ", " (scope.period)
                ". Made on " (self.full_time(self.now)) "."
            }
            (self.picker(scope, true))
            (self::missing(missing))
        }
    }
}

pub(super) fn missing(blocks: &[(Name, String)]) -> Markup {
    html! { @for (block, why) in blocks { p.banner role="alert" { b { "The records of " (block) " are missing: " } (why) "." } } }
}
