//! A service from its start to its stop: its parts are put together, and then ticked until a signal comes.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use sd_notify::NotifyState;
use tokio::sync::{mpsc, watch};
use warmgrid_field::Links;
use warmgrid_node::{Facilities, Health, HeldBack, Node, Store, Tier};
use warmgrid_site::{Instant, Name};
use warmgrid_web::{Dashboard, Token};
use warmgrid_wire::Message;

use super::backend::{self, Liveness, Outbox, Process};
use super::folder::database;
use super::past::{self, Memory};
use super::people::PeopleFile;
use super::reporter::Reporter;
use super::settings::{SettingsFolder, SettingsWriter};
use super::{Service, actors, parting, stopped};
use crate::failure::{Failure, Outcome};
use crate::files;

/// Time for the connections to come up, and again for a process that already runs the block to answer.
const SETTLING: Duration = Duration::from_millis(600);
const COORDINATOR_TICK_SECONDS: i64 = 5;
/// How long the safe values may take to go out at the end. Docker waits ten seconds in all.
const STOPPING: Duration = Duration::from_secs(7);
/// Coordinators tell one another of their named tokens this often, beside at each change.
const ANNOUNCING: Duration = Duration::from_secs(20);

/// The watchdog is fed, and the token's file is looked at, this often.
const UPKEEP: Duration = Duration::from_secs(1);
/// Of each kind, on their way from the pages to the bus.
const WAITING_MESSAGES: usize = 64;

struct Running {
    node: Node,
    links: Links,
    store: Store,
    settings: SettingsWriter,
    dashboard: Dashboard,
    reporter: Rc<Reporter>,
    liveness: Arc<Liveness>,
    fence: watch::Receiver<Option<u64>>,
    /// The most pressing first: grid limits, other orders, and the past.
    outboxes: [mpsc::Receiver<Message>; 3],
}

impl Service {
    /// Runs until it is told to stop, and then leaves the equipment to its own controls.
    pub fn run(self) -> Outcome {
        actix::System::new().block_on(async {
            let stop = stopped()?;
            let mut running = self.start().await?;
            tokio::select! {
                () = stop => {}
                () = self.tick_on(&mut running) => {}
            }
            sd_notify::notify(&[NotifyState::Stopping]).ok();
            let release = async || running.node.release().await;
            let settings = parting::hand_back(&running.links, STOPPING, release).await;
            running.settings.flush();
            running.store.flush();
            parting::verdict(&settings).inspect(|()| tracing::info!("stopped"))
        })
    }

    async fn start(&self) -> Outcome<Running> {
        let random = Token::random().map_err(Failure::trouble)?;
        let instance =
            Name::try_from(random.reveal()[..12].to_owned()).map_err(Failure::trouble)?;
        let health = Health::default();
        let held_back = HeldBack::default();
        let liveness = Arc::new(Liveness::default());
        let on_twin = self.made_up.is_some();
        let store = Store::open(&database(&self.data, on_twin), health.clone());
        store.identify(self.site.name.clone(), self.sources.clone());
        let settings = SettingsWriter::start(SettingsFolder::new(&self.data, on_twin));
        let (bus, fence) = self.join(&instance, &health).await?;
        let facilities = Facilities {
            health: health.clone(),
            held_back: held_back.clone(),
            store: Some(store.clone()),
            settings: Some(Rc::new(settings.clone())),
            trains_apart: true,
        };
        let reporter = Rc::new(Reporter::new(&self.site.name, self.webhook.clone()));
        let mut node = Node::new(
            &self.site.name,
            bus,
            self.clock.clone(),
            reporter.clone(),
            facilities,
        );
        let links =
            actors::host(&mut node, self, &instance, (&health, &settings), &held_back).await?;
        settings.name_orphans(|actor| node.hosts(actor));
        store.check();

        let (limits, waiting_limits) = mpsc::channel(WAITING_MESSAGES);
        let (orders, waiting_orders) = mpsc::channel(WAITING_MESSAGES);
        let (pages, waiting_pages) = mpsc::channel(WAITING_MESSAGES);
        let hosted = past::keepers(&self.site)
            .into_iter()
            .filter(|(name, _)| self.part.runs(name));
        let (people_file, people) = PeopleFile::open(&self.data);
        let process = Process {
            clock: self.clock.clone(),
            health: health.clone(),
            links: links.clone(),
            memory: Arc::new(Memory::new(
                store.clone(),
                hosted.collect(),
                instance.clone(),
                pages,
            )),
            people: people_file,
            liveness: liveness.clone(),
            outbox: Outbox { limits, orders },
            playground: self
                .twin
                .clone()
                .map(|twin| backend::playground(twin, held_back)),
        };
        let address = self.listener.local_addr().map_err(Failure::trouble)?;
        let dashboard = self
            .serve((&node, &health), process, people, &instance)
            .await?;
        tracing::info!(district = %self.site.name, %instance, url = format!("http://{address}"), "started");
        sd_notify::notify(&[NotifyState::Ready]).ok();
        self.keep_up_apart(dashboard.clone());
        Ok(Running {
            node,
            links,
            store,
            settings,
            dashboard,
            reporter,
            liveness,
            fence,
            outboxes: [waiting_limits, waiting_orders, waiting_pages],
        })
    }

    /// What may wait for the disk: a token that has been replaced in its file, and people that could not be stored.
    fn keep_up_apart(&self, dashboard: Dashboard) {
        let token_file = self.token_file.clone();
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(UPKEEP);
                dashboard.store_unstored_people();
                let text = token_file
                    .as_deref()
                    .and_then(|path| files::read_secret(path).ok());
                if let Some(token) = text.and_then(|text| Token::parse(&text).ok()) {
                    dashboard.replace_token(token);
                }
            }
        });
    }

    /// It never ends by itself. It shares its thread with every actor, so one that hangs starves the watchdog.
    async fn tick_on(&self, running: &mut Running) {
        tokio::time::sleep(SETTLING).await;
        running.node.tick(Tier::Process);
        tokio::time::sleep(SETTLING).await;
        let mut minute = None;
        let mut moment = None;
        let mut led = None;
        let mut announcing = tokio::time::interval(ANNOUNCING);
        let mut feeding = tokio::time::interval(UPKEEP);
        loop {
            let now = self.clock.now();
            let fence = *running.fence.borrow();
            if led.replace(fence) != Some(fence) && self.part.block().is_none() {
                tracing::info!(
                    fence,
                    "{}",
                    if fence.is_some() {
                        "leading"
                    } else {
                        "standing by"
                    }
                );
                running.node.lead(fence);
            }
            if minute.replace(now.0 / 60) != Some(now.0 / 60) {
                self.tick_minute(running, now, fence.is_some());
            }
            if moment.replace(now.0 / COORDINATOR_TICK_SECONDS)
                != Some(now.0 / COORDINATOR_TICK_SECONDS)
            {
                running.node.tick(Tier::Coordinator);
            }
            running.liveness.beat(fence.is_some());
            let [limits, orders, pages] = &mut running.outboxes;
            tokio::select! {
                biased;
                _ = feeding.tick() => drop(sd_notify::notify(&[NotifyState::Watchdog])),
                _ = announcing.tick() => running.dashboard.announce_people(),
                Some(message) = limits.recv() => running.node.publish(&message),
                Some(message) = orders.recv() => running.node.publish(&message),
                Some(message) = pages.recv() => running.node.publish(&message),
                () = tokio::time::sleep(self.clock.real(1.0).max(Duration::from_millis(2))) => {}
            }
        }
    }

    fn tick_minute(&self, running: &Running, now: Instant, is_leading: bool) {
        self.twin.iter().for_each(|twin| twin.catch_up(now));
        running.store.note_time(now);
        running.node.tick(Tier::Process);
        running.node.tick(Tier::Equipment);
        if is_leading && self.part.block().is_none() {
            running
                .reporter
                .note_unheard(now, running.dashboard.unheard(now));
        }
    }
}
