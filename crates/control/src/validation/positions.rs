//! Which of a tank's sensors do which work.
//!
//! The two that lie nearest to three quarters and one quarter of its height are its upper and its lower. Limits, the
//! layering and the pump's controller are told in terms of those. Any further ones sharpen the snapshot, and stand in.

use warmgrid_site::{SensorHeights, Tank, TankReadings};

const FURTHER: usize = SensorHeights::MOST - 2;

/// A sensor's place among its tank's readings, and its share of the height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SensorPosition {
    pub place: usize,
    pub height: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SensorPositions {
    pub upper: SensorPosition,
    pub lower: SensorPosition,
    pub further: [Option<SensorPosition>; FURTHER],
}

impl SensorPositions {
    pub fn of(tank: &Tank) -> Self {
        let usual = Self {
            upper: SensorPosition {
                place: 0,
                height: SensorHeights::USUAL_UPPER,
            },
            lower: SensorPosition {
                place: SensorHeights::MOST - 1,
                height: SensorHeights::USUAL_LOWER,
            },
            further: [None; FURTHER],
        };
        let heights = tank.sensors.iter().flat_map(|it| it.0).enumerate();
        let stated: Vec<SensorPosition> = heights
            .filter_map(|(place, height)| {
                Some(SensorPosition {
                    place,
                    height: height?,
                })
            })
            .collect();
        let pairs = stated
            .iter()
            .flat_map(|&upper| stated.iter().map(move |&lower| (upper, lower)));
        let distance = |(upper, lower): &(SensorPosition, SensorPosition)| {
            (upper.height - usual.upper.height).abs() + (lower.height - usual.lower.height).abs()
        };
        let best = pairs
            .filter(|(upper, lower)| upper.place < lower.place)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some((upper, lower)) = best else {
            return usual;
        };
        let mut others = stated.into_iter().filter(|it| *it != upper && *it != lower);
        Self {
            upper,
            lower,
            further: std::array::from_fn(|_| others.next()),
        }
    }

    /// With the working pair as the upper and the lower, and the further ones in the middle ones' place.
    pub fn arranged(&self, readings: TankReadings) -> TankReadings {
        let all_c = readings.all();
        let middle_c = self.further.map(|position| all_c[position?.place]);
        TankReadings {
            upper_c: all_c[self.upper.place],
            lower_c: all_c[self.lower.place],
            middle_c,
        }
    }

    /// The height and the temperature of each further one among readings that are so arranged.
    pub fn further_c(&self, arranged: &TankReadings) -> impl Iterator<Item = (f64, f64)> + use<> {
        self.further
            .into_iter()
            .zip(arranged.middle_c)
            .filter_map(|(position, c)| Some((position?.height, c?)))
    }

    /// The same of all that there are, from the bottom up.
    fn samples(&self, arranged: &TankReadings) -> Vec<(f64, f64)> {
        let pair = [
            (self.upper, arranged.upper_c),
            (self.lower, arranged.lower_c),
        ];
        let mut samples: Vec<_> = pair
            .into_iter()
            .filter_map(|(position, c)| Some((position.height, c?)))
            .collect();
        samples.extend(self.further_c(arranged));
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        samples
    }

    /// `None` unless a sensor lies on each side of `height`: beyond the last, the water may be anything.
    pub fn between_c(&self, arranged: &TankReadings, height: f64) -> Option<f64> {
        let samples = self.samples(arranged);
        let above = samples.iter().position(|(at, _)| *at > height)?;
        let (low, low_c) = samples[above.checked_sub(1)?];
        let (high, high_c) = samples[above];
        Some(low_c + (high_c - low_c) * (height - low) / (high - low))
    }

    /// The tank's mean, with each sensor standing for the water that is nearest to it. `None` with fewer than three.
    pub fn mean_c(&self, arranged: &TankReadings) -> Option<f64> {
        self.further_c(arranged).next()?;
        let samples = Some(self.samples(arranged)).filter(|samples| samples.len() > 2)?;
        let mut borders = vec![0.0];
        borders.extend(
            samples
                .windows(2)
                .map(|pair| (pair[0].0 + pair[1].0) / 2.0)
                .chain([1.0]),
        );
        Some(
            borders
                .windows(2)
                .zip(samples)
                .map(|(ends, (_, c))| (ends[1] - ends[0]) * c)
                .sum(),
        )
    }
}
