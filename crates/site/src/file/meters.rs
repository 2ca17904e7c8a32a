//! `[tariff]` and `[meters]`: which meter serves each staircase.

use std::collections::BTreeMap;

use super::money::Money;
use super::section::{Read, Section, hint};
use super::tariff::tariff;
use crate::{BillingMeter, Block, Carrier, Currency, Emissions, Meters, Name, Tariff};

/// The staircases that each name of a block or a staircase stands for.
type Served<'a> = BTreeMap<&'a str, Vec<&'a Name>>;

pub(super) fn emissions(section: &Section) -> Read<Emissions> {
    Ok(Emissions {
        grid_co2_kg_per_kwh: section.number("grid_co2_kg_per_kwh", 0.0..=2.0, 0.33)?,
        gas_co2_kg_per_kwh: section.number("gas_co2_kg_per_kwh", 0.0..=2.0, 0.201)?,
    })
}

fn served(blocks: &[Block]) -> Served<'_> {
    let mut served = Served::new();
    for block in blocks {
        for staircase in &block.staircases {
            served
                .entry(block.name.as_str())
                .or_default()
                .push(&staircase.name);
            served.insert(staircase.name.as_str(), vec![&staircase.name]);
        }
    }
    served
}

/// One of `[meters]`, and its staircases.
fn own_meter<'a>(
    name: &str,
    section: &Section,
    served: &Served<'a>,
    currency: Currency,
) -> Read<(BillingMeter, Vec<&'a Name>)> {
    let name: Name = name.parse().map_err(|cause| section.fault(&[], cause))?;
    if [Meters::DISTRICT, Meters::DISTRICT_GAS].contains(&name.as_str()) {
        return Err(section.fault(&[], format!("the name `{name}` is reserved for `[tariff]`")));
    }
    let carriers = [Carrier::Electricity, Carrier::Fuel, Carrier::Fuel];
    let carrier = carriers[section.choice("carrier", &["electricity", "gas", "district_heat"])?];
    let listed = section.parsed_list("serves", |text| {
        let unknown = || {
            format!(
                "no block or staircase is named `{}`{}",
                text.escape_debug(),
                hint(text, served.keys().copied())
            )
        };
        served.get(text).ok_or_else(unknown)
    })?;
    if listed.is_empty() && section.has("serves") {
        return Err(section.fault(
            &["serves"],
            "`serves` is empty; leave it out for the whole district".into(),
        ));
    }
    let lists = if listed.is_empty() {
        served.values().collect()
    } else {
        listed
    };
    let tariff = tariff(section, carrier, currency, &["carrier", "serves"])?;
    Ok((
        BillingMeter {
            name,
            carrier,
            nets: true,
            tariff,
        },
        lists.into_iter().flatten().copied().collect(),
    ))
}

/// `district` is `[tariff]`, which holds for every staircase that none of `own` serves.
pub(super) fn meters(
    district: &Section,
    own: &[(&str, Section)],
    blocks: &[Block],
    currency: Currency,
) -> Read<Meters> {
    let served = served(blocks);
    let mut own = own
        .iter()
        .map(|(name, section)| Ok((own_meter(name, section, &served, currency)?, section)))
        .collect::<Read<Vec<_>>>()?;
    own.sort_by_key(|((meter, _), _)| meter.carrier == Carrier::Fuel);
    let gas_eur_per_kwh = Money {
        section: district,
        currency,
    }
    .optional("gas_eur_per_kwh", 0.0..=5.0)?;
    let of_district = |name: &str, carrier, tariff| BillingMeter {
        name: name.parse().expect("a valid name"),
        carrier,
        nets: false,
        tariff,
    };

    let electric = own
        .iter()
        .filter(|((meter, _), _)| meter.carrier == Carrier::Electricity);
    let metered: std::collections::BTreeSet<_> = electric
        .flat_map(|((_, staircases), _)| staircases)
        .collect();
    let mut all = Vec::new();
    if metered.len() < blocks.iter().map(|block| block.staircases.len()).sum() {
        let fixed_keys = [
            "gas_eur_per_kwh",
            "grid_co2_kg_per_kwh",
            "gas_co2_kg_per_kwh",
        ];
        all.push(of_district(
            Meters::DISTRICT,
            Carrier::Electricity,
            tariff(district, Carrier::Electricity, currency, &fixed_keys)?,
        ));
    } else {
        district.finish(()).map_err(|mut fault| {
            fault.cause =
                "every staircase has one of `[meters]`, so this key of `[tariff]` would be ignored"
                    .into();
            fault
        })?;
    }

    let mut electric = BTreeMap::new();
    let mut fuel = BTreeMap::new();
    for ((meter, staircases), section) in own {
        let places = if meter.carrier == Carrier::Fuel {
            &mut fuel
        } else {
            &mut electric
        };
        for staircase in staircases {
            if let Some(other) = places
                .insert(staircase.clone(), all.len())
                .and_then(|place| all.get(place))
            {
                return Err(section.fault(
                    &["serves"],
                    format!("`{staircase}` is served by the meter `{}` too", other.name),
                ));
            }
        }
        all.push(meter);
    }
    let district_fuel = gas_eur_per_kwh.map(|_| all.len());
    all.extend(
        gas_eur_per_kwh
            .map(|price| of_district(Meters::DISTRICT_GAS, Carrier::Fuel, Tariff::flat(price))),
    );
    // A supplier's gross prices need no fee, and are then the first meter's.
    if !all.iter().any(|meter| meter.tariff.buys_at_spot()) {
        for contract in &mut all[0].tariff.versions {
            contract.supply.follows_spot = true;
        }
    }
    Ok(Meters {
        all: all.into(),
        electric: electric.into(),
        fuel: fuel.into(),
        district_fuel,
    })
}
