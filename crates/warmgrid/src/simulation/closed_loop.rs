//! One run: the real actors on simulated equipment, with time in lockstep.
//!
//! Time moves on only when every actor has dealt with the last tick and all that it set off, so the result does
//! not depend on the bus or on how fast anything runs.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::Value;
use warmgrid_control::{CoordinatorRole, Settings};
use warmgrid_node::{Bus, BusError, Clock, Facilities, LocalBus, NatsBus, Node, Observer, Tier};
use warmgrid_site::{Instant, Name, STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY, Site, Step};
use warmgrid_twin::Forecaster;
use warmgrid_wire::{Audit, Condition, Day, Event, EventKind, Finding, Mode};

use super::{Period, Study};
use crate::failure::{Failure, Outcome};
use crate::hosting::{Devices, Hosting};

/// The coordinator is ticked this long after the others, by when their reports are in.
const COORDINATOR_LAG_SECONDS: i64 = 15;
/// A planned step's work on the progress bar, where a learning step's is 1.
const PLANNED_STEP_WORK: u64 = 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Control {
    /// Warmgrid's fallback, commanding everything directly.
    Thermostats,
    /// The equipment's own controls: no actor runs.
    LeftAlone,
    /// Shadow mode, and then plans.
    Planned,
}

/// What a run's actors control.
pub(super) trait Equipment: Devices {
    /// Lets the devices have the readings that the next minute begins with.
    fn show(&mut self, now: Instant);

    /// Runs the minute that begins at `now`, under what has been written.
    fn advance(&mut self, now: Instant, counted: bool) -> Outcome;
}

pub(super) fn work(period: Period) -> u64 {
    (period.first - period.learning) as u64 + PLANNED_STEP_WORK * (period.end - period.first) as u64
}

/// What the actors have said of themselves since the comparison began.
#[derive(Clone, Debug, Default)]
pub(super) struct Conduct {
    pub days: Vec<Day>,
    pub ticks: u64,
    pub fallback_ticks: u64,
    pub overrides: u64,
    /// Those that stood when it began count too.
    pub alarms: u64,
    pub alarm_kinds: BTreeSet<String>,
    /// The hours in which a staircase was learning or had stood down, by the reason.
    pub restrained_hours: BTreeMap<String, f64>,
    pub refused_plans: u64,
    /// Each staircase's last.
    pub audits: BTreeMap<Name, Audit>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct PlacedFinding {
    pub staircase: Name,
    #[serde(flatten)]
    pub finding: Finding,
}

impl Conduct {
    fn count_alarm(&mut self, kind: String) {
        self.alarms += 1;
        self.alarm_kinds.insert(kind);
    }

    pub fn findings(&self) -> Vec<PlacedFinding> {
        let all = self
            .audits
            .iter()
            .flat_map(|(name, audit)| audit.findings.iter().map(move |it| (name, it)));
        all.map(|(name, finding)| PlacedFinding {
            staircase: name.clone(),
            finding: finding.clone(),
        })
        .collect()
    }

    pub fn fallback_share(&self) -> f64 {
        self.fallback_ticks as f64 / self.ticks.max(1) as f64
    }
}

/// The name that a variant has in the API, such as `sensor_frozen`.
fn kind(variant: &impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(Value::String(name)) => name,
        Ok(Value::Object(named)) => named.keys().cloned().collect(),
        _ => String::new(),
    }
}

#[derive(Default)]
struct Listener {
    conduct: RefCell<Conduct>,
    counting: Cell<bool>,
    standing: RefCell<BTreeSet<(Name, Condition)>>,
}

impl Listener {
    fn begin_counted_step(&self) {
        let is_first = !self.counting.replace(true);
        let mut conduct = self.conduct.borrow_mut();
        for (_, condition) in self.standing.borrow().iter() {
            if let Condition::Restrained(why) = condition {
                *conduct.restrained_hours.entry(kind(why)).or_default() += STEP_HOURS;
            } else if is_first && condition.is_alarm() {
                conduct.count_alarm(kind(condition));
            }
        }
    }

    fn count(&self, change: impl FnOnce(&mut Conduct)) {
        if self.counting.get() {
            change(&mut self.conduct.borrow_mut());
        }
    }
}

impl Observer for Listener {
    fn event(&self, event: &Event) {
        tracing::debug!(at = %event.at, actor = %event.actor, "{}", event.happening);
        match &event.happening {
            EventKind::Began(it) => self
                .standing
                .borrow_mut()
                .insert((event.actor.clone(), it.clone())),
            EventKind::Ended(it) => self
                .standing
                .borrow_mut()
                .remove(&(event.actor.clone(), it.clone())),
            _ => false,
        };
        self.count(|conduct| match &event.happening {
            EventKind::Began(condition) if condition.is_alarm() => {
                conduct.count_alarm(kind(condition))
            }
            EventKind::Began(_) => conduct.overrides += 1,
            EventKind::PlanRefused(_) => conduct.refused_plans += 1,
            EventKind::Restarted { .. } => conduct.count_alarm(kind(&event.happening)),
            _ => {}
        });
    }

    fn day_ended(&self, day: &Day) {
        if day.measured_hours > 1.0 {
            self.count(|conduct| conduct.days.push(day.clone()));
        }
    }

    fn audited(&self, staircase: &Name, audit: &Audit) {
        self.conduct
            .borrow_mut()
            .audits
            .insert(staircase.clone(), audit.clone());
    }

    fn ticked(&self, actor: &Name, mode: Mode) {
        if *actor != Name::coordinator() {
            self.count(|conduct| {
                (conduct.ticks, conduct.fallback_ticks) = (
                    conduct.ticks + 1,
                    conduct.fallback_ticks + u64::from(mode == Mode::Fallback),
                )
            });
        }
    }
}

/// Calls `each` at the end of every step.
pub(super) fn run<E: Equipment>(
    study: &Study,
    control: Control,
    equipment: &mut E,
    progress: &ProgressBar,
    each: &mut dyn FnMut(Step, &E) -> Outcome,
) -> Outcome<Conduct> {
    actix::System::new().block_on(async {
        let period = study.period;
        let listener = Rc::new(Listener::default());
        let clock = Clock::stopped(period.learning.start());
        let nodes = nodes(study, control, equipment, &clock, &listener)
            .await
            .map_err(Failure::trouble)?;
        for step in period
            .learning
            .onwards((period.end - period.learning) as usize)
        {
            let compared = step >= period.first;
            if compared {
                listener.begin_counted_step();
            }
            progress.set_message(if compared { "planning" } else { "learning" });
            for now in (0..STEP_MINUTES).map(|minute| step.start().plus_minutes(minute)) {
                equipment.show(now);
                let tiers = [
                    (Tier::Equipment, 0),
                    (Tier::Coordinator, COORDINATOR_LAG_SECONDS),
                ];
                for (tier, lag_seconds) in tiers {
                    clock.set(now.plus_seconds(lag_seconds));
                    nodes.iter().for_each(|node| node.tick(tier));
                    for node in &nodes {
                        node.settle().await.map_err(Failure::trouble)?;
                    }
                }
                equipment.advance(now, compared)?;
            }
            each(step, equipment)?;
            progress.inc(if compared { PLANNED_STEP_WORK } else { 1 });
        }
        Ok(listener.conduct.take())
    })
}

fn unwired(site: &Site) -> Site {
    let mut site = Site {
        trial: None,
        ..site.clone()
    };
    for staircase in site
        .blocks
        .iter_mut()
        .flat_map(|block| &mut block.staircases)
    {
        staircase.wiring.commands.clear();
        staircase
            .apartments
            .iter_mut()
            .for_each(|apartment| apartment.wiring.commands.clear());
    }
    site
}

/// One node for the district, or one for each staircase where each plans for itself.
async fn nodes(
    study: &Study,
    control: Control,
    devices: &mut dyn Devices,
    clock: &Clock,
    listener: &Rc<Listener>,
) -> Result<Vec<Node>, BusError> {
    let scenario = &study.scenario;
    let planned = control == Control::Planned;
    // The night before the comparison has all the learning period's data, so earlier training would be wasted.
    let learn_from = (planned && !study.variant.no_learning)
        .then(|| (study.period.first - STEPS_PER_DAY).start());
    let mut settings = Settings {
        learn_from,
        uses_networks: !study.variant.no_networks,
        plan_from: planned.then(|| study.period.first.start()),
        ..Settings::new(scenario.seed)
    };
    if study.variant.cold_budget {
        settings = settings.with_cold_budget();
    }
    if study.variant.no_breeding {
        settings = settings.without_breeding();
    }
    let sites = match control {
        Control::LeftAlone => Vec::new(),
        Control::Thermostats => vec![unwired(&scenario.site)],
        Control::Planned if study.variant.no_coordinator => {
            scenario.told_site().each_staircase_alone()
        }
        Control::Planned => vec![scenario.told_site()],
    };
    let mut nodes = Vec::new();
    for site in sites.into_iter().map(Arc::new) {
        let bus: Box<dyn Bus> = match study.nats.as_ref().filter(|_| planned) {
            Some(url) => Box::new(NatsBus::connect(url).await?),
            None => Box::new(LocalBus::default()),
        };
        let mut node = Node::new(
            &private_name(nodes.len()),
            bus,
            clock.clone(),
            listener.clone(),
            Facilities::default(),
        );
        let foresight = study.variant.perfect_forecasts.then_some(&**scenario);
        Hosting {
            site: site.clone(),
            settings,
            devices,
            first: nodes.len(),
            foresight,
        }
        .host(&mut node, |_| true)
        .await?;
        if planned {
            let forecaster = if study.variant.perfect_forecasts {
                Forecaster::perfect
            } else {
                Forecaster::new
            };
            node.host(
                Tier::Coordinator,
                move || CoordinatorRole::new(&site, settings),
                Box::new(forecaster(scenario.clone())),
            )
            .await?;
        }
        nodes.push(node);
    }
    Ok(nodes)
}

/// A district name that nothing else on a shared server has, so that no simulated plan reaches real equipment.
fn private_name(number: usize) -> Name {
    let nanos = std::time::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_nanos());
    format!("simulation-{:x}-{nanos:x}-{number}", std::process::id())
        .parse()
        .expect("a valid name")
}
