//! The local dates that a request asks about.

use std::ops::Range;

use actix_web::HttpRequest;
use actix_web::web::Query;
use jiff::civil::{Date, date};
use serde::Deserialize;
use warmgrid_site::{Instant, Zone};

use crate::problem::{Answer, Problem};

/// Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Period {
    pub first: Date,
    pub last: Date,
}

#[derive(Deserialize)]
struct Asked {
    from: Option<String>,
    to: Option<String>,
}

fn parse(key: &str, text: Option<String>) -> Answer<Option<Date>> {
    let parsed = |text: String| {
        text.parse()
            .ok()
            .filter(|_| text.len() == "2026-01-12".len())
    };
    text.map(|text| {
        parsed(text).ok_or_else(|| Problem::bad(format!("`{key}` is a date such as 2026-01-12")))
    })
    .transpose()
}

impl Period {
    pub const ALL: Self = Self {
        first: date(1970, 1, 2),
        last: date(2199, 12, 31),
    };

    /// The ends may come in either order.
    pub fn between(one: Date, other: Date) -> Self {
        let [first, last] =
            [one.min(other), one.max(other)].map(|it| it.clamp(Self::ALL.first, Self::ALL.last));
        Self { first, last }
    }

    pub fn ending(last: Date, days: i64) -> Self {
        Self::between(last.saturating_sub(jiff::Span::new().days(days - 1)), last)
    }

    /// From `from` and `to`, with `usual`'s end for one that is left out.
    pub fn of(request: &HttpRequest, usual: Self) -> Answer<Self> {
        let Asked { from, to } = Query::from_query(request.query_string())
            .map_err(Problem::bad)?
            .0;
        Ok(Self::between(
            parse("from", from)?.unwrap_or(usual.first),
            parse("to", to)?.unwrap_or(usual.last),
        ))
    }

    pub fn days(self) -> i64 {
        self.last.duration_since(self.first).as_hours() / 24 + 1
    }

    pub fn shifted(self, days: i64) -> Self {
        Self::ending(
            self.last.saturating_add(jiff::Span::new().days(days)),
            self.days(),
        )
    }

    pub fn time(self, zone: &Zone) -> Range<Instant> {
        let midnight = |date: Date| zone.midnight(date).map_or(Instant(0), |step| step.start());
        midnight(self.first)..midnight(self.last.tomorrow().unwrap_or(self.last))
    }

    pub fn query(self) -> String {
        format!("?from={}&to={}", self.first, self.last)
    }
}

impl std::fmt::Display for Period {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [first, last] =
            [self.first, self.last].map(|date| date.strftime("%-d %B %Y").to_string());
        if first == last {
            f.write_str(&first)
        } else {
            write!(f, "{first} to {last}")
        }
    }
}
