//! What a schedule can set, and to which values.

use warmgrid_plan::{Blocks, FlowModel, Input};
use warmgrid_site::{Channel, Instant, SgReady, may_set, may_urge};

use super::Survey;
use super::disinfect::Booking;
use crate::staircase::parts::season::{is_cold_store, is_cooling};

/// The electric limit moves in steps of this share of the heat pump's rated heat.
const LIMIT_STEP_SHARE: f64 = 1.0 / 90.0;
/// It takes values from 2 to this many steps, which is about the full power at a COP of 2.8.
const LIMIT_STEPS: u32 = 32;
/// A pump that obeys is planned as if its own controller took set-points, down to this far below a tank's minimum.
const OBEYED_BELOW_K: f64 = 5.0;
/// Heating up for one takes about this long.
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
fn unwritten(channel: Channel, values: Vec<f32>) -> Input {
    let hold_steps = 0;
    let held_steps = 0;
    let blocks = Blocks::default();
    Input {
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
        let actuation = self.actuation;
        let plant = &self.rated.plant;
        match channel {
            _ if !may_set(self.rated, channel) => None,
            Channel::CurveOffset | Channel::Flow => {
                let curve = self.service().band().and(actuation.curve)?;
                let steps = set_points_c(curve.least / curve.step_k, curve.most / curve.step_k);
                Some(
                    steps
                        .into_iter()
                        .map(|steps| steps * curve.step_k as f32)
                        .collect(),
                )
            }
            _ if actuation.direct => None,
            Channel::SetPoint(tank)
                if is_cold_store(plant.main_pump(), tank)
                    || plant.circuit() == Some(tank)
                    || plant.pump_for(tank).is_none() =>
            {
                None
            }
            Channel::SetPoint(tank) => {
                actuation.set_points[tank].map(|it| set_points_c(it.lowest_c, it.highest_c))
            }
            // Nothing would show that it starves the rooms. The guard still keeps a grid limit.
            Channel::Limit
                if plant.circuit().is_some()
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
    fn force_disinfection(&self, inputs: &mut [Input], booking: &Booking) -> Option<()> {
        let tank = self.rated.disinfected_store()?.id;
        let plant = &self.models.estimator.estimate.plant;
        let start_k = plant.stores[plant.place(tank)?].controller.start_k;
        self.rated.plant.pump_for(tank)?;
        let place = |channel| inputs.iter().position(|input| input.channel == channel);
        let input = &mut inputs[place(Channel::SetPoint(tank)).or(place(Channel::SgReady))?];
        let value = (booking.tank_c as f32 - start_k)
            .ceil()
            .min(*input.values.last()?);
        input.forced = Some((
            booking.steps.start.saturating_sub(HEATING_UP_STEPS)..booking.steps.end,
            value,
        ));
        Some(())
    }

    pub(super) fn inputs(
        &self,
        start: Instant,
        plant: &FlowModel,
        booking: Option<&Booking>,
    ) -> Vec<Input> {
        let mut inputs = Vec::new();
        if self.actuation.direct {
            for (store, central) in self
                .rated
                .plant
                .stores
                .iter()
                .zip(&plant.central)
                .filter(|(_, central)| central.is_pumped)
            {
                let highest_c = central
                    .store
                    .ceiling_c
                    .iter()
                    .copied()
                    .fold(f64::MIN, f64::max);
                let values = set_points_c(store.thermostat.min_c - OBEYED_BELOW_K, highest_c);
                inputs.push(unwritten(Channel::SetPoint(store.id), values));
            }
            inputs.push(unwritten(
                Channel::Limit,
                limits_kw(self.rated.plant.main_pump().max_heat_kw),
            ));
        }
        let written = |(channel, rate_limit)| {
            Some(
                self.write_budget
                    .input(start, channel, rate_limit, self.values(channel)?),
            )
        };
        inputs.extend(self.actuation.inputs().filter_map(written));
        if let Some(booking) = booking {
            self.force_disinfection(&mut inputs, booking);
        }
        inputs
    }
}
