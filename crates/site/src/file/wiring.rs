//! The keys of each staircase's and apartment's `signals`.

use super::command::{Ratings, command};
use super::fit::sensors_have_heights;
use super::origin::Origin;
use super::place::Placer;
use super::profiles::Devices;
use super::reading::reading;
use super::section::{Read, Section};
use crate::signals::{APARTMENT_COMMANDS, STAIRCASE_COMMANDS};
use crate::{
    Apartment, ApartmentReadings, Block, Name, OperatorShare, Point, Readings, Staircase,
    StaircaseReadings, StoreId, Taps, Wiring,
};

/// A signal with any of these is somewhere else than its profile says, and takes nothing from that.
const PLACING_KEYS: [&str; 6] = [
    "register",
    "topic",
    "object",
    "flow",
    "connection",
    "profile",
];
/// The signals of an apartment that has no tank.
const WITHOUT_TANK: [&str; 4] = ["room_c", "set_room_valve", "set_room_override", "heartbeat"];

/// Reads signals for the `number`th staircase of a block, or apartment of a staircase.
#[derive(Clone, Copy)]
pub(super) struct Wirer<'a> {
    pub devices: &'a Devices<'a>,
    pub staircase: &'a Name,
    pub number: usize,
}

/// The signals that an actor can have, and what their defaults go by.
struct Vocabulary<'a> {
    readings: &'static [&'static str],
    commands: &'static [&'static str],
    ratings: &'a dyn Fn(&str) -> Ratings,
    largest_kw: f64,
}

impl Wirer<'_> {
    pub fn staircase(&self, section: &Section, it: &Staircase) -> Read<Wiring> {
        let hottest_c = |tank| {
            it.plant
                .pump_for(tank)
                .map_or(f64::MAX, |(_, pump)| pump.max_water_c)
        };
        let flow = Ratings::of_flow(it.curve, it.flow_max_c.min(hottest_c(StoreId::HEATING)));
        let set_point = |tank| match it.plant.store(tank) {
            Some(store) => {
                let limit_c = store.tank.max_c.min(hottest_c(tank));
                if tank.follows_curve() {
                    Ratings::of_buffer(store.thermostat, limit_c, it.room_band.is_some())
                } else {
                    Ratings::of_set_point(store.thermostat, limit_c)
                }
            }
            None => flow,
        };
        let ratings = &|signal: &str| match signal {
            "set_hot_water_c" => set_point(StoreId::HOT_WATER),
            "set_heating_c" => set_point(StoreId::HEATING),
            "set_flow_c" => flow,
            "set_curve_offset_k" => Ratings::of_offset(),
            // No pump takes more electricity than it gives heat, so as a limit this is none.
            _ => Ratings::of_power(it.plant.main_pump().max_heat_kw),
        };
        let vocabulary = Vocabulary {
            readings: StaircaseReadings::NAMES,
            commands: STAIRCASE_COMMANDS,
            ratings,
            largest_kw: it.largest_flow_kw(),
        };
        let mut wiring = self.wiring(section, &it.name, &vocabulary)?;
        // A profile's curve is used only where a band allows that.
        if it.room_band.is_none() && !section.table("signals")?.has("set_curve_offset_k") {
            wiring
                .commands
                .retain(|point| point.signal != "set_curve_offset_k");
        }
        let heaters = it
            .plant
            .auxiliaries()
            .filter(|(_, source)| source.is_electric());
        let meters: Vec<_> = heaters
            .map(|(id, _)| id.meter())
            .filter(|meter| wiring.reads(meter))
            .collect();
        for point in wiring
            .readings
            .iter_mut()
            .filter(|it| it.derivation.includes_heater)
        {
            point.derivation.less.clone_from(&meters);
        }
        if wiring.reads("grid_dimmed")
            && !wiring.reads("grid_limit_kw")
            && it.rated_electric_kw.is_none()
            && !self.devices.is_rehearsal
        {
            let cause = "`grid_dimmed` needs the staircase's `rated_electric_kw`, from which the power that is left follows";
            return Err(section
                .table("signals")?
                .fault(&["grid_dimmed"], cause.into()));
        }
        Ok(wiring)
    }

    pub fn apartment(&self, section: &Section, it: &Apartment) -> Read<Wiring> {
        let ratings = &|signal: &str| match signal {
            "set_tank_c" => Ratings::of_set_point(it.thermostat, it.tank.max_c),
            _ => Ratings::of_power(it.charge_max_kw),
        };
        let largest_kw = it.charge_max_kw.max(12.0);
        let vocabulary = Vocabulary {
            readings: ApartmentReadings::NAMES,
            commands: APARTMENT_COMMANDS,
            ratings,
            largest_kw,
        };
        let wiring = self.wiring(section, &it.name, &vocabulary)?;
        let mut signals = wiring
            .readings
            .iter()
            .chain(&wiring.commands)
            .map(|point| point.signal);
        if it.taps == Taps::Central
            && let Some(signal) = signals.find(|signal| !WITHOUT_TANK.contains(signal))
        {
            let cause = format!(
                "`{signal}` belongs to a local tank, but {} has `tank = false`; leave it out, or write `{signal} = false`",
                it.name
            );
            return Err(section.table("signals")?.fault(&[signal], cause));
        }
        sensors_have_heights(&section.table("signals")?, &wiring, "tank", &it.tank).map(|()| wiring)
    }

    /// A signal's keys, over those of the device's profile or of a profile of its own. `None` if it is not mapped.
    fn entry<'a>(
        &'a self,
        own: &Section<'a>,
        device: Option<&Section<'a>>,
        signal: &'static str,
    ) -> Read<Option<Section<'a>>> {
        let entry = own.table(signal)?;
        let below = match (self.devices.profile(&entry)?, device) {
            (Some(profile), _) if profile.signal.is_absent() => {
                return Err(entry.fault(
                    &["profile"],
                    "this profile is of a whole device: name it in `signals` itself".into(),
                ));
            }
            (Some(profile), _) => Some(profile.signal),
            (None, Some(device))
                if !own.is_false(signal) && !PLACING_KEYS.iter().any(|key| entry.has(key)) =>
            {
                let offered = device.table(signal)?;
                // A profile may only offer a signal, which the site file then has to name.
                let is_wanted = !offered.flag("only_if_named", false)? || !entry.is_absent();
                is_wanted.then_some(offered)
            }
            _ => None,
        };
        Ok(
            Some(below.map_or(entry.clone(), |below| entry.over(&below)))
                .filter(|entry| !entry.is_absent()),
        )
    }

    fn wiring(&self, section: &Section, name: &Name, vocabulary: &Vocabulary) -> Read<Wiring> {
        let own = section.table("signals")?;
        let device = self.devices.profile(&own)?.map(|profile| profile.signals);
        if device.as_ref().is_some_and(Section::is_absent) {
            return Err(own.fault(
                &["profile"],
                "this profile is of one signal: name it in that signal's own table".into(),
            ));
        }
        let signals = device
            .as_ref()
            .map_or(own.clone(), |device| own.over(device));
        let placer = Placer {
            name,
            staircase: self.staircase,
            number: self.number,
            prefix: None,
            unit: 1.0,
        };
        let common = Origin {
            devices: self.devices,
            signal: "",
            connection: None,
            placer,
        }
        .within(&signals)?;
        if device.is_some() && common.connection.is_none() {
            let missing = own.fault(
                &["profile"],
                "a `profile` needs the device's `host`, or a `connection`".into(),
            );
            return if self.devices.is_rehearsal {
                Ok(Wiring::default())
            } else {
                Err(missing)
            };
        }
        let mut wiring = Wiring {
            write: signals.flag("write", false)?,
            ..Wiring::default()
        };
        for &signal in vocabulary.readings.iter().chain(vocabulary.commands) {
            signals.allow(signal);
            let Some(entry) = self.entry(&own, device.as_ref(), signal)? else {
                continue;
            };
            entry.allow("only_if_named");
            let origin = Origin {
                signal,
                ..common.clone()
            };
            if vocabulary.readings.contains(&signal) {
                wiring
                    .readings
                    .push(reading(&entry, &origin, vocabulary.largest_kw, 0)?);
            } else {
                wiring
                    .commands
                    .push(command(&entry, &origin, (vocabulary.ratings)(signal))?);
            }
        }
        if wiring.command("set_room_valve").is_some()
            && wiring.command("set_room_override").is_none()
        {
            let cause = "`set_room_valve` needs `set_room_override`, by which the room returns to its thermostat";
            return Err(signals.fault(&["set_room_valve"], cause.into()));
        }
        wiring.sg_ready_limit_kw = sg_ready_limit_kw(&signals, &wiring)?;
        signals.finish(wiring)
    }
}

/// `None` for version 1.0.
fn sg_ready_limit_kw(signals: &Section, wiring: &Wiring) -> Read<Option<f64>> {
    let is_first_version = signals.choice("sg_ready_version", &["1.0", "1.1"])? == 0;
    let forces =
        |point: &&Point| point.signal.starts_with("set_sg_ready") && point.states.contains(&4.0);
    if let Some(point) = wiring
        .commands
        .iter()
        .find(forces)
        .filter(|it| !is_first_version || it.delivery.codes.len() == 3)
    {
        return Err(signals.fault(
            &[point.signal],
            "this SG-Ready input has no state 4. In version 1.1 both contacts closed are a limit"
                .into(),
        ));
    }
    if is_first_version {
        Ok(None)
    } else {
        signals
            .number("sg_ready_limit_kw", 0.1..=2000.0, 4.2)
            .map(Some)
    }
}

/// Staircases that read the grid operator's orders at one place are behind one connection, and share those.
pub(super) fn share_operators_orders(blocks: &mut [Block]) {
    let mut connections = std::collections::BTreeMap::<_, Vec<&mut Staircase>>::new();
    for staircase in blocks.iter_mut().flat_map(|block| &mut block.staircases) {
        if let Some(input) = staircase.wiring.operator_input() {
            let key = (
                input.connection.clone(),
                format!("{} {:?}", input.place, input.derivation.test),
            );
            connections.entry(key).or_default().push(staircase);
        }
    }
    for staircases in connections.into_values() {
        let rated_kw: Option<f64> = staircases.iter().map(|it| it.rated_electric_kw).sum();
        let size = |it: &Staircase| {
            rated_kw
                .and(it.rated_electric_kw)
                .unwrap_or(it.plant.pumps_kw())
        };
        let whole: f64 = staircases.iter().map(|it| size(it)).sum();
        for it in staircases {
            it.wiring.operator_share = Some(OperatorShare {
                portion: size(it) / whole,
                least_kw: rated_kw.map(OperatorShare::least_kw),
            });
        }
    }
}
