//! A district in lockstep, with every message passing through the real codec and gate.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use warmgrid_control::{
    Action, ApartmentRole, CoordinatorRole, Done, Job, Record, Role, Settings, StaircaseRole,
};
use warmgrid_field::Device;
use warmgrid_site::{Instant, Name, Readings, Seed, Site, StaircaseReadings, Step};
use warmgrid_twin::{Bench, Fault, Forecaster, Scenario, Tally, Twin};
use warmgrid_wire::{Address, Codec, Condition, Event, EventKind, Gate, Message, Mode, Stamp};

/// Monday 13 January 2025 and Monday 14 July 2025, at midnight in UTC.
pub const WINTER: Instant = Instant(1_736_726_400);
pub const SUMMER: Instant = Instant(1_752_451_200);

pub fn name(text: &str) -> Name {
    text.parse().unwrap()
}

/// Blocks `a` and `b`, each a staircase of three apartments. The texts are added to the three tables.
pub fn site(top: &str, apartment: &str, staircase: &str) -> Site {
    let pump = if staircase.contains("heat_pump =") {
        ""
    } else {
        "heat_pump = { max_heat_kw = 12 }"
    };
    let water = if staircase.contains("hot_water_tank =") {
        ""
    } else {
        "hot_water_tank = { volume_l = 600, max_c = 65, hygiene = 'buffer', pipe_l = 2 }"
    };
    let local = if apartment.contains("tank =") {
        ""
    } else {
        "tank = { max_c = 60, hygiene = 'buffer' }"
    };
    Site::parse(&format!(
        "format = 1\nname = 'test'\ntime_zone = 'Europe/Rome'\nlatitude_deg = 41.8\nlongitude_deg = 12.2\n{top}
        blocks = [{{ name = 'a', staircases = [{{ template = 's' }}] }}, {{ name = 'b', staircases = [{{ template = 's' }}] }}]
        [tariff]\neur_per_kwh = 0.2\nspot_fee_eur_per_kwh = 0.08\ngas_eur_per_kwh = 0.1\nfeed_in_eur_per_kwh = 0.08
        [staircase_templates.s]\napartments = [{{ template = 'f', count = 3 }}]\nheating_tank = {{ volume_l = 800 }}\n{pump}\n{water}\n{staircase}
        [apartment_templates.f]\n{local}\n{apartment}"
    ))
    .unwrap()
}

/// For a [`site`].
pub fn set_gas_price(site: &mut Site, eur_per_kwh: f64) {
    site.meters.all_mut()[1].tariff = warmgrid_site::Tariff::flat(eur_per_kwh);
}

pub fn alone(mut site: Site) -> Site {
    site.keep_staircases(1);
    site
}

pub const FLOW: &str = "set_pump_kw = { topic = 'p' }\nset_pump_to_hot_water = { topic = 'v' }";
pub const SET_POINTS: &str = "set_hot_water_c = { topic = 'w', flash = false }\nset_heating_c = { topic = 'h', flash = false }";
pub const LIMIT: &str = "set_hot_water_c = { topic = 'w', flash = false }\nset_heating_c = { topic = 'h', flash = false }\nset_pump_limit_kw = { topic = 'l', flash = false }";
pub const FLASH: &str = "set_hot_water_c = { topic = 'w', flash = true }\nset_heating_c = { topic = 'h', flash = true }";
pub const SG_READY: &str = "set_sg_ready = { topic = 's', states = [1, 2, 3], flash = false }";
pub const CONTACTS: &str =
    "set_sg_ready_contact_1 = { topic = '1' }\nset_sg_ready_contact_2 = { topic = '2' }";
/// A plant that gets hot enough for a disinfection, and flats that need one every two days.
pub const HOT_PLANT: &str = "heat_pump = { max_heat_kw = 12, max_water_c = 70 }\nhot_water_tank = { volume_l = 600, max_c = 72, hygiene = 'buffer' }";
pub const POTABLE_FLAT: &str = "tank = { hygiene = 'small_potable', hygiene_days = 2, max_c = 70 }";

/// As [`site`], with these `commands` and what a pump's own registers give: one sensor in each tank, and no meter of the
/// heat that leaves them.
pub fn wired(top: &str, apartment: &str, plant: &str, commands: &str) -> Site {
    let lacking = [
        "hot_water_lower_c",
        "heating_lower_c",
        "riser_kw",
        "heating_kw",
    ];
    wired_without(&lacking, top, apartment, plant, commands)
}

/// With every reading that a staircase can have.
pub fn metered(top: &str, apartment: &str, plant: &str, commands: &str) -> Site {
    wired_without(&[], top, apartment, plant, commands)
}

fn wired_without(
    lacking: &[&str],
    top: &str,
    apartment: &str,
    plant: &str,
    commands: &str,
) -> Site {
    let own = StaircaseReadings::NAMES
        .iter()
        .take_while(|it| **it != "source_c")
        .filter(|it| !it.starts_with("grid_") && !lacking.contains(it));
    let readings: String = own
        .map(|it| format!("{it} = {{ topic = '{it}' }}\n"))
        .collect();
    let top = format!("{top}\nconnections = {{ c = {{ protocol = 'mqtt', host = '127.0.0.1' }} }}");
    site(
        &top,
        apartment,
        &format!(
            "{plant}\n[staircase_templates.s.signals]\nconnection = 'c'\n{readings}{commands}"
        ),
    )
}

trait Hosted {
    fn tick(&mut self, now: Instant, true_now: Instant, out: &mut Vec<Action>);
    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>);
    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>);
    fn restart(&mut self, now: Instant, records: Vec<Record>);
    fn lead(&mut self, fence: Option<u64>);
    fn mode(&self) -> Mode;
}

struct Host<R: Role>(
    R,
    Box<dyn Device<R::Readings, R::Command>>,
    Box<dyn Fn() -> R>,
);

impl<R: Role> Hosted for Host<R> {
    fn tick(&mut self, now: Instant, true_now: Instant, out: &mut Vec<Action>) {
        let command = self.0.tick(now, &self.1.read(true_now), out);
        self.1.write(true_now, command);
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        self.0.receive(now, message, out);
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        self.0.finish(now, done, out);
    }

    fn restart(&mut self, now: Instant, records: Vec<Record>) {
        self.0 = self.2();
        records
            .into_iter()
            .for_each(|record| self.0.restore(now, record));
    }

    fn lead(&mut self, fence: Option<u64>) {
        self.0.lead(fence);
    }

    fn mode(&self) -> Mode {
        self.0.mode()
    }
}

pub struct Actor {
    pub name: Name,
    block: Name,
    subjects: Vec<String>,
    gate: Gate,
    hosted: Box<dyn Hosted>,
    pub samples: Vec<Record>,
    pub states: BTreeMap<String, Record>,
    /// Those that hold now.
    pub alarms: BTreeSet<Condition>,
}

/// May change a message, and gives the delay in seconds of each copy that arrives.
pub type Network = Box<dyn FnMut(&mut Message) -> Vec<i64>>;

pub struct District {
    pub site: Site,
    pub twin: Twin,
    bench: Bench,
    pub actors: Vec<Actor>,
    pub network: Network,
    /// Picks the jobs that are lost. Those of a trainer or a staircase are made to panic, and counted if they do.
    pub loses: fn(&Job) -> bool,
    pub panics: usize,
    /// Disinfections that went on record while the tank was not truly hot.
    pub false_records: Vec<Event>,
    /// Seconds by which a block's clock, or the coordinator's, is wrong.
    pub skews: BTreeMap<Name, i64>,
    pub events: Vec<Event>,
    pub days: Vec<warmgrid_wire::Day>,
    /// Sums over all staircases, with the steps over the grid limit among the violations.
    pub total: Tally,
    /// Each staircase's tally in each step.
    pub steps: Vec<(Step, Vec<Tally>)>,
    codec: Codec,
    sequence: u64,
    /// The actors that each subject reaches.
    listeners: BTreeMap<String, Vec<usize>>,
    in_flight: VecDeque<(Instant, String, Vec<u8>)>,
}

pub fn faultless() -> Network {
    Box::new(|_| vec![0])
}

impl District {
    /// Plans with the physical models.
    pub fn new(site: Site, start: Instant) -> Self {
        Self::with(
            Scenario::made_up(site, start.step()),
            start,
            Settings {
                learn_from: None,
                ..Settings::new(Seed(0))
            },
        )
    }

    pub fn on_fallback(site: Site, start: Instant) -> Self {
        Self::with(
            Scenario::made_up(site, start.step()),
            start,
            Settings {
                learn_from: None,
                plan_from: None,
                ..Settings::new(Seed(0))
            },
        )
    }

    pub fn with(scenario: Scenario, start: Instant, settings: Settings) -> Self {
        Self::in_shadow_until(start, scenario, start, settings)
    }

    pub fn in_shadow_until(
        writes_from: Instant,
        scenario: Scenario,
        start: Instant,
        settings: Settings,
    ) -> Self {
        Self::told(scenario.told_site(), writes_from, scenario, start, settings)
    }

    /// Its actors take `site` for the scenario's.
    pub fn told(
        site: Site,
        writes_from: Instant,
        scenario: Scenario,
        start: Instant,
        settings: Settings,
    ) -> Self {
        let scenario = Arc::new(scenario);
        let settings = Settings {
            keeps: true,
            ..settings
        };
        let twin = Twin::new(scenario.clone(), start);
        let codec = Codec::new(&site.name);
        let (actors, skews, events, days, total, steps, in_flight) = Default::default();
        let mut district = Self {
            site: site.clone(),
            bench: Bench::new(twin.clone(), writes_from),
            twin,
            actors,
            network: faultless(),
            loses: |_| false,
            panics: 0,
            false_records: Vec::new(),
            listeners: BTreeMap::new(),
            skews,
            events,
            days,
            total,
            steps,
            codec,
            sequence: 0,
            in_flight,
        };
        for (index, (block, rated)) in site.placed_staircases().enumerate() {
            let address = Address {
                block: block.name.clone(),
                staircase: rated.name.clone(),
            };
            let whole = site.clone();
            let at = address.clone();
            let own = rated.clone();
            let device = district.bench.staircase(index, rated);
            district.host(&block.name, device, move || {
                StaircaseRole::new(&whole, at.clone(), &own, settings)
            });
            for (number, rated) in rated.apartments.iter().enumerate() {
                let whole = site.clone();
                let at = address.clone();
                let own = rated.clone();
                let device = district.bench.apartment(index, number, rated);
                district.host(&block.name, device, move || {
                    ApartmentRole::new(&whole, at.clone(), &own, settings)
                });
            }
        }
        if settings.plan_from.is_some() {
            district.host(
                &Name::coordinator(),
                Box::new(Forecaster::new(scenario)),
                move || CoordinatorRole::new(&site, settings),
            );
        }
        district
    }

    fn host<R: Role>(
        &mut self,
        block: &Name,
        device: Box<dyn Device<R::Readings, R::Command>>,
        make: impl Fn() -> R + 'static,
    ) {
        let role = make();
        self.actors.push(Actor {
            name: role.name().clone(),
            block: block.clone(),
            subjects: self.codec.subjects(&role.inbox()),
            gate: Gate::new(self.codec.clone()),
            hosted: Box::new(Host(role, device, Box::new(make))),
            samples: Vec::new(),
            states: BTreeMap::new(),
            alarms: BTreeSet::new(),
        });
    }

    fn clock(&self, actor: usize, now: Instant) -> Instant {
        now.plus_seconds(
            self.skews
                .get(&self.actors[actor].block)
                .copied()
                .unwrap_or(0),
        )
    }

    fn send(&mut self, now: Instant, sent: Instant, mut message: Message) {
        let delays = (self.network)(&mut message);
        self.sequence += 1;
        let (subject, bytes) = self.codec.encode(
            &message,
            Stamp {
                sent,
                sequence: self.sequence,
            },
        );
        self.in_flight.extend(
            delays
                .into_iter()
                .map(|delay| (now.plus_seconds(delay), subject.clone(), bytes.clone())),
        );
    }

    /// As from outside, with the true time.
    pub fn inject(&mut self, message: Message) {
        self.send(self.twin.now(), self.twin.now(), message);
    }

    fn work(&mut self, mut job: Job) -> Option<Done> {
        if !(self.loses)(&job) {
            return Some(job.run());
        }
        let failure = job.failure();
        job.sabotage();
        self.panics += usize::from(catch_unwind(AssertUnwindSafe(|| job.run())).is_err());
        failure
    }

    fn note(&mut self, actor: usize, event: Event) {
        /// Two sensors' error, and what one that drifts too slowly to be noticed adds in a few hours.
        const TOLERANCE_K: f64 = 2.5;
        match &event.happening {
            EventKind::Began(it) if it.is_alarm() => {
                self.actors[actor].alarms.insert(it.clone());
            }
            EventKind::Ended(it) => {
                self.actors[actor].alarms.remove(it);
            }
            EventKind::Disinfected { .. }
                if self.twin.coldest_c(&event.actor) < Some(60.0 - TOLERANCE_K) =>
            {
                self.false_records.push(event.clone())
            }
            _ => {}
        }
        self.events.push(event);
    }

    fn turn(
        &mut self,
        actor: usize,
        now: Instant,
        event: impl FnOnce(&mut Actor, Instant, &mut Vec<Action>),
    ) {
        let own_now = self.clock(actor, now);
        let mut actions = Vec::new();
        event(&mut self.actors[actor], own_now, &mut actions);
        while !actions.is_empty() {
            match actions.remove(0) {
                Action::Publish(message) => self.send(now, own_now, message),
                Action::Report(event) => self.note(actor, event),
                Action::Work(job) => {
                    if let Some(done) = self.work(job) {
                        self.actors[actor]
                            .hosted
                            .finish(own_now, done, &mut actions);
                    }
                }
                Action::Keep(Record::State(state)) => drop(
                    self.actors[actor]
                        .states
                        .insert(state.key(), Record::State(state)),
                ),
                Action::Keep(Record::Day(day)) => self.days.push(*day),
                Action::Keep(record) => self.actors[actor].samples.push(record),
            }
        }
    }

    fn deliver(&mut self, now: Instant) {
        while let Some((_, subject, bytes)) = self
            .in_flight
            .iter()
            .position(|(due, ..)| *due <= now)
            .and_then(|at| self.in_flight.remove(at))
        {
            let matches = |pattern: &String| {
                pattern.split('.').count() == subject.split('.').count()
                    && pattern
                        .split('.')
                        .zip(subject.split('.'))
                        .all(|(wanted, token)| wanted == "*" || wanted == token)
            };
            let listen = || {
                (0..self.actors.len())
                    .filter(|&it| self.actors[it].subjects.iter().any(matches))
                    .collect()
            };
            for actor in self
                .listeners
                .entry(subject.clone())
                .or_insert_with(listen)
                .clone()
            {
                self.turn(actor, now, |it, now, out| {
                    if let Ok(message) = it.gate.admit(now, &subject, &bytes) {
                        it.hosted.receive(now, message, out);
                    }
                });
            }
        }
    }

    pub fn run_minutes(&mut self, minutes: i64) {
        for _ in 0..minutes {
            self.bench.show();
            for second in [0, 15, 30, 45] {
                let now = self.twin.now().plus_seconds(second);
                for actor in 0..self.actors.len() {
                    if (self.actors[actor].name == Name::coordinator()) == (second > 0) {
                        self.turn(actor, now, |it, own_now, out| {
                            it.hosted.tick(own_now, now, out)
                        });
                    }
                }
                self.deliver(now);
            }
            self.bench.advance();
            if self.twin.now().minute_of_step() == 0 {
                let step = self.twin.now().step() - 1;
                let tallies = self.twin.take_tallies();
                tallies.iter().for_each(|tally| self.total.add(tally));
                let limit_kw = self.site.grid_limit.at(step, &self.site.zone);
                self.total.safety_violations +=
                    u32::from(limit_kw.is_some_and(|kw| power_kw(&tallies) > kw));
                self.steps.push((step, tallies));
            }
        }
    }

    pub fn run_hours(&mut self, hours: i64) {
        self.run_minutes(60 * hours);
    }

    /// Each of a block's actors, or the coordinator, starts again from what it has kept. Its state passes through stored bytes.
    pub fn restart(&mut self, block: &Name) {
        let now = self
            .twin
            .now()
            .plus_seconds(self.skews.get(block).copied().unwrap_or(0));
        for actor in self.actors.iter_mut().filter(|actor| actor.block == *block) {
            let stored =
                |record| rmp_serde::from_slice(&rmp_serde::to_vec_named(record).unwrap()).unwrap();
            actor.hosted.restart(
                now,
                actor
                    .samples
                    .iter()
                    .cloned()
                    .chain(actor.states.values().map(stored))
                    .collect(),
            );
            actor.alarms.clear();
            actor.gate = Gate::new(self.codec.clone());
        }
    }

    pub fn lead(&mut self, fence: Option<u64>) {
        self.actors
            .iter_mut()
            .for_each(|actor| actor.hosted.lead(fence));
    }

    /// The staircases and apartments that follow no plan.
    pub fn backed_up(&self) -> Vec<&str> {
        self.actors
            .iter()
            .filter(|actor| actor.hosted.mode() == Mode::Fallback)
            .map(|actor| actor.name.as_str())
            .collect()
    }

    pub fn alarms(&self, actor: &str) -> Vec<Condition> {
        self.actors
            .iter()
            .filter(|it| it.name.as_str() == actor)
            .flat_map(|it| it.alarms.iter().cloned())
            .collect()
    }

    pub fn inflict(&self, actor: &str, fault: Fault) {
        self.twin.inflict(&name(actor), fault);
    }

    /// The sums over the next `hours`.
    pub fn over(&mut self, hours: i64) -> Tally {
        self.total = Tally::default();
        self.run_hours(hours);
        self.total
    }

    pub fn began(&self, actor: &str, test: impl Fn(&Condition) -> bool) -> bool {
        self.events.iter().any(|event| {
            event.actor.as_str() == actor
                && matches!(&event.happening, EventKind::Began(it) if test(it))
        })
    }
}

pub fn power_kw(tallies: &[Tally]) -> f64 {
    4.0 * tallies.iter().map(Tally::net_kwh).sum::<f64>()
}
