//! The keys, ranges and defaults of a staircase.

use super::fit;
use super::plant::{PlantRoom, plant_room};
use super::schedule::schedule;
use super::section::{Read, Section};
use super::tank::{Class, class, cycle, tank, usual};
use super::wiring::Wirer;
use crate::{
    Apartment, Collectors, Currency, Location, Name, Node, OtherLoad, Pv, PvModel, RoomBand,
    Staircase, StoreId,
};

/// About 12 m of insulated pipe, out and back, for each apartment.
const CIRCULATION_W_PER_K: f64 = 3.0;

/// What a staircase takes from its district.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub currency: Currency,
    pub location: Location,
}

fn collectors(section: &Section, location: Location) -> Read<Option<Collectors>> {
    if section.is_absent() {
        return Ok(None);
    }
    let buffer = section.table("buffer")?;
    let field = Collectors {
        tilt_deg: section.number("tilt_deg", 0.0..=90.0, 90.0)?,
        azimuth_deg: section.number(
            "azimuth_deg",
            -180.0..=180.0,
            location.equator_azimuth_deg(),
        )?,
        optical_efficiency: section.number("optical_efficiency", 0.1..=1.0, 0.8)?,
        loss_w_per_m2_k: section.number("loss_w_per_m2_k", 0.0..=30.0, 3.5)?,
        loss_w_per_m2_k2: section.number("loss_w_per_m2_k2", 0.0..=0.2, 0.015)?,
        buffer: buffer.finish(tank(&buffer, usual(2000.0, 4.0, 90.0, None))?)?,
        area_m2: section.required_number("area_m2", 0.0..=2000.0)?,
    };
    if field.buffer.volume_l < 15.0 * field.area_m2 {
        return Err(buffer.over(section).fault(
            &["volume_l", "area_m2"],
            "the buffer needs at least 15 l for each square metre of collector".into(),
        ));
    }
    section.finish(Some(field).filter(|field| field.area_m2 > 0.0))
}

fn pv(section: &Section, location: Location) -> Read<Option<Pv>> {
    if section.is_absent() {
        return Ok(None);
    }
    let pv = section.finish(Pv {
        tilt_deg: section.number("tilt_deg", 0.0..=90.0, 30.0)?,
        azimuth_deg: section.number(
            "azimuth_deg",
            -180.0..=180.0,
            location.equator_azimuth_deg(),
        )?,
        system_efficiency: section.number("system_efficiency", 0.3..=1.0, 0.86)?,
        model: [PvModel::Huld, PvModel::Noct][section.choice("model", &["huld", "noct"])?],
        peak_kw: section.required_number("peak_kw", 0.0..=5000.0)?,
    })?;
    Ok(Some(pv).filter(|pv| pv.peak_kw > 0.0))
}

fn room_band(section: &Section) -> Read<Option<RoomBand>> {
    if section.is_absent() {
        return Ok(None);
    }
    let min_c = section.required_number("min_c", 5.0..=28.0)?;
    let max_c = section.required_number("max_c", 6.0..=35.0)?;
    if max_c < min_c + 1.0 {
        return Err(section.fault(
            &["max_c"],
            "`max_c` must be at least 1 K above `min_c`".into(),
        ));
    }
    section.finish(Some(RoomBand {
        min_c,
        max_c,
        target_c: section.optional_number("target_c", min_c..=max_c)?,
    }))
}

pub(super) fn staircase(
    section: &Section,
    name: Name,
    apartments: Vec<Apartment>,
    wirer: Wirer,
    Surroundings { currency, location }: Surroundings,
) -> Read<Staircase> {
    let circulated = apartments.iter().filter(|it| it.draws_centrally()).count() as f64;
    let is_tapped =
        apartments.is_empty() || apartments.iter().any(|it| it.hot_water_kwh_per_year > 0.0);
    let PlantRoom {
        plant,
        curve,
        flow_max_c,
    } = plant_room(section, &apartments, is_tapped, currency)?;
    let mut staircase = Staircase {
        name,
        curve,
        flow_max_c,
        room_band: room_band(&section.table("room_band")?)?,
        collectors: collectors(&section.table("collectors")?, location)?,
        pv: pv(&section.table("pv")?, location)?,
        riser_max_kw: section.number("riser_max_kw", 1.0..=2000.0, plant.pumps_kw())?,
        circulation_w_per_k: section.number(
            "circulation_w_per_k",
            0.0..=2000.0,
            CIRCULATION_W_PER_K * circulated,
        )?,
        rated_electric_kw: section.optional_number("rated_electric_kw", 0.1..=2000.0)?,
        other_load: OtherLoad {
            kw: section.number("other_load_kw", 0.0..=1000.0, 0.0)?,
            peak_hour: section.number("other_load_peak_hour", 0.0..=24.0, 19.0)?,
            periods_kw: schedule(section, "other_load", |period| {
                period.required_number("kw", 0.0..=1000.0)
            })?,
        },
        plant,
        wiring: Default::default(),
        apartments,
    };
    staircase.wiring = section.finish(wirer.staircase(section, &staircase)?)?;
    // A hot-water tank that nothing draws from is there only if its sensors are mapped.
    let is_measured = ["hot_water_upper_c", "hot_water_lower_c"]
        .iter()
        .any(|signal| staircase.wiring.reads(signal));
    let plant = &staircase.plant;
    let has_other_use = plant.feeds(StoreId::HOT_WATER, Node::Rooms)
        || plant.store(StoreId::SECOND_HOT_WATER).is_some();
    if !is_tapped && !is_measured && !has_other_use {
        staircase.plant.remove_store(StoreId::HOT_WATER);
    }
    fit::check(section, &staircase)?;
    heat_through_daily(&mut staircase, &section.table("hot_water_tank")?)?;
    Ok(staircase)
}

/// Collectors preheat the lower part of a large tank of drinking water, so W 551 has all of it at 60 C once a day.
fn heat_through_daily(staircase: &mut Staircase, section: &Section) -> Read<()> {
    let is_preheated =
        staircase.collectors.is_some() && class(section)? == Some(Class::LargePotable);
    if let Some(id) = staircase.plant.solar_store().filter(|_| is_preheated)
        && let Some(store) = staircase.plant.store_mut(id)
        && store.tank.disinfection.is_none()
    {
        store.tank.disinfection = Some(cycle(section, 1.0)?);
    }
    Ok(())
}
