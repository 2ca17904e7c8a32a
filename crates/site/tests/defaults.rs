//! What nobody stated is derived, left alone or asked for.

use warmgrid_site::{HygieneGap, Site, SiteError, Staircase, Store, StoreId};

const CENTRAL: &str = "apartments = [{ count = 6, tank = false }]";
const FLOORS: &str = "apartments = [{ count = 6, tank = false, floor_heating = {} }]";

fn at(latitude_deg: f64, keys: &str) -> Result<Staircase, SiteError> {
    let text = format!(
        "format = 1\nname = 'd'\ntime_zone = 'UTC'\nlatitude_deg = {latitude_deg}\nlongitude_deg = 9
        tariff = {{ eur_per_kwh = 0.3 }}
        connections = {{ c = {{ protocol = 'modbus', host = '127.0.0.1' }} }}
        [[blocks]]\nname = 'a'\n[[blocks.staircases]]\n{keys}"
    );
    Site::parse(&text).map(|mut site| site.blocks[0].staircases.remove(0))
}

fn staircase(keys: &str) -> Staircase {
    at(50.0, keys).unwrap()
}

fn central_tank(keys: &str) -> Result<Store, SiteError> {
    let text = format!(
        "{CENTRAL}\nheat_pump = {{ max_heat_kw = 12, max_water_c = 75 }}\nhot_water_tank = {{ volume_l = 400, max_c = 75, {keys} }}"
    );
    at(50.0, &text).map(|it| {
        *it.plant
            .store(StoreId::named("hot_water").unwrap())
            .unwrap()
    })
}

#[test]
fn a_tanks_rule_is_unknown_without_its_class_or_the_pipes_to_central_taps() {
    let gaps = [
        ("pipe_l = 2", Some(HygieneGap::Class)),
        ("hygiene = 'buffer'", Some(HygieneGap::PipeVolume)),
        ("hygiene = 'small_potable'", Some(HygieneGap::PipeVolume)),
        ("hygiene = 'large_potable'", None),
        ("hygiene = 'buffer', pipe_l = 3", None),
    ];
    for (keys, gap) in gaps {
        let tank = central_tank(keys).unwrap().tank;
        assert_eq!((tank.hygiene_gap, tank.disinfection), (gap, None), "{keys}");
    }
}

#[test]
fn water_that_also_heats_the_rooms_needs_no_class_and_a_riser_needs_no_pipe_volume() {
    let stations =
        format!("{CENTRAL}\nrooms_from = 'hot_water_tank'\nhot_water_tank = {{ pipe_l = 1 }}");
    let riser =
        "hot_water_tank = { hygiene = 'buffer' }\napartments = [{ tank = { hygiene = 'buffer' } }]";
    assert!(staircase(&stations).knows_hygiene() && staircase(riser).knows_hygiene());
    assert!(
        !staircase("hot_water_tank = { hygiene = 'buffer' }\napartments = [{}]").knows_hygiene()
    );
}

#[test]
fn long_pipes_need_the_large_tanks_rule_whatever_the_tank_holds() {
    let thermostat = central_tank("hygiene = 'buffer', pipe_l = 25")
        .unwrap()
        .thermostat;
    assert_eq!((thermostat.hygienic, thermostat.min_c), (true, 63.0));
    let refusal = central_tank("hygiene = 'buffer', pipe_l = 25, min_c = 45").unwrap_err();
    assert!(refusal.cause.contains("write `min_c = 63`"), "{refusal}");
}

#[test]
fn drinking_water_is_kept_at_50_c_and_its_riser_above_that() {
    let it = staircase(
        "apartments = [{ tank = { hygiene = 'small_potable', max_c = 70 } }]
        heat_pump = { max_water_c = 70 }\nhot_water_tank = { hygiene = 'buffer', max_c = 70 }",
    );
    let minima_c: Vec<f64> = it
        .hot_water_tanks()
        .map(|each| each.thermostat.min_c)
        .collect();
    assert_eq!(minima_c, [53.0, 50.0]);
}

#[test]
fn a_floor_is_neither_heated_beyond_45_c_nor_cooled_to_the_dew_point() {
    let cooled = "heat_pump = { cooling = { from = '06-01', to = '09-01' } }";
    let limits_c = |keys: String| {
        let it = staircase(&keys);
        (
            it.flow_max_c,
            it.plant.main_pump().cooling.map(|it| it.min_c),
        )
    };
    assert_eq!(limits_c(format!("{FLOORS}\n{cooled}")), (45.0, Some(18.0)));
    assert_eq!(
        limits_c(format!("{FLOORS}\nrooms_from = 'heat_pump'")),
        (45.0, None)
    );
    assert_eq!(limits_c(format!("{CENTRAL}\n{cooled}")), (55.0, Some(8.0)));
}

#[test]
fn panels_face_the_equator() {
    let keys = format!("{CENTRAL}\npv = {{ peak_kw = 5 }}\ncollectors = {{ area_m2 = 10 }}");
    for (latitude_deg, azimuth_deg) in [(50.0, 0.0), (-34.0, 180.0)] {
        let it = at(latitude_deg, &keys).unwrap();
        assert_eq!(
            [
                it.pv.unwrap().azimuth_deg,
                it.collectors.unwrap().azimuth_deg
            ],
            [azimuth_deg; 2]
        );
    }
}

#[test]
fn a_setting_counts_as_flash_unless_the_site_file_says_otherwise() {
    let budgets = [
        ("set_hot_water_c = { register = 1 }", Some(13)),
        ("set_sg_ready = { register = 1 }", Some(13)),
        ("set_pump_limit_kw = { register = 1 }", Some(13)),
        (
            "set_heating_c = { register = 1, writes_per_day = 50 }",
            Some(50),
        ),
        ("set_heating_c = { register = 1, flash = false }", None),
        (
            "set_heating_c = { register = 1, repeat_seconds = 60 }",
            None,
        ),
        ("set_pump_on = { register = 1 }", None),
    ];
    for (command, budget) in budgets {
        let it = staircase(&format!(
            "{CENTRAL}\nsignals = {{ connection = 'c', {command} }}"
        ));
        assert_eq!(it.wiring.commands[0].writes_per_day, budget, "{command}");
    }
}

#[test]
fn a_command_can_strand_a_building_unless_it_is_a_setting_or_lapses_to_heat() {
    let commands = [
        ("set_pump_on = { register = 1 }", true),
        ("set_pump_limit_kw = { register = 1 }", true),
        ("set_auxiliary_kw = { register = 1 }", true),
        (
            "set_pump_on = { register = 1, repeat_seconds = 60, lapses_to = 0 }",
            true,
        ),
        (
            "set_pump_on = { register = 1, repeat_seconds = 60, lapses_to = 0, states = [1, 0] }",
            false,
        ),
        ("set_pump_kw = { register = 1, repeat_seconds = 60 }", false),
        ("set_heating_c = { register = 1 }", false),
    ];
    for (command, can_strand) in commands {
        let it = staircase(&format!(
            "{CENTRAL}\nsignals = {{ connection = 'c', {command} }}"
        ));
        assert_eq!(it.wiring.commands[0].can_strand(), can_strand, "{command}");
    }
}

const LARGE_POTABLE: &str = "heat_pump = { max_heat_kw = 12, max_water_c = 75 }
    hot_water_tank = { volume_l = 800, max_c = 75, hygiene = 'large_potable' }";

#[test]
fn collectors_make_a_large_potable_tank_heat_through_once_a_day() {
    let days = |more: &str| {
        let rated = staircase(&format!("{CENTRAL}\n{LARGE_POTABLE}\n{more}"));
        let store = rated.plant.store(StoreId::named("hot_water").unwrap());
        store.unwrap().tank.disinfection.map(|it| it.days)
    };
    assert_eq!(
        [days(""), days("collectors = { area_m2 = 12 }")],
        [None, Some(1.0)]
    );
}

#[test]
fn a_set_point_that_ends_below_the_rule_of_hygiene_is_left_to_the_pump() {
    let is_left = |profile: &str| {
        let signals = format!("signals = {{ profile = '{profile}', connection = 'c' }}");
        staircase(&format!("{CENTRAL}\n{LARGE_POTABLE}\n{signals}"))
            .is_beyond_set_point(StoreId::named("hot_water").unwrap())
    };
    assert_eq!(["idm", "luxtronik"].map(is_left), [true, false]);
}
