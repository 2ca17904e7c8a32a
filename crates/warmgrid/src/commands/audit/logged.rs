//! A plant's history from its pump's exported log.

use std::collections::BTreeMap;
use std::path::PathBuf;

use warmgrid_feeds::{Hints, Meaning, Role, Signal, TimeGrid};
use warmgrid_findings::{History, Sample};
use warmgrid_site::Zone;

use crate::commands::logs::{DAY_S, Sources, tell};
use crate::failure::{Failure, Outcome};

/// The steps of a history. It gets the shortest that its finest signal fills.
const STEPS_S: [i64; 7] = [300, 900, 1800, 3600, 7200, 21_600, DAY_S];
/// A compressor runs while the pump takes this share of its highest power.
const RUNNING_SHARE: f64 = 0.08;

/// A role, and the column that has it.
#[derive(Clone)]
pub struct Naming(Role, String);

pub fn naming(text: &str) -> Result<Naming, String> {
    let named = text.split_once('=').and_then(|(name, column)| {
        Some(Naming(
            Role::ALL.into_iter().find(|role| role.name() == name)?,
            column.into(),
        ))
    });
    named.ok_or_else(|| {
        format!(
            "use SIGNAL=COLUMN, with one of {}",
            Role::ALL.map(Role::name).join(", ")
        )
    })
}

fn signals(sources: &Sources, namings: &[Naming]) -> Outcome<BTreeMap<Role, Signal>> {
    let mut chosen = BTreeMap::new();
    for Naming(role, column) in namings.iter().filter(|it| !it.1.is_empty()) {
        let signal = sources.signal(column)?;
        let is_a_meter = role.name().ends_with("_kw");
        if !is_a_meter && !role.can_be(&signal) {
            return Err(Failure::Input(format!(
                "the values of {:?} cannot be {}; `warmgrid read log` shows them",
                signal.header,
                role.name()
            )));
        }
        chosen.insert(*role, signal);
    }
    let mut others = sources.signals();
    others.retain(|it| {
        chosen
            .values()
            .all(|own| (&own.header, &own.files) != (&it.header, &it.files))
    });
    for (role, place) in Role::assign(&others) {
        if namings.iter().all(|it| it.0 != role) {
            tell(role.name(), &others[place]);
            chosen.insert(role, others[place].clone());
        }
    }
    let is_unused = |it: &&Signal| chosen.values().all(|own| own.header != it.header);
    let unused: Vec<String> = others
        .iter()
        .filter(is_unused)
        .take(30)
        .map(|it| format!("{:?}", it.header))
        .collect();
    if chosen.keys().all(|role| *role == Role::Outdoor) {
        return Err(Failure::Input(format!(
            "no column is plainly a signal of the plant; name some of {} with --signal",
            unused.join(", ")
        )));
    }
    if !unused.is_empty() {
        eprintln!(
            "Not used, unless --signal names them: {}.",
            unused.join(", ")
        );
    }
    Ok(chosen)
}

fn values(role: Role, signal: &Signal, grid: TimeGrid) -> Outcome<Vec<Option<f64>>> {
    if !role.name().ends_with("_kw") {
        return Ok(signal.hourly_on(grid));
    }
    let unit = signal
        .meter_unit()
        .map_or_else(|| "kW".parse(), Ok)
        .map_err(Failure::trouble)?;
    if signal.unit.is_none() {
        eprintln!(
            "{:?} names no unit, and is taken in {unit}. For another, write it in the header.",
            signal.header
        );
    }
    Ok(signal.power_kw(grid, unit))
}

/// For each hour, as far as the power's steps show them.
fn starts(powers_kw: &[Option<f64>], grid: TimeGrid) -> Vec<Option<f64>> {
    let running_kw = RUNNING_SHARE
        * powers_kw
            .iter()
            .flatten()
            .fold(0.0, |most: f64, &kw| most.max(kw));
    let befores_kw = [None].into_iter().chain(powers_kw.iter().copied());
    let rate = |(before_kw, kw): (Option<f64>, &Option<f64>)| {
        Some(
            f64::from((*kw)? > running_kw && before_kw? <= running_kw) * 3600.0
                / grid.step_s as f64,
        )
    };
    befores_kw.zip(powers_kw).map(rate).collect()
}

pub fn history(
    paths: &[PathBuf],
    namings: &[Naming],
    hints: &Hints,
    site_zone: &Zone,
) -> Outcome<History> {
    let signals = signals(&Sources::read(paths, hints)?, namings)?;
    let finest_s = signals.values().map(Signal::step_s).min().unwrap_or(DAY_S);
    let step_s = STEPS_S
        .into_iter()
        .find(|&step_s| step_s >= finest_s)
        .unwrap_or(DAY_S);
    let plant = signals.iter().filter(|(role, _)| **role != Role::Outdoor);
    let grids = plant
        .map(|(_, signal)| signal.grid(step_s).map_err(Failure::Input))
        .collect::<Outcome<Vec<_>>>()?;
    let grid = grids
        .into_iter()
        .max_by_key(|grid| grid.count)
        .ok_or_else(|| Failure::trouble("no signal"))?;
    let mut columns = BTreeMap::new();
    for (&role, signal) in &signals {
        columns.insert(role, values(role, signal, grid)?);
    }
    let shows_starts = |it: &&Signal| it.step_s() <= STEPS_S[1] && it.meaning() != Meaning::Counter;
    if signals
        .get(&Role::Electricity)
        .filter(shows_starts)
        .is_some()
        && !columns.contains_key(&Role::Starts)
    {
        columns.insert(Role::Starts, starts(&columns[&Role::Electricity], grid));
    }
    let utc = Zone::utc();
    let zone = if signals.values().all(|it| it.has_clock_times) {
        &utc
    } else {
        site_zone
    };
    let sample = |index: usize| {
        let of = |role: Role| Some(columns.get(&role)?[index]? as f32);
        let (day, hour) = Sample::day_of(zone, grid.at(index).plus_seconds(step_s / 2));
        Sample {
            day,
            hour,
            is_steered: false,
            outdoor_c: of(Role::Outdoor),
            flow_c: of(Role::Flow),
            return_c: of(Role::Return),
            room_c: of(Role::Room),
            hot_water_c: of(Role::HotWater),
            heating_kw: of(Role::Heat),
            hot_water_kw: of(Role::HotWaterHeat),
            electric_kw: of(Role::Electricity),
            heater_kw: of(Role::Heater),
            heater_share: None,
            starts_per_hour: of(Role::Starts),
        }
    };
    Ok(History {
        step_hours: step_s as f32 / 3600.0,
        samples: (0..grid.count).map(sample).collect(),
    })
}
