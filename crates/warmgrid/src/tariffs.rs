//! What `check` says of a site's tariffs, and what they must have before a command goes on.

use warmgrid_feeds::Prices;
use warmgrid_site::{
    BillingMeter, Contract, Meters, PeakInterval, PeakRate, PeakSpan, PeakTerm, STEP_MINUTES, Site,
    WeeklyTable,
};

use crate::description::counted;
use crate::remarks::Remarks;

/// The spot prices that a command has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spot {
    None,
    Net,
    /// They hold the supplier's fee already.
    Gross,
}

impl Spot {
    pub fn of(prices: Option<&Prices>) -> Self {
        match prices {
            None => Self::None,
            Some(prices) if prices.gross => Self::Gross,
            Some(_) => Self::Net,
        }
    }
}

/// Where a version stands in the site file.
fn place(meter: &BillingMeter, contract: &Contract) -> String {
    let table = if [Meters::DISTRICT, Meters::DISTRICT_GAS].contains(&meter.name.as_str()) {
        "`tariff`".into()
    } else {
        format!("`meters.{}`", meter.name)
    };
    contract
        .from
        .map_or(table.clone(), |date| format!("{table} from {date}"))
}

fn contracts(meter: &BillingMeter) -> impl Iterator<Item = (String, &Contract)> {
    meter
        .tariff
        .versions
        .iter()
        .map(|contract| (place(meter, contract), contract))
}

pub fn unreached_periods(site: &Site, meter: &BillingMeter, lacks: &mut Remarks) {
    for (place, contract) in contracts(meter) {
        let mut check = |table: &WeeklyTable<f64>, noun: &str, owner: String| {
            for index in table.unreached(site.zone.has_holidays()) {
                lacks.of_district(format!(
                    "{noun} {} of {owner} never applies, since the first that matches a quarter-hour wins; move it up, or take it out",
                    index + 1
                ));
            }
        };
        check(
            &contract.supply.bands,
            "band",
            format!("`bands` in {place}"),
        );
        for term in &contract.energy {
            check(&term.bands, "band", format!("{:?} in {place}", term.name));
        }
        for term in &contract.peaks {
            check(
                &term.weights,
                "period",
                format!("{:?} in {place}", term.name),
            );
        }
    }
}

/// For a study or a bill with spot prices. The site's service may well go by its bands, so they are no fault.
pub fn note_ignored_bands(site: &Site) {
    let mut notes = Remarks::default();
    ignored_bands(site, &mut notes);
    for note in notes.lines() {
        eprintln!("Note: {note}.");
    }
}

/// For a site with spot prices.
pub fn ignored_bands(site: &Site, lacks: &mut Remarks) {
    for (place, contract) in site.meters.all().iter().flat_map(contracts) {
        if contract.supply.follows_spot && !contract.supply.bands.is_empty() {
            lacks.of_district(format!(
                "`bands` in {place} go unused beside spot prices; for a fee by the time of day, move them into a term of `energy`, as in \
                 `energy = [{{ name = \"grid fee\", eur_per_kwh = 0.07, bands = [...] }}]`"
            ));
        }
    }
}

pub fn lacks(site: &Site, spot: Spot, lacks: &mut Remarks) {
    let meters = &site.meters;
    if spot == Spot::Net && !meters.buy_at_spot() {
        lacks.of_district(
            "spot prices need `spot_fee_eur_per_kwh`, which is all that a kWh costs beyond them; add it to `tariff`, as in `spot_fee_eur_per_kwh = 0.18`",
        );
    }
    for meter in meters.all() {
        unreached_periods(site, meter, lacks);
        for (place, _) in contracts(meter)
            .filter(|(_, it)| it.needs_spot() && spot == Spot::None)
            .take(1)
        {
            lacks.of_district(format!("{place} needs spot prices; a service takes them from `[feeds.prices]`, and other commands from --prices"));
        }
    }
    for staircase in site.staircases() {
        let has_boiler = staircase
            .plant
            .auxiliaries()
            .any(|(_, source)| !source.is_electric());
        if has_boiler && meters.fuel_place(&staircase.name).is_none() {
            lacks.of_district("a `boiler` needs `gas_eur_per_kwh`; add it to `tariff`, as in `gas_eur_per_kwh = 0.1`");
        }
        for (place, _) in contracts(meters.electric(&staircase.name))
            .filter(|(_, it)| staircase.pv.is_some() && it.feed_in.is_none())
        {
            lacks.of_district(format!(
                "`pv` needs `feed_in_eur_per_kwh`; add it to {place}, as in `feed_in_eur_per_kwh = 0.08`, or add `feed_in_at_spot = true`"
            ));
        }
    }
}

/// Each stretch of the day with one price, in the currency's small unit.
fn winter_day(site: &Site, contract: &Contract) -> String {
    let (unit, per_whole) = site.currency.small_unit();
    let is_on_spot =
        contract.needs_spot() || (contract.buys_at_spot() && site.feeds.prices.is_some());
    let prices = contract.winter_day(is_on_spot.then_some(0.0));
    let mut minute = 0;
    let mut stretches = Vec::new();
    for stretch in prices.chunk_by(|a, b| a == b) {
        let price = format!("{:.2} {unit}", per_whole * stretch[0]);
        stretches.push(if stretch.len() == prices.len() {
            format!("{price} all day")
        } else {
            format!("{price} from {:02}:{:02}", minute / 60, minute % 60)
        });
        minute += stretch.len() as i64 * STEP_MINUTES;
    }
    let vat = if contract.vat > 0.0 { " with VAT" } else { "" };
    format!(
        "A kWh on a working day in January{vat}: {}{}.",
        if is_on_spot {
            "the spot price, plus "
        } else {
            ""
        },
        stretches.join(", ")
    )
}

fn peak_line(site: &Site, term: &PeakTerm) -> String {
    let interval = match term.interval {
        PeakInterval::QuarterHour => "quarter-hour",
        PeakInterval::Hour => "hour",
        PeakInterval::Day => "day",
    };
    let span = match term.span {
        PeakSpan::Month => "month",
        PeakSpan::Year => "year",
        PeakSpan::RollingYear => "last twelve months",
    };
    let rate = match &term.rate {
        PeakRate::EurPerKwMonth(eur) => format!("{eur:.2} {} a month for each kW", site.currency),
        PeakRate::Steps(steps) => format!("one of {} by the power", counted(steps.len(), "step")),
    };
    let highest = if term.top == 1 {
        format!("the highest {interval}")
    } else {
        format!("the {} highest {interval}s", term.top)
    };
    let periods = if term.weights.is_empty() {
        ""
    } else {
        ", weighted by its periods"
    };
    format!(
        "{:?}: {rate} of {highest} of the {span}{periods}.",
        term.name
    )
}

pub fn description(site: &Site) -> Vec<String> {
    let mut lines = Vec::new();
    for meter in site.meters.all() {
        for contract in &meter.tariff.versions {
            lines.push(format!(
                "  Meter {}{}:",
                meter.name,
                contract
                    .from
                    .map(|date| format!(", from {date}"))
                    .unwrap_or_default()
            ));
            lines.push(format!("    {}", winter_day(site, contract)));
            for term in &contract.energy {
                lines.extend(term.dates.as_ref().map(|dates| {
                    format!(
                        "    {:?} is added on {}.",
                        term.name,
                        counted(dates.len(), "listed day")
                    )
                }));
            }
            lines.extend(
                contract
                    .peaks
                    .iter()
                    .map(|term| format!("    {}", peak_line(site, term))),
            );
        }
    }
    lines
}
