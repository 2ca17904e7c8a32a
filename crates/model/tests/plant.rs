//! The model keeps heat, and its controller does what it is told.

use warmgrid_model::{
    Building, Conditions, Controller, Efficiency, Heater, InputRatio, Load, PlantModel, Pump,
    Rollout, Sensors, State, StoreConditions, StoreModel, Tank,
};
use warmgrid_site::{STEP_HOURS, StoreId};

const LOSS_KW_PER_K: f32 = 0.4;

/// A buffer with no loss, held at 40 C behind a mixing valve.
fn plant() -> PlantModel {
    let tank = Tank {
        capacity_kwh_per_k: 1.0,
        exchange: 0.02,
        inlet_height: 0.85,
        stirring: 0.5,
        slope_k: 3.0,
        upper_height: 0.75,
        lower_height: 0.25,
        ..Tank::default()
    };
    let controller = Controller {
        own_c: 40.0,
        start_k: -2.0,
        stop_k: 3.0,
        base_kw: 4.0,
        gain_kw_per_k: 1.0,
        resets_per_hour: 1.0,
        ..Controller::default()
    };
    let store = StoreModel {
        id: StoreId::named("heating").unwrap(),
        pump: Some(0),
        upstream: None,
        feeds_taps: false,
        tank,
        load: Load::default(),
        efficiency: Efficiency {
            factor: 1.0,
            ..Efficiency::default()
        },
        controller,
        heater: Some(Heater {
            heat_kw: 6.0,
            after_kelvin_minutes: 400.0,
            below_c: 5.0,
        }),
        feeds_rooms: true,
        is_circuit: false,
    };
    let building = Building {
        loss_kw_per_k: LOSS_KW_PER_K,
        air_kwh_per_k: 2.0,
        structure_kwh_per_k: 12.0,
        structure_kw_per_k: 3.0,
        emitter_kwh_per_k: 0.4,
        emitter_kw_per_k: 0.6,
        flow_kw_per_k: 2.0,
        valve_c: 22.0,
        valve_band_k: 2.0,
        mixing: 1.0,
        ..Building::default()
    };
    let pump = Pump {
        rated_kw: 14.0,
        min_modulation: 0.25,
        units: 1,
        standby_kw: 0.0,
        is_main: true,
    };
    PlantModel {
        stores: vec![store],
        pumps: vec![pump],
        auxiliaries: Vec::new(),
        building: Some(building),
    }
}

fn start(plant: &PlantModel) -> State {
    plant.state_from(
        [Sensors {
            upper_c: 40.0,
            lower_c: None,
        }]
        .into_iter(),
        Some(20.5),
        40.0,
    )
}

fn freezing_day() -> Vec<Conditions> {
    let input_ratio = InputRatio::around(42.0, |supply_c| 6.5 - 0.07 * supply_c);
    let store = StoreConditions {
        most_kw: 14.0,
        input_ratio,
        ..StoreConditions::default()
    };
    vec![
        Conditions {
            stores: vec![store],
            ..Conditions::default()
        };
        96
    ]
}

#[test]
fn heat_is_conserved_under_any_schedule() {
    let plant = plant();
    let day = freezing_day();
    let start = start(&plant);
    let held_kwh =
        |state: &State| plant.tanks_kwh(state) + plant.building.unwrap().heat_kwh(&state.rooms);
    for period in [2, 7, 30] {
        let mut rollout = Rollout::new(&plant, &start, &day);
        for (step, commands) in rollout.commands.iter_mut().enumerate() {
            commands.offset_k[0] = if step / period % 2 == 0 { 5.0 } else { -8.0 };
        }
        rollout.run();
        let net_kw = rollout
            .outcomes
            .iter()
            .map(|it| it.stores[0].heat_kw[0] - LOSS_KW_PER_K * it.room_c[0]);
        let net_kwh = STEP_HOURS as f32 * net_kw.sum::<f32>();
        let gained_kwh = held_kwh(&rollout.end) - held_kwh(&start);
        assert!(
            (net_kwh - gained_kwh).abs() < 0.3,
            "{net_kwh} kWh in, and {gained_kwh} gained"
        );
    }
}

#[test]
fn each_lane_follows_its_own_commands() {
    let plant = plant();
    let day = freezing_day();
    let start = start(&plant);
    let mut rollout = Rollout::new(&plant, &start, &day);
    for commands in &mut rollout.commands {
        commands.set_point_c[0][1] = 46.0;
        commands.offset_k[2] = 6.0;
        commands.limit_kw[3] = 1.5;
    }
    rollout.run();
    let last = &rollout.outcomes[95];
    let [alone_c, raised_c, moved_c, ..] = last.stores[0].upper_c;
    let rooms_c = last.room_c;
    assert_eq!(
        [alone_c, raised_c, moved_c].map(f32::round),
        [40.0, 46.0, 46.0]
    );
    // Behind the mixing valve, only a move of the curve reaches the rooms.
    assert!(
        rooms_c[1] < rooms_c[0] + 0.1 && rooms_c[2] > rooms_c[0] + 0.5,
        "{rooms_c:?}"
    );
    assert!(
        rollout.outcomes.iter().all(|it| it.electric_kw[3] < 1.55) && rooms_c[3] < rooms_c[0] - 0.5
    );
}

#[test]
fn a_lasting_deficit_calls_the_heater() {
    let plant = plant();
    let day = freezing_day();
    let start = start(&plant);
    let mut rollout = Rollout::new(&plant, &start, &day);
    rollout
        .commands
        .iter_mut()
        .for_each(|commands| commands.set_point_c[0][1] = 58.0);
    rollout.run();
    let heater_kw = |lane: usize| {
        rollout
            .outcomes
            .iter()
            .map(|it| it.heater_kw[lane])
            .fold(0.0, f32::max)
    };
    assert_eq!([heater_kw(0), heater_kw(1).round()], [0.0, 6.0]);
}
