//! The site files of each release mean what they did.

use std::path::Path;

use warmgrid_site::{Performance, Place, Safe, Site, StoreId};

fn released(name: &str) -> Site {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../tests/released/{name}.toml"));
    Site::parse(&std::fs::read_to_string(path).unwrap()).unwrap()
}

#[test]
fn wiring_keeps_its_places_scales_and_safe_values() {
    let site = released("8cde7d7/connected");
    let staircase = &site.blocks[0].staircases[0];
    let flat = &site.blocks[0].staircases[0].apartments[3];
    let counts = [&staircase.wiring, &flat.wiring]
        .map(|it| (it.readings.len(), it.commands.len(), it.write));
    assert_eq!(counts, [(10, 3, false), (5, 2, false)]);
    let pump = staircase.wiring.command("set_pump_kw").unwrap();
    let valve = flat.wiring.command("set_valve").unwrap();
    assert!(
        matches!(pump.place, Place::Register(it) if it.address == 4000)
            && staircase.actuation().direct
    );
    assert!(matches!(&valve.place, Place::Topic(it) if it.topic == "flats/a1-04/valve/set"));
    assert_eq!(
        [(pump.scale, pump.safe), (valve.scale, valve.safe)],
        [(0.1, Safe::Usual(0.0)), (0.01, Safe::Usual(1.0))]
    );
}

#[test]
fn templates_overrides_hygiene_and_limits_keep_their_values() {
    let district = released("8cde7d7/district");
    let kept = released("8cde7d7/kept");
    let flat = &district.blocks[0].staircases[1].apartments[6];
    assert_eq!(
        (
            district.staircases().count(),
            flat.room.setpoint_c,
            flat.tank.volume_l
        ),
        (5, 22.0, 200.0)
    );
    let staircase = &kept.blocks[0].staircases[0];
    let cycle = staircase.apartments[1].tank.disinfection.unwrap();
    assert_eq!(
        (
            cycle.at_c,
            cycle.minutes,
            cycle.days,
            kept.grid_limit.standing_kw
        ),
        (60.0, 30.0, 7.0, Some(9.0))
    );
    assert_eq!(
        (
            staircase.collectors.unwrap().area_m2,
            staircase
                .plant
                .store(StoreId::named("hot_water").unwrap())
                .unwrap()
                .tank
                .max_c
        ),
        (8.0, 72.0)
    );
}

#[test]
fn pumps_second_sources_pv_and_rooms_keep_their_values() {
    let [house, school] = ["8cde7d7/utrecht-house", "8cde7d7/milan-school"]
        .map(|name| released(name).blocks[0].staircases[0].clone());
    assert!(
        matches!(&house.plant.main_pump().performance, Performance::Table(sheet) if sheet.heat_kw[3][0] == 4.4)
    );
    assert!(
        house.plant.main_pump().defrosts
            && !house.has_hot_water()
            && !house.apartments[0].room.comfort.is_empty()
    );
    assert_eq!(
        (house.pv.unwrap().peak_kw, house.curve.rise_per_k),
        (2.4, 0.6)
    );
    assert!(matches!(
        school.plant.main_pump().performance,
        Performance::Polynomial(_)
    ));
    assert!(
        school
            .plant
            .auxiliaries()
            .next()
            .unwrap()
            .1
            .gas_efficiency
            .is_some()
            && school.apartments[0].room.floor_heating.is_some()
    );
}

#[test]
fn bands_cascades_and_direct_circuits_keep_their_values() {
    let first = |name| released(name).blocks[0].staircases[0].clone();
    let [curve, cascade, direct] = ["16634e7/curve", "16634e7/cascade", "16634e7/kept"].map(first);
    let band = curve.room_band.unwrap();
    assert_eq!(
        (band.min_c, band.max_c, curve.curve.rise_per_k),
        (19.5, 22.0, 1.0)
    );
    let pump = cascade.plant.main_pump();
    let others = cascade.plant.auxiliaries();
    assert_eq!((pump.units, pump.max_heat_kw), (3, 42.0));
    assert_eq!(
        others.map(|(_, it)| it.max_kw).collect::<Vec<_>>(),
        [40.0, 9.0]
    );
    let thermostat = direct
        .plant
        .store(StoreId::named("hot_water").unwrap())
        .unwrap()
        .thermostat;
    assert!(direct.plant.circuit().is_some() && thermostat.hygienic && thermostat.min_c == 60.0);
}
