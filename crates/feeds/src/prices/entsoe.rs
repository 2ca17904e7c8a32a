//! ENTSO-E's day-ahead price document (A44), and the acknowledgement that it sends instead of one.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::Node;
use warmgrid_site::Instant;

use super::{Found, MAX_STEPS, Span};
use crate::Hints;
use crate::error::{Read, ReadError, quoted};

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

fn text_of<'a>(node: Node<'a, '_>, name: &'static str) -> Option<&'a str> {
    children(node, name).next()?.text().map(str::trim)
}

fn fault(node: Node, cause: String) -> ReadError {
    ReadError::at(
        node.document().text_pos_at(node.range().start).row as usize,
        cause,
    )
}

fn field<T>(node: Node, name: &'static str, parse: impl Fn(&str) -> Option<T>) -> Read<T> {
    let text = text_of(node, name).ok_or_else(|| fault(node, format!("<{name}> is missing")))?;
    parse(text).ok_or_else(|| fault(node, format!("{} is not a valid <{name}>", quoted(text))))
}

pub(super) fn read(root: Node, hints: &Hints) -> Read<Found> {
    if root.tag_name().name() == "Acknowledgement_MarketDocument" {
        let reason = children(root, "Reason")
            .find_map(|reason| text_of(reason, "text"))
            .unwrap_or("no reason given");
        return Err(ReadError::new(format!(
            "ENTSO-E sent an acknowledgement instead of prices: {:?}",
            reason.chars().take(300).collect::<String>()
        )));
    }
    let zones: BTreeSet<&str> = children(root, "TimeSeries")
        .filter_map(|series| text_of(series, "in_Domain.mRID"))
        .collect();
    if zones.len() > 1 && hints.column.is_none() {
        let listed: Vec<String> = zones.iter().take(30).map(|zone| quoted(zone)).collect();
        return Err(ReadError::new(format!(
            "the prices are of several zones; choose among {} with --column",
            listed.join(", ")
        )));
    }
    let zone = hints.column.as_deref().or(zones.first().copied());
    let wanted = |series: &Node| {
        text_of(*series, "in_Domain.mRID") == zone
            && text_of(*series, "contract_MarketAgreement.type").is_none_or(|kind| kind == "A01")
            && text_of(
                *series,
                "classificationSequence_AttributeInstanceComponent.position",
            )
            .is_none_or(|position| position == "1")
    };
    // Where series overlap, the finer resolution decides.
    let mut by_step = BTreeMap::new();
    let mut work = 0;
    for series in children(root, "TimeSeries").filter(wanted) {
        let unit = (
            text_of(series, "currency_Unit.name").unwrap_or("EUR"),
            text_of(series, "price_Measure_Unit.name").unwrap_or("MWH"),
        );
        if unit != (hints.currency.code(), "MWH") {
            return Err(fault(
                series,
                format!(
                    "the prices are in {} per {}, not in {} per MWH",
                    quoted(unit.0),
                    quoted(unit.1),
                    hints.currency
                ),
            ));
        }
        for period in children(series, "Period") {
            let (resolution_s, spans) = period_spans(period)?;
            for (step, eur_per_mwh) in spans.iter().flat_map(|span| {
                crate::series::overlaps(span.start, span.end).map(|(step, _)| (step, span.value))
            }) {
                work += 1;
                if work > MAX_STEPS {
                    return Err(fault(period, "the prices span more than 30 years".into()));
                }
                let slot = by_step.entry(step).or_insert((resolution_s, eur_per_mwh));
                *slot = if resolution_s < slot.0 {
                    (resolution_s, eur_per_mwh)
                } else {
                    *slot
                };
            }
        }
    }
    let spans = by_step.into_iter().map(|(step, (_, eur_per_mwh))| Span {
        start: step.start(),
        end: (step + 1).start(),
        value: eur_per_mwh,
    });
    let taken = format!(
        "ENTSO-E's day-ahead prices for {}, in {}/MWh",
        quoted(zone.unwrap_or("")),
        hints.currency
    );
    Ok(Found {
        spans: spans.collect(),
        taken,
        ..Found::default()
    })
}

/// A price that repeats the one before is left out, so each holds until the next point or the period's end.
fn period_spans(period: Node) -> Read<(i64, Vec<Span>)> {
    let interval = children(period, "timeInterval")
        .next()
        .ok_or_else(|| fault(period, "<timeInterval> is missing".into()))?;
    let instant = |text: &str| text.parse::<jiff::Timestamp>().ok().map(Instant::from);
    let start = field(interval, "start", instant)?;
    let end = field(interval, "end", instant)?;
    let resolution_s = field(period, "resolution", |text| {
        text.parse::<jiff::SignedDuration>()
            .ok()
            .map(|it| it.as_secs())
            .filter(|s| (900..=86_400).contains(s))
    })?;
    let point = |point: Node| {
        let at = field(point, "position", |text| {
            text.parse::<u32>()
                .ok()?
                .checked_sub(1)
                .map(|before| start.plus_seconds(i64::from(before) * resolution_s))
                .filter(|at| *at < end)
        })?;
        Ok(Span {
            start: at,
            end,
            value: field(point, "price.amount", |text| text.parse().ok())?,
        })
    };
    let mut spans = children(period, "Point")
        .map(point)
        .collect::<Read<Vec<_>>>()?;
    spans.sort_by_key(|span| span.start);
    for index in 1..spans.len() {
        spans[index - 1].end = spans[index].start;
    }
    Ok((resolution_s, spans))
}
