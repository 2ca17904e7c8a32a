use warmgrid_site::{
    ApartmentCommand, PerStore, SgReady, Site, StaircaseCommand, Steering, example,
};

use super::*;
use crate::{ApartmentOutputs, StaircaseOutputs};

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
        let valve = &flat.commands[0].main.slot;
        sent.extend(valve.unsent().inspect(|&value| valve.sent(value)));
    }
    assert_eq!(
        (sent, flat.read(Instant(420)).link),
        (vec![25.0, 25.0, 100.0], Link::Declined("set_valve"))
    );
}

/// A pump with these commands alone, whose registers from 0 on hold what is written unless they are `stuck`.
struct Pump {
    device: Wired<StaircaseOutputs>,
    registers: Vec<f64>,
    stuck: Option<usize>,
    minute: i64,
    /// The registers after each write.
    history: Vec<Vec<f64>>,
}

impl Pump {
    fn new(commands: &str, registers: &[f64]) -> Self {
        let text = example("connected")
            .unwrap()
            .split("set_pump_kw")
            .next()
            .unwrap()
            .replace("write = false", "write = true");
        let site = Site::parse(&(text + commands)).unwrap();
        let device = Wired::new(
            StaircaseOutputs::new(&site.blocks[0].staircases[0]),
            Arc::default(),
        );
        Self {
            device,
            registers: registers.to_vec(),
            stuck: None,
            minute: 0,
            history: Vec::new(),
        }
    }

    fn steer(&mut self, minutes: i64, steering: Steering) {
        let address = |slot: &Slot| {
            if let Place::Register(it) = slot.point.place {
                it.address.into()
            } else {
                usize::MAX
            }
        };
        let mut slots: Vec<Slot> = self
            .device
            .slots()
            .filter(|slot| slot.is_command)
            .cloned()
            .collect();
        for now in (self.minute..self.minute + minutes).map(|minute| Instant(60 * minute)) {
            slots
                .iter()
                .for_each(|slot| slot.hear(Some(self.registers[address(slot)])));
            self.device.read(now);
            self.device.write(
                now,
                StaircaseCommand {
                    steering,
                    ..Default::default()
                },
            );
            slots.sort_by_key(Slot::turn);
            for (slot, value) in slots.iter().filter_map(|slot| Some((slot, slot.unsent()?))) {
                slot.sent(value);
                if self.stuck != Some(address(slot)) {
                    self.registers[address(slot)] = value;
                }
                self.history.push(self.registers.clone());
            }
        }
        self.minute += minutes;
    }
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
    let mut pump = Pump::new(keys, &[0.0, 48.0, 45.0]);
    for steering in [hot_water(56.0), hot_water(48.0), Steering::default()] {
        pump.steer(3, steering);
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
        pump.history,
        expected.map(|registers| registers.map(f64::from))
    );
}

#[test]
fn a_budget_of_writes_survives_a_restart() {
    let keys = "set_hot_water_c = { register = 0, flash = true }";
    let mut pump = Pump::new(keys, &[48.0]);
    let mut writes = 0;
    for restart in 0..20 {
        pump.steer(5, hot_water(50.0 + f64::from(restart % 2)));
        writes += pump.history.len();
        let saved_settings = pump.device.saved_settings();
        pump = Pump {
            minute: pump.minute,
            ..Pump::new(keys, &pump.registers)
        };
        pump.device.resume(&saved_settings);
    }
    assert_eq!((writes, pump.registers[0]), (13, 48.0));
}

const CONTACTS: &str =
    "set_sg_ready_contact_1 = { register = 0 }\nset_sg_ready_contact_2 = { register = 1 }";
const BLOCKED: [f64; 2] = [1.0, 0.0];

#[test]
fn no_run_of_states_passes_through_a_block() {
    let states = [SgReady::Normal, SgReady::Raised, SgReady::Forced];
    for number in 0..3_usize.pow(5) {
        let mut pump = Pump::new(CONTACTS, &[0.0, 0.0]);
        for (place, minutes) in [12, 6, 1, 3, 12].into_iter().enumerate() {
            pump.steer(
                minutes,
                sg_ready(states[number / 3_usize.pow(place as u32) % 3]),
            );
        }
        assert!(
            !pump.history.iter().any(|it| *it == BLOCKED),
            "{number}: {:?}",
            pump.history
        );
        assert_eq!(
            pump.registers,
            states[number / 81].contacts().map(f64::from)
        );
    }
}

#[test]
fn a_second_contact_that_does_not_close_leaves_the_first_open() {
    let mut pump = Pump {
        stuck: Some(1),
        ..Pump::new(CONTACTS, &[0.0, 0.0])
    };
    pump.steer(1, sg_ready(SgReady::Forced));
    for _ in 0..12 {
        pump.steer(1, sg_ready(SgReady::Forced));
        assert_eq!(pump.registers, [0.0, 0.0]);
    }
}
