//! The schedules that every cycle's population is offered: what is set now, the trimmed plant, and rules that follow the
//! price around that.

use warmgrid_model::OwnSettings;
use warmgrid_site::{Channel, HORIZON, SgReady, StoreId};

use super::input::{InputSeries, OWN};
use super::{Input, Schedule, StaircaseProblem};
use crate::Prices;

/// The rules compare a step with this many after it.
const AHEAD_STEPS: usize = 48;
/// They ask for SG-Ready's highest state where they would raise a set-point by more than this.
const URGED_K: f32 = 3.0;
/// Each rule's kelvins for heat that will soon cost twice as much, and its kelvins at all times.
const RULES_K: [(f32, f32); 7] = [
    (0.0, 0.0),
    (0.0, -3.0),
    (10.0, 0.0),
    (20.0, 0.0),
    (20.0, -2.0),
    (20.0, -5.0),
    (35.0, 0.0),
];

/// What an input comes to while the pump is left alone.
pub(super) fn own_series(
    problem: &StaircaseProblem,
    own: &[OwnSettings],
    input: &Input,
) -> InputSeries {
    std::array::from_fn(|step| match input.channel {
        Channel::SetPoint(side) => problem
            .plant
            .place(side)
            .map_or(OWN, |place| own[step].set_points_c[place]),
        Channel::CurveOffset => 0.0,
        Channel::Flow => own[step].curve_c,
        Channel::SgReady => SgReady::Normal.number() as f32,
        Channel::Limit => input.values[input.values.len() / 2],
    })
}

/// By what share heat will soon cost more than in each step.
fn urges(problem: &StaircaseProblem, prices: &Prices) -> InputSeries {
    let pumped = problem
        .plant
        .stores
        .iter()
        .position(|store| store.pump.is_some())
        .unwrap_or(0);
    let cost = |step: usize| {
        let stores = &problem.conditions[step].stores;
        prices.buy_eur_per_kwh[step] as f32 * stores[pumped].input_ratio.at_centre
    };
    std::array::from_fn(|step| {
        // A whole hour goes by its first step, which saves writes.
        let step = step - step % 4;
        let later = (1..=AHEAD_STEPS)
            .map(|ahead| cost((step + ahead) % HORIZON))
            .sum::<f32>()
            / AHEAD_STEPS as f32;
        (later - cost(step)) / later.abs().max(1e-3)
    })
}

/// `best` with a rule on the inputs for the rooms, or on those for hot water.
fn by_rule(
    (problem, own): (&StaircaseProblem, &[InputSeries]),
    best: &Schedule,
    is_for_rooms: bool,
    shift_k: &dyn Fn(usize) -> f32,
) -> Schedule {
    let mut schedule = best.clone();
    for ((input, own), series) in problem.inputs.iter().zip(own).zip(&mut schedule.0) {
        let stores = problem.plant.stores.iter().zip(&problem.stores);
        let moves = |id: StoreId| match input.channel {
            Channel::SetPoint(store) => store == id,
            _ => id.follows_curve(),
        };
        let service = stores.into_iter().find(|(store, _)| moves(store.id));
        let trim_k = |step: usize| service.map_or(0.0, |(_, it)| it.trim_k[step]);
        let moved = |step: usize| match shift_k(step) + trim_k(step) {
            by_k if by_k.abs() < 0.5 => input.normal(),
            by_k => input.nearest(own[step] + by_k),
        };
        let urged = |step: usize| match shift_k(step) > URGED_K {
            true => input.values[input.values.len() - 1],
            false => input.normal(),
        };
        match (input.channel, is_for_rooms) {
            (Channel::SetPoint(store), _) if store.follows_curve() == is_for_rooms => {
                *series = std::array::from_fn(moved)
            }
            (Channel::CurveOffset | Channel::Flow, true) => *series = std::array::from_fn(moved),
            (Channel::SgReady, true) => *series = std::array::from_fn(urged),
            _ => {}
        }
    }
    schedule
}

/// The plant with better settings, and no shifting. `own` has each input's [`own_series`].
pub(super) fn trimmed(problem: &StaircaseProblem, own: &[InputSeries]) -> Schedule {
    let hands_off = Schedule::hands_off(problem);
    let for_rooms = by_rule((problem, own), &hands_off, true, &|_| 0.0);
    by_rule((problem, own), &for_rooms, false, &|_| 0.0)
}

/// `own` has each input's [`own_series`].
pub(super) fn seeds(
    problem: &StaircaseProblem,
    own: &[InputSeries],
    prices: &Prices,
    best: &Schedule,
) -> Vec<Schedule> {
    let urges = urges(problem, prices);
    let hands_off = Schedule::hands_off(problem);

    let mut seeds = vec![
        hands_off,
        trimmed(problem, own),
        Schedule(
            problem
                .inputs
                .iter()
                .map(|input| [input.held(); HORIZON])
                .collect(),
        ),
    ];
    for (gain_k, offset_k) in RULES_K {
        let swinging = |step: usize| offset_k + gain_k * urges[step];
        let raising = |step: usize| offset_k + gain_k * urges[step].max(0.0);
        seeds.push(by_rule((problem, own), best, true, &swinging));
        seeds.push(by_rule((problem, own), best, false, &raising));
    }
    seeds.extend(throttled(problem, best));
    seeds
}

/// `best` with its electric limit at one value all day. A slower pump is the more efficient, but by too little in any
/// one hour to pay for a write.
fn throttled(problem: &StaircaseProblem, best: &Schedule) -> Vec<Schedule> {
    let Some(place) = problem
        .inputs
        .iter()
        .position(|input| input.channel == Channel::Limit)
    else {
        return Vec::new();
    };
    let limits_kw = &problem.inputs[place].values;
    let throttle = |&limit_kw: &f32| {
        let mut schedule = best.clone();
        schedule.0[place].fill(limit_kw);
        schedule
    };
    limits_kw[..limits_kw.len() / 2]
        .iter()
        .step_by(2)
        .map(throttle)
        .collect()
}
