//! The rooms' demand for heat, or in the cooling season for cold.

use warmgrid_learn::{Sample, Shape};
use warmgrid_physics::{emitter_kw_per_k, room_capacity_kwh_per_k};
use warmgrid_site::{Apartment, LocalTime, Room, STEP_HOURS, Staircase, Thermostat, Zone};
use warmgrid_wire::ModelName;

use crate::learners::{Learners, calendar};
use crate::staircase::parts::rooms::RoomTemperatures;
use crate::staircase::parts::season::{is_cooling, reflect};
use crate::staircase::sense::Sensed;
use crate::tick::{StepMean, Tick};

const SHAPE: Shape = Shape {
    outputs: 2,
    fed_back: true,
    ..Shape::plain(6, 5, 0.85, 16)
};
/// The running errors remember about this many steps.
const ERROR_MEMORY: f64 = 300.0;
/// Allows for a room sensor's error.
const BEHIND_K: f64 = 0.3;

/// The running root mean square of a forecast's error.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ForecastError {
    squared: f64,
    count: f64,
}

impl ForecastError {
    pub fn observe(&mut self, error: f64) {
        self.count = (self.count + 1.0).min(ERROR_MEMORY);
        self.squared += (error * error - self.squared) / self.count;
    }

    pub fn rms(&self) -> f64 {
        self.squared.sqrt()
    }
}

/// One step's conditions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DemandConditions {
    pub time: LocalTime,
    pub outdoor_c: f64,
    /// On the plane of the staircase's own sensor.
    pub irradiance_w_per_m2: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct RoomsDemand {
    cooling: bool,
    /// Its minimum is the emitters' supply temperature.
    supply: Thermostat,
    /// Whether any room serves as a store. Its heat then says little about the next step's.
    storing: bool,
    means: StepMean<3>,
    /// The rooms' mean distance from their set-points when the step began, and the last step's heat beyond
    /// the physical model's. Thermostats that have just been on will soon be off.
    state: Option<[f64; 2]>,
    stored_kwh: Option<f64>,
    pub error_kw: ForecastError,
}

impl RoomsDemand {
    pub fn new(rated: &Staircase, learners: &mut Learners) -> Self {
        let cooling = is_cooling(rated);
        let storing = !cooling
            && rated
                .apartments
                .iter()
                .any(|it| !it.room.comfort.is_empty());
        let demand = Self {
            cooling,
            supply: rated.curve,
            storing,
            means: StepMean::default(),
            state: None,
            stored_kwh: None,
            error_kw: ForecastError::default(),
        };
        learners.enrol(demand.name(), SHAPE);
        demand
    }

    fn name(&self) -> ModelName {
        if self.cooling {
            ModelName::Cooling
        } else {
            ModelName::Heating
        }
    }

    pub fn is_store(&self, room: &Room) -> bool {
        self.storing && !room.comfort.is_empty()
    }

    /// The heat that holds a room at `room_c`.
    fn holding_kw(room: &Room, room_c: f64, at: DemandConditions) -> f64 {
        room.loss_w_per_k() / 1000.0 * (room_c - at.outdoor_c)
            - room.gains_kw(at.time, at.irradiance_w_per_m2)
    }

    fn setpoint_c(&self, room: &Room, time: LocalTime) -> f64 {
        if self.cooling {
            room.cooling_setpoint_c
        } else {
            room.setpoint_at(time)
        }
    }

    /// Whether the weather alone has carried a room past its thermostat's band.
    fn is_floating(&self, room: &Room, room_c: f64, time: LocalTime) -> bool {
        (room_c - self.setpoint_c(room, time)) * self.sign() > room.hysteresis_k
    }

    fn supply_c(&self, at: DemandConditions) -> f64 {
        let min_c = self.supply.at(Some(at.outdoor_c)).min_c;
        if self.cooling { reflect(min_c) } else { min_c }
    }

    fn sign(&self) -> f64 {
        if self.cooling { -1.0 } else { 1.0 }
    }

    /// Whether a room is so far short of its set-point that its valve will stay open.
    fn is_behind(&self, room: &Room, room_c: f64, time: LocalTime) -> bool {
        (self.setpoint_c(room, time) - room_c) * self.sign() > room.hysteresis_k + BEHIND_K
    }

    /// What a room's own thermostat asks for.
    fn thermostat_kw(&self, room: &Room, room_c: Option<f64>, at: DemandConditions) -> f64 {
        if room_c.is_some_and(|c| self.is_floating(room, c, at.time)) {
            return 0.0;
        }
        match room_c.filter(|&c| self.is_behind(room, c, at.time)) {
            Some(room_c) => {
                emitter_kw_per_k(room) * ((self.supply_c(at) - room_c) * self.sign()).max(0.0)
            }
            None => {
                (Self::holding_kw(room, self.setpoint_c(room, at.time), at) * self.sign()).max(0.0)
            }
        }
    }

    /// The room a step later: left to the weather, unless its thermostat holds it.
    fn after_step_c(&self, room: &Room, room_c: f64, at: DemandConditions) -> f64 {
        let free_c = room_c
            - Self::holding_kw(room, room_c, at) * STEP_HOURS / room_capacity_kwh_per_k(room);
        match self.thermostat_kw(room, Some(room_c), at) {
            heat_kw if self.is_behind(room, room_c, at.time) => {
                free_c + self.sign() * heat_kw * STEP_HOURS / room_capacity_kwh_per_k(room)
            }
            0.0 => free_c,
            _ => self.setpoint_c(room, at.time),
        }
    }

    fn offset_k(&self, rooms: &RoomTemperatures, time: LocalTime) -> f64 {
        let offsets = rooms
            .iter()
            .filter_map(|(it, room_c)| Some((*room_c)? - self.setpoint_c(&it.room, time)));
        offsets.clone().sum::<f64>() / offsets.count().max(1) as f64
    }

    fn inputs(&self, state: [f64; 2], at: DemandConditions) -> [f64; 6] {
        let [sine, cosine, ..] = calendar(at.time);
        if self.storing {
            [0.0, 0.0, at.outdoor_c, at.irradiance_w_per_m2, 0.0, 0.0]
        } else {
            [
                state[0],
                state[1],
                at.outdoor_c,
                at.irradiance_w_per_m2,
                sine,
                cosine,
            ]
        }
    }

    /// `rooms` is asked for only when a step has closed.
    pub fn observe<'a>(
        &mut self,
        tick: Tick,
        sensed: &Sensed,
        rooms: impl Fn() -> Vec<(&'a Apartment, Option<f64>)>,
        zone: &Zone,
        learners: &mut Learners,
    ) {
        let readings = &sensed.readings;
        let means = self.means.add(
            tick,
            [
                sensed.rooms_kw,
                readings.outdoor_c,
                readings.irradiance_w_per_m2.or(Some(0.0)),
            ],
        );
        if tick.closed.is_none() {
            return;
        }
        let rooms = rooms();
        let stores = || rooms.iter().filter(|(it, _)| self.is_store(&it.room));
        let stored_kwh: Option<f64> = stores()
            .map(|(it, room_c)| room_c.map(|c| c * room_capacity_kwh_per_k(&it.room)))
            .sum();
        let began = self.state.take();
        let before_kwh = std::mem::replace(&mut self.stored_kwh, stored_kwh);
        let (Some((step, [heat_kw, outdoor_c, irradiance_w_per_m2])), Some(gained_kwh)) = (
            means,
            stored_kwh.zip(before_kwh).map(|(now, before)| now - before),
        ) else {
            return;
        };
        let at = DemandConditions {
            time: zone.local(step.middle()),
            outdoor_c,
            irradiance_w_per_m2,
        };
        let physical = |(it, room_c): &(&Apartment, Option<f64>)| match room_c
            .filter(|_| self.is_store(&it.room))
        {
            Some(room_c) => Self::holding_kw(&it.room, room_c, at),
            None => self.thermostat_kw(&it.room, *room_c, at),
        };
        let offset_k = if self.storing {
            0.0
        } else {
            self.offset_k(&rooms, at.time)
        };
        let state = [
            offset_k,
            heat_kw - gained_kwh / STEP_HOURS - rooms.iter().map(physical).sum::<f64>(),
        ];
        if let Some(inputs) = began.map(|began| self.inputs(began, at)) {
            if !self.storing {
                self.error_kw
                    .observe(state[1] - learners.model(self.name()).correction(1, &inputs));
            }
            learners.observe(self.name(), Sample::new(step, &inputs, &state));
        }
        self.state = Some(state);
    }

    /// For each step from the next on: what the rooms on their own thermostats will take, and what would hold the
    /// `pooled` ones at their set-points.
    pub fn forecast_kw(
        &self,
        ahead: &[DemandConditions],
        rooms: &RoomTemperatures,
        pooled: impl Fn(&Apartment) -> bool,
        learners: &Learners,
    ) -> (Vec<f64>, Vec<f64>) {
        let model = learners.model(self.name());
        let (stores, mut others): (Vec<_>, Vec<_>) =
            rooms.iter().copied().partition(|(it, _)| pooled(it));
        let loss = |rooms: &RoomTemperatures| {
            rooms
                .iter()
                .map(|(it, _)| it.room.loss_w_per_k())
                .sum::<f64>()
        };
        let pooled_share = loss(&stores) / (loss(&stores) + loss(&others));
        let own_kw = |rooms: &RoomTemperatures, at| {
            rooms
                .iter()
                .map(|(it, room_c)| self.thermostat_kw(&it.room, *room_c, at))
                .sum::<f64>()
        };
        let beyond_kw =
            self.means
                .so_far()
                .map_or(0.0, |[heat_kw, outdoor_c, irradiance_w_per_m2]| {
                    heat_kw
                        - own_kw(
                            &others,
                            DemandConditions {
                                outdoor_c,
                                irradiance_w_per_m2,
                                ..ahead[0]
                            },
                        )
                });
        let demand = |state: &mut [f64; 2], &at: &DemandConditions| {
            let inputs = self.inputs(*state, at);
            *state = [0, 1].map(|output| model.correction(output, &inputs));
            others.iter_mut().for_each(|(it, room_c)| {
                *room_c = room_c.map(|c| self.after_step_c(&it.room, c, at))
            });
            let holding_kw: f64 = stores
                .iter()
                .map(|(it, _)| Self::holding_kw(&it.room, it.room.setpoint_c, at))
                .sum();
            Some((
                (own_kw(&others, at) + (1.0 - pooled_share) * state[1]).max(0.0),
                holding_kw + pooled_share * state[1],
            ))
        };
        ahead
            .iter()
            .scan([self.offset_k(rooms, ahead[0].time), beyond_kw], demand)
            .unzip()
    }
}
