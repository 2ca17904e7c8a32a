//! A staircase as its planner gets it: its model, what can be set, and the service that it owes.

use warmgrid_model::{Conditions, PlantModel, SolarLoop, State};

use super::{Input, Warmth};
use crate::{FlowModel, Trajectory};

/// A temperature that no plan may fall below for longer or further than the plant left alone does.
#[derive(Clone, Debug, PartialEq)]
pub struct Floor {
    /// For each step. A shortfall is blurred over this width, so that it is what the forecast's error makes likely.
    pub least_c: Vec<f32>,
    pub blur_k: Vec<f32>,
    pub weights: Vec<f32>,
    /// How much less it has lately fallen short than the plant left alone would have. Negative for a debt.
    pub credit_kelvin_hours: f32,
    pub unit_kelvin_hours: f32,
}

impl Floor {
    /// Two runs of one plant differ in their shortfall by about this factor, and that much a day.
    pub const SLACK_FACTOR: f32 = 1.05;
    pub const SLACK_KELVIN_HOURS: f32 = 0.15;

    /// Two rollouts of one day differ by about this share of their shortfall.
    const SCATTER_SHARE: f32 = 0.2;
    /// A day repays a debt by at most this share of the plant's own shortfall, since some of that cannot be avoided.
    const REPAID_SHARE: f32 = 0.25;
    /// A debt weighs on about this many steps.
    const SOON_STEPS: f32 = 12.0;

    /// The shortfall that is worth telling apart from none, where the plant alone has `usual_kelvin_hours` a day.
    pub fn unit_kelvin_hours(usual_kelvin_hours: f32) -> f32 {
        1.0 + Self::SCATTER_SHARE * usual_kelvin_hours
    }

    /// Each such unit that plans have overdrawn raises it by its blur, since their margin has proved too small. It
    /// also makes the next hours count for more, so that no plan borrows from the later ones again.
    pub fn new(
        least: impl Iterator<Item = (f32, f32)>,
        credit_kelvin_hours: f32,
        usual_kelvin_hours: f32,
    ) -> Self {
        let unit_kelvin_hours = Self::unit_kelvin_hours(usual_kelvin_hours);
        let debt = (-credit_kelvin_hours).max(0.0) / unit_kelvin_hours;
        let (least_c, blur_k): (Vec<_>, _) = least
            .map(|(least_c, blur_k)| (least_c + debt * blur_k, blur_k))
            .unzip();
        let weight = |step: usize| 1.0 + debt * (-(step as f32) / Self::SOON_STEPS).exp();
        let weights = (0..least_c.len()).map(weight).collect();
        Self {
            least_c,
            blur_k,
            weights,
            unit_kelvin_hours,
            credit_kelvin_hours,
        }
    }

    /// The shortfall that a plan may have, where the plant alone has `alone_kelvin_hours`.
    pub fn allowed_kelvin_hours(&self, alone_kelvin_hours: f32) -> f32 {
        let most_repaid = Self::REPAID_SHARE * alone_kelvin_hours;
        Self::SLACK_FACTOR * alone_kelvin_hours
            + Self::SLACK_KELVIN_HOURS
            + self.credit_kelvin_hours.max(-most_repaid)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct StoreService {
    /// `None` where the rooms' sensors show its service instead.
    pub floor: Option<Floor>,
    /// Whether the floor is for its upper sensor, and not for its top.
    pub goes_by_sensor: bool,
    /// For its top in each step. The least is 0 unless a boost needs more.
    pub top_min_c: Vec<f32>,
    pub ceiling_c: Vec<f32>,
    /// The deficit that the pump's own heater is known to let pass.
    pub safe_kelvin_minutes: f32,
    /// Whether a set-point may lie below the pump's own, and above it.
    pub may_lower: bool,
    pub may_raise: bool,
    /// For each step: how far the slow loop moves its set-point from the pump's own.
    pub trim_k: Vec<f32>,
}

/// The rooms get the warmth that the plant left alone gives them, or the target if that is less.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RoomsService {
    pub lowered_by_k: f32,
    pub warmth: Warmth,
    /// How far and how long they have been colder than that. Negative for warmer.
    pub debt_kelvin_hours: f32,
    /// For their mean: what keeps the coldest and the warmest in the band. Without one, warmth is never stored in them.
    pub band: Option<(Floor, f32)>,
}

impl RoomsService {
    /// A debt of this much doubles what warmth is worth, and as much credit makes it worthless.
    pub const DOUBLING_KELVIN_HOURS: f32 = 16.0;
}

#[derive(Clone, Debug, PartialEq)]
pub struct StaircaseProblem {
    pub plant: PlantModel,
    pub solar: Option<SolarLoop>,
    /// The same plant as the solver sees it, with the local tanks and the rooms whose valves plans move. Its stores and
    /// its boilers and heaters are in the same order.
    pub flows: FlowModel,
    /// As it is now, and as it would be had it always been left alone.
    pub state: State,
    pub alone: State,
    /// For each step.
    pub conditions: Vec<Conditions>,
    pub inputs: Vec<Input>,
    /// Whether the pumps take commands for their heat.
    pub is_driven: bool,
    /// Whether a command can hold the pumps to a share of a grid limit.
    pub holds_cap: bool,
    /// For each boiler or heater: whether a command reaches it.
    pub is_commanded: Vec<bool>,
    pub sg_ready_limit_kw: Option<f32>,
    /// For each store.
    pub stores: Vec<StoreService>,
    pub rooms: RoomsService,
    pub start_cost_eur: f32,
    /// Of a day's forecast: the shares of the electricity and of the draws, and the rooms' gains.
    pub power_error_share: f32,
    pub load_error_share: f32,
    pub gains_error_kw: f32,
}

impl StaircaseProblem {
    /// What a store gives beyond its load under `flows`. The load has the local tanks' usual needs in it.
    pub(super) fn passed_on_kw(&self, flows: &Trajectory, place: usize, step: usize) -> f32 {
        let locals = self
            .flows
            .locals
            .iter()
            .filter(|_| place == self.flows.riser.fed_by);
        (self.flows.passed_on_kw(flows, place, step)
            - locals.map(|local| local.usual_kw(step)).sum::<f64>()) as f32
    }
}
