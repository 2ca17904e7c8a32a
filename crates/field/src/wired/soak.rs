//! One seed picks a layout, a way to command its pump, and a day of kills, cut links, a full disk, restores and writes at
//! the panel. The last hand-back must leave what a person last set, and no budget may be exceeded.
//!
//! `SOAK_SEEDS=0..10000` sets the seeds.

use std::collections::BTreeMap;
use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use warmgrid_site::{
    Channel, Instant, Safe, SavedSettings, SettingTrouble, StaircaseCommand, Steering,
};

use super::rig::{Rig, WITHOUT_CURVE, staircase};
use crate::Provenance;
use crate::slot::Slot;

const LAYOUTS: [&str; 11] = [
    "cascade",
    "central",
    "combi",
    "connected",
    "curve",
    "direct",
    "ground",
    "hot-water",
    "series",
    "stations",
    "utrecht-house",
];
const WIRINGS: [&str; 10] = [
    "profile = 'daikin'",
    "profile = 'heishamon'",
    "profile = 'idm'",
    "profile = 'lambda'",
    "profile = 'luxtronik'",
    "profile = 'nibe-s'",
    "profile = 'stiebel-isg'",
    "set_hot_water_c = { register = 0, scale = 0.1, flash = false }\nset_flow_c = { register = 1, scale = 0.1 }",
    "set_hot_water_c = { register = 0, mode = { register = 2, value = 1 } }\nset_heating_c = { register = 1, mode = { register = 2, value = 1 } }",
    "set_pump_limit_kw = { register = 0, scale = 0.1, hold_minutes = 10 }\nset_sg_ready = { register = 1, states = [1, 2, 3] }",
];
const MINUTES: i64 = 30 * 60;

/// A value for a signal. People choose odd numbers and Warmgrid even ones, since nobody could tell equal ones apart.
fn level(signal: &str, choice: u8, is_persons: bool) -> Option<f64> {
    let steps = f64::from(2 * (choice % 3) + u8::from(is_persons));
    match signal {
        "set_curve_offset_k" => Some(steps - 2.0),
        "set_pump_limit_kw" => Some(steps + 2.0),
        _ if signal.ends_with("_c") => Some(steps + 46.0),
        _ => None,
    }
}

fn is_mode(slot: &Slot) -> bool {
    slot.point.safe == Safe::Found { otherwise: 0.0 } && slot.point.states.is_empty()
}

fn lapses(slot: &Slot) -> bool {
    slot.point.delivery.repeat_seconds.is_some()
}

fn own_value(slot: &Slot, choice: u8) -> f64 {
    match level(slot.point.signal, choice, true) {
        _ if is_mode(slot) => 0.0,
        Some(value) => slot.to_wire(value),
        None if slot.point.signal == "set_sg_ready" => slot.to_wire(2.0),
        None => 0.0,
    }
}

struct Soak {
    chance: Xoshiro256PlusPlus,
    rig: Rig,
    places: Vec<Slot>,
    /// What a person last set, by place.
    expected: BTreeMap<String, f64>,
    /// The pump's own programme: where it runs, what it will put back, and when.
    programme: Option<(Slot, f64, Instant)>,
    back_up: Option<SavedSettings>,
    is_restored: bool,
    steering: Steering,
    /// The fault that the soak must find: a write leaves before its record is on the disk.
    is_stored_late: bool,
    story: Vec<String>,
}

impl Soak {
    fn new(seed: u64, is_stored_late: bool) -> Self {
        let wiring = WIRINGS[seed as usize % WIRINGS.len()];
        let layout = LAYOUTS[seed as usize / WIRINGS.len() % LAYOUTS.len()];
        let wiring = match layout {
            _ if WITHOUT_CURVE.contains(&layout) => wiring.split("\nset_flow_c").next().unwrap(),
            _ => wiring,
        };
        let rig = Rig::new(staircase(layout, wiring), |slot| own_value(slot, 1));
        Self {
            chance: Xoshiro256PlusPlus::seed_from_u64(seed),
            places: rig.slots(),
            expected: rig
                .registers
                .iter()
                .map(|(place, it)| (place.clone(), it.value))
                .collect(),
            rig,
            programme: None,
            back_up: None,
            is_restored: false,
            steering: Steering::default(),
            is_stored_late,
            story: vec![format!("{layout}, {wiring}")],
        }
    }

    fn tell(&mut self, what: impl std::fmt::Display) {
        let rig = &self.rig;
        let troubles = [
            (rig.is_cut, " cut"),
            (rig.is_blank, " blank"),
            (rig.is_disk_full, " full"),
            (rig.device.is_none(), " dead"),
        ];
        let troubles: String = troubles
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, word)| word)
            .collect();
        let minute = rig.now.0 / 60;
        self.story
            .push(format!("{minute} {what}: {:?}{troubles}", rig.values()));
    }

    fn happens(&mut self, minutes_apart: f64) -> bool {
        self.chance.random_bool(1.0 / minutes_apart)
    }

    /// Between two steps of the driver, the process may be killed or its link cut.
    fn mishaps(&mut self) -> impl FnMut(&mut Rig) -> bool + use<> {
        let mut chance = Xoshiro256PlusPlus::seed_from_u64(self.chance.random());
        move |rig| {
            // They come most often where they do most harm.
            let is_writing = rig
                .slots()
                .iter()
                .any(|it| it.unsent().is_some() || !it.feedback().is_fresh);
            let odds = if is_writing { 0.02 } else { 0.0003 };
            rig.is_cut |= chance.random_bool(odds);
            if chance.random_bool(odds) {
                rig.kill();
            }
            rig.device.is_some()
        }
    }

    fn round(&mut self) {
        let mishaps = self.mishaps();
        let writes = self.rig.history.len();
        self.rig.round(mishaps);
        if self.rig.history.len() > writes {
            self.tell("Warmgrid has written");
        }
    }

    fn setting(&mut self) -> Option<Slot> {
        let slot = self.places[self.chance.random_range(0..self.places.len())].clone();
        (level(slot.point.signal, 0, true).is_some() && !is_mode(&slot) && !lapses(&slot))
            .then_some(slot)
    }

    fn write_at_panel(&mut self, slot: &Slot) {
        let value = own_value(slot, self.chance.random());
        self.rig.register(slot).value = value;
        self.expected.insert(slot.point.place.to_string(), value);
        self.programme.take_if(|(own, ..)| own.point == slot.point);
        // A back-up cannot know of a later change.
        self.back_up = None;
        self.tell(format!("a person sets {}", slot.point.place));
    }

    fn end_programme(&mut self) {
        if let Some((slot, found, _)) = self.programme.take() {
            self.rig.register(&slot).value = found;
            self.tell("the programme ends");
        }
    }

    /// What happens at the plant.
    fn live(&mut self) {
        let now = self.rig.now;
        if self.happens(500.0)
            && let Some(slot) = self.setting()
        {
            self.write_at_panel(&slot);
        }
        // A programme that hides a command which the back-up does not know would put back a value that nobody can place.
        let is_restored_and_unread = self.is_restored
            && (self.rig.device.is_none()
                || self.rig.is_cut
                || self.rig.is_blank
                || self.rig.is_disk_full);
        self.is_restored = is_restored_and_unread;
        if self.happens(500.0)
            && !is_restored_and_unread
            && self.programme.is_none()
            && let Some(slot) = self.setting()
        {
            let value = own_value(&slot, self.chance.random());
            let found = std::mem::replace(&mut self.rig.register(&slot).value, value);
            self.programme = Some((
                slot,
                found,
                now.plus_minutes(self.chance.random_range(5..200)),
            ));
            self.back_up = None;
            self.tell("a programme begins");
        }
        if self.programme.as_ref().is_some_and(|(.., end)| *end <= now) {
            self.end_programme();
        }
        for slot in self.places.iter().filter(|slot| lapses(slot)) {
            let register = self.rig.register(slot);
            if register
                .writes
                .last()
                .is_some_and(|&at| now.minutes_since(at) > 15.0)
            {
                register.value = self.expected[&slot.point.place.to_string()];
            }
        }
        self.rig.is_cut &= !self.happens(15.0);
        self.rig.is_blank = if self.rig.is_blank {
            !self.happens(15.0)
        } else {
            self.happens(900.0)
        };
        self.rig.is_disk_full = if self.rig.is_disk_full {
            !self.happens(60.0)
        } else {
            self.happens(400.0)
        };
    }

    /// What an operator does.
    fn operate(&mut self) {
        if self.happens(300.0) && self.rig.device.is_some() {
            let mishaps = self.mishaps();
            self.rig.stop(mishaps);
            self.tell("a stop");
        }
        let is_whole = |saved: &SavedSettings| {
            self.places.iter().all(|it| {
                lapses(it)
                    || saved
                        .keys()
                        .any(|key| key.ends_with(&it.point.place.to_string()))
            })
        };
        let is_at_rest =
            self.programme.is_none() && self.rig.settings().iter().all(|it| it.trouble.is_none());
        if let Some((saved, _)) = self
            .rig
            .disk
            .as_ref()
            .filter(|(saved, _)| is_whole(saved) && is_at_rest)
        {
            let knows_all = self.places.iter().all(|it| {
                saved.get(&it.point.key()).is_none_or(|own| {
                    own.original == Some(self.expected[&it.point.place.to_string()])
                        && !matches!(own.custody, warmgrid_site::Custody::Yielded { .. })
                })
            });
            if knows_all && self.chance.random_bool(0.02) {
                self.back_up = Some(saved.clone());
            }
        }
        if self.rig.device.is_some() || !self.happens(5.0) {
            return;
        }
        if self.happens(8.0)
            && let Some(saved) = self.back_up.clone()
        {
            self.restore_on_new_disk(saved);
        }
        let writes = !self.happens(5.0);
        self.rig.start(writes);
        self.tell(if writes {
            "a start"
        } else {
            "a start in shadow mode"
        });
    }

    /// Into the same folder a restore changes no setting's file. The writes since the back-up are lost with the disk.
    fn restore_on_new_disk(&mut self, saved: SavedSettings) {
        self.rig.disk = Some((saved, Provenance::Copy));
        self.is_restored = true;
        for slot in self.places.iter().filter(|slot| !lapses(slot)) {
            self.rig.register(slot).writes.clear();
        }
        self.tell("a restore on a new disk");
    }

    /// Where Warmgrid says that it cannot tell, a person sets the value again.
    fn answer_disputes(&mut self) {
        for status in self.rig.settings() {
            if status.trouble == Some(SettingTrouble::Disputed) {
                self.rig.registers.get_mut(&status.place).unwrap().value =
                    self.expected[&status.place];
            }
        }
    }

    fn run_minute(&mut self) {
        self.live();
        self.operate();
        if self.happens(12.0) {
            let channel = Channel::all().nth(self.chance.random_range(0..7)).unwrap();
            let choice: u8 = self.chance.random();
            let value = channel
                .signal()
                .and_then(|it| level(it, choice, false))
                .unwrap_or(f64::from(1 + choice % 3));
            channel.set(
                &mut self.steering,
                self.chance.random_bool(0.7).then_some(value),
            );
        }
        self.round();
        self.rig.tick(StaircaseCommand {
            steering: self.steering,
            ..Default::default()
        });
        self.answer_disputes();
        if self.is_stored_late {
            self.rig
                .unstored
                .iter()
                .for_each(|(_, receipt)| receipt.settle(true));
            self.round();
        }
        if !self.rig.unstored.is_empty() && self.happens(25.0) {
            self.rig.kill();
            self.tell("a kill before the disk is written");
        }
        self.rig.store();
        self.round();
    }

    fn failures(&mut self) -> Vec<String> {
        self.end_programme();
        self.rig.is_cut = false;
        self.rig.is_blank = false;
        self.rig.is_disk_full = false;
        let mut failures = Vec::new();
        self.rig.start(false);
        self.rig.round(|_| true);
        self.rig
            .device
            .iter_mut()
            .for_each(|it| crate::Device::release(it, self.rig.now));
        self.answer_disputes();
        if !self.rig.stop(|_| true) {
            failures.push("the last hand-back was not confirmed".into());
        }
        for slot in self.places.iter().filter(|slot| !lapses(slot)) {
            let place = slot.point.place.to_string();
            let register = &self.rig.registers[&place];
            if register.value != self.expected[&place] {
                failures.push(format!(
                    "{place} holds {}, and not {}",
                    register.value, self.expected[&place]
                ));
            }
            let most = slot.point.writes_per_day.unwrap_or(usize::MAX - 1);
            if register
                .writes
                .windows(most + 1)
                .any(|it| it[most].minutes_since(it[0]) < 1440.0)
            {
                failures.push(format!(
                    "{place} was written more than {most} times in a day"
                ));
            }
        }
        failures
    }
}

fn failing(seeds: Range<u64>, is_stored_late: bool) -> Vec<String> {
    let run = |seed| {
        let mut soak = Soak::new(seed, is_stored_late);
        (0..MINUTES).for_each(|_| soak.run_minute());
        let failures = soak.failures();
        (!failures.is_empty()).then(|| {
            format!(
                "seed {seed}: {}\n  {}",
                failures.join("; "),
                soak.story.join("\n  ")
            )
        })
    };
    seeds.into_par_iter().filter_map(run).collect()
}

fn seeds() -> Range<u64> {
    let seeds = std::env::var("SOAK_SEEDS").unwrap_or("0..220".into());
    let (first, end) = seeds.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn the_last_hand_back_leaves_what_a_person_last_set_within_every_budget() {
    let failures = failing(seeds(), false);
    assert!(
        failures.is_empty(),
        "{} seeds failed\n{}",
        failures.len(),
        failures.join("\n")
    );
}

#[test]
fn the_soak_fails_when_the_original_is_stored_after_the_write() {
    let failures = failing(seeds(), true);
    let lost = failures
        .iter()
        .filter(|it| it.lines().next().unwrap().contains(", and not "));
    let count = lost.count();
    println!("{count} of {} seeds lose a setting", seeds().count());
    assert!(count > 0);
}
