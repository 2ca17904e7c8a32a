//! Containment and storage, with a role that fails on demand.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::{Arc, Mutex};

use warmgrid_control::{Action, Done, KeptState, Record, Role};
use warmgrid_field::Device;
use warmgrid_node::{
    BackupError, Bus, Clock, Facilities, Health, LocalBus, Node, Observer, Store, Tier, back_up,
    restore,
};
use warmgrid_site::{Instant, Name, Step};
use warmgrid_wire::{Condition, Event, EventKind, Inbox, Message, Mode};

/// Panics at as many ticks as its fuse says.
struct Brittle(Name, Arc<AtomicI32>);

impl Role for Brittle {
    type Readings = ();
    type Command = ();

    fn name(&self) -> &Name {
        &self.0
    }

    fn inbox(&self) -> Inbox {
        Inbox::Coordinator
    }

    fn mode(&self) -> Mode {
        Mode::Fallback
    }

    fn tick(&mut self, _: Instant, (): &(), _: &mut Vec<Action>) {
        assert!(self.1.fetch_sub(1, Ordering::SeqCst) <= 0, "the fuse blew");
    }

    fn receive(&mut self, _: Instant, _: Message, _: &mut Vec<Action>) {}

    fn finish(&mut self, _: Instant, _: Done, _: &mut Vec<Action>) {}

    fn restore(&mut self, _: Instant, _: Record) {}
}

#[derive(Clone, Default)]
struct Relay(Arc<Mutex<Vec<&'static str>>>);

impl Device<(), ()> for Relay {
    fn read(&mut self, _: Instant) {}

    fn write(&mut self, _: Instant, (): ()) {
        self.0.lock().unwrap().push("written");
    }

    fn release(&mut self, _: Instant) {
        self.0.lock().unwrap().push("released");
    }
}

#[derive(Default)]
struct Log(RefCell<Vec<Event>>);

impl Observer for Log {
    fn event(&self, event: &Event) {
        self.0.borrow_mut().push(event.clone());
    }
}

struct Tapped(Rc<LocalBus>);

impl Bus for Tapped {
    fn publish(&self, subject: String, payload: bytes::Bytes) {
        self.0.publish(subject, payload);
    }

    fn subscribe(
        &self,
        subject: String,
        sink: Rc<dyn Fn(&str, bytes::Bytes)>,
    ) -> futures_util::future::LocalBoxFuture<'_, Result<(), warmgrid_node::BusError>> {
        self.0.subscribe(subject, sink)
    }
}

fn name() -> Name {
    "a1".parse().unwrap()
}

/// One tick, after `junk` messages of a kilobyte have come at once.
fn run(panics: i32, junk: usize) -> (Vec<&'static str>, Vec<Event>, Health) {
    let relay = Relay::default();
    let log = Rc::new(Log::default());
    let health = Health::default();
    let fuse = Arc::new(AtomicI32::new(panics));
    let bus = Rc::new(LocalBus::default());
    actix::System::new().block_on(async {
        let facilities = Facilities {
            health: health.clone(),
            ..Facilities::default()
        };
        let mut node = Node::new(
            &name(),
            Box::new(Tapped(bus.clone())),
            Clock::stopped(Instant(0)),
            log.clone(),
            facilities,
        );
        node.host(
            Tier::Equipment,
            move || Brittle(name(), fuse.clone()),
            Box::new(relay.clone()),
        )
        .await
        .unwrap();
        (0..junk)
            .for_each(|_| bus.publish("warmgrid.a1.operator.order".into(), vec![7; 1024].into()));
        node.tick(Tier::Equipment);
        node.release().await;
    });
    let calls = relay.0.lock().unwrap().clone();
    (calls, log.0.take(), health)
}

#[test]
fn an_actor_that_panics_is_replaced_within_the_tick_and_reported() {
    let (calls, events, health) = run(1, 0);
    assert_eq!(calls, ["written", "released"]);
    assert_eq!(
        events[0].happening,
        EventKind::Restarted {
            part: "actor".into(),
            cause: "the fuse blew".into()
        }
    );
    assert_eq!(
        health.troubles(Instant(0)),
        [Condition::Restarting("actor of a1".into())]
    );
}

#[test]
fn an_actor_that_always_panics_leaves_the_equipment_to_its_own_controls() {
    assert_eq!(run(100, 0).0, ["released", "released"]);
}

#[test]
fn a_flood_overflows_the_mailbox_and_the_tick_still_comes() {
    let (calls, _, health) = run(0, 20_000);
    let dropped: Vec<_> = health
        .counters()
        .into_iter()
        .map(|(_, reason, total)| (reason.unwrap(), total))
        .filter(|(_, total)| *total > 0)
        .collect();
    assert_eq!(
        (calls[0], dropped),
        (
            "written",
            vec![("mailbox_full".into(), 9078), ("malformed".into(), 10_922)]
        )
    );
}

fn keep_readings(store: &Store, steps: std::ops::Range<i64>) {
    steps.for_each(|step| {
        store.keep(
            &name(),
            &Record::Readings(Step(step), [("room_c".to_owned(), 20.0)].into()),
        )
    });
    store.flush();
}

fn store_readings(path: &Path, steps: std::ops::Range<i64>) -> (Store, Vec<Condition>) {
    let health = Health::default();
    let store = Store::open(path, health.clone());
    keep_readings(&store, steps);
    (store, health.troubles(Instant(0)))
}

#[test]
fn readings_of_25_months_come_back_in_order_and_the_oldest_give_way() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    let (store, _) = store_readings(&path, 0..0);
    for days in (0..800).step_by(100) {
        keep_readings(&store, 96 * days..96 * (days + 100));
    }
    assert!(
        stored_steps(&store, 0..i64::from(i32::MAX))
            .into_iter()
            .eq((800 - 764) * 96..800 * 96)
    );
    assert_eq!(
        stored_steps(&store, 67_900..68_000),
        Vec::from_iter(67_900..68_000)
    );
    assert!(path.metadata().unwrap().len() < 3 << 20);
}

fn stored_steps(store: &Store, steps: std::ops::Range<i64>) -> Vec<i64> {
    let pieces = store
        .archive()
        .readings(&name(), Step(steps.start).start()..Step(steps.end).start())
        .unwrap();
    assert!(
        pieces
            .iter()
            .all(|it| it.signals["room_c"] == vec![Some(20.0); it.steps.len()])
    );
    pieces
        .iter()
        .flat_map(|it| &it.steps)
        .map(|step| step.0)
        .collect()
}

#[test]
fn a_damaged_database_is_kept_and_a_new_one_begun() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("db"), [7; 8192]).unwrap();
    let (store, troubles) = store_readings(&folder.path().join("db"), 0..3);
    let [Condition::StorageDamaged(kept)] = &troubles[..] else {
        panic!("{troubles:?}")
    };
    assert_eq!(
        (
            std::fs::read(folder.path().join(kept)).unwrap(),
            stored_steps(&store, 0..10).len()
        ),
        (vec![7; 8192], 3)
    );
}

#[test]
fn a_newer_database_is_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch("PRAGMA user_version = 99")
        .unwrap();
    let before = std::fs::read(&path).unwrap();
    assert!(
        matches!(&store_readings(&path, 0..3).1[..], [Condition::StorageFailing(why)] if why.contains("version 99"))
    );
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

#[test]
fn what_could_not_be_written_is_written_once_it_can() {
    let folder = tempfile::tempdir().unwrap();
    let health = Health::default();
    let store = Store::open(&folder.path().join("later/db"), health.clone());
    store.note(&Event {
        at: Instant(0),
        actor: name(),
        happening: EventKind::Began(Condition::NoPlan),
    });
    store.flush();
    assert!(matches!(
        health.troubles(Instant(0))[..],
        [Condition::StorageFailing(_)]
    ));
    std::fs::create_dir(folder.path().join("later")).unwrap();
    store.flush();
    assert_eq!(
        (
            store.archive().events(&name()).unwrap().len(),
            health.troubles(Instant(0))
        ),
        (1, vec![])
    );
}

fn raw(path: &Path, query: &str) -> Vec<Vec<u8>> {
    let connection = rusqlite::Connection::open(path).unwrap();
    connection
        .prepare(query)
        .unwrap()
        .query_map([], |row| row.get(0))
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn a_record_that_does_not_decode_is_an_alarm_and_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let health = Health::default();
    let path = folder.path().join("db");
    store_readings(&path, 0..1);
    raw(
        &path,
        "INSERT INTO records VALUES ('a1', 'state footprint', 1, x'c1c1')",
    );
    let store = Store::open(&path, health.clone());
    assert!(store.recall(&name(), &Default::default()).is_empty());
    store.keep(
        &name(),
        &Record::State(KeptState::of_device(Default::default())),
    );
    store.flush();
    assert_eq!(
        (
            store.recall(&name(), &Default::default()).len(),
            health.troubles(Instant(0))
        ),
        (1, vec![Condition::RecordUnreadable(name())])
    );
    assert_eq!(
        raw(
            &path,
            "SELECT value FROM records WHERE kind LIKE 'unreadable % state footprint'"
        ),
        [[0xc1, 0xc1]]
    );
}

#[test]
fn routine_events_push_out_no_alarm() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _) = store_readings(&folder.path().join("db"), 0..0);
    let began = |at, condition| Event {
        at: Instant(at),
        actor: name(),
        happening: EventKind::Began(condition),
    };
    store.note(&began(0, Condition::NoPlan));
    (1..6000).for_each(|at| store.note(&began(at, Condition::MinimumRun)));
    store.flush();
    let events = store.archive().events(&name()).unwrap();
    assert_eq!(
        (events.len(), &events[0]),
        (5001, &began(0, Condition::NoPlan))
    );
}

#[test]
fn after_a_flush_the_file_alone_has_everything() {
    let folder = tempfile::tempdir().unwrap();
    let _running = store_readings(&folder.path().join("db"), 0..50);
    std::fs::copy(folder.path().join("db"), folder.path().join("copy")).unwrap();
    assert_eq!(
        raw(&folder.path().join("copy"), "SELECT value FROM records").len(),
        50
    );
}

#[test]
fn a_back_up_replaces_a_database_with_its_journal_but_not_one_that_is_in_use() {
    let folder = tempfile::tempdir().unwrap();
    let mut saved = Vec::new();
    let [path, crashed] = ["db", "crashed"].map(|file| folder.path().join(file));
    store_readings(&folder.path().join("earlier"), 0..3);
    assert_eq!(
        back_up(
            &folder.path().join("earlier"),
            false,
            &Default::default(),
            &mut saved
        )
        .unwrap(),
        3
    );

    let running = rusqlite::Connection::open(&path).unwrap();
    running
        .execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE records (value); INSERT INTO records VALUES (x'01')")
        .unwrap();
    let refused = restore(&path, false, &mut &saved[..], None);
    assert!(matches!(refused, Err(BackupError::InUse)), "{refused:?}");
    for part in ["", "-wal"] {
        std::fs::copy(
            folder.path().join(format!("db{part}")),
            folder.path().join(format!("crashed{part}")),
        )
        .unwrap();
    }
    for junk in [&[][..], &[7; 9000], &saved[..saved.len() / 2]] {
        assert!(matches!(
            restore(&crashed, false, &mut &junk[..], None),
            Err(BackupError::Unfit(_))
        ));
    }
    let warmgrid_node::Restored {
        records: count,
        replaced: kept,
        ..
    } = restore(&crashed, false, &mut &saved[..], None).unwrap();
    let values = |path: &Path| raw(path, "SELECT value FROM records").len();
    assert_eq!((count, values(&crashed), values(&kept.unwrap())), (3, 3, 1));
}
