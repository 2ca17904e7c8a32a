//! A simulation's report: one HTML file that needs nothing else.

use maud::{Markup, PreEscaped, html};
use warmgrid_site::{Currency, Step, Zone};
use warmgrid_wire::Audit;

use crate::chart::{Chart, Ink, Stroke};
use crate::pages::{STYLE, tile};
use crate::shell::shell;

const DURATION_COLUMNS: usize = 200;

/// One figure of a run without Warmgrid, and the planned run's change from it.
#[derive(Clone, Debug)]
pub struct Baseline {
    pub value: String,
    pub change: String,
}

/// One figure of all runs, as it is to be shown.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub label: String,
    pub planned: String,
    pub commissioned: Baseline,
    pub thermostats: Baseline,
}

#[derive(Clone, Copy, Debug)]
pub struct RunStep {
    pub step: Step,
    pub price_eur_per_kwh: f64,
    pub power_kw: f64,
}

pub struct Report {
    pub title: String,
    pub subject: String,
    pub zone: Zone,
    pub currency: Currency,
    pub headlines: Vec<Comparison>,
    pub energy: Vec<Comparison>,
    pub comfort: Vec<Comparison>,
    pub months: Vec<Comparison>,
    /// For a plant as found: what better settings give and what planning adds, and the findings by staircase.
    pub savings: Vec<String>,
    pub audits: Vec<(String, Audit)>,
    pub assumptions: Vec<String>,
    pub commissioned: Vec<RunStep>,
    pub planned: Vec<RunStep>,
}

fn table(title: &str, rows: &[Comparison]) -> Markup {
    html! {
        section {
            h2 { (title) }
            div.scroll { table {
                tr { th {} th { "Commissioned" } th { "Planned" } th { "Change" } th { "Thermostats" } th { "Change" } }
                @for row in rows { tr {
                    td { (row.label) } td { (row.commissioned.value) } td { (row.planned) } td { (row.commissioned.change) }
                    td.quiet { (row.thermostats.value) } td.quiet { (row.thermostats.change) }
                } }
            } }
        }
    }
}

impl Report {
    /// The day on which the commissioned plant used the median of energy.
    fn typical_day(&self) -> Markup {
        let date = |it: &RunStep| self.zone.local(it.step.start()).date;
        let mut days: Vec<&[RunStep]> = self
            .commissioned
            .chunk_by(|a, b| date(a) == date(b))
            .collect();
        let used = |day: &[RunStep]| day.iter().map(|it| it.power_kw).sum::<f64>();
        days.sort_by(|a, b| used(a).total_cmp(&used(b)));
        let Some(day) = days.get(days.len() / 2) else {
            return html! {};
        };
        let (unit, per_whole) = self.currency.small_unit();
        let price_unit = format!("{unit}/kWh");
        let chart =
            |title, unit| Chart::over_time(title, unit, (day[0].step, day.len()), None, &self.zone);
        let planned = self.planned.iter().skip_while(|it| it.step < day[0].step);
        html! {
            section {
                h2 { "A typical day: " (date(&day[0]).strftime("%A %-d %B %Y")) }
                (chart("Power", "kW")
                    .line("Commissioned", Ink::Grey, Stroke::Filled, day.iter().map(|it| Some(it.power_kw)))
                    .line("Planned", Ink::Blue, Stroke::Solid, planned.map(|it| Some(it.power_kw))))
                (chart("Price", &price_unit).line("A kWh, with fees", Ink::Orange, Stroke::Solid, day.iter().map(|it| Some(per_whole * it.price_eur_per_kwh))))
                p.quiet { "The day on which the commissioned plant's use of electricity was the median." }
            }
        }
    }

    fn load_duration(&self) -> Chart {
        let column = |index: usize| {
            let share = format!("{} %", 100.0 * index as f64 / DURATION_COLUMNS as f64);
            (
                format!("Exceeded {share} of the time"),
                index.is_multiple_of(DURATION_COLUMNS / 10).then_some(share),
            )
        };
        let curve = |run: &[RunStep]| {
            let mut powers_kw: Vec<f64> = run.iter().map(|it| it.power_kw).collect();
            powers_kw.sort_by(|a, b| b.total_cmp(a));
            (0..DURATION_COLUMNS).map(move |index| {
                powers_kw
                    .get(index * powers_kw.len() / DURATION_COLUMNS)
                    .copied()
            })
        };
        Chart::new(
            "Power, by the share of time for which it is exceeded",
            "kW",
            (0..DURATION_COLUMNS).map(column).collect(),
        )
        .line(
            "Commissioned",
            Ink::Grey,
            Stroke::Filled,
            curve(&self.commissioned),
        )
        .line("Planned", Ink::Blue, Stroke::Solid, curve(&self.planned))
    }

    pub fn html(&self) -> String {
        let body = html! {
            header { div { b { "Warmgrid" } "Simulation report" } }
            main {
                h1 { (self.title) }
                p.banner { (self.subject) " These are results on a simulated district, not measurements in a building." }
                div.tiles { @for it in &self.headlines {
                    @let Baseline { value, change } = &it.commissioned;
                    (tile(&it.label, if change.is_empty() { &it.planned } else { change }, format!("{} against {value} left alone", it.planned)))
                } }
                @if !self.savings.is_empty() { section { h2 { "Two savings" } ul { @for line in &self.savings { li { (line) } } } } }
                (table("Cost and energy", &self.energy))
                (self.typical_day())
                (table("Months", &self.months))
                section { h2 { "Load duration" } (self.load_duration()) }
                (table("Comfort, hygiene and safety", &self.comfort))
                @for (name, audit) in &self.audits { section { h2 { "Findings for " (name) } (crate::findings::audit(audit, self.currency)) } }
                section { h2 { "Assumptions" } ul { @for sentence in &self.assumptions { li { (sentence) } } } }
            }
        };
        shell(&self.title, html! { style { (PreEscaped(STYLE)) } }, body)
    }
}
