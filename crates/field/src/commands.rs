//! A role's command as the value of each signal that a site file can map, and back again.

use std::collections::BTreeMap;

use warmgrid_site::{
    Actuation, Apartment, ApartmentCommand, ApartmentReadings, Channel, Drive, HeatPump,
    HeatSource, PerSource, Plant, Point, PumpCommand, Readings, SgReady, SourceId, SourceKind,
    Staircase, StaircaseCommand, StaircaseReadings, Steering, UNIT_SIGNALS, Wiring,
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

    /// Whether its limit keeps a grid limit.
    fn is_limit_hard(&self, _command: Self::Command) -> bool {
        false
    }

    /// What equipment that holds these values is told.
    fn obeyed(&self, values: &Held, readings: &Self::Readings) -> Self::Command;
}

fn state(point: &Point, on: bool) -> f64 {
    point.states[usize::from(on)]
}

fn is_on(wiring: &Wiring, values: &Held, signal: &str) -> Option<bool> {
    let value = values.get(signal)?;
    let point = wiring.command(signal)?;
    Some((value - state(point, true)).abs() < (value - state(point, false)).abs())
}

#[derive(Clone)]
pub struct ApartmentOutputs {
    wiring: Wiring,
    max_kw: f64,
    is_beyond_set_point: bool,
    /// What an on/off valve has passed too little, in minutes of being open.
    owed: f64,
}

impl ApartmentOutputs {
    pub fn new(apartment: &Apartment) -> Self {
        Self {
            wiring: apartment.wiring.clone(),
            max_kw: apartment.charge_max_kw,
            is_beyond_set_point: apartment.is_beyond_set_point(),
            owed: 0.0,
        }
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
        let share = command
            .charge_kw
            .map(|kw| (kw / self.max_kw).clamp(0.0, 1.0));
        match point.signal {
            "set_charge_kw" => command.charge_kw.into(),
            "set_valve" => share.into(),
            "set_valve_open" => share.map(|share| state(point, self.pulse(share))).into(),
            "set_tank_c" if self.is_beyond_set_point => Wanted::Withdrawn,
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
        let mean_c = readings
            .tank
            .upper_c
            .zip(readings.tank.lower_c)
            .map(|(upper, lower)| (upper + lower) / 2.0);
        let calls = values
            .get("set_tank_c")
            .map(|set_point_c| mean_c.is_some_and(|c| c < *set_point_c));
        let open = is_on(&self.wiring, values, "set_valve_open").or(calls);
        let share = values.get("set_valve").copied().or(open.map(f64::from));
        let overridden = is_on(&self.wiring, values, "set_room_override") == Some(true);
        ApartmentCommand {
            charge_kw: values
                .get("set_charge_kw")
                .copied()
                .or(share.map(|share| share * self.max_kw)),
            room_valve: if overridden {
                values.get("set_room_valve").copied()
            } else {
                None
            },
        }
    }
}

#[derive(Clone)]
pub struct StaircaseOutputs {
    wiring: Wiring,
    plant: Plant,
    actuation: Actuation,
}

impl StaircaseOutputs {
    pub fn new(staircase: &Staircase) -> Self {
        Self {
            wiring: staircase.wiring.clone(),
            plant: staircase.plant.clone(),
            actuation: staircase.actuation(),
        }
    }

    /// From the signals for heat and for a relay. `None` if neither is held.
    fn heat_kw(&self, values: &Held, heat: &str, relay: &str, max_kw: f64) -> Option<f64> {
        let running = is_on(&self.wiring, values, relay);
        let heat_kw = values.get(heat).copied().or(running.map(|_| max_kw))?;
        Some(if running == Some(false) { 0.0 } else { heat_kw })
    }

    fn units_kw(&self, values: &Held) -> Option<[f64; HeatPump::MOST_UNITS]> {
        let pump = self.plant.main_pump();
        let held = UNIT_SIGNALS.map(|it| {
            self.heat_kw(
                values,
                it.heat,
                it.relay,
                pump.max_heat_kw / pump.units as f64,
            )
        });
        held.iter()
            .any(Option::is_some)
            .then(|| held.map(|kw| kw.unwrap_or(0.0)))
    }

    /// `units_kw` is what a cascade's units are told, one by one.
    fn drive(&self, values: &Held, source: &HeatSource, units_kw: Option<f64>) -> Drive {
        let signals = source.id.signals();
        let mut stores = self.plant.heated_by(source.id).ids();
        let max_kw = match &source.kind {
            SourceKind::Pump(pump) => pump.max_heat_kw,
            SourceKind::Auxiliary(auxiliary) => auxiliary.max_kw,
        };
        let Some(heat_kw) = units_kw.or(self.heat_kw(values, signals.heat, signals.relay, max_kw))
        else {
            return Drive::Own;
        };
        if heat_kw <= 0.0 {
            return Drive::Off;
        }
        // Without a valve of its own to command, set-points that follow the demand say which tank is meant.
        let by_valve = signals
            .valve
            .and_then(|valve| is_on(&self.wiring, values, valve));
        let is_turned = by_valve.or(is_on(&self.wiring, values, "set_hot_water_c")) == Some(true);
        let tank = if is_turned {
            stores.next()
        } else {
            stores.next_back()
        };
        Drive::told(tank.map(|tank| PumpCommand { tank, heat_kw }))
    }
}

/// For a signal that drives a source, or a unit of the cascade.
fn driving_value(point: &Point, command: &StaircaseCommand) -> Wanted {
    let signal = point.signal;
    if let Some(unit) = UNIT_SIGNALS
        .iter()
        .position(|it| signal == it.heat || signal == it.relay)
    {
        let resting = (command.drives[SourceId::MAIN_PUMP] == Drive::Off).then_some(0.0);
        let heat_kw = command.units_kw.map(|units_kw| units_kw[unit]).or(resting);
        return heat_kw
            .map(|kw| {
                if signal == UNIT_SIGNALS[unit].heat {
                    kw
                } else {
                    state(point, kw > 0.0)
                }
            })
            .into();
    }
    for source in SourceId::ALL {
        let signals = source.signals();
        let drive = command.drives[source];
        if ![Some(signals.heat), Some(signals.relay), signals.valve].contains(&Some(signal)) {
            continue;
        }
        return match drive.heat() {
            _ if drive == Drive::Own => Wanted::Withdrawn,
            heat if signal == signals.heat => Wanted::Value(heat.map_or(0.0, |it| it.heat_kw)),
            heat if signal == signals.relay => Wanted::Value(state(point, heat.is_some())),
            Some(heat) => Wanted::Value(state(point, !heat.tank.follows_curve())),
            None => Wanted::AsItIs,
        };
    }
    Wanted::AsItIs
}

impl Outputs for StaircaseOutputs {
    type Readings = StaircaseReadings;
    type Command = StaircaseCommand;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn value(&mut self, point: &Point, command: StaircaseCommand) -> Wanted {
        let steering = command.steering;
        let contact = |number: usize| {
            steering
                .sg_ready
                .map(|state| f64::from(state.contacts()[number - 1]))
        };
        if let Some(channel) = Channel::all().find(|channel| channel.signal() == Some(point.signal))
        {
            return channel.get(&steering).into();
        }
        match point.signal {
            "set_sg_ready_contact_1" => contact(1).into(),
            "set_sg_ready_contact_2" => contact(2).into(),
            "set_solar_transfer" => command.solar_transfer.map(|on| state(point, on)).into(),
            "set_cooling" => command.cooling.map(|on| state(point, on)).into(),
            _ => driving_value(point, &command),
        }
    }

    fn hands_back(&self, command: StaircaseCommand) -> bool {
        let is_own = |source: SourceId| command.drives[source] == Drive::Own;
        let pumps_are_own = self.plant.pumps().all(|(id, _)| is_own(id));
        pumps_are_own && (self.actuation.direct || SourceId::ALL.into_iter().all(is_own))
    }

    fn is_limit_hard(&self, command: StaircaseCommand) -> bool {
        command.is_limit_hard
    }

    fn obeyed(&self, values: &Held, _: &StaircaseReadings) -> StaircaseCommand {
        let value = |signal: &str| values.get(signal).copied();
        let contacts = ["set_sg_ready_contact_1", "set_sg_ready_contact_2"].map(value);
        let by_contacts = || {
            let closed = contacts.map(|contact| contact.is_some_and(|value| value > 0.5));
            SgReady::ALL
                .into_iter()
                .find(|state| contacts != [None; 2] && state.contacts() == closed)
        };
        let mut steering = Steering::default();
        for channel in Channel::all() {
            channel.set(&mut steering, channel.signal().and_then(value));
        }
        steering.sg_ready = steering.sg_ready.or_else(by_contacts);
        let units_kw = self.units_kw(values);
        let mut drives = PerSource::default();
        for source in &self.plant.sources {
            let together_kw = units_kw
                .filter(|_| source.id == SourceId::MAIN_PUMP)
                .map(|units_kw| units_kw.iter().sum());
            drives[source.id] = self.drive(values, source, together_kw);
        }
        StaircaseCommand {
            drives,
            units_kw,
            steering: self.actuation.meaning(steering),
            is_limit_hard: false,
            solar_transfer: is_on(&self.wiring, values, "set_solar_transfer"),
            cooling: is_on(&self.wiring, values, "set_cooling"),
        }
    }
}
