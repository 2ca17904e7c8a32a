//! The comparison of the three runs on the twin.

mod table;

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use serde::Serialize;
use warmgrid_audit::Saving;

pub(super) use self::table::{change, compared, finding_lines};
use super::account::{Account, Accounts};
use super::closed_loop::PlacedFinding;
use super::day::peak_kw;
use super::{Study, Variant};
use crate::commands::site::size_of;

/// Stands in for the baseline's COP if its pumps never ran.
const USUAL_COP: f64 = 3.5;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Figures {
    /// The bill, less the worth of the heat that was gained in store.
    cost_eur: f64,
    bill_eur: f64,
    /// The part of that which peak terms charge, without VAT.
    peak_terms_eur: f64,
    stored_heat_gain_kwh: f64,
    /// The cost and the emissions, less those of the same meters with no heating.
    heating_cost_eur: f64,
    heating_co2_kg: f64,
    co2_kg: f64,
    gas_kwh: f64,
    electricity_kwh: f64,
    /// The part of that which the pumps' own heaters take.
    heater_kwh: f64,
    peak_kw: f64,
    mean_daily_peak_kw: f64,
    hot_water_shortfall_kwh: f64,
    room_discomfort_kelvin_hours: f64,
    compressor_starts: u32,
    safety_violations: u32,
    energy_balance_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    seasonal_cop: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flexibility_factor: Option<f64>,
    /// The share of the PV that is used on site, and the share of the load that PV covers.
    #[serde(skip_serializing_if = "Option::is_none")]
    supply_cover: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    load_cover: Option<f64>,
    /// The share of the hot water's heat that came from the collectors.
    #[serde(skip_serializing_if = "Option::is_none")]
    solar_share: Option<f64>,
    mean_room_c: f64,
    disinfections: u32,
    cooling_kwh: f64,
    hot_water_kwh: f64,
    heating_kwh: f64,
    solar_kwh: f64,
    tank_loss_kwh: f64,
    guard_overrides: u64,
    alarms: u64,
    alarm_kinds: BTreeSet<String>,
    restrained_hours: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    backup_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refused_plans: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<Vec<PlacedFinding>>,
}

impl Figures {
    fn new(account: &Account, stored_heat_eur_per_kwh: f64) -> Self {
        let total = &account.total;
        let stored_heat_gain_kwh = account.stored_kwh;
        let cost_eur = account.bills.total_eur() - stored_heat_eur_per_kwh * stored_heat_gain_kwh;
        let share = |part_kwh: f64, whole_kwh: f64, present: bool| {
            (present && whole_kwh > 0.0).then(|| part_kwh / whole_kwh)
        };
        Self {
            cost_eur,
            heating_cost_eur: cost_eur - account.unheated.total_eur(),
            heating_co2_kg: account.co2_kg(account.bills.bought_kwh - account.unheated.bought_kwh),
            co2_kg: account.co2_kg(account.bills.bought_kwh),
            gas_kwh: total.gas_kwh,
            supply_cover: share(account.pv_used_kwh, total.pv_kwh, true),
            load_cover: share(
                account.pv_used_kwh,
                total.electricity_kwh(),
                total.pv_kwh > 0.0,
            ),
            solar_share: share(
                total.solar_kwh,
                total.solar_kwh + total.pump_hot_water_kwh,
                total.collector_kwh > 0.0,
            ),
            mean_room_c: account.mean_room_c(),
            disinfections: total.disinfections,
            cooling_kwh: total.cooling_kwh,
            bill_eur: account.bills.total_eur(),
            peak_terms_eur: account.bills.peak_terms_eur(),
            stored_heat_gain_kwh,
            electricity_kwh: total.electricity_kwh(),
            heater_kwh: total.built_in_heater_kwh,
            peak_kw: peak_kw(&account.days),
            mean_daily_peak_kw: account.days.iter().map(|day| day.peak_kw).sum::<f64>()
                / account.days.len() as f64,
            hot_water_shortfall_kwh: total.hot_water_shortfall_kwh,
            room_discomfort_kelvin_hours: total.room_discomfort_kelvin_hours,
            compressor_starts: total.compressor_starts,
            safety_violations: total.safety_violations,
            energy_balance_error: account.energy_balance_error(),
            seasonal_cop: account.cop(),
            flexibility_factor: account.flexibility_factor(),
            hot_water_kwh: total.hot_water_kwh,
            heating_kwh: total.heating_kwh,
            solar_kwh: total.solar_kwh,
            tank_loss_kwh: total.tank_loss_kwh,
            guard_overrides: account.conduct.overrides,
            alarms: account.conduct.alarms,
            alarm_kinds: account.conduct.alarm_kinds.clone(),
            restrained_hours: account.conduct.restrained_hours.clone(),
            backup_share: None,
            refused_plans: None,
            findings: None,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Summary {
    format: u32,
    site: String,
    /// Of every key that has `eur` in its name.
    pub currency: &'static str,
    #[serde(skip)]
    size: String,
    /// How its pumps are commanded.
    #[serde(skip)]
    actuations: String,
    from: String,
    days: usize,
    seed: u64,
    sources: String,
    #[serde(flatten)]
    variant: Variant,
    /// The period's mean price over the baseline's COP, for all runs.
    pub stored_heat_eur_per_kwh: f64,
    /// The plant with its wrong settings, left alone. The planned run is then of that plant.
    #[serde(skip_serializing_if = "Option::is_none")]
    as_found: Option<Figures>,
    commissioned: Figures,
    baseline: Figures,
    planned: Figures,
    /// As the planned run's own records show it, in a trial or in shadow mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    measured_saving: Option<Saving>,
}

impl Summary {
    pub fn new(
        study: &Study,
        Accounts {
            as_found,
            baseline,
            commissioned,
            planned,
        }: &Accounts,
    ) -> Self {
        let site = &study.scenario.site;
        let conduct = &planned.conduct;
        let stored_heat_eur_per_kwh =
            baseline.mean_price_eur_per_kwh() / baseline.cop().unwrap_or(USUAL_COP);
        Self {
            format: 1,
            measured_saving: (site.trial.is_some() || study.variant.no_writes)
                .then(|| Saving::of(&conduct.days, Date::MIN..=Date::MAX)),
            site: site.name.to_string(),
            currency: site.currency.code(),
            size: size_of(site),
            actuations: Vec::from_iter(BTreeSet::from_iter(
                site.staircases().map(|it| it.actuation().name()),
            ))
            .join("; "),
            from: study.first_day().to_string(),
            days: baseline.days.len(),
            seed: study.scenario.seed.0,
            sources: study.sources.clone(),
            variant: study.variant,
            stored_heat_eur_per_kwh,
            as_found: as_found
                .as_ref()
                .map(|it| Figures::new(it, stored_heat_eur_per_kwh)),
            commissioned: Figures::new(commissioned, stored_heat_eur_per_kwh),
            baseline: Figures::new(baseline, stored_heat_eur_per_kwh),
            planned: Figures {
                backup_share: Some(conduct.fallback_share()),
                refused_plans: Some(conduct.refused_plans),
                findings: Some(conduct.findings()),
                ..Figures::new(planned, stored_heat_eur_per_kwh)
            },
        }
    }
}
