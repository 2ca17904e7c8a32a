//! A heating curve and its daily timer, by least squares on the flow temperatures that they have given.

use nalgebra::{Matrix3, Vector3};
use warmgrid_model::{Controller, Timer};
use warmgrid_site::Thermostat;

/// The lengths of a daily timer that are tried.
pub(crate) const TIMER_HOURS: std::ops::RangeInclusive<usize> = 2..=12;
/// Fewer samples than this give no curve.
const FEWEST_SAMPLES: usize = 48;

/// A moment at which the pump was holding its curve.
#[derive(Clone, Copy, Debug)]
pub struct CurveSample {
    pub hour: f32,
    pub outdoor_c: f32,
    pub flow_c: f32,
}

/// The sums of the normal equations, over the samples of some hours of the day.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    degrees: f64,
    squared_degrees: f64,
    flow: f64,
    flow_by_degrees: f64,
}

impl Sums {
    fn of<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            count: sum.count + part.count,
            degrees: sum.degrees + part.degrees,
            squared_degrees: sum.squared_degrees + part.squared_degrees,
            flow: sum.flow + part.flow,
            flow_by_degrees: sum.flow_by_degrees + part.flow_by_degrees,
        })
    }
}

/// `prior` with the foot, the rise and the timer that fit best. The caller judges whether that timer is chance.
pub fn fit_curve(samples: &[CurveSample], prior: Controller) -> Option<Controller> {
    if samples.len() < FEWEST_SAMPLES {
        return None;
    }
    let mut by_hour = [Sums::default(); 24];
    for sample in samples {
        let degrees = Thermostat::heating_degrees_k(Some(sample.outdoor_c.into()));
        let sums = &mut by_hour[sample.hour as usize % 24];
        sums.count += 1.0;
        sums.degrees += degrees;
        sums.squared_degrees += degrees * degrees;
        sums.flow += f64::from(sample.flow_c);
        sums.flow_by_degrees += f64::from(sample.flow_c) * degrees;
    }
    let all = Sums::of(by_hour.iter());
    let with_timer = |(from, hours): (usize, usize)| {
        let timed = Sums::of(by_hour.iter().cycle().skip(from).take(hours));
        // One further sample each speaks for the prior's rise and for no timer, which decides where the data is silent.
        let normal = Matrix3::from_columns(&[
            Vector3::new(all.count, all.degrees, timed.count),
            Vector3::new(all.degrees, all.squared_degrees + 1.0, timed.degrees),
            Vector3::new(timed.count, timed.degrees, timed.count + 1.0),
        ]);
        let right = Vector3::new(
            all.flow,
            all.flow_by_degrees + f64::from(prior.rise_per_k),
            timed.flow,
        );
        let figures = normal.cholesky()?.solve(&right);
        let law = Controller {
            own_c: figures[0] as f32,
            rise_per_k: figures[1] as f32,
            timer: Timer {
                from_hour: from as f32,
                hours: hours as f32,
                by_k: figures[2] as f32,
            },
            ..prior
        };
        Some((figures.dot(&right), law))
    };
    let windows = (0..24).flat_map(|from| TIMER_HOURS.map(move |hours| (from, hours)));
    let best = windows
        .filter_map(with_timer)
        .max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, law)| law)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_back_is_told_from_the_cold_of_the_night() {
        let timer = Timer {
            from_hour: 22.0,
            hours: 7.0,
            by_k: -4.0,
        };
        let truth = Controller {
            own_c: 30.0,
            rise_per_k: 0.9,
            timer,
            ..Controller::default()
        };
        let sample = |count: usize| {
            let hour = (count % 24) as f32;
            let outdoor_c =
                (count / 24) as f32 - 4.0 * (std::f32::consts::TAU * (hour - 3.0) / 24.0).cos();
            CurveSample {
                hour,
                outdoor_c,
                flow_c: truth.own_set_point_c(outdoor_c, hour),
            }
        };
        let samples: Vec<_> = (0..240).map(sample).collect();
        let found = fit_curve(&samples, Controller::default()).unwrap();
        assert_eq!((found.timer.from_hour, found.timer.hours), (22.0, 7.0));
        assert!(
            (found.timer.by_k + 4.0).abs() < 0.2 && (found.untimed_c(0.0) - 43.5).abs() < 0.2,
            "{found:?}"
        );
    }
}
