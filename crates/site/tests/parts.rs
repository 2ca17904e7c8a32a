//! From a site file's keys to a plant's parts, and what is refused because it does not fit.

use warmgrid_site::Node::{Rooms, Source, Store, Taps};
use warmgrid_site::{Node, Site, SourceId, Staircase, StoreId, example};

fn links(layout: &str) -> Vec<(Node, Node)> {
    let site = Site::parse(example(layout).unwrap()).unwrap();
    site.blocks[0].staircases[0]
        .plant
        .links
        .iter()
        .map(|link| (link.from, link.to))
        .collect()
}

fn staircase(keys: &str) -> Result<Staircase, String> {
    let text = format!(
        "format = 1\nname = 't'\ntime_zone = 'UTC'\nlatitude_deg = 0\nlongitude_deg = 0\ntariff = {{ eur_per_kwh = 0.2 }}
        connections = {{ c = {{ protocol = 'mqtt', host = '127.0.0.1' }} }}
        [[blocks]]\nname = 'a'\n[[blocks.staircases]]\napartments = [{{ tank = false }}]\nsignals.connection = 'c'\n{keys}"
    );
    Site::parse(&text)
        .map(|site| site.blocks[0].staircases[0].clone())
        .map_err(|error| error.cause)
}

fn source(name: &str) -> Node {
    Source(SourceId::named(name).unwrap())
}

fn store(name: &str) -> Node {
    Store(StoreId::named(name).unwrap())
}

#[test]
fn each_layout_is_its_links() {
    let to_water = (source("pump"), store("hot_water"));
    let to_heating = (source("pump"), store("heating"));
    let taps = (store("hot_water"), Taps);
    let radiators = (store("heating"), Rooms);
    assert_eq!(links("rome"), [to_water, to_heating, taps, radiators]);
    assert_eq!(links("utrecht-house"), [to_heating, radiators]);
    assert_eq!(links("hot-water"), [to_water, taps]);
    assert_eq!(
        links("stations"),
        [to_water, taps, (store("hot_water"), Rooms)]
    );
    assert_eq!(links("direct"), [to_water, taps, (source("pump"), Rooms)]);
    assert_eq!(
        links("combi"),
        [
            to_water,
            to_heating,
            taps,
            radiators,
            (store("heating"), store("hot_water"))
        ]
    );
    assert_eq!(
        links("ground"),
        [
            to_heating,
            (source("hot_water_pump"), store("hot_water")),
            taps,
            radiators
        ]
    );
    let fired = [
        (source("auxiliary"), store("heating")),
        (source("heater"), store("hot_water")),
    ];
    assert_eq!(
        links("cascade"),
        [to_water, to_heating, fired[0], fired[1], taps, radiators]
    );
}

#[test]
fn a_cascade_has_the_heat_of_all_its_units_and_the_least_of_one() {
    let plant = staircase("heat_pump = { count = 4, max_heat_kw = 10, min_modulation = 0.4 }")
        .unwrap()
        .plant;
    assert_eq!(
        (
            plant.main_pump().max_heat_kw,
            plant.main_pump().min_heat_kw()
        ),
        (40.0, 4.0)
    );
}

#[test]
fn a_heating_tank_that_is_false_is_still_the_usual_one() {
    assert_eq!(
        staircase("heating_tank = false").unwrap().plant,
        staircase("").unwrap().plant
    );
}

#[test]
fn parts_that_do_not_fit_are_refused_with_the_cause() {
    let mapped = |signal: &str| format!("signals.{signal} = {{ topic = '{signal}' }}\n");
    let band = "room_band = { min_c = 19, max_c = 22 }\n";
    for (keys, cause) in [
        ("heat_pump = { count = 7 }".into(), "from 1 to 6"),
        ("heat_pump = { source = 'ground', defrosts = true }".into(), "only a pump on air"),
        ("heat_pump = { source_c = 5 }".into(), "is for a `source`"),
        ("rooms_from = 'nothing'\nheating_tank = { volume_l = 500 }".into(), "there is no `heating_tank`"),
        ("rooms_from = 'nothing'\nhot_water_pump = {}".into(), "the `heat_pump` has no tank to heat"),
        ("rooms_from = 'heat_pump'\nboiler = { max_kw = 9, serves = 'heating' }".into(), "has no tank to heat"),
        ("rooms_from = 'heat_pump'\ncombi_tank = true".into(), "has a heating zone"),
        ("rooms_from = 'hot_water_tank'\nheating_curve = { min_c = 35 }".into(), "needs a `min_c` of at least"),
        ("heating_curve = { min_c = 30 }".into(), "for a plant without one"),
        ("combi_tank = true\nhot_water_tank = { hygiene = 'large_potable', min_c = 60, max_c = 75 }\nheat_pump = { max_water_c = 75 }".into(), "no drinking water"),
        (format!("{band}rooms_from = 'nothing'"), "heats no rooms"),
        ("hot_water_tank = { sensor_heights = [0.2, 0.8] }".into(), "from the top down"),
        (mapped("hot_water_middle_1_c"), "has no place among"),
        (mapped("hot_water_upper_c") + "hot_water_tank = { sensor_heights = [0.8, 0.2] }", "`hot_water_lower_c` is missing"),
        (mapped("set_flow_c"), "`room_band`, which is missing"),
        (mapped("set_flow_c") + &mapped("set_curve_offset_k") + band, "and not both"),
        (mapped("set_pump_kw") + "rooms_from = 'heat_pump'", "keeps its own controller"),
        (mapped("set_pump_kw") + "hot_water_pump = {}", "either both pumps"),
        (mapped("set_pump_1_on"), "there is no pump 1"),
        (mapped("set_pump_1_on") + "heat_pump = { count = 2 }", "pump 2 of the cascade has neither"),
        (mapped("set_heater_on") + "heater = { max_kw = 6 }", "a heater alone takes"),
    ] {
        let refusal = staircase(&keys).err().unwrap_or_default();
        assert!(refusal.contains(cause), "{keys}: {refusal}");
    }
}

#[test]
fn a_curve_up_to_the_pumps_limit_and_a_potable_tank_that_a_boiler_helps_with_are_accepted() {
    let parse = |keys: &str| {
        let head = "format = 1\nname = 'x'\ntime_zone = 'UTC'\nlatitude_deg = 50\nlongitude_deg = 8\ntariff = { eur_per_kwh = 0.3 }";
        let plant = "[[blocks]]\nname = 'a'\n[[blocks.staircases]]\napartments = [{ count = 6, tank = false }]";
        warmgrid_site::Site::parse(&format!("{head}\n{plant}\n{keys}"))
            .map(drop)
            .map_err(|error| error.to_string())
    };
    let curve = |rise: f64| {
        format!(
            "heat_pump = {{ max_heat_kw = 20, max_water_c = 55 }}\nheating_tank = {{ min_c = 30, rise_per_k = {rise} }}"
        )
    };
    assert_eq!(parse(&curve(1.0)), Ok(()));
    assert!(
        parse(&curve(1.2))
            .unwrap_err()
            .contains("the curve rises to 60.0 C")
    );
    let potable = "heat_pump = { max_heat_kw = 20, max_water_c = 65 }\nhot_water_tank = { hygiene = 'large_potable', min_c = 60, max_c = 75 }";
    assert_eq!(
        parse(&format!("{potable}\nboiler = {{ max_kw = 20 }}")),
        Ok(())
    );
    assert!(parse(potable).unwrap_err().contains("max_water_c"));
}

#[test]
fn a_second_hot_water_tank_takes_the_boiler_and_the_taps_and_the_first_gets_a_daily_cycle() {
    let potable = "hot_water_tank = { hygiene = 'large_potable', max_c = 70 }
        second_hot_water_tank = { hygiene = 'large_potable', min_c = 60, max_c = 75 }
        boiler = { max_kw = 20, serves = 'hot_water' }";
    let series = staircase(&format!(
        "{potable}\nheater = {{ max_kw = 6, serves = 'hot_water' }}"
    ))
    .unwrap();
    for (from, to) in [
        (source("pump"), store("hot_water")),
        (source("heater"), store("hot_water")),
        (store("hot_water"), store("second_hot_water")),
        (source("auxiliary"), store("second_hot_water")),
        (store("second_hot_water"), Taps),
    ] {
        assert!(series.plant.is_linked(from, to), "{from:?} to {to:?}");
    }
    assert!(!series.plant.is_linked(store("hot_water"), Taps));
    let first = series.disinfected_store().unwrap();
    assert_eq!(
        (
            first.id.name(),
            first.tank.disinfection.map(|cycle| cycle.days)
        ),
        ("hot_water", Some(1.0))
    );

    for (keys, cause) in [
        (potable, "a disinfection cycle needs a heat pump"),
        (
            "second_hot_water_tank = { volume_l = 500 }",
            "needs a `boiler` or a `heater`",
        ),
        (
            &format!("{potable}\ncombi_tank = true"),
            "for hot water alone",
        ),
    ] {
        let error = staircase(keys).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
