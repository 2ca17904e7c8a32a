//! The pump, its controller and its tanks in layers, as the search for a schedule gets them.

use warmgrid_physics::{DEFROST, OwnLoop, USUAL_LIFT_K, cop_at_supply};
use warmgrid_plan::{Blocks, Channel, CopLine, Dial, LayeredTank, Machine, Plant};
use warmgrid_site::{CentralTank, HORIZON, Instant, PerTank, Thermostat};

use super::super::StaircaseRole;
use super::super::season::{efficiency, is_cold_store};
use super::super::stores::COP_SPAN_K;
use super::rations::paces;

/// Limits go in steps of this share of the pump's heat, from two of them to that many.
const LIMIT_STEP_SHARE: f64 = 1.0 / 90.0;
const LIMIT_STEPS: u32 = 32;
/// A pump that obeys is planned as if it had a plain thermostat with this band, whose set-point may lie this far
/// below the tank's minimum.
const OBEYED_BAND_K: f64 = 1.5;
const OBEYED_BELOW_K: f64 = 10.0;
/// The top of the hot-water tank is planned this far above its minimum, since draws come unforeseen.
const DRAWS_MARGIN_K: f64 = 0.5;
/// A pump that obeys needs more, since no controller of its own hurries when a large draw comes. It gets this much in
/// the hours that have at least the day's mean draws, and less as they die down.
const OBEYED_DRAWS_MARGIN_K: f64 = 1.3;
/// A floor that is this far above the tank's minimum has been raised for a disinfection.
const RAISED_K: f64 = 5.0;

/// Whole kelvins, which every pump takes, between two ends.
fn set_points_c(lowest_c: f64, highest_c: f64) -> Vec<f32> {
    let whole: Vec<f32> = (lowest_c.ceil() as i32..=highest_c.floor() as i32).map(|c| c as f32).collect();
    if whole.is_empty() { vec![lowest_c as f32] } else { whole }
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

impl StaircaseRole {
    /// Whether its pump is planned by schedules. One that obeys is too if it charges through pipes: the stirring then
    /// decides what a tank's top has, and mixed tanks know nothing of that.
    pub(in crate::staircase) fn is_scheduled(&self) -> bool {
        let piped = self.models.gauges.iter().any(|gauge| gauge.profile(true).is_some_and(|it| it.0.pipes.is_some()));
        !self.actuation.direct || piped
    }

    fn dials(&self, start: Instant, plant: &Plant) -> Vec<Dial> {
        let (actuation, pump) = (&self.actuation, &self.rated.heat_pump);
        if actuation.direct {
            let dial = |channel, values| Dial {
                channel,
                values,
                held: None,
                hold_steps: 0,
                held_steps: 0,
                free_from: None,
                is_written: false,
                blocks: Blocks::default(),
            };
            let set_point = |tank: CentralTank| {
                let highest_c = plant.central[tank as usize].store.ceiling_c.iter().copied().fold(f64::MIN, f64::max);
                dial(
                    Channel::SetPoint(tank),
                    set_points_c(self.rated.central(tank).1.min_c - OBEYED_BELOW_K, highest_c),
                )
            };
            return CentralTank::BOTH
                .map(set_point)
                .into_iter()
                .chain([dial(Channel::Limit, limits_kw(pump.max_heat_kw))])
                .collect();
        }
        let values = |channel: Channel| match channel {
            Channel::SetPoint(tank) if is_cold_store(pump, tank) => None,
            Channel::SetPoint(CentralTank::HotWater) if !self.rated.has_hot_water() => None,
            Channel::SetPoint(tank) => actuation.set_points[tank].map(|it| set_points_c(it.lowest_c, it.highest_c)),
            Channel::Limit => Some(limits_kw(pump.max_heat_kw)),
            Channel::SgReady => actuation.sg_ready.map(|input| {
                let states = std::collections::BTreeSet::from([input.idle, input.running, input.full]);
                states.into_iter().map(|state| state.number() as f32).collect()
            }),
        };
        let dial = |(channel, pace)| Some(self.steering_guard.rations.dial(start, channel, pace, values(channel)?));
        paces(actuation).filter_map(dial).collect()
    }

    fn draws_margins_k(&self, plant: &Plant) -> Vec<f64> {
        if !self.actuation.direct {
            return vec![DRAWS_MARGIN_K; HORIZON];
        }
        let unplanned_kw = &plant.central[CentralTank::HotWater as usize].demand_kw;
        let drawn_kw = |step: usize| unplanned_kw[step] + plant.locals.iter().map(|it| it.draw_kw[step]).sum::<f64>();
        let mean_kw = ((0..HORIZON).map(drawn_kw).sum::<f64>() / HORIZON as f64).max(1e-6);
        let busy_share = |step: usize| (drawn_kw(step) / mean_kw).min(1.0);
        (0..HORIZON).map(|step| DRAWS_MARGIN_K + (OBEYED_DRAWS_MARGIN_K - DRAWS_MARGIN_K) * busy_share(step)).collect()
    }

    fn layered_tank(&self, tank: CentralTank, plant: &Plant) -> Option<LayeredTank> {
        let (layering, profile) = self.models.gauges[tank as usize].profile(true)?;
        let (pump, thermostat, store) =
            (&self.rated.heat_pump, self.rated.central(tank).1, &plant.central[tank as usize].store);
        let min_c = |step: usize| thermostat.at(Some(plant.outdoor_c[step])).min_c;
        let line = |step: usize| {
            let outdoor_c = plant.outdoor_c[step];
            let [low, high] = [0.0, COP_SPAN_K].map(|above_k| match is_cold_store(pump, tank) {
                true => efficiency(pump, tank, outdoor_c, min_c(step) + above_k),
                false => {
                    DEFROST.yield_share(pump, outdoor_c)
                        * cop_at_supply(pump, outdoor_c, min_c(step) + above_k + USUAL_LIFT_K)
                }
            });
            let per_k = ((high - low) / COP_SPAN_K).min(0.0);
            CopLine { at_zero: low - per_k * min_c(step), per_k }
        };
        let margins_k = match tank {
            CentralTank::HotWater if self.rated.has_hot_water() => self.draws_margins_k(plant),
            _ => vec![0.0; HORIZON],
        };
        // A boost raises a local tank's reserve, which needs a riser that is hotter still.
        let riser_c = |step: usize| {
            let locals = plant.locals.iter().filter(|_| tank == CentralTank::HotWater);
            let boosted = locals.map(|it| it.store.reserve_c[step]).filter(|&c| c > min_c(step) + 0.01);
            boosted.fold(min_c(step) + margins_k[step], |most_c, c| most_c.max(c + plant.riser.approach_k))
        };
        let lower_min_c = |step: usize| match store.floor_c[step] {
            floor_c if floor_c > min_c(step) + RAISED_K => floor_c,
            _ if thermostat.hygienic => min_c(step),
            _ => 0.0,
        };
        let state = &self.observer.loops[tank];
        Some(LayeredTank {
            layering,
            profile,
            own: match self.actuation.direct {
                true => obedient_loop(thermostat, pump.max_heat_kw),
                false => self.observer.own_loop(&self.rated, &self.models.gauges, tank),
            },
            calling: if self.actuation.direct { self.observer.serving == Some(tank) } else { state.calling },
            integral_kw: state.integral_kw,
            top_min_c: (0..HORIZON).map(riser_c).collect(),
            chill_factor: match tank {
                CentralTank::HotWater => 1.0,
                CentralTank::Heating => {
                    let has_set_point = self.actuation.direct || self.actuation.set_points.heating.is_some();
                    self.observer.record.habit.factor(has_set_point)
                }
            },
            lower_min_c: (0..HORIZON).map(lower_min_c).collect(),
            ceiling_c: store.ceiling_c.clone(),
            cop: (0..HORIZON).map(line).collect(),
        })
    }

    /// For a horizon from `start`. `None` if there is nothing to set, or a central sensor does not work.
    pub(in crate::staircase) fn machine(&self, start: Instant, plant: &Plant) -> Option<Machine> {
        let (record, dials) = (&self.observer.record, self.dials(start, plant));
        let tanks = PerTank {
            hot_water: self.layered_tank(CentralTank::HotWater, plant)?,
            heating: self.layered_tank(CentralTank::Heating, plant)?,
        };
        (!dials.is_empty()).then(|| Machine {
            tanks,
            dials,
            holds_cap: self.actuation.direct || self.actuation.limit.is_some(),
            sg_ready_limit_kw: self.actuation.sg_ready.and_then(|it| it.limit_kw),
            rated_kw: self.rated.heat_pump.max_heat_kw,
            standby_kw: record.standby_kw,
            efficiency: plant.outdoor_c.iter().copied().map(record.efficiency.fit()).collect(),
            frost_k: plant.outdoor_c.iter().map(|&c| Thermostat::frost_k(Some(c))).collect(),
        })
    }
}
