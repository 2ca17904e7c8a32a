//! The twin as a whole: its clock, the devices that actors hold, and the faults that can be laid on it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use warmgrid_field::Device;
use warmgrid_site::{
    ApartmentCommand, ApartmentReadings, Drive, Instant, Name, SourceId, StaircaseCommand,
    StaircaseReadings,
};

use crate::minute::Minute;
use crate::staircase::TwinStaircase;
use crate::{Fault, Scenario, Tally};

struct State {
    now: Instant,
    staircases: Vec<TwinStaircase>,
}

/// A handle: clones share one simulated district.
#[derive(Clone)]
pub struct Twin {
    scenario: Arc<Scenario>,
    state: Arc<Mutex<State>>,
}

impl Twin {
    pub fn new(scenario: Arc<Scenario>, start: Instant) -> Self {
        let built = scenario
            .site
            .staircases()
            .map(|rated| TwinStaircase::new(rated, &scenario));
        let mut staircases: Vec<TwinStaircase> = built.collect();
        staircases
            .iter_mut()
            .for_each(|staircase| staircase.sense(scenario.weather_at(start.step()).outdoor_c));
        let state = State {
            now: start,
            staircases,
        };
        Self {
            scenario,
            state: Arc::new(Mutex::new(state)),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn now(&self) -> Instant {
        self.state().now
    }

    /// Runs one minute under the commands that stand, and takes new readings.
    pub fn advance(&self) {
        let site = &self.scenario.site;
        let mut state = self.state();
        let start = state.now;
        let sun = self.scenario.sun(start.step());
        let minute = Minute {
            start,
            local: site.zone.local(start),
            weather: self.scenario.weather_at(start.step()),
            sun,
        };
        for staircase in &mut state.staircases {
            staircase.run(&minute);
            staircase.sense(minute.weather.outdoor_c);
        }
        state.now = start.plus_minutes(1);
    }

    /// Runs every minute that has ended by `now`, or skips them if they are more than a day.
    pub fn catch_up(&self, now: Instant) {
        if now.minutes_since(self.now()).abs() > 1440.0 {
            self.state().now = Instant(now.0 / 60 * 60);
        }
        while now.minutes_since(self.now()) >= 1.0 {
            self.advance();
        }
    }

    /// What a pump's own protection makes of a command: it neither starts nor stops against its limits.
    pub fn protect_compressor(
        &self,
        staircase: usize,
        mut command: StaircaseCommand,
    ) -> StaircaseCommand {
        let state = self.state();
        let own = &state.staircases[staircase];
        for id in SourceId::ALL {
            let (Some(pump), drive) = (&own.plant_room.pumps[id], command.drives[id]) else {
                continue;
            };
            if drive != Drive::Own
                && drive.heat().is_some() != pump.is_running()
                && pump.is_locked(state.now)
            {
                command.drives[id] = if pump.is_running() {
                    own.command.drives[id]
                } else {
                    Drive::Off
                };
            }
        }
        command
    }

    /// How long each unit of a staircase's main pump has run.
    pub fn run_hours(&self, staircase: usize) -> Vec<f64> {
        let state = self.state();
        let pump = state.staircases[staircase].plant_room.pumps[SourceId::MAIN_PUMP].iter();
        pump.flat_map(|it| &it.run_minutes)
            .map(|&minutes| f64::from(minutes) / 60.0)
            .collect()
    }

    /// Each staircase's account since the last call.
    pub fn take_tallies(&self) -> Vec<Tally> {
        self.state()
            .staircases
            .iter_mut()
            .map(TwinStaircase::take_tally)
            .collect()
    }

    /// Lays a fault on the staircase or apartment of that name. A fault that does not fit it has no effect.
    pub fn inflict(&self, name: &Name, fault: Fault) {
        for staircase in &mut self.state().staircases {
            if staircase.rated.name == *name {
                staircase.faults.lay(fault);
                if let Fault::PumpEfficiency(factor) = fault {
                    for unit in staircase.plant_room.pumps[SourceId::MAIN_PUMP]
                        .iter_mut()
                        .flat_map(|it| &mut it.units)
                    {
                        unit.efficiency *= factor;
                    }
                }
            }
            for apartment in staircase
                .apartments
                .iter_mut()
                .filter(|it| it.rated.name == *name)
            {
                apartment.faults.lay(fault);
                apartment.room.is_window_open = apartment.faults.window_open;
                if let Fault::HouseholdShift(hours) = fault {
                    apartment.household.shift_hours(hours);
                }
            }
        }
    }

    /// What is truly at the colder sensor of an apartment's tank, or of a staircase's hot-water tank.
    pub fn coldest_c(&self, name: &Name) -> Option<f64> {
        let state = self.state();
        let central = state
            .staircases
            .iter()
            .find(|it| it.rated.name == *name)
            .and_then(|staircase| {
                staircase.plant_room.tanks[staircase.rated.disinfected_store()?.id].as_ref()
            });
        let mut apartments = state.staircases.iter().flat_map(|it| &it.apartments);
        let sensed = central
            .or(apartments
                .find(|it| it.rated.name == *name)
                .map(|it| &it.tank))?
            .sensed();
        Some(sensed.upper_c.min(sensed.lower_c))
    }

    /// The air of each of a staircase's apartments, as it truly is.
    pub fn rooms_c(&self, staircase: usize) -> Vec<f64> {
        self.state().staircases[staircase]
            .apartments
            .iter()
            .map(|it| it.room.building.air_c)
            .collect()
    }

    /// How far a staircase's flow is set from the curve of its site file, by its installer and by commands.
    pub fn curve_shift_k(&self, staircase: usize) -> f64 {
        self.state().staircases[staircase].plant_room.shift_k
    }

    /// The equipment of the site's `staircase`th staircase.
    pub fn staircase(
        &self,
        staircase: usize,
    ) -> impl Device<StaircaseReadings, StaircaseCommand> + use<> {
        StaircaseDevice {
            twin: self.clone(),
            staircase,
        }
    }

    pub fn apartment(
        &self,
        staircase: usize,
        apartment: usize,
    ) -> impl Device<ApartmentReadings, ApartmentCommand> + use<> {
        ApartmentDevice {
            twin: self.clone(),
            staircase,
            apartment,
        }
    }
}

struct StaircaseDevice {
    twin: Twin,
    staircase: usize,
}

impl Device<StaircaseReadings, StaircaseCommand> for StaircaseDevice {
    fn read(&mut self, _: Instant) -> StaircaseReadings {
        self.twin.state().staircases[self.staircase].readings
    }

    fn write(&mut self, _: Instant, command: StaircaseCommand) {
        self.twin.state().staircases[self.staircase].command = command;
    }
}

struct ApartmentDevice {
    twin: Twin,
    staircase: usize,
    apartment: usize,
}

impl Device<ApartmentReadings, ApartmentCommand> for ApartmentDevice {
    fn read(&mut self, _: Instant) -> ApartmentReadings {
        self.twin.state().staircases[self.staircase].apartments[self.apartment].readings
    }

    fn write(&mut self, _: Instant, command: ApartmentCommand) {
        self.twin.state().staircases[self.staircase].apartments[self.apartment].command = command;
    }
}
