//! Real panics in a trainer and in the planner, on the threads that run them in service.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use warmgrid_control::{Action, CoordinatorRole, Done, Record, Role, Settings, StaircaseRole};
use warmgrid_field::Device;
use warmgrid_node::{Clock, Facilities, LocalBus, Node, Observer, Tier};
use warmgrid_site::{
    Instant, Link, Name, Outlook, Seed, Series, Site, StaircaseReadings, Step, TankReadings,
    Weather, example,
};
use warmgrid_wire::{Address, Event, EventKind, Inbox, Message, Mode};

/// A staircase whose jobs are spoilt while its switch is on.
struct Saboteur(StaircaseRole, Arc<AtomicBool>);

impl Saboteur {
    fn spoil(&self, actions: &mut [Action]) {
        for action in actions.iter_mut().filter(|_| self.1.load(Ordering::SeqCst)) {
            if let Action::Work(job) = action {
                job.sabotage();
            }
        }
    }
}

impl Role for Saboteur {
    type Readings = <StaircaseRole as Role>::Readings;
    type Command = <StaircaseRole as Role>::Command;

    fn name(&self) -> &Name {
        self.0.name()
    }

    fn inbox(&self) -> Inbox {
        self.0.inbox()
    }

    fn mode(&self) -> Mode {
        self.0.mode()
    }

    fn tick(
        &mut self,
        now: Instant,
        readings: &Self::Readings,
        out: &mut Vec<Action>,
    ) -> Self::Command {
        let command = self.0.tick(now, readings, out);
        self.spoil(out);
        command
    }

    fn receive(&mut self, now: Instant, message: Message, out: &mut Vec<Action>) {
        self.0.receive(now, message, out);
        self.spoil(out);
    }

    fn finish(&mut self, now: Instant, done: Done, out: &mut Vec<Action>) {
        self.0.finish(now, done, out);
    }

    fn restore(&mut self, now: Instant, record: Record) {
        self.0.restore(now, record);
    }
}

struct Steady<R>(R);

impl<R: Clone + Send, C> Device<R, C> for Steady<R> {
    fn read(&mut self, _: Instant) -> R {
        self.0.clone()
    }

    fn write(&mut self, _: Instant, _: C) {}
}

/// The parts that were started again, and the staircase's last mode.
#[derive(Default)]
struct Log(RefCell<(Vec<String>, Option<Mode>)>);

impl Observer for Log {
    fn event(&self, event: &Event) {
        if let EventKind::Restarted { part, .. } = &event.happening {
            self.0.borrow_mut().0.push(part.clone());
        }
    }

    fn ticked(&self, actor: &Name, mode: Mode) {
        if *actor != Name::coordinator() {
            self.0.borrow_mut().1 = Some(mode);
        }
    }
}

#[test]
fn a_panic_in_a_trainer_or_the_planner_loses_that_job_alone() {
    let site = Arc::new(Site::parse(example("connected").unwrap()).unwrap());
    let clock = Clock::stopped(Instant(0));
    let log = Rc::new(Log::default());
    let switch = Arc::new(AtomicBool::new(true));
    // A plant at rest, at the temperature of its room. Training is at 03:00 in UTC.
    let tank = TankReadings::pair(Some(15.0), Some(15.0));
    let readings = StaircaseReadings {
        hot_water_tank: tank,
        heating_tank: tank,
        outdoor_c: Some(20.0),
        other_load_kw: Some(1.0),
        link: Link::Shadow,
        ..Default::default()
    };
    let weather = Series::from_fn(Step(0), 6 * 96, |_| {
        Some(Weather {
            outdoor_c: 20.0,
            ..Weather::default()
        })
    });
    let outlook = Arc::new(Outlook {
        weather: Some(weather),
        ..Outlook::default()
    });
    let planning = 3 * 1440 + 150;
    let mended = 3 * 1440 + 200;
    actix::System::new().block_on(async {
        let facilities = Facilities {
            trains_apart: true,
            ..Facilities::default()
        };
        let mut node = Node::new(
            &site.name,
            Box::new(LocalBus::default()),
            clock.clone(),
            log.clone(),
            facilities,
        );
        let whole = site.clone();
        let own = switch.clone();
        let settings = Settings::new(Seed(0));
        let staircase = move || {
            let (block, rated) = whole.placed_staircases().next().unwrap();
            let address = Address {
                block: block.name.clone(),
                staircase: rated.name.clone(),
            };
            Saboteur(
                StaircaseRole::new(&whole, address, rated, settings),
                own.clone(),
            )
        };
        node.host(Tier::Equipment, staircase, Box::new(Steady(readings)))
            .await
            .unwrap();
        node.host(
            Tier::Coordinator,
            move || CoordinatorRole::new(&site, settings),
            Box::new(Steady(outlook)),
        )
        .await
        .unwrap();
        for minute in 0..mended + 20 {
            if minute == mended {
                assert_eq!(log.0.borrow().1, Some(Mode::Fallback));
                switch.store(false, Ordering::SeqCst);
            }
            for (tier, second) in [(Tier::Equipment, 0), (Tier::Coordinator, 15)] {
                if tier == Tier::Equipment || minute >= planning {
                    clock.set(Instant(60 * minute + second));
                    node.tick(tier);
                    node.settle().await.unwrap();
                }
            }
        }
    });
    let (mut parts, mode) = log.0.take();
    parts.sort();
    parts.dedup();
    assert_eq!(
        (parts, mode),
        (vec!["planner".into(), "trainer".into()], Some(Mode::Plan))
    );
}
