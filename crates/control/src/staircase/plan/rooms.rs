//! The rooms whose occupants have opted in, pooled into one store for the planner, and its plan shared out again.

use std::collections::BTreeMap;

use warmgrid_physics::{Mixed, emitter_kw_per_k, room_capacity_kwh_per_k};
use warmgrid_plan::{MixedStore, Rooms, StoreTrajectory};
use warmgrid_site::{Apartment, HORIZON, Name, STEP_HOURS};
use warmgrid_wire::RoomPlan;

use crate::staircase::model::warmth::HeatedFloor;
use crate::staircase::parts::demands::StepWeather;

/// Plans stay this far inside a band, and clear of where the guard steps in.
const INSIDE_K: f64 = 0.42;
/// A heated floor reaches the air late, so a higher minimum is met this many steps early.
const FLOOR_LEAD_STEPS: usize = 4;
/// Plans count on this share of what the emitters can give.
const EMITTER_SHARE: f64 = 0.9;

#[derive(Clone, Debug)]
struct PooledRoom {
    name: Name,
    /// Its part of the pool's loss, and what its emitters give for each kelvin above what they heat.
    share: f64,
    emitter_kw_per_k: f64,
    /// A heated floor, and how far it is above the air now.
    floor: Option<(HeatedFloor, f64)>,
    /// The lowest and highest room temperature that a plan may ask for in each step.
    range_c: Vec<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Pool {
    members: Vec<PooledRoom>,
    /// The same range for the pool, as distances from the set-points.
    range_k: Vec<[f64; 2]>,
    supply_c: Vec<f64>,
    /// The heat that holds the rooms at their set-points.
    base_kw: Vec<f64>,
}

/// What the pool meets over the horizon.
pub(crate) struct RoomsOutlook<'a> {
    /// The place of the store that heats it.
    pub fed_by: usize,
    pub ahead: &'a [StepWeather],
    pub supply_c: Vec<f64>,
    pub floors_k: &'a BTreeMap<Name, f64>,
    /// The heat that would hold the set-points: negative where the gains are more than the losses.
    pub holding_kw: Vec<f64>,
    pub discomfort_eur_per_kelvin_hour: f64,
    /// What a kilowatt-hour of heat costs on average, and that times the urge to make up for time spent below the
    /// set-points.
    pub heat_eur_per_kwh: f64,
    pub warmth_eur_per_kwh: f64,
}

impl Pool {
    /// `rooms` has each apartment with its room's temperature, and must not be empty.
    pub fn new(rooms: &[(&Apartment, f64)], outlook: RoomsOutlook) -> (Self, Rooms) {
        let total =
            |value: &dyn Fn(&Apartment) -> f64| rooms.iter().map(|(it, _)| value(it)).sum::<f64>();
        let capacity_kwh_per_k = total(&|it| room_capacity_kwh_per_k(&it.room));
        let loss_w_per_k = total(&|it| it.room.loss_w_per_k());
        let pooled_k = |value_c: &dyn Fn(usize) -> f64| {
            rooms
                .iter()
                .enumerate()
                .map(|(index, (it, _))| {
                    room_capacity_kwh_per_k(&it.room) * (value_c(index) - it.room.setpoint_c)
                })
                .sum::<f64>()
                / capacity_kwh_per_k
        };
        let bands: Vec<Vec<_>> = rooms
            .iter()
            .map(|(it, _)| {
                outlook
                    .ahead
                    .iter()
                    .map(|at| it.room.band_at(at.time))
                    .collect()
            })
            .collect();
        let member = |((it, _), bands): (&(&Apartment, f64), &Vec<warmgrid_site::Band>)| {
            // A limit holds at a step's end, which is the next step's beginning.
            let lead = 1 + if it.room.floor_heating.is_some() {
                FLOOR_LEAD_STEPS
            } else {
                0
            };
            let range = |step: usize| {
                let near = &bands[step..(step + 1 + lead).min(HORIZON)];
                let low_c = near.iter().map(|band| band.min_c).fold(f64::MIN, f64::max) + INSIDE_K;
                [
                    low_c,
                    (near.iter().map(|band| band.max_c).fold(f64::MAX, f64::min) - INSIDE_K)
                        .max(low_c + 0.1),
                ]
            };
            PooledRoom {
                name: it.name.clone(),
                share: it.room.loss_w_per_k() / loss_w_per_k,
                emitter_kw_per_k: it.room.emitter_w_per_k / 1000.0,
                floor: HeatedFloor::of(&it.room).map(|floor| {
                    (
                        floor,
                        outlook.floors_k.get(&it.name).copied().unwrap_or(0.0),
                    )
                }),
                range_c: (0..HORIZON).map(range).collect(),
            }
        };
        let members: Vec<PooledRoom> = rooms.iter().zip(&bands).map(member).collect();
        let range_k: Vec<[f64; 2]> = (0..HORIZON)
            .map(|step| [0, 1].map(|end| pooled_k(&|index| members[index].range_c[step][end])))
            .collect();
        let base_kw: Vec<f64> = outlook.holding_kw.iter().map(|kw| kw.max(0.0)).collect();
        let most_kw = |step: usize| {
            total(&|it| {
                EMITTER_SHARE
                    * emitter_kw_per_k(&it.room)
                    * (outlook.supply_c[step] - it.room.setpoint_c).max(0.0)
            })
        };
        let keeps_mean = total(&|it| {
            if it.room.keep_mean {
                it.room.loss_w_per_k()
            } else {
                0.0
            }
        });
        // Being charged for time below the set-points, and refunded above, keeps the rooms as warm on average.
        let mut holding_eur_per_k =
            vec![-outlook.warmth_eur_per_kwh * keeps_mean / 1000.0 * STEP_HOURS; HORIZON];
        // While the weather calls for heat, what the rooms keep for another day need not be made then.
        if keeps_mean == 0.0 && outlook.holding_kw.iter().sum::<f64>() > 0.0 {
            let kept = 1.0 - Mixed::new(capacity_kwh_per_k, loss_w_per_k, 24.0).leak;
            holding_eur_per_k[HORIZON - 1] -=
                kept * outlook.heat_eur_per_kwh.max(0.0) * capacity_kwh_per_k;
        }
        let store = MixedStore {
            capacity_kwh_per_k,
            loss_w_per_k,
            start_c: pooled_k(&|index| rooms[index].1),
            ambient_c: outlook
                .holding_kw
                .iter()
                .map(|kw| (-kw).max(0.0) * 1000.0 / loss_w_per_k)
                .collect(),
            floor_c: range_k.iter().map(|range| range[0]).collect(),
            ceiling_c: range_k.iter().map(|range| range[1]).collect(),
            reserve_c: (0..HORIZON)
                .map(|step| pooled_k(&|index| bands[index][step].target_c))
                .collect(),
            reserve_eur_per_kelvin_hour: outlook.discomfort_eur_per_kelvin_hour
                * total(&|it| it.room.floor_m2)
                / 100.0,
            holding_eur_per_k,
        };
        let mut store = Rooms {
            fed_by: outlook.fed_by,
            store,
            min_kw: base_kw.iter().map(|kw| -kw).collect(),
            max_kw: (0..HORIZON)
                .map(|step| most_kw(step) - base_kw[step])
                .collect(),
        };
        if keeps_mean > 0.0 {
            store.store.floor_c[HORIZON - 1] =
                0.0_f64.clamp(range_k[HORIZON - 1][0], range_k[HORIZON - 1][1]);
        }
        within_reach(&mut store);
        (
            Self {
                members,
                range_k,
                supply_c: outlook.supply_c,
                base_kw,
            },
            store,
        )
    }

    /// Each room keeps the same place in its own range as the pool has in its.
    pub fn share_out(&self, name: &Name, rooms: &Rooms, flow_kw: &[f32]) -> Option<RoomPlan> {
        let member = self.members.iter().find(|member| member.name == *name)?;
        let course = StoreTrajectory::new(&rooms.store, STEP_HOURS, |step| flow_kw[step].into());
        let mut floor = member.floor;
        let step = |step: usize| {
            let offset_k = course.temperature_c[step + 1];
            let [low_k, high_k] = self.range_k[step];
            let [low_c, high_c] = member.range_c[step];
            let inside_k = offset_k.clamp(low_k, high_k);
            let room_c =
                (low_c + (high_c - low_c) * (inside_k - low_k) / (high_k - low_k) + offset_k
                    - inside_k)
                    .clamp(-20.0, 60.0);
            let heat_kw = member.share * (self.base_kw[step] + f64::from(flow_kw[step]));
            floor = floor.map(|(it, above_k)| (it, it.after_k(above_k, heat_kw)));
            let drive_k = self.supply_c[step] - room_c - floor.map_or(0.0, |(_, above_k)| above_k);
            (
                (heat_kw / (member.emitter_kw_per_k * drive_k.max(1.0))).clamp(0.0, 1.0) as f32,
                room_c as f32,
            )
        };
        let (valve, room_c) = (0..HORIZON).map(step).unzip();
        Some(RoomPlan { valve, room_c })
    }
}

/// The sun can take a room above its band and a cold start can leave it below. Limits that no plan could keep
/// give way to what brisk heating, or none, achieves.
fn within_reach(
    Rooms {
        store,
        min_kw,
        max_kw,
        ..
    }: &mut Rooms,
) {
    let body = Mixed::new(store.capacity_kwh_per_k, store.loss_w_per_k, STEP_HOURS);
    let mut highest_k = store.start_c;
    for step in 0..HORIZON {
        let brisk_kw = min_kw[step] + 0.8 * (max_kw[step] - min_kw[step]);
        let unheated_k = body.after(highest_k, store.ambient_c[step], min_kw[step]);
        highest_k = body
            .after(highest_k, store.ambient_c[step], brisk_kw)
            .min(store.ceiling_c[step].max(unheated_k));
        store.floor_c[step] = store.floor_c[step].min(highest_k);
    }
    let needed_k = store.needed_c(STEP_HOURS, |step| max_kw[step]);
    let mut lowest_k = store.start_c;
    for step in 0..HORIZON {
        lowest_k = body
            .after(lowest_k, store.ambient_c[step], min_kw[step])
            .max(needed_k[step]);
        store.ceiling_c[step] = store.ceiling_c[step].max(lowest_k + 0.05);
    }
}
