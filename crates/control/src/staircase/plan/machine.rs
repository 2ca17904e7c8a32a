//! The pumps, their controllers, the tanks in layers and the building, as the search for a schedule gets them.

use warmgrid_physics::{DEFROST, OwnLoop, USUAL_LIFT_K, cop_at_supply, room_capacity_kwh_per_k};
use warmgrid_plan::{
    Blocks, Building, Channel, CopLine, Dial, LayeredTank, Machine, MachinePump, Plant,
};
use warmgrid_site::{
    CentralTank, HORIZON, HeatPump, Instant, PerTank, SourceId, Step, Store, Thermostat,
};

use super::Survey;
use super::stores::cop_line;
use super::survey::Heating;
use crate::staircase::model::building;
use crate::staircase::model::demand::Conditions;
use crate::staircase::parts::limits::pump_limit_c;
use crate::staircase::parts::rations::paces;
use crate::staircase::parts::season::{efficiency, is_cold_store, is_cooling};

/// Limits go in steps of this share of the pump's heat, from two of them to that many.
const LIMIT_STEP_SHARE: f64 = 1.0 / 90.0;
const LIMIT_STEPS: u32 = 32;
/// A pump that obeys is planned as if it had a plain thermostat with this band, whose set-point may lie this far
/// below the tank's minimum.
const OBEYED_BAND_K: f64 = 1.5;
const OBEYED_BELOW_K: f64 = 10.0;
/// One that modulates slows to its least this far above its set-point, and gives all that it has this far below that.
const OVERSHOOT_K: f64 = 1.0;
const HURRY_K: f64 = 5.0;
/// Plans keep the rooms this far inside the band, and clear of where the guard steps in.
const INSIDE_BAND_K: f64 = 0.15;
/// A large tank of drinking water is planned this far above where the guard would charge it.
const HYGIENE_MARGIN_K: f64 = 1.0;
/// The top of the hot-water tank is planned this far above its minimum, since draws come unforeseen.
const DRAWS_MARGIN_K: f64 = 0.5;
/// A pump that obeys needs more, since no controller of its own hurries when a large draw comes. It gets this much in
/// the hours that have at least the day's mean draws, and less as they die down.
const OBEYED_DRAWS_MARGIN_K: f64 = 1.3;
/// Without a buffer each charge takes the heat from the rooms, so cool taps must cost more for plans not to put it off.
const UNBUFFERED_CHILL_FACTOR: f64 = 12.0;
/// A floor that is this far above the tank's minimum has been raised for a disinfection.
const RAISED_K: f64 = 5.0;

/// Whole kelvins, which every pump takes, between two ends.
fn set_points_c(lowest_c: f64, highest_c: f64) -> Vec<f32> {
    let whole: Vec<f32> = (lowest_c.ceil() as i32..=highest_c.floor() as i32)
        .map(|c| c as f32)
        .collect();
    if whole.is_empty() {
        vec![lowest_c as f32]
    } else {
        whole
    }
}

fn limits_kw(rated_kw: f64) -> Vec<f32> {
    (2..=LIMIT_STEPS)
        .map(|steps| ((10.0 * f64::from(steps) * LIMIT_STEP_SHARE * rated_kw).ceil() / 10.0) as f32)
        .collect()
}

/// What stands for the controller of a pump that has none in charge.
fn obedient_loop(thermostat: &Thermostat, most_kw: f64) -> OwnLoop {
    OwnLoop {
        lower_share: 0.5,
        start_k: -OBEYED_BAND_K,
        stop_k: 0.0,
        own_c: thermostat.on_c + OBEYED_BAND_K,
        rise_per_k: thermostat.rise_per_k,
        raised_by_k: 0.0,
        forced_by_k: 0.0,
        mild_share: 0.0,
        base_kw: most_kw,
        knee_k: 0.0,
        gain_kw_per_k: 0.0,
        integral_kw_per_k_hour: 0.0,
    }
}

/// A pump that has a tank to itself follows the demand, and runs the harder the lower its tank is.
fn modulating(own: OwnLoop) -> OwnLoop {
    OwnLoop {
        base_kw: 0.0,
        stop_k: OVERSHOOT_K,
        knee_k: OVERSHOOT_K,
        gain_kw_per_k: own.base_kw / HURRY_K,
        ..own
    }
}

/// One that is no signal to the equipment, and only says what Warmgrid's own command follows.
fn unwritten(channel: Channel, values: Vec<f32>) -> Dial {
    let (hold_steps, held_steps, blocks) = (0, 0, Blocks::default());
    Dial {
        channel,
        values,
        held: None,
        hold_steps,
        held_steps,
        free_from: None,
        is_written: false,
        blocks,
    }
}

impl Survey<'_> {
    /// Whether its pumps are planned by schedules. Those that obey are too where flows on mixed tanks would miss what
    /// matters: the stirring of a charge through pipes, the layers of a tank that only taps draw from, rooms that
    /// follow the curve, or a second pump.
    pub(super) fn is_scheduled(&self) -> bool {
        let mut gauges = self.models.gauges.values().flatten();
        let piped = gauges.any(|gauge| {
            gauge
                .profile(true)
                .is_some_and(|(tank, _)| tank.pipes.is_some())
        });
        let plant = &self.rated.plant;
        let is_drawn_directly = !self.rated.has_local_tanks()
            && plant.store(CentralTank::HotWater).is_some()
            && plant.rooms_store() != Some(CentralTank::HotWater)
            && plant.main_pump().units == 1;
        !self.actuation.direct
            || piped
            || is_drawn_directly
            || building::is_modelled(self.rated)
            || plant.pumps().count() > 1
    }

    /// What a signal can be set to. `None` if it is of no use now.
    fn values(&self, channel: Channel) -> Option<Vec<f32>> {
        let (actuation, plant) = (self.actuation, &self.rated.plant);
        let is_measured = self
            .models
            .building
            .as_ref()
            .is_some_and(|it| it.rooms.is_some());
        match channel {
            Channel::CurveOffset | Channel::Flow => {
                let curve = actuation
                    .curve
                    .filter(|_| is_measured && self.rated.room_band.is_some())?;
                Some(set_points_c(curve.least, curve.most))
            }
            _ if actuation.direct => None,
            Channel::SetPoint(tank)
                if is_cold_store(plant.main_pump(), tank) || plant.store(tank).is_none() =>
            {
                None
            }
            Channel::SetPoint(tank) => {
                actuation.set_points[tank].map(|it| set_points_c(it.lowest_c, it.highest_c))
            }
            // Nothing would show that it starves the rooms. The guard still keeps a grid limit.
            Channel::Limit
                if plant.heats_rooms_directly() && !is_measured && !is_cooling(self.rated) =>
            {
                None
            }
            Channel::Limit => Some(limits_kw(plant.main_pump().max_heat_kw)),
            Channel::SgReady => actuation.sg_ready.map(|input| {
                let states =
                    std::collections::BTreeSet::from([input.idle, input.running, input.full]);
                states
                    .into_iter()
                    .map(|state| state.number() as f32)
                    .collect()
            }),
        }
    }

    fn dials(&self, start: Instant, plant: &Plant) -> Vec<Dial> {
        let mut dials = Vec::new();
        if self.actuation.direct {
            for store in &self.rated.plant.stores {
                let highest_c = plant.central[store.id]
                    .store
                    .ceiling_c
                    .iter()
                    .copied()
                    .fold(f64::MIN, f64::max);
                let values = set_points_c(store.thermostat.min_c - OBEYED_BELOW_K, highest_c);
                dials.push(unwritten(Channel::SetPoint(store.id), values));
            }
            dials.push(unwritten(
                Channel::Limit,
                limits_kw(self.rated.plant.main_pump().max_heat_kw),
            ));
        }
        let written = |(channel, pace)| {
            Some(
                self.rations
                    .dial(start, channel, pace, self.values(channel)?),
            )
        };
        dials.extend(paces(self.actuation).filter_map(written));
        dials
    }

    fn draws_margins_k(&self, plant: &Plant) -> Vec<f64> {
        if self.rated.plant.heats_rooms_directly() {
            return vec![DRAWS_MARGIN_K; HORIZON];
        }
        // Taps mix down from the minimum. It is local tanks and a rule of hygiene that need all of it.
        let is_hygienic = self
            .rated
            .plant
            .store(CentralTank::HotWater)
            .is_some_and(|it| it.thermostat.hygienic);
        if !self.rated.has_local_tanks() && !is_hygienic {
            return vec![0.0; HORIZON];
        }
        if !self.actuation.direct {
            return vec![DRAWS_MARGIN_K; HORIZON];
        }
        let unplanned_kw = &plant.central.hot_water.demand_kw;
        let drawn_kw = |step: usize| {
            unplanned_kw[step] + plant.locals.iter().map(|it| it.draw_kw[step]).sum::<f64>()
        };
        let mean_kw = ((0..HORIZON).map(drawn_kw).sum::<f64>() / HORIZON as f64).max(1e-6);
        let busy_share = |step: usize| (drawn_kw(step) / mean_kw).min(1.0);
        (0..HORIZON)
            .map(|step| {
                DRAWS_MARGIN_K + (OBEYED_DRAWS_MARGIN_K - DRAWS_MARGIN_K) * busy_share(step)
            })
            .collect()
    }

    /// The datasheet's, around water at `low_c`.
    fn cop(&self, tank: CentralTank, at: &Conditions, low_c: f64) -> Option<CopLine> {
        let (id, pump) = self.rated.plant.pump_for(tank)?;
        let source_c = self.source_c(id, pump, at);
        Some(cop_line(low_c, |water_c| match is_cold_store(pump, tank) {
            true => efficiency(pump, tank, source_c, water_c),
            false => {
                DEFROST.yield_share(pump, source_c)
                    * cop_at_supply(pump, source_c, water_c + USUAL_LIFT_K)
            }
        }))
    }

    fn layered_tank(
        &self,
        rated: &Store,
        ahead: &[Conditions],
        plant: &Plant,
    ) -> Option<LayeredTank> {
        let (tank, thermostat, store) =
            (rated.id, &rated.thermostat, &plant.central[rated.id].store);
        let (gauge, (id, pump)) = (
            self.models.gauges[tank].as_ref()?,
            self.rated.plant.pump_for(tank)?,
        );
        let ((layering, profile), observer) = (gauge.profile(true)?, &self.models.observers[id]);
        let min_c = |step: usize| thermostat.at(Some(ahead[step].outdoor_c)).min_c;
        let margins_k = if tank == CentralTank::HotWater {
            self.draws_margins_k(plant)
        } else {
            vec![0.0; HORIZON]
        };
        // A boost raises a local tank's reserve, which needs a riser that is hotter still.
        let riser_c = |step: usize| {
            let locals = plant
                .locals
                .iter()
                .filter(|_| tank == CentralTank::HotWater);
            let boosted = locals
                .map(|it| it.store.reserve_c[step])
                .filter(|&c| c > min_c(step) + 0.01);
            boosted.fold(min_c(step) + margins_k[step], |most_c, c| {
                most_c.max(c + plant.riser.approach_k)
            })
        };
        let upper_min_c = |step: usize| {
            if thermostat.hygienic {
                min_c(step) + HYGIENE_MARGIN_K
            } else {
                0.0
            }
        };
        let lower_min_c = |step: usize| {
            Some(store.floor_c[step])
                .filter(|&c| c > min_c(step) + RAISED_K)
                .unwrap_or(0.0)
        };
        let state = &observer.loops[tank];
        Some(LayeredTank {
            layering,
            profile,
            own: match (self.actuation.direct, self.rated.plant.pumps().count()) {
                (true, 1) => obedient_loop(thermostat, pump.max_heat_kw),
                (true, _) => modulating(obedient_loop(thermostat, pump.max_heat_kw)),
                (false, _) => observer.own_loop(rated, gauge.part, pump),
            },
            calling: if self.actuation.direct {
                observer.serving == Some(tank)
            } else {
                state.calling
            },
            integral_kw: state.integral_kw,
            top_min_c: (0..HORIZON).map(riser_c).collect(),
            chill_factor: match tank {
                CentralTank::HotWater if self.rated.plant.heats_rooms_directly() => {
                    UNBUFFERED_CHILL_FACTOR
                }
                CentralTank::HotWater => 1.0,
                CentralTank::Heating => observer
                    .record
                    .habit
                    .factor(self.actuation.direct || self.actuation.set_points.heating.is_some()),
            },
            upper_min_c: (0..HORIZON).map(upper_min_c).collect(),
            lower_min_c: (0..HORIZON).map(lower_min_c).collect(),
            ceiling_c: store.ceiling_c.clone(),
            cop: (0..HORIZON)
                .map(|step| self.cop(tank, &ahead[step], min_c(step)))
                .collect::<Option<_>>()?,
        })
    }

    fn pump(&self, id: SourceId, rated: &HeatPump, ahead: &[Conditions]) -> MachinePump {
        let (record, sound, bank) = (
            &self.models.observers[id].record,
            self.sound_pump(id, rated),
            &self.banks[id],
        );
        MachinePump {
            sides: self.rated.plant.sides(id),
            is_main: id == SourceId::Pump,
            rated_kw: rated.max_heat_kw,
            min_modulation: sound.min_modulation,
            units: sound.units,
            running_units: if bank.is_staged() {
                bank.running_units()
            } else {
                bank.running_units() * sound.units
            },
            start_cost_eur: rated.start_cost_eur,
            standby_kw: record.standby_kw,
            most_kw: ahead.iter().map(|at| self.most_kw(id, rated, at)).collect(),
            efficiency: ahead
                .iter()
                .map(|at| self.source_c(id, rated, at))
                .map(record.efficiency.fit())
                .collect(),
        }
    }

    fn building(&self, ahead: &[Conditions], heating: &Heating) -> Option<Building> {
        let (rated, model) = (
            self.rated,
            self.models
                .building
                .as_ref()
                .filter(|_| building::is_modelled(self.rated))?,
        );
        let (room_c, fed_from, valve_band_k) = (
            self.room_c(ahead),
            rated.plant.rooms_store(),
            building::valve_band_k(rated),
        );
        let (side, rooms) = (fed_from.unwrap_or(CentralTank::Heating), || {
            rated.apartments.iter().map(|it| &it.room)
        });
        let curve_c: Vec<f64> = ahead
            .iter()
            .map(|at| rated.curve.at(Some(at.outdoor_c)).min_c)
            .collect();
        let target_c: Vec<f64> = ahead
            .iter()
            .map(|at| model.target_c(rated, at.time))
            .collect();
        // Thermostats that hold their rooms do so where the sensors have usually shown them.
        let usual_k = if valve_band_k.is_none() {
            model.record.usual_k
        } else {
            0.0
        };
        // The band is for each room, so the mean has less. But no plan must do better than the target.
        let (min_c, max_c) =
            rated
                .room_band
                .zip(model.rooms)
                .map_or((f64::MIN, f64::MAX), |(band, now)| {
                    (
                        band.min_c + INSIDE_BAND_K + room_c - now.coldest_c,
                        band.max_c - INSIDE_BAND_K + room_c - now.warmest_c,
                    )
                });
        Some(Building {
            fed_from,
            capacity_kwh_per_k: rooms().map(room_capacity_kwh_per_k).sum(),
            loss_kw_per_k: rooms().map(|room| room.loss_w_per_k() / 1000.0).sum(),
            room_c,
            holding_kw: heating.holding_kw.clone(),
            emitter_kw_per_k: model.emitter_kw_per_k(rated),
            set_point_c: ahead
                .iter()
                .map(|at| building::set_point_c(rated, at.time) + usual_k)
                .collect(),
            valve_band_k,
            flow_max_c: rated.flow_max_c.min(pump_limit_c(rated, side)),
            debt_kelvin_hours: model.record.debt_kelvin_hours,
            min_c: target_c.iter().copied().fold(min_c, f64::min).max(0.0),
            max_c: target_c.iter().copied().fold(max_c, f64::max).min(100.0),
            target_c,
            cop: ahead
                .iter()
                .zip(&curve_c)
                .map(|(at, c)| self.cop(side, at, c - 2.0 * USUAL_LIFT_K))
                .collect::<Option<_>>()?,
            curve_c,
        })
    }

    /// `None` if there is nothing to set, or a central sensor does not work.
    pub(super) fn machine(
        &self,
        first: Step,
        ahead: &[Conditions],
        plant: &Plant,
        heating: &Heating,
    ) -> Option<Machine> {
        let (dials, mut tanks) = (self.dials(first.start(), plant), PerTank::default());
        for store in &self.rated.plant.stores {
            tanks[store.id] = Some(self.layered_tank(store, ahead, plant)?);
        }
        (!dials.is_empty()).then(|| Machine {
            tanks,
            pumps: self
                .rated
                .plant
                .pumps()
                .rev()
                .map(|(id, pump)| self.pump(id, pump, ahead))
                .collect(),
            building: self.building(ahead, heating),
            dials,
            obeys: self.actuation.direct,
            holds_cap: self.actuation.direct || self.actuation.limit.is_some(),
            sg_ready_limit_kw: self.actuation.sg_ready.and_then(|it| it.limit_kw),
            frost_k: ahead
                .iter()
                .map(|at| Thermostat::frost_k(Some(at.outdoor_c)))
                .collect(),
        })
    }
}
