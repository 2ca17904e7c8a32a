//! The plan that answers a problem file: its JSON form, its score, and the limits that it misses.

use serde::{Deserialize, Serialize};

use super::check::require;
use super::{Problem, ProblemError};
use crate::{District, FlowModel, MixedStore, Replay, Trajectory};

/// How far a temperature may be beyond a limit that counts as kept.
const KELVIN_TOLERANCE: f64 = 0.01;
/// The same for a power.
const KW_TOLERANCE: f64 = 0.001;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PlanFile {
    format: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<String>,
    pub objective: f64,
    pub peak_kw: f64,
    pub compressor_starts: usize,
    pub missed_limits: Vec<String>,
    staircases: Vec<StaircasePlan>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StaircasePlan {
    id: String,
    hot_water_kw: Vec<f32>,
    heating_kw: Vec<f32>,
    apartments: Vec<ApartmentPlan>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ApartmentPlan {
    id: String,
    charge_kw: Vec<f32>,
}

/// Says how often and how far `gaps` exceed the tolerance, if they do.
fn missed(gaps: impl Iterator<Item = f64>, tolerance: f64, unit: &str) -> Option<String> {
    let over: Vec<(usize, f64)> = gaps
        .enumerate()
        .filter(|(_, gap)| *gap > tolerance)
        .collect();
    let first = over.first()?.0;
    let worst = over.iter().map(|(_, gap)| *gap).fold(0.0, f64::max);
    Some(format!(
        "in {} step{}, first in step {first}, by up to {worst:.2} {unit}",
        over.len(),
        if over.len() == 1 { "" } else { "s" }
    ))
}

fn missed_by_tank(name: &str, store: &MixedStore, after_c: &[f64]) -> impl Iterator<Item = String> {
    let below = missed(
        store
            .floor_c
            .iter()
            .zip(after_c)
            .map(|(floor_c, c)| floor_c - c),
        KELVIN_TOLERANCE,
        "K",
    );
    let above = missed(
        store
            .ceiling_c
            .iter()
            .zip(after_c)
            .map(|(ceiling_c, c)| c - ceiling_c),
        KELVIN_TOLERANCE,
        "K",
    );
    let above = above.map(|how| format!("{name} is above its maximum {how}"));
    below
        .map(|how| format!("{name} is below its minimum {how}"))
        .into_iter()
        .chain(above)
}

impl Problem {
    /// Scores `trajectories` in double precision. `district` and `plants` are this problem's models.
    pub fn plan_file(
        &self,
        district: &District,
        plants: &[FlowModel],
        trajectories: Vec<Trajectory>,
    ) -> PlanFile {
        let mut plan = PlanFile {
            format: 1,
            start: self.start.clone(),
            ..PlanFile::default()
        };
        let mut load_kw = vec![0.0; self.steps()];
        for ((staircase, plant), trajectory) in self.staircases.iter().zip(plants).zip(trajectories)
        {
            let replay = Replay::new(plant, &district.prices, &trajectory);
            load_kw
                .iter_mut()
                .zip(&replay.power_kw)
                .for_each(|(sum, kw)| *sum += kw);
            plan.objective += replay.cost;
            plan.compressor_starts += replay.starts;
            let central = ["hot-water", "heating"]
                .map(|kind| format!("the {kind} tank of {:?}", staircase.id));
            let names = central.into_iter().chain(
                staircase
                    .apartments
                    .iter()
                    .map(|it| format!("the tank of {:?}", it.id)),
            );
            for ((name, store), course) in names.zip(plant.stores()).zip(replay.courses()) {
                plan.missed_limits
                    .extend(missed_by_tank(&name, store, &course.temperature_c[1..]));
            }
            let [hot_water_kw, heating_kw] = trajectory.pump_kw.try_into().unwrap_or_default();
            let apartments =
                staircase
                    .apartments
                    .iter()
                    .zip(trajectory.charge_kw)
                    .map(|(it, charge_kw)| ApartmentPlan {
                        id: it.id.clone(),
                        charge_kw,
                    });
            plan.staircases.push(StaircasePlan {
                id: staircase.id.clone(),
                hot_water_kw,
                heating_kw,
                apartments: apartments.collect(),
            });
        }
        let over = missed(
            load_kw
                .iter()
                .zip(&district.limit_kw)
                .map(|(kw, limit_kw)| kw - limit_kw),
            KW_TOLERANCE,
            "kW",
        );
        plan.missed_limits
            .extend(over.map(|how| format!("the district is above the grid limit {how}")));
        plan.peak_kw = load_kw.into_iter().fold(0.0, f64::max);
        plan.objective += self.weights.peak_eur_per_kw * plan.peak_kw;
        plan
    }

    /// An earlier plan as a seed for this problem: a trajectory for each of its staircases.
    pub fn seed_from(&self, plan: &PlanFile) -> Result<Vec<Trajectory>, ProblemError> {
        require(plan.format <= 1, "format", || {
            format!(
                "this is format {}, and this Warmgrid reads format 1",
                plan.format
            )
        })?;
        let absent = |id: &String| ProblemError {
            place: "staircases".into(),
            cause: format!("has no plan for {id:?}"),
        };
        let trajectory = |staircase: &super::StaircaseEntry| {
            let own = plan
                .staircases
                .iter()
                .find(|it| it.id == staircase.id)
                .ok_or_else(|| absent(&staircase.id))?;
            let charge = |id: &String| {
                own.apartments
                    .iter()
                    .find(|it| it.id == *id)
                    .map(|it| it.charge_kw.clone())
                    .ok_or_else(|| absent(id))
            };
            let charge_kw = staircase
                .apartments
                .iter()
                .map(|apartment| charge(&apartment.id))
                .collect::<Result<_, _>>()?;
            let pump_kw = vec![own.hot_water_kw.clone(), own.heating_kw.clone()];
            let trajectory = Trajectory {
                pump_kw,
                charge_kw,
                ..Trajectory::default()
            };
            let wrong = || {
                format!(
                    "the plan for {:?} does not have {} steps in every flow",
                    staircase.id,
                    self.steps()
                )
            };
            require(trajectory.is_sound(self.steps()), "staircases", wrong).map(|()| trajectory)
        };
        self.staircases.iter().map(trajectory).collect()
    }
}
