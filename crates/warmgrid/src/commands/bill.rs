//! `warmgrid bill`: a load profile under one tariff or several.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;
use warmgrid_feeds::{Hints, Prices, Unit};
use warmgrid_site::{
    Bill, BillLine, BillingMeter, LineKind, Market, STEP_HOURS, Series, Site, Step,
};

use super::logs::Sources;
use super::read_log::load_profile;
use crate::description::counted;
use crate::failure::{Failure, Outcome};
use crate::files::{print, print_json, read_prices, read_site};
use crate::hints::{PriceHints, TimeHints};
use crate::remarks::Remarks;
use crate::{requirements, tariffs};

#[derive(Args)]
pub struct Arguments {
    /// The site file. Several are compared on the same profile
    #[arg(required = true, value_name = "SITE")]
    sites: Vec<PathBuf>,
    /// The load profile: energy or power in each interval, or a counter. Repeat it for a file of each period
    #[arg(long, required = true, value_name = "FILE")]
    meter: Vec<PathBuf>,
    /// Spot prices, for a tariff that follows them
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
    /// Which of a site's `[meters]` to bill by. Repeat it to compare them [default: its only meter of electricity]
    #[arg(long, value_name = "NAME")]
    tariff: Vec<String>,
    /// Print the bill as JSON
    #[arg(long)]
    json: bool,
    /// The profile's column or register, where there are several
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    meter_column: Option<String>,
    /// The column or register of what was fed in, where that stands apart
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    feed_in_column: Option<String>,
    /// Its unit where the file names none, such as kW, kWh or Wh
    #[arg(long, value_name = "UNIT", help_heading = "Reading files")]
    meter_unit: Option<Unit>,
    #[command(flatten)]
    times: TimeHints,
    #[command(flatten)]
    price_hints: PriceHints,
}

/// What grid operators' exports call the registers of what was bought, and of what was fed in.
const REGISTERS: [[&str; 2]; 5] = [
    ["offtake", "injection"],
    ["afname", "injectie"],
    ["prélèvement", "injection"],
    ["bezug", "einspeisung"],
    ["import", "export"],
];

/// The mean power in each quarter-hour, which is negative where it was fed in, and what a register of its own has fed in.
struct Profile {
    power_kw: Series<f64>,
    fed_in_kw: Option<Series<f64>>,
}

impl Profile {
    fn read(arguments: &Arguments, hints: &Hints) -> Outcome<Self> {
        let sources = Sources::read(&arguments.meter, hints)?;
        let column = arguments.meter_column.as_deref();
        let registers = REGISTERS
            .iter()
            .find(|names| column.is_none() && names.iter().all(|name| sources.has(name)));
        let read = |column| load_profile(&sources, column, arguments.meter_unit, "--meter-");
        let feed_in_column = arguments
            .feed_in_column
            .as_deref()
            .or(registers.map(|[_, fed_in]| *fed_in));
        Ok(Self {
            power_kw: read(column.or(registers.map(|[bought, _]| *bought)))?,
            fed_in_kw: feed_in_column.map(|name| read(Some(name))).transpose()?,
        })
    }

    /// What was bought in a step, and what was sold.
    fn kwh(&self, step: Step) -> (f64, f64) {
        let power_kw = self.power_kw.at(step).unwrap_or(0.0);
        let fed_in_kw = self
            .fed_in_kw
            .as_ref()
            .and_then(|it| it.at(step))
            .unwrap_or(0.0);
        (
            STEP_HOURS * power_kw.max(0.0),
            STEP_HOURS * (fed_in_kw.abs() - power_kw.min(0.0)),
        )
    }
}

#[derive(Serialize)]
struct InvoiceLine {
    #[serde(skip_serializing_if = "Option::is_none")]
    month: Option<String>,
    kind: LineKind,
    name: String,
    quantity: f64,
    unit: &'static str,
    eur: f64,
}

#[derive(Serialize)]
struct Invoice {
    site: String,
    tariff: String,
    currency: &'static str,
    bill_eur: f64,
    /// Over the whole profile, and for each month.
    terms: Vec<InvoiceLine>,
    months: Vec<InvoiceLine>,
}

#[derive(Serialize)]
struct BillReport {
    format: u32,
    start_utc: String,
    end_utc: String,
    /// They are billed as if nothing was drawn.
    missing_steps: usize,
    #[serde(flatten)]
    invoice: Invoice,
    compared: Vec<Invoice>,
}

fn chosen_meters<'a>(
    path: &Path,
    site: &'a Site,
    names: &[String],
) -> Outcome<Vec<&'a BillingMeter>> {
    let all = site.meters.all();
    let known = || {
        all.iter()
            .map(|it| it.name.as_str())
            .collect::<Vec<_>>()
            .join(", ")
    };
    if names.is_empty() && all.iter().filter(|it| it.carrier == all[0].carrier).count() > 1 {
        return Err(Failure::in_file(
            path,
            format!(
                "it has several meters; choose among {} with --tariff",
                known()
            ),
        ));
    }
    let named = |name: &String| {
        all.iter()
            .find(|it| it.name.as_str() == name)
            .ok_or_else(|| {
                Failure::in_file(path, format!("it has no meter {name:?}, only {}", known()))
            })
    };
    if names.is_empty() {
        Ok(vec![&all[0]])
    } else {
        names.iter().map(named).collect()
    }
}

fn line(currency: &'static str, bill: &BillLine) -> InvoiceLine {
    let unit = match bill.kind {
        LineKind::Energy | LineKind::FeedIn => "kWh",
        LineKind::Peak => "kW",
        LineKind::Fixed => "months",
        LineKind::Vat => currency,
    };
    InvoiceLine {
        month: Some(bill.month.to_string()),
        kind: bill.kind,
        name: bill.name.clone(),
        quantity: bill.quantity,
        unit,
        eur: bill.eur,
    }
}

/// Each term over all months. A peak term's power is the mean of its months'.
fn totals(months: &[InvoiceLine]) -> Vec<InvoiceLine> {
    let mut totals: Vec<(InvoiceLine, f64)> = Vec::new();
    for line in months {
        match totals
            .iter_mut()
            .find(|(it, _)| it.kind == line.kind && it.name == line.name)
        {
            Some((total, count)) => {
                total.quantity += line.quantity;
                total.eur += line.eur;
                *count += 1.0;
            }
            None => totals.push((
                InvoiceLine {
                    month: None,
                    name: line.name.clone(),
                    ..*line
                },
                1.0,
            )),
        }
    }
    totals.sort_by_key(|(line, _)| line.kind);
    let mean = |(line, count): (InvoiceLine, f64)| {
        if line.kind == LineKind::Peak {
            InvoiceLine {
                quantity: line.quantity / count,
                ..line
            }
        } else {
            line
        }
    };
    totals.into_iter().map(mean).collect()
}

fn invoice(
    path: &Path,
    site: &Site,
    meter: &BillingMeter,
    profile: &Profile,
    prices: Option<&Prices>,
) -> Outcome<Invoice> {
    let tariff = &meter.tariff;
    let mut lacks = Remarks::default();
    tariffs::unreached_periods(site, meter, &mut lacks);
    requirements::insist(path, &lacks)?;
    let prices = prices.filter(|it| it.gross || tariff.buys_at_spot() || tariff.sells_at_spot());
    let spot = prices.map(|it| it.clone().spot(tariff, &site.zone));
    if spot.is_none() && tariff.needs_spot() {
        return Err(Failure::in_file(
            path,
            "its tariff follows the spot price; give --prices",
        ));
    }
    if spot.is_none() && tariff.buys_at_spot() {
        eprintln!(
            "Note: without --prices, {} is billed by `eur_per_kwh` and not by the spot price.",
            path.display()
        );
    }
    let spot_at = spot.as_ref().map(|spot| |step| spot.at(step));
    let market = Market {
        zone: &site.zone,
        spot_eur_per_mwh: spot_at.as_ref().map(|it| it as _),
    };
    let mut bill = Bill::new(tariff);
    for step in profile
        .power_kw
        .first
        .onwards(profile.power_kw.values.len())
    {
        let (bought_kwh, sold_kwh) = profile.kwh(step);
        if bill.add(step, market, bought_kwh, sold_kwh).is_none() {
            return Err(Failure::Input(format!(
                "--prices has no price for {}, which the load profile covers",
                step.start()
            )));
        }
    }
    let currency = site.currency.code();
    let months: Vec<InvoiceLine> = bill.lines().map(|it| line(currency, &it)).collect();
    Ok(Invoice {
        site: path.display().to_string(),
        tariff: meter.name.to_string(),
        currency,
        bill_eur: bill.total_eur(),
        terms: totals(&months),
        months,
    })
}

fn write_invoice(out: &mut dyn Write, invoice: &Invoice) -> std::io::Result<()> {
    writeln!(
        out,
        "\n{}, meter {}, in {}",
        invoice.site, invoice.tariff, invoice.currency
    )?;
    let width = invoice
        .terms
        .iter()
        .map(|it| it.name.chars().count())
        .max()
        .unwrap_or(0)
        .max(8);
    let has_months =
        invoice.months.first().map(|it| &it.month) != invoice.months.last().map(|it| &it.month);
    let all = if has_months { &invoice.terms[..] } else { &[] };
    for group in invoice
        .months
        .chunk_by(|a, b| a.month == b.month)
        .chain([all])
        .filter(|it| !it.is_empty())
    {
        let mut heading = group[0].month.as_deref().unwrap_or("In all");
        for InvoiceLine {
            name,
            quantity,
            unit,
            eur,
            ..
        } in group
        {
            writeln!(
                out,
                "  {:9}{name:width$}{quantity:>13.2} {unit:7}{eur:>12.2}",
                std::mem::take(&mut heading)
            )?;
        }
        let sum_eur: f64 = group.iter().map(|it| it.eur).sum();
        writeln!(out, "  {:9}{:width$}{sum_eur:>33.2}", "", "sum")?;
    }
    Ok(())
}

fn write_report(
    out: &mut dyn Write,
    report: &BillReport,
    site: &Site,
    profile: &Series<f64>,
) -> std::io::Result<()> {
    let local = |step: Step| {
        site.zone
            .rules()
            .to_datetime(step.start().timestamp())
            .strftime("%Y-%m-%d %H:%M")
    };
    writeln!(
        out,
        "From {} to {}, in the site's time. Peak terms and fixed charges count for the part of each month in that.",
        local(profile.first),
        local(profile.end())
    )?;
    let invoices = || [&report.invoice].into_iter().chain(&report.compared);
    for invoice in invoices() {
        write_invoice(out, invoice)?;
    }
    writeln!(out)?;
    for invoice in invoices() {
        write!(
            out,
            "{}, meter {}: {:.2} {}",
            invoice.site, invoice.tariff, invoice.bill_eur, invoice.currency
        )?;
        if std::ptr::eq(invoice, &report.invoice) {
            writeln!(out)?;
        } else {
            writeln!(out, " ({:+.2})", invoice.bill_eur - report.invoice.bill_eur)?;
        }
    }
    Ok(())
}

pub fn run(arguments: Arguments) -> Outcome {
    let sites = arguments
        .sites
        .iter()
        .map(|path| read_site(path))
        .collect::<Outcome<Vec<_>>>()?;
    let first = &sites[0];
    let hints = Hints {
        currency: first.currency,
        assumed_zone: Some(first.zone.clone()),
        ..arguments.times.hints()
    };
    let profile = Profile::read(&arguments, &hints)?;
    let power_kw = &profile.power_kw;
    let missing_steps = power_kw.values.iter().filter(|it| it.is_none()).count();
    if missing_steps > 0 {
        eprintln!(
            "Warning: the load profile lacks {}, in which nothing is billed.",
            counted(missing_steps, "quarter-hour")
        );
    }
    let price_hints = Hints {
        stamps: None,
        assumed_zone: None,
        ..arguments.price_hints.beside(hints)
    };
    let prices = arguments
        .prices
        .as_ref()
        .map(|path| read_prices(path, &price_hints))
        .transpose()?;

    let mut invoices = Vec::new();
    let mut uses_prices = false;
    for (path, site) in arguments.sites.iter().zip(&sites) {
        if site.currency != first.currency {
            return Err(Failure::in_file(
                path,
                format!(
                    "it is in {}, and cannot be compared with a bill in {}",
                    site.currency, first.currency
                ),
            ));
        }
        if prices.is_some() && site.meters.buy_at_spot() {
            tariffs::note_ignored_bands(site);
        }
        for meter in chosen_meters(path, site, &arguments.tariff)? {
            uses_prices |= meter.tariff.buys_at_spot() || meter.tariff.sells_at_spot();
            invoices.push(invoice(path, site, meter, &profile, prices.as_ref())?);
        }
    }
    if prices.is_some_and(|it| !it.gross) && !uses_prices {
        eprintln!("Note: no tariff has `spot_fee_eur_per_kwh`, so --prices goes unused.");
    }
    let report = BillReport {
        format: 1,
        start_utc: power_kw.first.start().to_string(),
        end_utc: power_kw.end().start().to_string(),
        missing_steps,
        invoice: invoices.remove(0),
        compared: invoices,
    };
    if arguments.json {
        print_json(&report)
    } else {
        print(|out| write_report(out, &report, first, power_kw))
    }
}
