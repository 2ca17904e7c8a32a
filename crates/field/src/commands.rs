//! A role's command as the value of each signal that a site file can map, and back again.

use std::collections::BTreeMap;

use warmgrid_site::{
    Apartment, ApartmentCommand, ApartmentReadings, CentralTank, Point, PumpCommand, Readings, Staircase,
    StaircaseCommand, StaircaseReadings, TankReadings, Wiring,
};

/// SG-Ready's contacts 1 and 2 in its states 1 to 4.
const SG_READY_CONTACTS: [[f64; 2]; 4] = [[1.0, 0.0], [0.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

pub trait Outputs: Send + 'static {
    type Readings: Readings;
    type Command: Copy + Send;

    fn wiring(&self) -> &Wiring;

    /// Called once a minute for each point. `None` leaves the signal as it is.
    fn value(&mut self, point: &Point, command: Self::Command) -> Option<f64>;

    /// What equipment that holds these values does.
    fn obeyed(&self, values: &BTreeMap<&str, f64>, readings: &Self::Readings) -> Self::Command;
}

fn state(point: &Point, on: bool) -> f64 {
    point.states[usize::from(on)]
}

fn is_on(wiring: &Wiring, values: &BTreeMap<&str, f64>, signal: &str) -> Option<bool> {
    let (point, value) = (wiring.commands.iter().find(|point| point.signal == signal)?, values.get(signal)?);
    Some((value - state(point, true)).abs() < (value - state(point, false)).abs())
}

fn is_below(tank: TankReadings, setpoint_c: Option<&f64>) -> Option<bool> {
    setpoint_c.map(|setpoint_c| {
        tank.upper_c.zip(tank.lower_c).is_some_and(|(upper, lower)| (upper + lower) / 2.0 < *setpoint_c)
    })
}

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
}

impl Outputs for ApartmentOutputs {
    type Readings = ApartmentReadings;
    type Command = ApartmentCommand;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn value(&mut self, point: &Point, command: ApartmentCommand) -> Option<f64> {
        let share = (command.charge_kw / self.max_kw).clamp(0.0, 1.0);
        Some(match point.signal {
            "set_charge_kw" => command.charge_kw,
            "set_valve" => share,
            "set_valve_open" => {
                let open = share > 0.0 && self.owed + share >= 0.5;
                self.owed += share - f64::from(open);
                state(point, open)
            }
            "set_tank_c" => state(point, share > 0.0),
            "set_room_valve" => command.room_valve?,
            "set_room_override" => state(point, command.room_valve.is_some()),
            _ => return None,
        })
    }

    fn obeyed(&self, values: &BTreeMap<&str, f64>, readings: &ApartmentReadings) -> ApartmentCommand {
        let open = is_on(&self.wiring, values, "set_valve_open").or(is_below(readings.tank, values.get("set_tank_c")));
        let share = values.get("set_valve").copied().or(open.map(f64::from));
        ApartmentCommand {
            charge_kw: values.get("set_charge_kw").copied().or(share.map(|share| share * self.max_kw)).unwrap_or(0.0),
            room_valve: values
                .get("set_room_valve")
                .copied()
                .filter(|_| is_on(&self.wiring, values, "set_room_override") != Some(false)),
        }
    }
}

pub struct StaircaseOutputs {
    wiring: Wiring,
    /// The pump's and the auxiliary source's.
    max_kw: [f64; 2],
}

impl StaircaseOutputs {
    pub fn new(staircase: &Staircase) -> Self {
        let auxiliary_kw = staircase.auxiliary.as_ref().map_or(0.0, |it| it.max_kw);
        Self { wiring: staircase.wiring.clone(), max_kw: [staircase.heat_pump.max_heat_kw, auxiliary_kw] }
    }
}

impl Outputs for StaircaseOutputs {
    type Readings = StaircaseReadings;
    type Command = StaircaseCommand;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn value(&mut self, point: &Point, command: StaircaseCommand) -> Option<f64> {
        let source = if point.signal.starts_with("set_auxiliary") { command.auxiliary } else { command.pump };
        let charges = |tank| source.is_some_and(|it| it.tank == tank);
        let sg_ready = || point.states[source.map_or(0, |it| if it.heat_kw < 0.9 * self.max_kw[0] { 1 } else { 2 })];
        let contacts = || SG_READY_CONTACTS[sg_ready() as usize - 1];
        Some(match point.signal {
            "set_pump_kw" | "set_auxiliary_kw" => source.map_or(0.0, |it| it.heat_kw),
            "set_pump_on" | "set_auxiliary_on" => state(point, source.is_some()),
            "set_pump_to_hot_water" | "set_auxiliary_to_hot_water" => {
                state(point, source?.tank == CentralTank::HotWater)
            }
            "set_hot_water_c" => state(point, charges(CentralTank::HotWater)),
            "set_heating_c" => state(point, charges(CentralTank::Heating) && !command.cooling),
            "set_sg_ready" => sg_ready(),
            "set_sg_ready_contact_1" => contacts()[0],
            "set_sg_ready_contact_2" => contacts()[1],
            "set_solar_transfer" => state(point, command.solar_transfer),
            "set_cooling" => state(point, command.cooling),
            _ => return None,
        })
    }

    fn obeyed(&self, values: &BTreeMap<&str, f64>, readings: &StaircaseReadings) -> StaircaseCommand {
        let on = |signal: &str| is_on(&self.wiring, values, signal);
        let wants_hot_water = is_below(readings.hot_water_tank, values.get("set_hot_water_c"));
        let wants_heat = wants_hot_water
            .into_iter()
            .chain(is_below(readings.heating_tank, values.get("set_heating_c")))
            .reduce(|a, b| a || b);
        let urged = values
            .get("set_sg_ready")
            .map(|state| *state > 2.5)
            .or(values.get("set_sg_ready_contact_2").map(|closed| *closed > 0.5));
        let source = |name: &str, max_kw: f64, asked: Option<bool>, hot_water: bool| {
            let running = on(&format!("set_{name}_on")).or(asked);
            let heat_kw = values.get(format!("set_{name}_kw").as_str()).copied().or(running.map(|_| max_kw))?;
            let hot_water = on(&format!("set_{name}_to_hot_water")).unwrap_or(hot_water);
            let tank = if hot_water { CentralTank::HotWater } else { CentralTank::Heating };
            (heat_kw > 0.0 && running != Some(false)).then_some(PumpCommand { tank, heat_kw })
        };
        StaircaseCommand {
            pump: source("pump", self.max_kw[0], wants_heat.or(urged), wants_hot_water == Some(true)),
            auxiliary: source("auxiliary", self.max_kw[1], None, false),
            solar_transfer: on("set_solar_transfer") == Some(true),
            cooling: on("set_cooling") == Some(true),
        }
    }
}
