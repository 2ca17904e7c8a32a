//! Why each run of the pump stands where it does in a plan, read from the plan's heat, prices and tanks.

use std::ops::Range;

use warmgrid_site::{STEP_HOURS, Step};
use warmgrid_wire::{PlanView, StoreTrend};

const RUNNING_KW: f32 = 0.1;
/// A longer run is told in pieces of about this length, since its reason changes on the way.
const PIECE_STEPS: usize = 16;
/// A run is set against the dearest hour of so many steps after it.
const AHEAD_STEPS: usize = 24;
const HOUR_STEPS: usize = 4;
/// Prices that differ by less, and tanks that move by less, make no reason.
const NOTABLE_SHARE: f64 = 0.03;
const NOTABLE_K: f32 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    Disinfection,
    OwnPower,
    /// It stores heat before an hour at that price.
    Ahead(Step, f64),
    Refill,
    /// It lets the tanks run down until an hour at that price.
    Bridging(Step, f64),
    Demand,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Run {
    pub steps: Range<Step>,
    pub hot_water_kwh: f64,
    pub heating_kwh: f64,
    pub price_eur_per_kwh: f64,
    pub reason: Reason,
}

fn sum(series: &[f32], steps: &Range<usize>) -> f64 {
    series
        .iter()
        .take(steps.end)
        .skip(steps.start)
        .map(|&value| f64::from(value))
        .sum()
}

fn run(plan: &PlanView, trends: &[StoreTrend], steps: Range<usize>) -> Run {
    let prices = &plan.price_eur_per_kwh;
    let at = |index: usize| plan.first + index as i64;
    let span = at(steps.start)..at(steps.end);
    let price = sum(prices, &steps) / steps.len() as f64;
    let content_c = |trend: &StoreTrend, end: Step| {
        trend
            .steps
            .iter()
            .find(|it| it.step + 1 == end)
            .and_then(|it| it.planned_c.or(it.content_c))
    };
    let rises_k = trends
        .iter()
        .filter_map(|it| Some(content_c(it, span.end)? - content_c(it, span.start)?));
    let rise_k = rises_k.reduce(f32::max).unwrap_or(0.0);
    let hours_after =
        (steps.end..steps.end + AHEAD_STEPS).filter(|first| first + HOUR_STEPS <= prices.len());
    let hours_after = hours_after.map(|first| {
        (
            at(first),
            sum(prices, &(first..first + HOUR_STEPS)) / HOUR_STEPS as f64,
        )
    });
    let dearest = hours_after
        .clone()
        .rev()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|it| it.1 - price > NOTABLE_SHARE * price.abs());
    let cheapest = hours_after
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|it| price - it.1 > NOTABLE_SHARE * price.abs());
    let within = |marked: &[Step]| marked.iter().filter(|step| span.contains(step)).count();
    let hot_water_kwh = sum(&plan.hot_water_kw, &steps) * STEP_HOURS;
    let reason = match (dearest, cheapest) {
        _ if hot_water_kwh > 0.0
            && plan
                .disinfecting
                .iter()
                .any(|step| (span.start..=span.end).contains(step)) =>
        {
            Reason::Disinfection
        }
        _ if 2 * within(&plan.surplus) > steps.len() => Reason::OwnPower,
        (Some((step, price)), _) if rise_k > NOTABLE_K => Reason::Ahead(step, price),
        _ if rise_k > NOTABLE_K => Reason::Refill,
        (_, Some((step, price))) => Reason::Bridging(step, price),
        _ => Reason::Demand,
    };
    Run {
        steps: span,
        hot_water_kwh,
        heating_kwh: sum(&plan.heating_kw, &steps) * STEP_HOURS,
        price_eur_per_kwh: price,
        reason,
    }
}

pub(crate) fn runs(plan: &PlanView, trends: &[StoreTrend]) -> Vec<Run> {
    let heats_kw = plan
        .hot_water_kw
        .iter()
        .zip(&plan.heating_kw)
        .take(plan.price_eur_per_kwh.len());
    let running: Vec<usize> = heats_kw
        .enumerate()
        .filter(|(_, (a, b))| *a + *b > RUNNING_KW)
        .map(|(step, _)| step)
        .collect();
    let whole_runs = running.chunk_by(|a, b| a + 1 == *b);
    let pieces =
        whole_runs.flat_map(|run| run.chunks(run.len().div_ceil(run.len().div_ceil(PIECE_STEPS))));
    pieces
        .map(|piece| run(plan, trends, piece[0]..piece[0] + piece.len()))
        .collect()
}

#[cfg(test)]
mod tests {
    use warmgrid_site::StoreId;
    use warmgrid_wire::StoreStep;

    use super::*;

    #[test]
    fn a_run_that_fills_the_tank_before_dear_hours_is_told_from_one_that_cannot_wait() {
        let series = |value: fn(usize) -> f32| (0..96).map(value).collect::<Vec<_>>();
        let plan = PlanView {
            first: Step(0),
            hot_water_kw: series(|step| {
                if matches!(step, 4..8 | 22..24 | 60..64 | 80..84) {
                    8.0
                } else {
                    0.0
                }
            }),
            heating_kw: vec![0.0; 96],
            auxiliary_kw: Vec::new(),
            price_eur_per_kwh: series(|step| if (16..28).contains(&step) { 0.5 } else { 0.25 }),
            surplus: Vec::new(),
            disinfecting: vec![Step(84)],
        };
        let planned_c = series(|step| {
            if matches!(step, 4..12 | 60..70) {
                50.0
            } else {
                45.0
            }
        });
        let steps = Step(0)
            .onwards(96)
            .zip(planned_c)
            .map(|(step, c)| StoreStep {
                step,
                upper_c: None,
                content_c: None,
                planned_c: Some(c),
            });
        let found = runs(
            &plan,
            &[StoreTrend {
                tank: StoreId::named("hot_water").unwrap(),
                steps: steps.collect(),
            }],
        );
        let reasons: Vec<_> = found
            .iter()
            .map(|run| (run.hot_water_kwh, run.price_eur_per_kwh, run.reason))
            .collect();
        let [ahead, bridging] = [
            Reason::Ahead(Step(16), 0.5),
            Reason::Bridging(Step(28), 0.25),
        ];
        assert_eq!(
            reasons,
            [
                (8.0, 0.25, ahead),
                (4.0, 0.5, bridging),
                (8.0, 0.25, Reason::Refill),
                (8.0, 0.25, Reason::Disinfection)
            ]
        );
    }
}
