//! What the rooms' warmth costs, by the model. That is more than the heat that they lose, since a warmer flow also
//! lowers the COP, and far more where their valves shut against it.

use warmgrid_model::{Conditions, LANES, Outcome, PlantModel, Rollout, State};
use warmgrid_site::STEP_HOURS;

/// The curve is moved over this range.
const OFFSETS_K: [f32; 2] = [-4.0, 2.0];
/// It is held for this long, by when the rooms have all but settled.
const DAYS: usize = 3;
/// Warmth is taken to cost no more than this many times the heat that the rooms lose by it.
const MOST_FACTOR: f32 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Warmth {
    /// The electricity for keeping the rooms a kelvin warmer for an hour.
    pub kwh_per_kelvin_hour: f32,
    /// The warmth that a kilowatt-hour in the building's mass will still give.
    pub kelvin_hours_per_kwh: f32,
}

/// What a kelvin of the curve adds to a day.
struct Slopes {
    electricity_kwh: f32,
    kelvin_hours: f32,
    /// At its end.
    held_kwh: f32,
}

fn offset_k(lane: usize) -> f32 {
    OFFSETS_K[0] + (OFFSETS_K[1] - OFFSETS_K[0]) * lane as f32 / (LANES - 1) as f32
}

/// By least squares over the lanes, in which the thermostats fall out of step in different ways.
fn slope(value: impl Fn(usize) -> f32) -> f32 {
    let away_k = |lane: usize| offset_k(lane) - OFFSETS_K[0].midpoint(OFFSETS_K[1]);
    (0..LANES)
        .map(|lane| away_k(lane) * (value(lane) - value(0)))
        .sum::<f32>()
        / (0..LANES).map(|lane| away_k(lane).powi(2)).sum::<f32>()
}

impl Slopes {
    fn of(day: &[Outcome]) -> Self {
        let total = |value: &dyn Fn(&Outcome) -> f32| {
            STEP_HOURS as f32 * day.iter().map(value).sum::<f32>()
        };
        Self {
            electricity_kwh: slope(|lane| total(&|it| it.electric_kw[lane])),
            kelvin_hours: slope(|lane| total(&|it| it.room_c[lane])),
            held_kwh: slope(|lane| day[day.len() - 1].rooms_kwh[lane]),
        }
    }
}

impl Warmth {
    /// On days like `day`, from `state`, with the curve moved by `trim_k` in each step. At the pump's own curve, valves
    /// that throttle can make warmth several times as dear as it is around the trimmed one.
    pub fn of(plant: &PlantModel, state: &State, day: &[Conditions], trim_k: &[f32]) -> Self {
        let Some((building, place)) = plant.building.zip(plant.rooms_store()) else {
            return Self::default();
        };
        let days: Vec<Conditions> = day.iter().cycle().take(DAYS * day.len()).cloned().collect();
        let mut rollout = Rollout::new(plant, state, &days);
        for (commands, trim_k) in rollout.commands.iter_mut().zip(trim_k.iter().cycle()) {
            commands.offset_k = std::array::from_fn(|lane| trim_k + offset_k(lane));
        }
        rollout.run();
        let slopes: Vec<Slopes> = rollout.outcomes.chunks(day.len()).map(Slopes::of).collect();
        let first = &slopes[0];
        let before = &slopes[DAYS - 2];
        let last = &slopes[DAYS - 1];

        let ratios = day.iter().map(|at| at.stores[place].input_ratio.at_centre);
        let input_ratio =
            plant.stores[place].efficiency.factor * ratios.sum::<f32>() / day.len() as f32;
        let least = input_ratio * building.loss_kw_per_k;
        // Each day's electricity buys that day's warmth, and what the heat that it adds to the mass will give.
        let gained_kwh = last.held_kwh - before.held_kwh;
        let tiny = f32::EPSILON;
        let settled_kwh = last.electricity_kwh - gained_kwh * input_ratio;
        let kwh_per_kelvin_hour =
            (settled_kwh / last.kelvin_hours.max(tiny)).clamp(least, MOST_FACTOR * least);
        let later_kelvin_hours = first.electricity_kwh / kwh_per_kelvin_hour - first.kelvin_hours;
        let [fewest, most] = [
            input_ratio / kwh_per_kelvin_hour,
            1.0 / building.loss_kw_per_k,
        ];
        Self {
            kwh_per_kelvin_hour,
            kelvin_hours_per_kwh: (later_kelvin_hours / first.held_kwh.max(tiny))
                .max(fewest)
                .min(most),
        }
    }
}
