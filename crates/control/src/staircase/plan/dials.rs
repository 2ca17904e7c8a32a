//! What a schedule can set, and to which values.

use warmgrid_plan::{Blocks, Channel, Dial, FlowModel};
use warmgrid_site::{CentralTank, Instant, SgReady};

use super::Survey;
use crate::staircase::parts::leave::{may_set, may_urge};
use crate::staircase::parts::rations::paces;
use crate::staircase::parts::season::{is_cold_store, is_cooling};

/// Limits go in steps of this share of the pump's heat, from two of them to that many.
const LIMIT_STEP_SHARE: f64 = 1.0 / 90.0;
const LIMIT_STEPS: u32 = 32;
/// A pump that obeys is planned as if its own controller took set-points, down to this far below a tank's minimum.
const OBEYED_BELOW_K: f64 = 5.0;
/// A floor that is this far above the tank's minimum has been raised for a disinfection, whose heating up takes about
/// that many steps.
const RAISED_K: f64 = 5.0;
const HEATING_UP_STEPS: usize = 6;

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
        forced: None,
    }
}

impl Survey<'_> {
    /// `None` if the signal is of no use now.
    fn values(&self, channel: Channel) -> Option<Vec<f32>> {
        let (actuation, plant) = (self.actuation, &self.rated.plant);
        match channel {
            _ if !may_set(self.rated, channel) => None,
            Channel::CurveOffset | Channel::Flow => {
                let curve = self.service().band().and(actuation.curve)?;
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
                if plant.heats_rooms_directly()
                    && self.models.rooms.is_none()
                    && !is_cooling(self.rated) =>
            {
                None
            }
            Channel::Limit => Some(limits_kw(plant.main_pump().max_heat_kw)),
            Channel::SgReady => actuation.sg_ready.map(|input| {
                let highest = if may_urge(self.rated) {
                    SgReady::Forced
                } else {
                    SgReady::Normal
                };
                let states =
                    [input.idle, input.running, input.full].map(|state| state.min(highest));
                let states = std::collections::BTreeSet::from(states);
                states
                    .into_iter()
                    .map(|state| state.number() as f32)
                    .collect()
            }),
        }
    }

    /// Every schedule asks for a disinfection that is booked, and so does the plant left alone.
    fn force_disinfection(&self, dials: &mut [Dial], plant: &FlowModel) -> Option<()> {
        let tank = CentralTank::HotWater;
        let (floors_c, min_c) = (
            &plant.central[tank].store.floor_c,
            self.rated.plant.store(tank)?.thermostat.min_c,
        );
        let is_raised = |floor_c: &f64| *floor_c > min_c + RAISED_K;
        let (first, last) = (
            floors_c.iter().position(is_raised)?,
            floors_c.iter().rposition(is_raised)?,
        );
        let start_k = self
            .models
            .estimator
            .estimate
            .plant
            .stores
            .first()?
            .controller
            .start_k;
        let place = |channel| dials.iter().position(|dial| dial.channel == channel);
        let dial = &mut dials[place(Channel::SetPoint(tank)).or(place(Channel::SgReady))?];
        let value = (floors_c[last] as f32 - start_k)
            .ceil()
            .min(*dial.values.last()?);
        dial.forced = Some((first.saturating_sub(HEATING_UP_STEPS)..last + 1, value));
        Some(())
    }

    pub(super) fn dials(&self, start: Instant, plant: &FlowModel) -> Vec<Dial> {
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
        self.force_disinfection(&mut dials, plant);
        dials
    }
}
