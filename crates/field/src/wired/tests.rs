use warmgrid_site::{
    ApartmentCommand, PerStore, SgReady, Site, StaircaseCommand, Steering, example,
};

use super::rig::{Rig, staircase};
use super::*;
use crate::ApartmentOutputs;
use crate::outbox::Progress;

fn flat(write: bool) -> Wired<ApartmentOutputs> {
    let mut apartment = Site::parse(example("connected").unwrap()).unwrap().blocks[0].staircases[0]
        .apartments[0]
        .clone();
    apartment.wiring.write = write;
    Wired::new(ApartmentOutputs::new(&apartment), Arc::default())
}

#[test]
fn a_sensor_that_sends_once_ages_out() {
    let mut flat = flat(false);
    flat.sensors[0].slot.hear(Some(48.0));
    assert_eq!(
        [0, 600, 660].map(|second| flat.read(Instant(second)).tank.upper_c),
        [Some(48.0), Some(48.0), None]
    );
}

#[test]
fn nothing_is_written_in_shadow_not_even_on_release() {
    let unsent = |write| {
        let mut flat = flat(write);
        flat.write(
            Instant(0),
            ApartmentCommand {
                charge_kw: Some(3.0),
                room_valve: None,
            },
        );
        flat.release(Instant(0));
        flat.slots().filter_map(Slot::unsent).collect::<Vec<_>>()
    };
    assert_eq!((unsent(false), unsent(true)), (vec![], vec![100.0, 1.0]));
}

#[test]
fn a_command_that_no_state_confirms_is_repeated_and_then_reported() {
    let mut flat = flat(true);
    let mut sent = Vec::new();
    for now in (0..7).map(|minute| Instant(60 * minute)) {
        flat.read(now);
        flat.write(
            now,
            ApartmentCommand {
                charge_kw: Some(3.0),
                room_valve: None,
            },
        );
        let valve = flat.writing.slots().next().unwrap();
        if let Some(parcel) = valve.ready().filter(|parcel| valve.leave(parcel)) {
            valve.note(&parcel, Progress::Acknowledged);
            sent.push(parcel.wire);
        }
    }
    assert_eq!(
        (sent, flat.read(Instant(420)).link),
        (vec![25.0, 25.0, 100.0], Link::Declined("set_valve"))
    );
}

/// A pump with these commands alone, whose registers from 0 on hold `own`. Warmgrid has had time to read them.
fn pump(commands: &str, own: &[f64]) -> Rig {
    let mut rig = unwatched(commands, own);
    rig.steer(6, Steering::default());
    rig
}

fn unwatched(commands: &str, own: &[f64]) -> Rig {
    Rig::new(staircase("connected", commands), |slot| {
        match slot.point.place {
            Place::Register(it) => own[usize::from(it.address)],
            _ => 0.0,
        }
    })
}

fn hot_water(set_point_c: f64) -> Steering {
    Steering {
        set_point_c: PerStore::from_fn(|id| Some(set_point_c).filter(|_| id.name() == "hot_water")),
        ..Steering::default()
    }
}

fn sg_ready(state: SgReady) -> Steering {
    Steering {
        sg_ready: Some(state),
        ..Steering::default()
    }
}

#[test]
fn a_mode_goes_first_a_start_never_passes_its_stop_and_all_return_to_what_was_found() {
    let keys = "set_hot_water_c = { register = 1, mode = { register = 0, value = 2 }, also = { register = 2, offset = 4 } }";
    let mut rig = pump(keys, &[0.0, 48.0, 45.0]);
    for steering in [hot_water(56.0), hot_water(48.0), Steering::default()] {
        rig.steer(3, steering);
    }
    let expected = [
        [2, 48, 45],
        [2, 56, 45],
        [2, 56, 52],
        [2, 56, 44],
        [2, 48, 44],
        [0, 48, 44],
        [0, 48, 45],
    ];
    assert_eq!(
        rig.history,
        expected.map(|registers| registers.map(f64::from))
    );
}

const SET_POINT: &str = "set_hot_water_c = { register = 0, range = [30, 65] }";

/// Its own setting is 50, and a command of 56 stands.
fn commanded() -> Rig {
    let mut rig = pump(SET_POINT, &[50.0]);
    rig.steer(2, hot_water(56.0));
    assert_eq!(rig.values(), [56.0]);
    rig
}

impl Rig {
    fn set_at_panel(&mut self, value: f64) {
        self.registers.values_mut().next().unwrap().value = value;
    }

    fn trouble(&self) -> Option<SettingTrouble> {
        self.settings()[0].trouble
    }

    /// What a clean stop leaves.
    fn left(&mut self) -> f64 {
        assert!(self.stop(|_| true));
        self.values()[0]
    }
}

#[test]
fn a_budget_of_writes_survives_kills() {
    let mut rig = pump(SET_POINT, &[48.0]);
    for restart in 0..20 {
        rig.steer(5, hot_water(50.0 + f64::from(restart % 2)));
        rig.start(true);
    }
    assert_eq!((rig.history.len(), rig.values()[0]), (13, 48.0));
}

#[test]
fn a_technicians_value_is_left_alone_and_becomes_the_original_once_it_has_lasted() {
    let mut rig = commanded();
    rig.set_at_panel(60.0);
    assert_eq!(
        rig.steer(235, hot_water(56.0)),
        Link::KeptOff("set_hot_water_c")
    );
    assert_eq!(
        (rig.values()[0], rig.trouble()),
        (60.0, Some(SettingTrouble::Overwritten))
    );
    rig.steer(10, hot_water(56.0));
    assert_eq!((rig.values()[0], rig.left()), (56.0, 60.0));
}

#[test]
fn a_programmes_value_is_no_original_whatever_it_puts_back_and_however_long_it_takes() {
    for (value, minutes, put_back) in [
        (62.0, 100, 50.0),
        (62.0, 100, 56.0),
        (70.0, 300, 56.0),
        (62.0, 300, 56.0),
    ] {
        let mut rig = commanded();
        rig.set_at_panel(value);
        rig.steer(minutes, Steering::default());
        assert_eq!(rig.values(), [value]);
        rig.set_at_panel(put_back);
        rig.steer(2, Steering::default());
        assert_eq!(
            rig.left(),
            50.0,
            "{value} for {minutes} minutes, and then {put_back}"
        );
    }
}

#[test]
fn a_timer_that_sets_what_warmgrid_wants_is_still_noticed() {
    let mut rig = pump(SET_POINT, &[55.0]);
    rig.set_at_panel(42.0);
    rig.steer(300, hot_water(55.0));
    assert_eq!(rig.values(), [54.0]);
    rig.set_at_panel(55.0);
    rig.steer(1, hot_water(55.0));
    assert_eq!(rig.left(), 55.0);
}

#[test]
fn a_change_just_before_a_write_is_not_overwritten() {
    let mut rig = commanded();
    rig.tick(StaircaseCommand {
        steering: hot_water(58.0),
        ..Default::default()
    });
    rig.store();
    rig.set_at_panel(61.0);
    rig.steer(5, hot_water(58.0));
    assert_eq!((rig.holder(), rig.left()), (Holder::SomebodyElse, 61.0));
}

#[test]
fn a_value_that_the_pump_has_clamped_is_not_taken_for_somebody_elses() {
    let mut rig = pump(SET_POINT, &[50.0]);
    rig.takes = |_, value| Some(value.min(55.0));
    rig.steer(300, hot_water(60.0));
    assert_eq!(
        (rig.trouble(), rig.left()),
        (Some(SettingTrouble::Declined), 50.0)
    );
}

#[test]
fn nothing_is_written_over_a_blank_and_a_passing_value_is_no_original() {
    let mut rig = unwatched(SET_POINT, &[0.0]);
    rig.steer(40, hot_water(56.0));
    assert_eq!(
        (rig.history.len(), rig.trouble()),
        (0, Some(SettingTrouble::NoOriginal))
    );
    for (value, minutes) in [(45.0, 3), (50.0, 10)] {
        rig.set_at_panel(value);
        rig.steer(minutes, hot_water(56.0));
    }
    assert_eq!((rig.values()[0], rig.left()), (56.0, 50.0));
}

#[test]
fn a_stated_safe_value_stands_in_for_an_original_that_cannot_be_had() {
    let mut rig = pump("set_hot_water_c = { register = 0, safe = 52 }", &[0.0]);
    assert!(rig.history.is_empty());
    rig.steer(2, hot_water(56.0));
    assert_eq!((rig.values()[0], rig.left()), (56.0, 52.0));
}

#[test]
fn a_full_disk_lets_no_command_out_and_takes_back_the_one_that_stands() {
    let mut rig = commanded();
    rig.is_disk_full = true;
    assert_eq!(
        rig.steer(10, hot_water(58.0)),
        Link::KeptOff("set_hot_water_c")
    );
    assert_eq!(rig.history, [[56.0], [50.0]]);
    rig.is_disk_full = false;
    rig.steer(3, hot_water(58.0));
    assert_eq!(rig.values(), [58.0]);
}

#[test]
fn a_stop_with_the_link_cut_fails_and_a_start_in_shadow_mode_puts_back_with_one_write() {
    let mut rig = commanded();
    rig.is_cut = true;
    rig.steer(30, Steering::default());
    assert!(!rig.stop(|_| true));
    rig.is_cut = false;
    rig.start(false);
    rig.steer(30, hot_water(58.0));
    assert_eq!((rig.left(), rig.history.len()), (50.0, 2));
}

#[test]
fn a_value_that_a_back_up_does_not_know_is_named_and_left() {
    let mut rig = commanded();
    let back_up = rig.disk.clone().map(|(saved, _)| (saved, Provenance::Copy));
    rig.steer(2, hot_water(58.0));
    rig.disk = back_up;
    rig.start(true);
    rig.steer(600, hot_water(56.0));
    let status = &rig.settings()[0];
    assert_eq!(
        (status.trouble, status.original, status.present),
        (Some(SettingTrouble::Disputed), Some(50.0), Some(58.0))
    );
}

#[test]
fn a_command_at_a_place_that_is_no_longer_mapped_is_named_and_stays_on_record() {
    let mut rig = commanded();
    let mut other = pump("set_heating_c = { register = 1 }", &[0.0, 40.0]);
    other.disk = rig.disk.take();
    other.start(true);
    other.steer(10, Steering::default());
    other.start(true);
    let status = other.settings().pop().unwrap();
    assert_eq!(
        (status.trouble, status.original),
        (Some(SettingTrouble::Unmapped), Some(50.0))
    );
    assert!(
        other
            .disk
            .unwrap()
            .0
            .contains_key("set_hot_water_c at unit 1, Holding register 0")
    );
}

#[test]
fn a_shared_mode_stays_set_while_either_command_needs_it() {
    let keys = "set_hot_water_c = { register = 0, mode = { register = 2, value = 1 } }
                set_heating_c = { register = 1, mode = { register = 2, value = 1 } }";
    let mut rig = pump(keys, &[50.0, 40.0, 0.0]);
    let both = Steering {
        set_point_c: PerStore::from_fn(|_| Some(45.0)),
        ..Steering::default()
    };
    rig.steer(3, both);
    assert_eq!(
        (rig.steer(3, hot_water(45.0)), rig.values()),
        (Link::Obeyed, vec![45.0, 40.0, 1.0])
    );
    rig.steer(3, Steering::default());
    assert_eq!(rig.values(), [50.0, 40.0, 0.0]);
}

#[test]
fn a_limit_that_keeps_a_grid_limit_gets_the_mode_that_does_not_give_way() {
    let keys =
        "set_pump_limit_kw = { register = 0, mode = { register = 1, value = 1, grid_value = 2 } }";
    let mut rig = pump(keys, &[30.0, 0.0]);
    for (is_limit_hard, mode) in [(false, 1.0), (true, 2.0)] {
        let steering = Steering {
            limit_kw: Some(4.0),
            ..Steering::default()
        };
        rig.tick(StaircaseCommand {
            steering,
            is_limit_hard,
            ..Default::default()
        });
        rig.store();
        rig.round(|_| true);
        assert_eq!(rig.values(), [4.0, mode]);
    }
}

#[test]
fn a_block_that_is_found_at_first_is_lifted_but_not_in_shadow_mode() {
    for (writes, state) in [(true, 2.0), (false, 1.0)] {
        let mut rig = unwatched("set_sg_ready = { register = 0 }", &[1.0]);
        rig.start(writes);
        rig.steer(10, Steering::default());
        assert_eq!(rig.left(), state);
    }
}

const CONTACTS: &str =
    "set_sg_ready_contact_1 = { register = 0 }\nset_sg_ready_contact_2 = { register = 1 }";
const BLOCKED: [f64; 2] = [1.0, 0.0];

#[test]
fn no_run_of_states_passes_through_a_block() {
    let states = [SgReady::Normal, SgReady::Raised, SgReady::Forced];
    for number in 0..3_usize.pow(5) {
        let mut rig = pump(CONTACTS, &[0.0, 0.0]);
        for (place, minutes) in [12, 6, 1, 3, 12].into_iter().enumerate() {
            rig.steer(
                minutes,
                sg_ready(states[number / 3_usize.pow(place as u32) % 3]),
            );
        }
        assert!(
            !rig.history.iter().any(|it| *it == BLOCKED),
            "{number}: {:?}",
            rig.history
        );
        assert_eq!(rig.values(), states[number / 81].contacts().map(f64::from));
    }
}

#[test]
fn a_second_contact_that_does_not_close_leaves_the_first_open() {
    let mut rig = pump(CONTACTS, &[0.0, 0.0]);
    rig.takes = |place, value| place.ends_with("register 0").then_some(value);
    rig.steer(1, sg_ready(SgReady::Forced));
    for _ in 0..12 {
        rig.steer(1, sg_ready(SgReady::Forced));
        assert_eq!(rig.values(), [0.0, 0.0]);
    }
}
