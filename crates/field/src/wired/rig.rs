//! A staircase's device between a pump's registers and a disk, with a driver that goes one step at a time.

use std::collections::BTreeMap;

use warmgrid_site::{
    Holder, Instant, Link, Safe, SavedSettings, SettingStatus, Site, Staircase, StaircaseCommand,
    Steering, example,
};

use super::Wired;
use crate::outbox::Progress;
use crate::slot::Slot;
use crate::{Device, Provenance, Receipt, StaircaseOutputs};

/// Plans may not move the heating curve of these examples.
pub const WITHOUT_CURVE: [&str; 2] = ["hot-water", "utrecht-house"];

/// The first staircase of an example, with these `signals` in place of its own.
pub fn staircase(layout: &str, signals: &str) -> Staircase {
    let text = example(layout).unwrap();
    let text = text.split("[blocks.staircases.signals]").next().unwrap();
    // No profile has a tank's middle sensors.
    let text = match text.split_once(", sensor_heights") {
        Some((before, after)) => format!("{before}{}", after.split_once(']').unwrap().1),
        None => text.to_owned(),
    };
    let band = if text.contains("room_band") || WITHOUT_CURVE.contains(&layout) {
        ""
    } else {
        "room_band = { min_c = 20, max_c = 23 }"
    };
    let text = text.replacen(
        "[[blocks.staircases]]\n",
        &format!("[[blocks.staircases]]\n{band}\n"),
        1,
    );
    let connection = "connection = 'rig'";
    let rig = match signals.contains("heishamon") {
        true => "[connections.rig]\nprotocol = 'mqtt'\nhost = 'localhost'",
        false => "[connections.rig]\nprotocol = 'modbus'\nhost = 'localhost'",
    };
    let site = Site::parse(&format!(
        "{text}\n[blocks.staircases.signals]\n{connection}\n{signals}\n{rig}"
    ));
    site.unwrap().blocks[0].staircases[0].clone()
}

pub struct Register {
    pub value: f64,
    /// When each write of Warmgrid's reached it.
    pub writes: Vec<Instant>,
}

pub struct Rig {
    pub rated: Staircase,
    pub now: Instant,
    /// `None` while no process runs.
    pub device: Option<Wired<StaircaseOutputs>>,
    /// By their places.
    pub registers: BTreeMap<String, Register>,
    /// What the pump makes of a write to a place. `None` leaves it as it is.
    pub takes: fn(&str, f64) -> Option<f64>,
    /// Its gateway has just started, and shows 0 for every temperature.
    pub is_blank: bool,
    pub is_cut: bool,
    pub disk: Option<(SavedSettings, Provenance)>,
    pub is_disk_full: bool,
    /// The records on their way to the disk.
    pub unstored: Vec<(SavedSettings, Receipt)>,
    /// The registers after each write.
    pub history: Vec<Vec<f64>>,
}

impl Rig {
    /// The pump holds `own` for each of the places that are written, and a process has started.
    pub fn new(rated: Staircase, own: impl Fn(&Slot) -> f64) -> Self {
        let mut rig = Self {
            rated,
            now: Instant(0),
            device: None,
            registers: BTreeMap::new(),
            takes: |_, value| Some(value),
            is_blank: false,
            is_cut: false,
            disk: None,
            is_disk_full: false,
            unstored: Vec::new(),
            history: Vec::new(),
        };
        rig.start(true);
        for slot in rig.slots() {
            let register = Register {
                value: own(&slot),
                writes: Vec::new(),
            };
            rig.registers.insert(slot.point.place.to_string(), register);
        }
        rig
    }

    /// Whatever ran before has been killed.
    pub fn start(&mut self, writes: bool) {
        self.kill();
        self.rated.wiring.write = writes;
        let mut device = Wired::new(StaircaseOutputs::new(&self.rated), Default::default());
        if let Some((saved, provenance)) = &self.disk {
            device.resume(saved, *provenance);
        }
        self.device = Some(device);
    }

    pub fn kill(&mut self) {
        self.device = None;
        self.unstored.clear();
    }

    pub fn slots(&self) -> Vec<Slot> {
        let slots = self.device.iter().flat_map(Wired::slots);
        slots.filter(|slot| slot.is_command).cloned().collect()
    }

    pub fn values(&self) -> Vec<f64> {
        self.registers.values().map(|it| it.value).collect()
    }

    pub fn register(&mut self, slot: &Slot) -> &mut Register {
        self.registers
            .get_mut(&slot.point.place.to_string())
            .unwrap()
    }

    pub fn tick(&mut self, command: StaircaseCommand) -> Link {
        self.now = self.now.plus_minutes(1);
        let Some(device) = &mut self.device else {
            return Link::Shadow;
        };
        let link = device.read(self.now).link;
        device.write(self.now, command);
        self.unstored.extend(device.unsaved());
        link
    }

    pub fn store(&mut self) {
        for (saved, receipt) in std::mem::take(&mut self.unstored) {
            if !self.is_disk_full {
                self.disk = Some((saved, Provenance::Record));
            }
            receipt.settle(!self.is_disk_full);
        }
    }

    fn read(&mut self, slot: &Slot) {
        let is_blank = self.is_blank
            && slot.point.signal.ends_with("_c")
            && slot.point.safe != Safe::Found { otherwise: 0.0 };
        let value = self.register(slot).value;
        slot.hear(Some(if is_blank { 0.0 } else { value }));
    }

    /// As the Modbus driver goes. `goes_on` is asked between any two of its steps, and ends the round with a no.
    pub fn round(&mut self, mut goes_on: impl FnMut(&mut Self) -> bool) {
        let slots = self.slots();
        let mut waiting: Vec<_> = slots
            .iter()
            .filter_map(|slot| Some((slot, slot.ready()?)))
            .collect();
        waiting.sort_by_key(|(_, parcel)| parcel.turn);
        let mut step = |rig: &mut Self| goes_on(rig) && !rig.is_cut;
        let mut work = |rig: &mut Self| {
            for (slot, parcel) in &waiting {
                step(rig).then(|| rig.read(slot))?;
                if !slot.leave(parcel) {
                    continue;
                }
                step(rig).then(|| rig.write(slot, parcel.wire))?;
                step(rig).then(|| slot.note(parcel, Progress::Acknowledged))?;
            }
            slots
                .iter()
                .try_for_each(|slot| step(rig).then(|| rig.read(slot)))
        };
        if work(self).is_none() {
            for slot in &slots {
                slot.note_failure();
            }
        }
    }

    fn write(&mut self, slot: &Slot, wire: f64) {
        let now = self.now;
        let taken = (self.takes)(&slot.point.place.to_string(), wire);
        let register = self.register(slot);
        register.value = taken.unwrap_or(register.value);
        register.writes.push(now);
        self.history.push(self.values());
    }

    /// Returns what the last minute said of the commands.
    pub fn steer(&mut self, minutes: i64, steering: Steering) -> Link {
        let mut link = Link::Obeyed;
        for _ in 0..minutes {
            self.round(|_| true);
            link = self.tick(StaircaseCommand {
                steering,
                ..Default::default()
            });
            self.store();
            self.round(|_| true);
        }
        link
    }

    pub fn settings(&self) -> Vec<SettingStatus> {
        self.device
            .iter()
            .flat_map(|it| it.settings(self.now))
            .collect()
    }

    /// Returns whether everything was confirmed.
    pub fn stop(&mut self, mut goes_on: impl FnMut(&mut Self) -> bool) -> bool {
        let mut is_done = false;
        for _ in 0..6 {
            let Some(device) = &mut self.device else {
                break;
            };
            device.release(self.now);
            self.unstored.extend(device.unsaved());
            is_done = self.settings().iter().all(|it| !it.holder.is_owed());
            if is_done {
                break;
            }
            self.round(&mut goes_on);
        }
        self.store();
        self.kill();
        is_done
    }

    pub fn holder(&self) -> Holder {
        self.settings()[0].holder
    }
}
