//! The schedules that every first population has: the plant left alone, and a rule that follows the price.

use warmgrid_site::{HORIZON, SgReady};

use super::dial::{Course, OWN};
use super::{Channel, Dial, LayeredTank, Machine, Schedule};
use crate::Prices;

/// The rule compares a step with this many after it.
const AHEAD_STEPS: usize = 24;
/// It asks for SG-Ready's highest state where it would raise a set-point by more than this.
const URGED_K: f64 = 3.0;

/// What each dial comes to while the pump is left alone.
pub(super) fn own_course(machine: &Machine, dial: &Dial) -> Course {
    std::array::from_fn(|step| match dial.channel {
        Channel::SetPoint(tank) => {
            let own_c = |it: &LayeredTank| {
                it.own
                    .own_set_point_c(machine.frost_k[step], SgReady::Normal) as f32
            };
            machine.tanks[tank].as_ref().map_or(OWN, own_c)
        }
        Channel::CurveOffset => 0.0,
        Channel::Flow => machine
            .building
            .as_ref()
            .map_or(OWN, |it| it.curve_c[step] as f32),
        Channel::SgReady => SgReady::Normal.number() as f32,
        Channel::Limit => dial.values[dial.values.len() / 2],
    })
}

/// By what share heat will soon cost more than in each step.
fn urges(machine: &Machine, prices: &Prices) -> [f64; HORIZON] {
    let cop = |step: usize| match (machine.tanks.present().next(), &machine.building) {
        (Some((_, tank)), _) => tank.cop[step].at(tank.top_min_c[step]),
        (None, Some(building)) => building.cop[step].at(building.curve_c[step]),
        (None, None) => 1.0,
    };
    let cost = |step: usize| prices.buy_eur_per_kwh[step] / cop(step);
    std::array::from_fn(|step| {
        // A whole hour goes by its first step, which saves writes.
        let step = step - step % 4;
        let later = (1..=AHEAD_STEPS)
            .map(|ahead| cost((step + ahead) % HORIZON))
            .sum::<f64>()
            / AHEAD_STEPS as f64;
        (later - cost(step)) / later.abs().max(1e-3)
    })
}

/// Raises the set-points by `gain_k` times the urge, from `offset_k` above the pump's own.
fn price_rule(machine: &Machine, urges: &[f64; HORIZON], gain_k: f64, offset_k: f64) -> Schedule {
    let course = |dial: &Dial| {
        let own = own_course(machine, dial);
        std::array::from_fn(|step| {
            let raised_k = (gain_k * urges[step]).max(0.0);
            match dial.channel {
                Channel::SetPoint(_) => dial.nearest(own[step] + (offset_k + raised_k) as f32),
                Channel::SgReady if raised_k > URGED_K => dial.values[dial.values.len() - 1],
                _ => dial.normal(),
            }
        })
    };
    Schedule(machine.dials.iter().map(course).collect())
}

/// Moves the curve by `offset_k`, and further by `gain_k` times the urge. All else is left alone.
fn curve_rule(machine: &Machine, urges: &[f64; HORIZON], gain_k: f64, offset_k: f64) -> Schedule {
    let course = |dial: &Dial| {
        let own = own_course(machine, dial);
        std::array::from_fn(|step| match dial.channel {
            Channel::CurveOffset | Channel::Flow => {
                dial.nearest(own[step] + (offset_k + gain_k * urges[step]) as f32)
            }
            _ => dial.normal(),
        })
    };
    Schedule(machine.dials.iter().map(course).collect())
}

fn steady(machine: &Machine, value: fn(&Dial) -> f32) -> Schedule {
    Schedule(
        machine
            .dials
            .iter()
            .map(|dial| [value(dial); HORIZON])
            .collect(),
    )
}

pub(super) fn seeds(machine: &Machine, prices: &Prices) -> Vec<Schedule> {
    let urges = urges(machine, prices);
    let rules = [(0.0, 0.0), (20.0, 0.0), (20.0, -2.0), (40.0, 0.0)];
    let rules = rules.map(|(gain_k, offset_k)| price_rule(machine, &urges, gain_k, offset_k));
    let mut seeds = vec![steady(machine, Dial::normal), steady(machine, Dial::held)];
    seeds.extend(rules);
    if machine
        .dials
        .iter()
        .any(|dial| matches!(dial.channel, Channel::CurveOffset | Channel::Flow))
    {
        let rules = [(0.0, -2.0), (0.0, -5.0), (15.0, 0.0), (15.0, -3.0)];
        seeds.extend(rules.map(|(gain_k, offset_k)| curve_rule(machine, &urges, gain_k, offset_k)));
    }
    seeds
}
