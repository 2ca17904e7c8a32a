//! The latest view of everything, and what follows from the views together.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_site::{Instant, MAX_APARTMENTS_PER_STAIRCASE, MAX_STAIRCASES, Name, Site};
use warmgrid_wire::{
    Address, ApartmentView, Condition, Directive, DistrictView, Journal, Message, Order, Priority,
    ProcessView, Scope, StaircaseView, TankView,
};

/// Views come once a minute.
const STALE_MINUTES: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Received<T> {
    pub at: Instant,
    pub view: T,
}

impl<T> Received<T> {
    pub fn is_stale(&self, now: Instant) -> bool {
        now.minutes_since(self.at).abs() > STALE_MINUTES
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Staircase {
    pub block: Name,
    pub seen: Option<Received<StaircaseView>>,
    pub apartments: BTreeMap<Name, Received<ApartmentView>>,
}

impl Staircase {
    pub fn fresh(&self, now: Instant) -> Option<&StaircaseView> {
        self.seen
            .as_ref()
            .filter(|seen| !seen.is_stale(now))
            .map(|seen| &seen.view)
    }

    /// Apartments known to have hot water now, and those that should.
    pub fn hot_water(&self, now: Instant) -> [usize; 2] {
        let [with, all] = self.local_hot_water(now);
        let central = self
            .apartments
            .values()
            .filter(|seen| seen.view.central_taps)
            .count();
        let is_hot = self
            .fresh(now)
            .and_then(|view| is_hot(view.hot_water_tank?))
            == Some(true);
        [with + if is_hot { central } else { 0 }, all + central]
    }

    /// The same, of those with a tank.
    pub fn local_hot_water(&self, now: Instant) -> [usize; 2] {
        let tanks = self
            .apartments
            .values()
            .filter(|seen| seen.view.tank.is_some());
        [
            tanks
                .clone()
                .filter(|seen| has_hot_water(seen, now) == Some(true))
                .count(),
            tanks.count(),
        ]
    }
}

/// `None` if nobody knows.
pub(crate) fn has_hot_water(seen: &Received<ApartmentView>, now: Instant) -> Option<bool> {
    is_hot(seen.view.tank.filter(|_| !seen.is_stale(now))?)
}

fn is_hot(tank: TankView) -> Option<bool> {
    /// What a shower needs.
    const TAP_C: f64 = 40.0;
    Some(tank.upper_c.or(tank.lower_c)? >= TAP_C)
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Alarm {
    /// An apartment, a staircase, a block or `coordinator`.
    pub actor: Name,
    pub condition: Condition,
    pub message: String,
    pub priority: Priority,
    /// The next step.
    pub advice: &'static str,
    pub since: Instant,
    pub acknowledged: bool,
}

#[derive(Clone)]
pub(crate) struct Board {
    started: Instant,
    /// A block's own dashboard expects no coordinator.
    pub whole_district: bool,
    pub district: Option<Received<DistrictView>>,
    pub staircases: BTreeMap<Name, Staircase>,
    /// The staircase of each apartment in the site file, heard or not, and whether it has a process of its own.
    homes: BTreeMap<Name, (Address, bool)>,
    /// By block and instance.
    processes: BTreeMap<(Name, Name), Received<ProcessView>>,
}

impl Board {
    /// For one block, or the whole district.
    pub fn new(started: Instant, site: &Site, only: Option<&Name>) -> Self {
        let (district, staircases, homes, processes) = Default::default();
        let mut board = Self {
            started,
            whole_district: only.is_none(),
            district,
            staircases,
            homes,
            processes,
        };
        for (block, it) in site
            .placed_staircases()
            .filter(|(block, _)| only.is_none_or(|name| block.name == *name))
        {
            board.staircase(Address {
                block: block.name.clone(),
                staircase: it.name.clone(),
            });
            board.homes.extend(it.apartments.iter().map(|apartment| {
                (
                    apartment.name.clone(),
                    (
                        Address {
                            block: block.name.clone(),
                            staircase: it.name.clone(),
                        },
                        apartment.own_process,
                    ),
                )
            }));
        }
        board
    }

    /// `None` if the name belongs to another block, which this one may not speak for.
    fn staircase(&mut self, Address { block, staircase }: Address) -> Option<&mut Staircase> {
        if self.staircases.len() >= MAX_STAIRCASES && !self.staircases.contains_key(&staircase) {
            return None;
        }
        let new = || Staircase {
            block: block.clone(),
            seen: None,
            apartments: BTreeMap::new(),
        };
        Some(self.staircases.entry(staircase).or_insert_with(new))
            .filter(|known| known.block == block)
    }

    pub fn take(&mut self, at: Instant, message: Message) {
        match message {
            Message::DistrictView(view)
                if self
                    .district
                    .as_ref()
                    .is_none_or(|old| old.is_stale(at) || view.fence >= old.view.fence) =>
            {
                self.district = Some(Received { at, view: *view });
            }
            Message::StaircaseView(address, view) => {
                if let Some(staircase) = self.staircase(address) {
                    staircase.seen = Some(Received { at, view: *view });
                }
            }
            Message::ApartmentView(address, name, view) => {
                let has_room = |it: &&mut Staircase| {
                    it.apartments.len() < MAX_APARTMENTS_PER_STAIRCASE
                        || it.apartments.contains_key(&name)
                };
                if let Some(staircase) = self.staircase(address).filter(has_room) {
                    staircase
                        .apartments
                        .insert(name, Received { at, view: *view });
                }
            }
            Message::ProcessView {
                block,
                instance,
                view,
            } => {
                self.processes.retain(|_, seen| !seen.is_stale(at));
                if self.processes.len() < 2 * MAX_STAIRCASES {
                    self.processes
                        .insert((block, instance), Received { at, view });
                }
            }
            _ => {}
        }
    }

    pub fn blocks(&self) -> BTreeSet<Name> {
        self.staircases
            .values()
            .map(|it| it.block.clone())
            .collect()
    }

    /// Those of a block that keep their own records.
    pub fn separate_apartments(&self, block: &Name) -> Vec<Name> {
        self.homes
            .iter()
            .filter(|(_, (home, is_separate))| *is_separate && home.block == *block)
            .map(|(name, _)| name.clone())
            .collect()
    }

    pub fn knows_apartment(&self, name: &Name) -> bool {
        self.homes.contains_key(name) || self.apartment(name).is_some()
    }

    /// Who keeps an actor's records.
    pub fn block_of(&self, actor: &Name) -> Option<Name> {
        let hosts = |(name, it): &(&Name, &Staircase)| {
            *name == actor || it.block == *actor || it.apartments.contains_key(actor)
        };
        let home = self
            .homes
            .get(actor)
            .map(|(home, is_separate)| if *is_separate { actor } else { &home.block });
        let block = home.or_else(|| self.staircases.iter().find(hosts).map(|(_, it)| &it.block));
        block
            .cloned()
            .or_else(|| Some(Name::coordinator()).filter(|name| name == actor))
    }

    /// Of an apartment, or the staircase of that name.
    pub fn staircase_of(&self, actor: &Name) -> Option<(&Name, &Staircase)> {
        let home = self.homes.get(actor).map(|(home, _)| &home.staircase);
        let own = self.staircases.get_key_value(home.unwrap_or(actor));
        own.or_else(|| self.staircases.get_key_value(self.apartment(actor)?.0))
    }

    /// As much of it as a token that is limited to `scope` may see. Of the district that is its prices and limits.
    pub fn within(&self, scope: &Scope) -> Self {
        let mut own = self.clone();
        own.staircases
            .retain(|name, it| scope.covers(&it.block, name));
        own.homes
            .retain(|_, (home, _)| scope.covers(&home.block, &home.staircase));
        let blocks = own.blocks();
        own.processes.retain(|(block, _), _| blocks.contains(block));
        if let Some(Received { view, .. }) = &mut own.district {
            view.journal = Journal::default();
            view.orders.retain(|order| match &order.directive {
                Directive::Acknowledge { actor, .. } => {
                    blocks.contains(actor)
                        || own.staircases.contains_key(actor)
                        || own.homes.contains_key(actor)
                }
                directive => own.staircases.keys().any(|name| directive.concerns(name)),
            });
            for step in &mut view.steps {
                step.measured_kw = None;
                step.planned_kw = None;
            }
        }
        own
    }

    /// With its staircase's name.
    pub fn apartment(&self, name: &Name) -> Option<(&Name, &Received<ApartmentView>)> {
        self.staircases
            .iter()
            .find_map(|(staircase, it)| Some((staircase, it.apartments.get(name)?)))
    }

    pub fn orders(&self, now: Instant) -> impl Iterator<Item = &Order> {
        // A block has no coordinator's view, but its staircases show the limit that they keep to.
        let mut own = self.staircases.values().filter(|_| !self.whole_district);
        let limit = own.find_map(|it| it.fresh(now)?.ordered_limit.as_ref());
        self.district
            .iter()
            .flat_map(|seen| &seen.view.orders)
            .chain(limit)
            .filter(move |order| now < order.expires)
    }

    pub fn is_led(&self, now: Instant) -> bool {
        self.district
            .as_ref()
            .is_some_and(|seen| !seen.is_stale(now))
    }

    pub fn power_kw(&self, now: Instant) -> f64 {
        self.staircases
            .values()
            .filter_map(|it| it.fresh(now))
            .map(|view| view.power_kw)
            .sum::<f64>()
            + 0.0
    }

    pub fn limit_kw(&self, now: Instant) -> Option<f64> {
        let ordered = self.orders(now).filter_map(Order::limit_kw);
        ordered
            .chain(self.step(now).and_then(|step| step.limit_kw))
            .reduce(f64::min)
    }

    pub fn step(&self, now: Instant) -> Option<&warmgrid_wire::DistrictStep> {
        self.district
            .as_ref()?
            .view
            .steps
            .iter()
            .find(|it| it.step == now.step())
    }

    /// Those that nobody has acknowledged first, then by priority, and then the newest.
    pub fn alarms(&self, now: Instant) -> Vec<Alarm> {
        let known: BTreeSet<(&Name, Condition)> = (self.orders(now))
            .filter_map(|order| match &order.directive {
                Directive::Acknowledge { actor, condition } => Some((actor, condition.identity())),
                _ => None,
            })
            .collect();
        let mut alarms = Vec::new();
        let mut raise = |actor: &Name, condition: &Condition, since| {
            alarms.extend(condition.alarm().map(|entry| Alarm {
                actor: actor.clone(),
                condition: condition.clone(),
                message: condition.to_string(),
                priority: entry.priority,
                advice: entry.advice,
                since,
                acknowledged: known.contains(&(actor, condition.identity())),
            }));
        };
        let mut note = |actor: &Name, heard: Option<(Instant, &Journal)>| {
            let (at, journal) =
                heard.map_or((self.started, None), |(at, journal)| (at, Some(journal)));
            if now.minutes_since(at).abs() > STALE_MINUTES {
                return raise(actor, &Condition::Unheard, at);
            }
            for held in journal.into_iter().flat_map(|journal| &journal.conditions) {
                raise(actor, &held.condition, held.since);
            }
        };
        if self.whole_district {
            note(
                &Name::coordinator(),
                self.district
                    .as_ref()
                    .map(|seen| (seen.at, &seen.view.journal)),
            );
        }
        for ((block, _), seen) in self
            .processes
            .iter()
            .filter(|(_, seen)| !seen.is_stale(now))
        {
            note(block, Some((seen.at, &seen.view.journal)));
        }
        for (name, staircase) in &self.staircases {
            note(
                name,
                staircase
                    .seen
                    .as_ref()
                    .map(|seen| (seen.at, &seen.view.actor.journal)),
            );
            for (name, seen) in staircase
                .apartments
                .iter()
                .filter(|_| staircase.fresh(now).is_some())
            {
                note(name, Some((seen.at, &seen.view.actor.journal)));
            }
        }
        alarms.sort_by_key(|alarm| {
            (
                alarm.acknowledged,
                alarm.priority,
                std::cmp::Reverse(alarm.since),
            )
        });
        alarms
    }
}
