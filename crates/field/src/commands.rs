//! A role's command as the value of each signal that a site file can map, and back again.

use std::collections::BTreeMap;

use warmgrid_site::{
    Actuation, Apartment, ApartmentCommand, ApartmentReadings, CentralTank, Drive, PerTank, Point, PumpCommand,
    Readings, SgReady, Staircase, StaircaseCommand, StaircaseReadings, Steering, Wiring,
};

/// The commands that equipment holds, by signal.
pub type Held = BTreeMap<&'static str, f64>;

/// What a command makes of one signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted {
    Value(f64),
    /// Its value does not matter now.
    AsItIs,
    /// It goes back to the equipment.
    Withdrawn,
}

impl From<Option<f64>> for Wanted {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Withdrawn, Self::Value)
    }
}

pub trait Outputs: Send + 'static {
    type Readings: Readings;
    type Command: Copy + Default + Send;

    fn wiring(&self) -> &Wiring;

    /// Called once a minute for each point.
    fn value(&mut self, point: &Point, command: Self::Command) -> Wanted;

    /// Whether the command gives up something that only a watchdog can return to the equipment.
    fn hands_back(&self, command: Self::Command) -> bool;

    /// What equipment that holds these values is told.
    fn obeyed(&self, values: &Held, readings: &Self::Readings) -> Self::Command;
}

fn state(point: &Point, on: bool) -> f64 {
    point.states[usize::from(on)]
}

fn is_on(wiring: &Wiring, values: &Held, signal: &str) -> Option<bool> {
    let (value, point) = (values.get(signal)?, wiring.command(signal)?);
    Some((value - state(point, true)).abs() < (value - state(point, false)).abs())
}

#[derive(Clone)]
pub struct ApartmentOutputs {
    wiring: Wiring,
    max_kw: f64,
    /// What an on/off valve has passed too little, in minutes of being open.
    owed: f64,
}

impl ApartmentOutputs {
    pub fn new(apartment: &Apartment) -> Self {
        Self { wiring: apartment.wiring.clone(), max_kw: apartment.charge_max_kw, owed: 0.0 }
    }

    /// Opens an on/off valve for `share` of the minutes.
    fn pulse(&mut self, share: f64) -> bool {
        let open = share > 0.0 && self.owed + share >= 0.5;
        self.owed += share - f64::from(open);
        open
    }
}

impl Outputs for ApartmentOutputs {
    type Readings = ApartmentReadings;
    type Command = ApartmentCommand;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn value(&mut self, point: &Point, command: ApartmentCommand) -> Wanted {
        let share = command.charge_kw.map(|kw| (kw / self.max_kw).clamp(0.0, 1.0));
        match point.signal {
            "set_charge_kw" => command.charge_kw.into(),
            "set_valve" => share.into(),
            "set_valve_open" => share.map(|share| state(point, self.pulse(share))).into(),
            "set_tank_c" => share.map(|share| state(point, share > 0.0)).into(),
            "set_room_valve" => command.room_valve.map_or(Wanted::AsItIs, Wanted::Value),
            "set_room_override" => Wanted::Value(state(point, command.room_valve.is_some())),
            _ => Wanted::AsItIs,
        }
    }

    fn hands_back(&self, command: ApartmentCommand) -> bool {
        command == ApartmentCommand::default()
    }

    fn obeyed(&self, values: &Held, readings: &ApartmentReadings) -> ApartmentCommand {
        let mean_c = readings.tank.upper_c.zip(readings.tank.lower_c).map(|(upper, lower)| (upper + lower) / 2.0);
        let calls = values.get("set_tank_c").map(|set_point_c| mean_c.is_some_and(|c| c < *set_point_c));
        let open = is_on(&self.wiring, values, "set_valve_open").or(calls);
        let share = values.get("set_valve").copied().or(open.map(f64::from));
        let overridden = is_on(&self.wiring, values, "set_room_override") == Some(true);
        ApartmentCommand {
            charge_kw: values.get("set_charge_kw").copied().or(share.map(|share| share * self.max_kw)),
            room_valve: if overridden { values.get("set_room_valve").copied() } else { None },
        }
    }
}

#[derive(Clone)]
pub struct StaircaseOutputs {
    wiring: Wiring,
    pump_max_kw: f64,
    auxiliary_max_kw: f64,
    actuation: Actuation,
}

impl StaircaseOutputs {
    pub fn new(staircase: &Staircase) -> Self {
        Self {
            wiring: staircase.wiring.clone(),
            pump_max_kw: staircase.heat_pump.max_heat_kw,
            auxiliary_max_kw: staircase.auxiliary.as_ref().map_or(0.0, |it| it.max_kw),
            actuation: staircase.actuation(),
        }
    }

    /// From a source's signals for its heat, its relay and its valve.
    fn drive(&self, values: &Held, [heat, relay, valve]: [&str; 3], max_kw: f64) -> Drive {
        let running = is_on(&self.wiring, values, relay);
        let Some(heat_kw) = values.get(heat).copied().or(running.map(|_| max_kw)) else { return Drive::Own };
        if heat_kw <= 0.0 || running == Some(false) {
            return Drive::Off;
        }
        // Without a valve of its own to command, set-points that follow the demand say which tank is meant.
        let to_hot_water = is_on(&self.wiring, values, valve).or(is_on(&self.wiring, values, "set_hot_water_c"));
        let tank = if to_hot_water == Some(true) { CentralTank::HotWater } else { CentralTank::Heating };
        Drive::Heat(PumpCommand { tank, heat_kw })
    }
}

impl Outputs for StaircaseOutputs {
    type Readings = StaircaseReadings;
    type Command = StaircaseCommand;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn value(&mut self, point: &Point, command: StaircaseCommand) -> Wanted {
        let steering = command.steering;
        let contact = |number: usize| steering.sg_ready.map(|state| f64::from(state.contacts()[number - 1]));
        let source = if point.signal.starts_with("set_auxiliary") { command.auxiliary } else { command.pump };
        match point.signal {
            "set_hot_water_c" => steering.set_point_c.hot_water.into(),
            "set_heating_c" => steering.set_point_c.heating.into(),
            "set_pump_limit_kw" => steering.limit_kw.into(),
            "set_sg_ready" => steering.sg_ready.map(SgReady::number).into(),
            "set_sg_ready_contact_1" => contact(1).into(),
            "set_sg_ready_contact_2" => contact(2).into(),
            "set_solar_transfer" => command.solar_transfer.map(|on| state(point, on)).into(),
            "set_cooling" => command.cooling.map(|on| state(point, on)).into(),
            _ if source == Drive::Own => Wanted::Withdrawn,
            "set_pump_kw" | "set_auxiliary_kw" => Wanted::Value(source.heat().map_or(0.0, |it| it.heat_kw)),
            "set_pump_on" | "set_auxiliary_on" => Wanted::Value(state(point, source != Drive::Off)),
            "set_pump_to_hot_water" | "set_auxiliary_to_hot_water" => match source.heat() {
                Some(heat) => Wanted::Value(state(point, heat.tank == CentralTank::HotWater)),
                None => Wanted::AsItIs,
            },
            _ => Wanted::AsItIs,
        }
    }

    fn hands_back(&self, command: StaircaseCommand) -> bool {
        command.pump == Drive::Own && (self.actuation.direct || command.auxiliary == Drive::Own)
    }

    fn obeyed(&self, values: &Held, _: &StaircaseReadings) -> StaircaseCommand {
        let value = |signal: &str| values.get(signal).copied();
        let contacts = ["set_sg_ready_contact_1", "set_sg_ready_contact_2"].map(value);
        let by_contacts = || {
            let closed = contacts.map(|contact| contact.is_some_and(|value| value > 0.5));
            SgReady::ALL.into_iter().find(|state| contacts != [None; 2] && state.contacts() == closed)
        };
        let auxiliary = ["set_auxiliary_kw", "set_auxiliary_on", "set_auxiliary_to_hot_water"];
        StaircaseCommand {
            pump: self.drive(values, ["set_pump_kw", "set_pump_on", "set_pump_to_hot_water"], self.pump_max_kw),
            steering: self.actuation.meaning(Steering {
                set_point_c: PerTank { hot_water: value("set_hot_water_c"), heating: value("set_heating_c") },
                limit_kw: value("set_pump_limit_kw"),
                sg_ready: value("set_sg_ready").and_then(SgReady::numbered).or_else(by_contacts),
            }),
            auxiliary: self.drive(values, auxiliary, self.auxiliary_max_kw),
            solar_transfer: is_on(&self.wiring, values, "set_solar_transfer"),
            cooling: is_on(&self.wiring, values, "set_cooling"),
        }
    }
}
