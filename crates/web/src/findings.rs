//! An audit's findings, each with its plot: on a staircase's page, and as a report of its own.

use maud::{Markup, PreEscaped, html};
use warmgrid_site::Currency;
use warmgrid_wire::{Audit, Finding, Plot, Remark};

use crate::chart::{Chart, Ink, Stroke};
use crate::pages::STYLE;
use crate::shell::shell;

/// A plot has at most this many labels along its foot.
const MOST_LABELS: usize = 12;

fn chart(plot: &Plot) -> Chart {
    let every = plot.columns.len().div_ceil(MOST_LABELS);
    let column = |(index, name): (usize, &String)| {
        (
            name.clone(),
            index.is_multiple_of(every).then(|| name.clone()),
        )
    };
    let mut chart = Chart::new(
        &plot.title,
        &plot.unit,
        plot.columns.iter().enumerate().map(column).collect(),
    );
    for (line, (ink, stroke)) in plot
        .lines
        .iter()
        .zip([(Ink::Orange, Stroke::Solid), (Ink::Green, Stroke::Dashed)])
    {
        chart = chart.line(
            &line.label,
            ink,
            stroke,
            line.values.iter().map(|value| value.map(f64::from)),
        );
    }
    chart
}

fn finding(finding: &Finding, currency: Currency) -> Markup {
    html! {
        h3 { (finding.kind) @if let Some(by_k) = finding.by_k { (format!(", by {by_k:.0} K")) } }
        p { (finding.evidence) " " (finding.cost_in(currency.code())) br; b { (finding.advice) } }
        (chart(&finding.plot))
    }
}

fn remarks(title: &str, remarks: &[Remark]) -> Markup {
    html! { @if !remarks.is_empty() {
        h3 { (title) }
        ul { @for remark in remarks { li { b { (remark.kind.subject()) ". " } (remark.note) } } }
    } }
}

pub(crate) fn audit(audit: &Audit, currency: Currency) -> Markup {
    html! {
        p.quiet { "Of the plant's own settings, whether or not Warmgrid corrects them. They go by " (audit.days) " days." }
        @if audit.findings.is_empty() { p { "Nothing was found to be wrong." } }
        @for each in &audit.findings { (finding(each, currency)) }
        (remarks("Found sound", &audit.sound))
        (remarks("The data cannot tell", &audit.undecided))
    }
}

/// One staircase in an audit's report.
pub struct AuditChapter<'a> {
    pub title: String,
    pub figures: Vec<String>,
    pub audit: &'a Audit,
}

/// One HTML file that needs nothing else. `by_visit` are the checks that no data can settle.
pub fn audit_report(
    title: &str,
    chapters: &[AuditChapter],
    by_visit: &[&str],
    currency: Currency,
) -> String {
    let body = html! {
        header { div { b { "Warmgrid" } "Audit report" } }
        main {
            h1 { (title) }
            @for chapter in chapters { section {
                h2 { (chapter.title) }
                ul { @for figure in &chapter.figures { li { (figure) } } }
                (audit(chapter.audit, currency))
            } }
            section { h2 { "Only a visit can settle" } ul { @for check in by_visit { li { (check) } } } }
        }
    };
    shell(title, html! { style { (PreEscaped(STYLE)) } }, body)
}
