//! How a staircase's heat pump can be commanded, as its mapped signals say. The planner, the guard and the twin
//! all go by this.

use crate::{CentralTank, PerTank, Point, SgReady, Steering, Wiring};

/// How often a signal may change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pace {
    pub hold_minutes: f64,
    pub writes_per_day: Option<usize>,
}

impl Pace {
    pub fn of(point: &Point) -> Self {
        Self { hold_minutes: point.hold_minutes, writes_per_day: point.writes_per_day }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SetPoint {
    /// The site file's `states`: the values that ask for the least heat, and for the most.
    pub lowest_c: f64,
    pub highest_c: f64,
    pub pace: Pace,
}

/// The site file's `states`, among which plans choose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SgReadyInput {
    pub idle: SgReady,
    pub running: SgReady,
    pub full: SgReady,
    /// What the pump may still draw in state 1, with version 1.1.
    pub limit_kw: Option<f64>,
    pub pace: Pace,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Actuation {
    /// By flow or relay, so that Warmgrid stands in for the pump's own controller. A staircase that maps no command
    /// for its pump counts as such.
    pub direct: bool,
    pub set_points: PerTank<Option<SetPoint>>,
    pub sg_ready: Option<SgReadyInput>,
    pub limit: Option<Pace>,
}

impl Actuation {
    pub fn of(wiring: &Wiring) -> Self {
        let set_points = PerTank::from_fn(|tank| {
            let point = wiring.command(match tank {
                CentralTank::HotWater => "set_hot_water_c",
                CentralTank::Heating => "set_heating_c",
            })?;
            let [off_c, on_c] = point.states[..] else { return None };
            Some(SetPoint { lowest_c: off_c.min(on_c), highest_c: off_c.max(on_c), pace: Pace::of(point) })
        });
        let driven = wiring.command("set_pump_kw").or(wiring.command("set_pump_on")).is_some();
        let sg_ready = sg_ready(wiring);
        let limit = wiring.command("set_pump_limit_kw").map(Pace::of);
        let steered = set_points != PerTank::default() || sg_ready.is_some() || limit.is_some();
        Self { direct: driven || !steered, set_points, sg_ready, limit }
    }

    /// As the pump understands it: with SG-Ready 1.1 a block is a limit.
    pub fn meaning(&self, steering: Steering) -> Steering {
        match self.sg_ready.and_then(|it| it.limit_kw) {
            Some(kw) if steering.sg_ready == Some(SgReady::Blocked) => Steering {
                sg_ready: Some(SgReady::Normal),
                limit_kw: Some(steering.limit_kw.unwrap_or(kw).min(kw)),
                ..steering
            },
            _ => steering,
        }
    }

    /// In the words of the manual.
    pub fn name(&self) -> &'static str {
        match (self.set_points != PerTank::default(), self.sg_ready.is_some(), self.limit.is_some()) {
            _ if self.direct => "flow or relay",
            (true, _, true) => "set-points and an electric limit",
            (true, _, false) => "set-points",
            (false, true, true) => "SG-Ready and an electric limit",
            (false, true, false) => "SG-Ready",
            (false, false, _) => "an electric limit",
        }
    }
}

fn sg_ready(wiring: &Wiring) -> Option<SgReadyInput> {
    let point = wiring.commands.iter().find(|point| point.signal.starts_with("set_sg_ready"))?;
    let [idle, running, full] = point.states[..] else { return None };
    Some(SgReadyInput {
        idle: SgReady::numbered(idle)?,
        running: SgReady::numbered(running)?,
        full: SgReady::numbered(full)?,
        limit_kw: wiring.sg_ready_limit_kw,
        pace: Pace::of(point),
    })
}
