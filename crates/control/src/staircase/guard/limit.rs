//! From a schedule's electric limit to one that the pump can run under.
//!
//! A limit below what its lowest speed takes stops a pump. That need changes with the weather and the water, so the
//! limit that is written follows it, in few steps.

/// The limit stays at least this many times what the lowest speed needs, or the heat pump would stop.
const LEAST_MARGIN: f64 = 1.04;
/// A limit that was raised for that comes down again once it is this many times the need.
const MOST_MARGIN: f64 = 1.3;
/// A limit that is moved goes between the two, which saves writes.
const USUAL_MARGIN: f64 = 1.15;
/// Registers hold tenths of a kilowatt.
const STEPS_PER_KW: f64 = 10.0;

/// `held_kw` is what the pump has now, and `need_kw` what its lowest speed takes.
pub(crate) fn running_limit_kw(planned_kw: f64, held_kw: Option<f64>, need_kw: f64) -> f64 {
    let least_kw = LEAST_MARGIN * need_kw;
    let most_kw = MOST_MARGIN * need_kw;
    match held_kw {
        Some(held_kw) if planned_kw <= held_kw && (least_kw..most_kw).contains(&held_kw) => held_kw,
        _ if planned_kw >= least_kw => planned_kw,
        _ => (USUAL_MARGIN * need_kw * STEPS_PER_KW).ceil() / STEPS_PER_KW,
    }
}

/// Rounded down to a twentieth of `most_kw`, so that a share of the grid limit is not written anew each minute.
pub(crate) fn coarse_kw(limit_kw: f64, most_kw: f64) -> f64 {
    let step_kw = (most_kw / 20.0 * STEPS_PER_KW).ceil().max(1.0) / STEPS_PER_KW;
    (limit_kw.max(0.0) / step_kw + 1e-9).floor() * step_kw
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_limit_follows_the_pumps_need_in_few_steps_and_never_stops_it() {
        let mut held_kw = None;
        let mut writes = 0;
        for need_kw in (0..100).map(|minute| 2.0 + 0.01 * f64::from(minute)) {
            let limit_kw = running_limit_kw(0.5, held_kw, need_kw);
            assert!((need_kw..1.3 * need_kw).contains(&limit_kw));
            writes += usize::from(held_kw.replace(limit_kw) != Some(limit_kw));
        }
        assert!(writes <= 5, "{writes}");
        assert_eq!(running_limit_kw(6.0, held_kw, 3.0), 6.0);
    }
}
