//! What goes into a study's HTML report.

use warmgrid_web::{Comparison, Report};

use super::Study;
use super::account::Accounts;
use super::day::{Day, peak_kw};
use super::summary::{Summary, compared};

/// By the beginning of their labels.
const HEADLINES: [&str; 4] = [
    "Cost (",
    "Peak (kW)",
    "Compressor starts",
    "Safety violations",
];
/// The table's rows from this one on are about comfort and safety.
const FIRST_OF_COMFORT: &str = "Compressor starts";

fn months(
    Accounts {
        baseline,
        commissioned,
        planned,
        ..
    }: &Accounts,
    currency: &str,
) -> Vec<Comparison> {
    let runs = [commissioned, planned, baseline]
        .map(|account| (account, account.months().collect::<Vec<_>>()));
    let rows = |(index, days): (usize, &[Day])| {
        let month = days[0].date.strftime("%B %Y").to_string();
        let bills_eur = runs
            .each_ref()
            .map(|(account, months)| account.bill_of_eur(months[index]));
        [
            compared(format!("{month}: bill ({currency})"), 2, true, bills_eur),
            compared(
                format!("{month}: peak (kW)"),
                1,
                true,
                runs.each_ref().map(|(_, months)| peak_kw(months[index])),
            ),
        ]
    };
    planned.months().enumerate().flat_map(rows).collect()
}

pub(super) fn report(study: &Study, summary: &Summary, accounts: &Accounts) -> Report {
    let site = &study.scenario.site;
    let variant = study.variant;
    let mut energy = summary.rows();
    let headlines = energy
        .iter()
        .filter(|row| HEADLINES.iter().any(|it| row.label.starts_with(it)))
        .cloned()
        .collect();
    let comfort = energy.split_off(
        energy
            .iter()
            .position(|row| row.label == FIRST_OF_COMFORT)
            .unwrap_or(energy.len()),
    );
    let knowledge = if variant.perfect_forecasts {
        "The planner was told the true weather, prices and draws, which no real one can be."
    } else {
        "The planner saw weather forecasts with errors, prices only once they were published, and no draw before it happened."
    };
    let days = (study.period.first - study.period.learning) / warmgrid_site::STEPS_PER_DAY;
    let learning = if variant.no_learning {
        "No models were learned."
    } else {
        "The models learned from them, and each night after."
    };
    let assumptions = [
        study.sources.clone(),
        "The commissioned run leaves the same equipment to its own controls: a pump that modulates and follows its heating curve. The thermostats switch it on and off at full power. All runs meet the same weather and the same draws of hot water.".into(),
        knowledge.into(),
        format!("Each run began with {days} days that are not counted, in which Warmgrid was in shadow mode. {learning}"),
        summary.conduct(),
        format!("Cost is the bill, less {:.3} {} for each kWh of heat gained in store, so that no run wins by ending cold. The months show the bill alone.", summary.stored_heat_eur_per_kwh, summary.currency),
        "A peak is the highest quarter-hour mean. Hot-water shortfall is the heat that would have lifted the drawn water to 40 °C.".into(),
        "A safety violation is a tank beyond its limit for a minute, a broken compressor limit, a missed disinfection or a step above the grid limit.".into(),
        format!("Warmgrid {} with seed {} gives these figures again.", env!("CARGO_PKG_VERSION"), study.scenario.seed.0),
    ];
    let audits = accounts.planned.conduct.audits.iter();
    Report {
        title: format!("{}: planned against a commissioned plant", site.name),
        subject: summary.subject(),
        zone: site.zone.clone(),
        currency: site.currency,
        headlines,
        energy,
        comfort,
        months: months(accounts, summary.currency),
        savings: summary.savings(),
        audits: audits
            .filter(|(_, audit)| !audit.findings.is_empty())
            .map(|(name, audit)| (name.to_string(), audit.clone()))
            .collect(),
        assumptions: assumptions
            .into_iter()
            .chain(
                variant
                    .no_coordinator
                    .then(|| "Each staircase planned for itself.".into()),
            )
            .collect(),
        commissioned: accounts.commissioned.series.clone().unwrap_or_default(),
        planned: accounts.planned.series.clone().unwrap_or_default(),
    }
}
