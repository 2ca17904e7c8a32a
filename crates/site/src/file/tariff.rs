//! One meter's tariff: its versions and their terms.

use std::ops::RangeInclusive;

use super::money::Money;
use super::schedule::{clock_hour, schedule};
use super::section::{Read, Section};
use crate::{
    Carrier, Contract, Currency, EnergyTerm, FeedIn, FixedCharge, PeakInterval, PeakRate, PeakSpan,
    PeakTerm, SupplyPrice, Tariff, VolumeBlock, WeeklyTable,
};

/// Of each kind of term, of a term's steps, and of a tariff's versions.
const MAX_ENTRIES: usize = 50;
const MAX_NAME_CHARS: usize = 60;
/// A month has no more days that could be distinct.
const MAX_TOP: usize = 28;
pub(super) const EUR_PER_KWH: RangeInclusive<f64> = -5.0..=5.0;

fn entries<'a>(section: &Section<'a>, key: &'static str) -> Read<Vec<Section<'a>>> {
    let entries = section.list(key)?;
    if entries.len() > MAX_ENTRIES {
        return Err(section.fault(
            &[key],
            format!("`{key}` has more than {MAX_ENTRIES} entries"),
        ));
    }
    Ok(entries)
}

fn each<T>(money: &Money, key: &'static str, read: fn(&Money) -> Read<T>) -> Read<Vec<T>> {
    let one = |section: &Section| {
        section.finish(read(&Money {
            section,
            currency: money.currency,
        })?)
    };
    entries(money.section, key)?.iter().map(one).collect()
}

fn name(section: &Section) -> Read<String> {
    section.parsed("name", |text| {
        let is_line = (1..=MAX_NAME_CHARS).contains(&text.chars().count())
            && !text.contains(char::is_control);
        if is_line {
            Ok(text.to_owned())
        } else {
            Err(format!(
                "a term's `name` is one line of up to {MAX_NAME_CHARS} characters"
            ))
        }
    })
}

fn bands(money: &Money) -> Read<WeeklyTable<f64>> {
    schedule(money.section, "bands", |section| {
        Money {
            section,
            currency: money.currency,
        }
        .required("eur_per_kwh", EUR_PER_KWH)
    })
}

/// Refuses `key` where it would be ignored.
fn only_with(section: &Section, key: &str, is_used: bool, other: &str) -> Read<()> {
    if section.has(key) && !is_used {
        return Err(section.fault(&[key], format!("`{key}` has no effect without {other}")));
    }
    Ok(())
}

fn block(section: &Section) -> Read<Option<VolumeBlock>> {
    let above_kwh = section.optional_number("above_kwh", 0.0..=1e10)?;
    let up_to_kwh = section.optional_number("up_to_kwh", 0.0..=1e10)?;
    let is_yearly = section.choice("per", &["month", "year"])? == 1;
    let has_block = above_kwh.or(up_to_kwh).is_some();
    only_with(section, "per", has_block, "`above_kwh` or `up_to_kwh`")?;
    if has_block && !section.has("per") {
        return Err(section.fault(
            &["above_kwh", "up_to_kwh"],
            "a volume block needs `per = \"month\"` or `per = \"year\"`".into(),
        ));
    }
    let block = VolumeBlock {
        above_kwh: above_kwh.unwrap_or(0.0),
        up_to_kwh: up_to_kwh.unwrap_or(f64::INFINITY),
        is_yearly,
    };
    if block.up_to_kwh <= block.above_kwh {
        return Err(section.fault(
            &["up_to_kwh"],
            "`up_to_kwh` must be above `above_kwh`".into(),
        ));
    }
    Ok(has_block.then_some(block))
}

fn energy_term(money: &Money) -> Read<EnergyTerm> {
    let section = money.section;
    let dates = section.dates("dates")?;
    let term = EnergyTerm {
        name: name(section)?,
        base_eur_per_kwh: money.amount("eur_per_kwh", EUR_PER_KWH, 0.0)?,
        bands: bands(money)?,
        spot_factor: section.number("spot_factor", -10.0..=10.0, 0.0)?,
        spot_above_eur_per_kwh: money.optional("spot_above_eur_per_kwh", EUR_PER_KWH)?,
        most_eur_per_kwh: money.optional("most_eur_per_kwh", EUR_PER_KWH)?,
        block: block(section)?,
        dates: section.has("dates").then(|| dates.into_iter().collect()),
        day_begins_hour: section.optional("day_begins", clock_hour)?.unwrap_or(0.0),
    };
    only_with(
        section,
        "spot_above_eur_per_kwh",
        term.has_spot(),
        "`spot_factor`",
    )?;
    only_with(section, "day_begins", term.dates.is_some(), "`dates`")?;
    if !["eur_per_kwh", "bands", "spot_factor"]
        .iter()
        .any(|key| section.has(key))
    {
        return Err(section.missing("eur_per_kwh"));
    }
    Ok(term)
}

/// An amount that is given for a month or for a year, as a month's.
fn monthly(
    money: &Money,
    [month_key, year_key]: [&'static str; 2],
    euros: RangeInclusive<f64>,
) -> Read<Option<f64>> {
    let yearly = money.optional(year_key, 12.0 * euros.start()..=12.0 * euros.end())?;
    match (money.optional(month_key, euros)?, yearly) {
        (Some(_), Some(_)) => Err(money.section.fault(
            &[year_key],
            format!("give `{month_key}` or `{year_key}`, and not both"),
        )),
        (monthly, yearly) => Ok(monthly.or(yearly.map(|eur| eur / 12.0))),
    }
}

fn eur_per_month(money: &Money) -> Read<f64> {
    monthly(money, ["eur_per_month", "eur_per_year"], -1e6..=1e6)?
        .ok_or_else(|| money.section.missing("eur_per_month"))
}

fn peak_rate(money: &Money) -> Read<PeakRate> {
    let section = money.section;
    let rate = monthly(money, ["eur_per_kw_month", "eur_per_kw_year"], 0.0..=100.0)?;
    let steps = each(money, "steps", |step| {
        Ok((
            step.section.required_number("from_kw", 0.0..=1e6)?,
            eur_per_month(step)?,
        ))
    })?;
    let rises = steps
        .windows(2)
        .all(|pair| pair[0].0 < pair[1].0 && pair[0].1 <= pair[1].1);
    match (rate, steps.first()) {
        (Some(rate), None) => Ok(PeakRate::EurPerKwMonth(rate)),
        (None, Some(&(first_kw, _))) if first_kw == 0.0 && rises => Ok(PeakRate::Steps(steps)),
        (None, Some(_)) => Err(section.fault(
            &["steps"],
            "`steps` must begin with `from_kw = 0`, and rise in power and in price".into(),
        )),
        (Some(_), Some(_)) => Err(section.fault(
            &["steps"],
            "give a rate for each kW or `steps`, and not both".into(),
        )),
        (None, None) => Err(section.missing("eur_per_kw_month")),
    }
}

fn peak_term(money: &Money) -> Read<PeakTerm> {
    let section = money.section;
    let intervals = [
        PeakInterval::QuarterHour,
        PeakInterval::Hour,
        PeakInterval::Day,
    ];
    let spans = [PeakSpan::Month, PeakSpan::Year, PeakSpan::RollingYear];
    Ok(PeakTerm {
        name: name(section)?,
        interval: intervals[section.choice("interval", &["quarter_hour", "hour", "day"])?],
        weights: schedule(section, "periods", |period| {
            period.number("weight", 0.0..=10.0, 1.0)
        })?,
        top: section.count("top", MAX_TOP)?.unwrap_or(1),
        distinct_days: section.flag("distinct_days", true)?,
        span: spans[section.choice("span", &["month", "year", "rolling_year"])?],
        floor_kw: section.number("floor_kw", 0.0..=1e6, 0.0)?,
        rate: peak_rate(money)?,
    })
}

fn peak_terms(money: &Money) -> Read<Vec<PeakTerm>> {
    let mut terms = each(money, "peaks", peak_term)?;
    let demand = money.amount("demand_eur_per_kw_month", 0.0..=100.0, 0.0)?;
    if demand > 0.0 {
        terms.push(PeakTerm::monthly("demand charge", demand));
    }
    for (place, term) in terms.iter().enumerate() {
        if terms[..place]
            .iter()
            .any(|earlier| earlier.name == term.name)
        {
            return Err(money.section.fault(
                &["peaks"],
                format!("two peak terms have the name {:?}", term.name),
            ));
        }
    }
    Ok(terms)
}

fn supply(money: &Money) -> Read<SupplyPrice> {
    let section = money.section;
    let spot_fee_eur_per_kwh = money.optional("spot_fee_eur_per_kwh", EUR_PER_KWH)?;
    Ok(SupplyPrice {
        eur_per_kwh: money.optional("eur_per_kwh", EUR_PER_KWH)?,
        bands: bands(money)?,
        follows_spot: spot_fee_eur_per_kwh.is_some(),
        spot_fee_eur_per_kwh,
        spot_tax: section.number("spot_tax_percent", 0.0..=100.0, 0.0)? / 100.0,
        is_spot_hourly: section.flag("spot_by_hour", false)?,
    })
}

fn contract(money: &Money, carrier: Carrier) -> Read<Contract> {
    let section = money.section;
    let feed_in = money
        .optional("feed_in_eur_per_kwh", EUR_PER_KWH)?
        .map(FeedIn::Fixed);
    let contract = section.finish(Contract {
        from: section.date("from")?,
        supply: supply(money)?,
        energy: each(money, "energy", energy_term)?,
        peaks: peak_terms(money)?,
        fixed: each(money, "fixed", |entry| {
            Ok(FixedCharge {
                name: name(entry.section)?,
                eur_per_month: eur_per_month(entry)?,
            })
        })?,
        feed_in: if section.flag("feed_in_at_spot", false)? {
            Some(FeedIn::Spot)
        } else {
            feed_in
        },
        vat: section.number("vat_percent", 0.0..=100.0, 0.0)? / 100.0,
    })?;
    let lacks_price = !contract.buys_at_spot() && contract.energy.is_empty();
    if contract.supply.eur_per_kwh.is_none() && (lacks_price || !contract.supply.bands.is_empty()) {
        return Err(section.missing("eur_per_kwh"));
    }
    if carrier == Carrier::Fuel && (contract.buys_at_spot() || contract.feed_in.is_some()) {
        return Err(section.fault(
            &["carrier"],
            "spot prices and feed-in are only for electricity".into(),
        ));
    }
    Ok(contract)
}

/// Each version takes the keys that it leaves out from the one before. `fixed_keys` are those that none may change.
pub(super) fn tariff(
    section: &Section,
    carrier: Carrier,
    currency: Currency,
    fixed_keys: &[&str],
) -> Read<Tariff> {
    only_with(section, "from", false, "being in `versions`")?;
    let changes = entries(section, "versions")?;
    let mut versions = vec![contract(&Money { section, currency }, carrier)?];
    let mut layered = section.clone();
    for change in changes {
        let from = change.date("from")?.ok_or_else(|| change.missing("from"))?;
        if versions.last().is_some_and(|last| last.from >= Some(from)) {
            return Err(change.fault(
                &["from"],
                "`versions` must be in the order of their dates".into(),
            ));
        }
        if let Some(key) = fixed_keys
            .iter()
            .chain(&["versions"])
            .find(|key| change.has(key))
        {
            return Err(change.fault(&[key], format!("a version cannot change `{key}`")));
        }
        layered = change.over(&layered);
        versions.push(contract(
            &Money {
                section: &layered,
                currency,
            },
            carrier,
        )?);
    }
    Ok(Tariff { versions })
}
