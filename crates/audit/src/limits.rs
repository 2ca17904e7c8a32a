//! From the minutes under an ordered limit to its spells and their lapses.

use warmgrid_site::{LimitedMinute, Name};
use warmgrid_wire::LimitedSpell;

/// More than this between two minutes ends a spell.
const GAP_MINUTES: f64 = 2.5;
/// An excess below this is rounding.
const TOLERANCE_KW: f64 = 0.05;

fn mean(minutes: &[&LimitedMinute], value: fn(&LimitedMinute) -> f64) -> f64 {
    minutes.iter().map(|it| value(it)).sum::<f64>() / minutes.len() as f64
}

/// `minutes` are one staircase's, in order. The two kinds of order may overlap.
pub fn spells(staircase: &Name, minutes: &[LimitedMinute]) -> Vec<LimitedSpell> {
    let step = |it: &LimitedMinute| it.at.plus_seconds(-30).step();
    let spell = |run: &[&LimitedMinute]| {
        let excess = |quarter: &[&LimitedMinute]| {
            (
                step(quarter[0]),
                mean(quarter, |it| it.drawn_kw - it.share_kw),
            )
        };
        LimitedSpell {
            staircase: staircase.clone(),
            from: run[0].at.plus_minutes(-1),
            to: run[run.len() - 1].at,
            by_grid_operator: run[0].by_grid_operator,
            ordered_kw: run[0].ordered_kw,
            share_kw: mean(run, |it| it.share_kw),
            drawn_kw: mean(run, |it| it.drawn_kw),
            unmetered_minutes: run.iter().filter(|it| !it.metered).count(),
            lapses: run
                .chunk_by(|a, b| step(a) == step(b))
                .map(excess)
                .filter(|(_, kw)| *kw > TOLERANCE_KW)
                .collect(),
        }
    };
    let (by_grid, by_us): (Vec<_>, Vec<_>) = minutes.iter().partition(|it| it.by_grid_operator);
    let goes_on = |a: &&LimitedMinute, b: &&LimitedMinute| {
        a.ordered_kw == b.ordered_kw && b.at.minutes_since(a.at).abs() < GAP_MINUTES
    };
    by_grid
        .chunk_by(goes_on)
        .chain(by_us.chunk_by(goes_on))
        .map(spell)
        .collect()
}

#[cfg(test)]
mod tests {
    use warmgrid_site::{Instant, Step};

    use super::*;

    #[test]
    fn a_quarter_hour_over_its_share_is_a_lapse_and_a_single_minute_is_not() {
        let minute = |number: i64| LimitedMinute {
            at: Instant(60 * number),
            by_grid_operator: false,
            ordered_kw: 10.0,
            share_kw: 5.0,
            drawn_kw: if number == 3 || (16..=30).contains(&number) {
                7.0
            } else {
                4.0
            },
            metered: number != 100,
        };
        let found = spells(
            &"a".parse().unwrap(),
            &(1..=45).chain(100..=110).map(minute).collect::<Vec<_>>(),
        );
        let told: Vec<_> = found
            .into_iter()
            .map(|it| {
                (
                    it.from.0 / 60,
                    it.to.0 / 60,
                    it.unmetered_minutes,
                    it.lapses,
                )
            })
            .collect();
        assert_eq!(
            told,
            [(0, 45, 0, vec![(Step(1), 2.0)]), (99, 110, 1, vec![])]
        );
    }
}
