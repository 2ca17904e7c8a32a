//! How a staircase's heat pump can be commanded, as its mapped signals say. The planner, the guard and the twin
//! all go by this.

use crate::{
    Apartment, Channel, PerStore, Point, SgReady, SourceId, Staircase, Steering, StoreId, Wiring,
};

/// How often a signal may change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RateLimit {
    pub hold_minutes: f64,
    pub writes_per_day: Option<usize>,
}

impl RateLimit {
    pub fn of(point: &Point) -> Self {
        Self {
            hold_minutes: point.hold_minutes,
            writes_per_day: point.writes_per_day,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SetPoint {
    /// The site file's `states`: the values that ask for the least heat, and for the most.
    pub lowest_c: f64,
    pub highest_c: f64,
    pub rate_limit: RateLimit,
}

/// The site file's `states`, among which plans choose.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SgReadyInput {
    pub idle: SgReady,
    pub running: SgReady,
    pub full: SgReady,
    /// What the pump may still draw in state 1, with version 1.1.
    pub limit_kw: Option<f64>,
    pub rate_limit: RateLimit,
}

/// The command that moves the radiators' flow temperature, between the site file's `states`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurveInput {
    /// The curve's offset, or the flow itself.
    pub channel: Channel,
    pub least: f64,
    pub most: f64,
    /// The least change that the pump takes. Plans make none below a kelvin.
    pub step_k: f64,
    pub rate_limit: RateLimit,
}

impl CurveInput {
    /// Unless the site file says otherwise.
    pub const USUAL_OFFSET: Self = Self {
        channel: Channel::CurveOffset,
        least: -8.0,
        most: 5.0,
        step_k: 1.0,
        rate_limit: RateLimit {
            hold_minutes: 0.0,
            writes_per_day: None,
        },
    };

    /// With its bounds as moves from an offset that the installer has set.
    pub fn from_offset(self, own_k: f64) -> Self {
        Self {
            least: (self.least - own_k).min(0.0),
            most: (self.most - own_k).max(0.0),
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Actuation {
    /// By flow or relay, so that Warmgrid stands in for the pump's own controller. A staircase that maps no command
    /// for its pump counts as such, unless it has no heating tank to drive it by.
    pub direct: bool,
    pub set_points: PerStore<Option<SetPoint>>,
    pub sg_ready: Option<SgReadyInput>,
    pub limit: Option<RateLimit>,
    pub curve: Option<CurveInput>,
}

impl Actuation {
    pub fn of(staircase: &Staircase) -> Self {
        let wiring = &staircase.wiring;
        let plant = &staircase.plant;
        if wiring.commands.is_empty() {
            return Self::unwired(staircase);
        }
        let set_points = PerStore::from_fn(|tank| {
            let point = wiring.command(tank.set_point_signal()?)?;
            let [off_c, on_c] = point.states[..] else {
                return None;
            };
            Some(SetPoint {
                lowest_c: off_c.min(on_c),
                highest_c: off_c.max(on_c),
                rate_limit: RateLimit::of(point),
            })
        });
        let sg_ready = sg_ready(wiring);
        let curve = curve(wiring);
        let limit = wiring.command("set_pump_limit_kw").map(RateLimit::of);
        let steered = set_points != PerStore::default()
            || sg_ready.is_some()
            || limit.is_some()
            || curve.is_some();
        let set_points = PerStore::from_fn(|tank| {
            let usable = set_points[tank].filter(|_| !staircase.is_beyond_set_point(tank))?;
            let rule = plant
                .store(tank)
                .map(|it| it.thermostat)
                .filter(|it| it.hygienic);
            Some(SetPoint {
                lowest_c: rule.map_or(usable.lowest_c, |it| it.min_c.max(usable.lowest_c)),
                ..usable
            })
        });
        let direct = (wiring.drives(SourceId::MAIN_PUMP) || !steered) && plant.circuit().is_none();
        Self {
            direct,
            set_points,
            sg_ready,
            limit,
            curve,
        }
    }

    /// What a simulation takes a plant to accept, where the site file maps no command.
    fn unwired(staircase: &Staircase) -> Self {
        let plant = &staircase.plant;
        let curve = staircase.room_band.map(|_| CurveInput::USUAL_OFFSET);
        let mut actuation = Self {
            direct: true,
            set_points: PerStore::default(),
            sg_ready: None,
            limit: None,
            curve,
        };
        if plant.circuit().is_some() {
            actuation.direct = false;
            actuation.limit = Some(RateLimit::default());
            actuation.set_points[StoreId::HOT_WATER] = staircase
                .set_point_range_c(StoreId::HOT_WATER)
                .map(|range_c| SetPoint {
                    lowest_c: *range_c.start(),
                    highest_c: *range_c.end(),
                    rate_limit: RateLimit::default(),
                });
        }
        actuation
    }

    /// Each input that is mapped.
    pub fn inputs(&self) -> impl Iterator<Item = (Channel, RateLimit)> {
        let set_points = self
            .set_points
            .present()
            .map(|(store, set_point)| (Channel::SetPoint(store), set_point.rate_limit));
        set_points
            .chain(self.limit.map(|rate_limit| (Channel::Limit, rate_limit)))
            .chain(
                self.sg_ready
                    .map(|input| (Channel::SgReady, input.rate_limit)),
            )
            .chain(self.curve.map(|input| (input.channel, input.rate_limit)))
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
    pub fn name(&self) -> String {
        let steered = !self.direct;
        let has_set_points = self.set_points != PerStore::default();
        let ways = [
            (self.direct, "flow or relay"),
            (steered && has_set_points, "set-points"),
            (
                steered && !has_set_points && self.sg_ready.is_some(),
                "SG-Ready",
            ),
            (steered && self.limit.is_some(), "an electric limit"),
            (self.curve.is_some(), "the heating curve"),
        ];
        let names: Vec<&str> = ways
            .into_iter()
            .filter(|(is_used, _)| *is_used)
            .map(|(_, name)| name)
            .collect();
        if names.is_empty() {
            "nothing".into()
        } else {
            names.join(" and ")
        }
    }
}

fn curve(wiring: &Wiring) -> Option<CurveInput> {
    let (channel, point) = match wiring.command("set_curve_offset_k") {
        Some(point) => (Channel::CurveOffset, point),
        None => (Channel::Flow, wiring.command("set_flow_c")?),
    };
    let [first, second] = point.states[..] else {
        return None;
    };
    Some(CurveInput {
        channel,
        least: first.min(second),
        most: first.max(second),
        step_k: point.scale.abs().max(1.0),
        rate_limit: RateLimit::of(point),
    })
}

fn sg_ready(wiring: &Wiring) -> Option<SgReadyInput> {
    let point = wiring
        .commands
        .iter()
        .find(|point| point.signal.starts_with("set_sg_ready"))?;
    let [idle, running, full] = point.states[..] else {
        return None;
    };
    Some(SgReadyInput {
        idle: SgReady::numbered(idle)?,
        running: SgReady::numbered(running)?,
        full: SgReady::numbered(full)?,
        limit_kw: wiring.sg_ready_limit_kw,
        rate_limit: RateLimit::of(point),
    })
}

impl Point {
    /// Whether this set-point can ask for less than `needed_c` at most.
    fn stays_below(&self, needed_c: f64) -> bool {
        self.states.iter().all(|&c| c < needed_c)
    }
}

impl Apartment {
    /// Whether its tank's set-point cannot ask for what hygiene needs, so that it is left to its own programme.
    pub fn is_beyond_set_point(&self) -> bool {
        let always_c = self.thermostat.hygienic.then_some(self.thermostat.min_c);
        let needed_c = always_c.or(self.tank.disinfection.map(|it| it.at_c));
        let point = self.wiring.command("set_tank_c");
        point
            .zip(needed_c)
            .is_some_and(|(point, c)| point.stays_below(c))
    }
}

impl Staircase {
    /// Whether a tank's set-point cannot ask for what hygiene needs, so that it is left to the pump's own programme.
    /// A boiler or heater that Warmgrid drives can finish a disinfection.
    pub fn is_beyond_set_point(&self, id: StoreId) -> bool {
        let point = id
            .set_point_signal()
            .and_then(|signal| self.wiring.command(signal));
        let (Some(point), Some(store)) = (point, self.plant.store(id)) else {
            return false;
        };
        let has_help = self
            .plant
            .auxiliaries_for(id)
            .any(|(source, _)| self.wiring.drives(source));
        let is_disinfected = self.disinfected_store().is_some_and(|it| it.id == id) && !has_help;
        let tanks = self
            .apartments
            .iter()
            .map(|it| &it.tank)
            .chain([&store.tank]);
        let cycles_c = tanks
            .filter(|_| is_disinfected)
            .filter_map(|tank| Some(tank.disinfection?.at_c));
        let always_c = store.thermostat.hygienic.then_some(store.thermostat.min_c);
        cycles_c.chain(always_c).any(|c| point.stays_below(c))
    }

    pub fn actuation(&self) -> Actuation {
        Actuation::of(self)
    }
}
