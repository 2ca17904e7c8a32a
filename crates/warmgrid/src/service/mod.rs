//! The service: roles on a running clock, with their store, bus, equipment and pages.

mod actors;
mod backend;
pub mod folder;
mod pace;
mod past;
pub mod people;
mod reporter;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::time::Duration;

use tokio::sync::{mpsc, watch};
use warmgrid_field::Links;
use warmgrid_node::{
    Bus, Clock, Facilities, Files, Health, HeldBack, Lease, LocalBus, NatsAccess, NatsBus, Node,
    SplitBus, Store, Tier,
};
use warmgrid_site::{Instant, Name, Site};
use warmgrid_twin::{Scenario, Twin};
use warmgrid_web::{Dashboard, Entrance, Link, Token};
use warmgrid_wire::{Codec, Gate, Inbox, Message, Person};

use self::backend::{Liveness, Process};
use self::folder::database;
pub use self::pace::{Pace, stopped};
use self::past::Memory;
use self::people::PeopleFile;
use self::reporter::Reporter;
use crate::failure::{Failure, Outcome};

/// Time for the connections to come up, and again for a process that already runs the block to answer.
const SETTLING: Duration = Duration::from_millis(600);
const COORDINATOR_TICK_SECONDS: i64 = 5;
/// How long the safe values may take to go out at the end. Docker waits ten seconds in all.
const STOPPING: Duration = Duration::from_secs(7);
const WAITING_VIEWS: usize = 16_384;
const WAITING_PAGES: usize = 1024;
/// Coordinators tell one another of their named tokens this often, beside at each change.
const ANNOUNCING: Duration = Duration::from_secs(20);

/// What one process runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Everything,
    Coordinator,
    /// Or an apartment that has a process of its own, which answers for itself as a block does.
    Block(Name),
}

impl Part {
    fn block(&self) -> Option<&Name> {
        if let Self::Block(name) = self {
            Some(name)
        } else {
            None
        }
    }

    fn runs(&self, block: &Name) -> bool {
        match self {
            Self::Everything => true,
            Self::Coordinator => *block == Name::coordinator(),
            Self::Block(own) => own == block,
        }
    }
}

pub struct Service {
    pub site: Site,
    /// The texts of the site file and its profiles, for back-ups.
    pub sources: Files,
    pub part: Part,
    pub clock: Clock,
    pub data: PathBuf,
    pub nats: Option<NatsAccess>,
    pub listener: TcpListener,
    pub token: Token,
    pub link: Link,
    pub hosts: Vec<String>,
    pub webhook: Option<String>,
    /// Forecasts come from it instead of the site's feeds.
    pub made_up: Option<Arc<Scenario>>,
    /// The equipment is this, in the same process, instead of the site's wiring.
    pub twin: Option<Twin>,
}

pub fn listen(address: SocketAddr) -> Outcome<TcpListener> {
    TcpListener::bind(address).map_err(|error| {
        Failure::Input(format!(
            "cannot listen on {address}: {error}; choose another with --listen"
        ))
    })
}

/// The address that signs in with `code`, for a browser on this machine.
pub fn sign_in_link(listener: &TcpListener, code: &Token) -> Outcome<String> {
    let address = reachable(listener.local_addr().map_err(Failure::trouble)?);
    Ok(format!("http://{address}/login?token={}", code.reveal()))
}

/// Loopback, for a process that listens on every address.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip([127, 0, 0, 1].into());
    }
    address
}

/// Decodes the messages of `inboxes` and gives them to `take`, on a thread of its own. Up to `most` wait for that.
async fn listen_apart(
    (node, service, health): (&Node, &Service, &Health),
    (inboxes, most): (Vec<Inbox>, usize),
    take: impl Fn(Instant, Message) + Send + 'static,
) -> Outcome {
    let (messages, waiting) = sync_channel::<(String, Vec<u8>)>(most);
    let mut gate = Gate::new(Codec::new(&service.site.name));
    let clock = service.clock.clone();
    let own = health.clone();
    std::thread::spawn(move || {
        for (subject, payload) in waiting {
            gate.admit(clock.now(), &subject, &payload)
                .map_or_else(|why| own.refused(why), |it| take(clock.now(), it));
        }
    });
    for inbox in inboxes {
        let messages = messages.clone();
        let health = health.clone();
        let sink = move |subject: &str, payload: &[u8]| {
            messages
                .try_send((subject.into(), payload.into()))
                .unwrap_or_else(|_| health.dropped("mailbox_full"))
        };
        node.listen(
            &inbox,
            Rc::new(move |subject, payload| sink(subject, &payload)),
        )
        .await
        .map_err(Failure::trouble)?;
    }
    Ok(())
}

impl Service {
    /// The blocks, separate apartments and coordinator that this process runs.
    fn hosted(&self) -> impl Iterator<Item = Name> {
        let separate = self.site.separate_apartments().map(|(.., it)| &it.name);
        let names = self
            .site
            .blocks
            .iter()
            .map(|it| &it.name)
            .chain(separate)
            .cloned()
            .chain([Name::coordinator()]);
        names.filter(|name| self.part.runs(name))
    }

    /// The bus, and the fencing number while this process may lead.
    async fn join(
        &self,
        instance: &Name,
        health: &Health,
    ) -> Outcome<(Box<dyn Bus>, watch::Receiver<Option<u64>>)> {
        let Some(access) = self.nats.clone() else {
            return Ok((Box::new(LocalBus::default()), watch::channel(Some(0)).1));
        };
        let bus = NatsBus::join(access, health.clone())
            .await
            .map_err(|error| Failure::Input(error.to_string()))?;
        let fence = if self.part.block().is_some() {
            watch::channel(None).1
        } else {
            Lease::compete(&bus, self.site.name.clone(), instance.clone())
        };
        let separate = self
            .site
            .separate_apartments()
            .filter(|(block, _, it)| self.part.runs(&block.name) != self.part.runs(&it.name));
        Ok((
            Box::new(SplitBus::new(
                bus,
                separate.map(|(_, staircase, it)| (&staircase.name, &it.name)),
            )),
            fence,
        ))
    }

    /// Starts the pages, and all that feeds them.
    async fn serve(
        &self,
        (node, health): (&Node, &Health),
        process: Process,
        people: Vec<Person>,
        instance: &Name,
    ) -> Outcome<Dashboard> {
        let listener = self.listener.try_clone().map_err(Failure::trouble)?;
        let memory = process.memory.clone();
        let entrance = Entrance {
            token: self.token.clone(),
            link: self.link.clone(),
            hosts: self.hosts.clone(),
            people,
        };
        let dashboard = Dashboard::serve(
            listener,
            &self.site,
            self.part.block(),
            entrance,
            Box::new(process),
        )
        .map_err(Failure::trouble)?;
        let views = vec![Inbox::Views(self.part.block().cloned())];
        let shown = dashboard.clone();
        listen_apart(
            (node, self, health),
            (views, WAITING_VIEWS),
            move |now, view| shown.show(now, view),
        )
        .await?;
        let mut past: Vec<Inbox> = self
            .hosted()
            .filter(|name| *name != Name::coordinator())
            .map(Inbox::Queries)
            .collect();
        past.extend(
            self.part
                .block()
                .is_none()
                .then(|| Inbox::HistoryReplies(instance.clone())),
        );
        listen_apart(
            (node, self, health),
            (past, WAITING_PAGES),
            move |_, message| memory.take(message),
        )
        .await?;
        Ok(dashboard)
    }

    /// Runs until SIGTERM or Ctrl-C, and then leaves the equipment to its own controls.
    pub fn run(self) -> Outcome {
        actix::System::new().block_on(async {
            let mut stop = std::pin::pin!(stopped()?);
            let instance = Name::try_from(Token::random().map_err(Failure::trouble)?.reveal()[..12].to_owned())
                .map_err(Failure::trouble)?;
let health = Health::default();
let held_back = HeldBack::default();
let liveness = Arc::new(Liveness::default());
            let store = Store::open(&database(&self.data, self.made_up.is_some()), health.clone());
            store.identify(self.site.name.clone(), self.sources.clone());
            let (bus, fence) = self.join(&instance, &health).await?;
            let facilities = Facilities {
                health: health.clone(),
                held_back: held_back.clone(),
                store: Some(store.clone()),
                trains_apart: true,
            };
            let reporter = Rc::new(Reporter::new(&self.site.name, self.webhook.clone()));
            let mut node = Node::new(&self.site.name, bus, self.clock.clone(), reporter.clone(), facilities);
            let links = actors::host(&mut node, &self, &instance, &health, &held_back).await?;

            let (orders, mut ordered) = mpsc::channel(64);
            let hosted = past::keepers(&self.site).into_iter().filter(|(name, _)| self.part.runs(name));
            let memory = Arc::new(Memory::new(store.archive(), hosted.collect(), instance.clone(), orders.clone()));
            let (people_file, people) = PeopleFile::open(&self.data);
            let process = Process {
                clock: self.clock.clone(),
                health: health.clone(),
                links: links.clone(),
                memory,
                people: people_file,
                liveness: liveness.clone(),
                orders,
                playground: self.twin.clone().map(|twin| backend::playground(twin, held_back)),
            };
            let address = self.listener.local_addr().map_err(Failure::trouble)?;
            let dashboard = self.serve((&node, &health), process, people, &instance).await?;
            tracing::info!(district = %self.site.name, %instance, url = format!("http://{address}"), "started");

            tokio::time::sleep(SETTLING).await;
            node.tick(Tier::Process);
            tokio::time::sleep(SETTLING).await;
let mut minute = None;
let mut moment = None;
let mut led = None;
            let mut announcing = tokio::time::interval(ANNOUNCING);
            loop {
let now = self.clock.now();
let fence = *fence.borrow();
                if led.replace(fence) != Some(fence) && self.part.block().is_none() {
                    tracing::info!(fence, "{}", if fence.is_some() { "leading" } else { "standing by" });
                    node.lead(fence);
                }
                if minute.replace(now.0 / 60) != Some(now.0 / 60) {
                    self.twin.iter().for_each(|twin| twin.catch_up(now));
                    node.tick(Tier::Process);
                    node.tick(Tier::Equipment);
                    if fence.is_some() && self.part.block().is_none() {
                        reporter.note_unheard(now, dashboard.unheard(now));
                    }
                }
                if moment.replace(now.0 / COORDINATOR_TICK_SECONDS) != Some(now.0 / COORDINATOR_TICK_SECONDS) {
                    node.tick(Tier::Coordinator);
                }
                liveness.beat(fence.is_some());
                tokio::select! {
                    () = &mut stop => break,
                    _ = announcing.tick() => dashboard.announce_people(),
                    Some(order) = ordered.recv() => node.publish(&order),
                    () = tokio::time::sleep(self.clock.real(1.0).max(Duration::from_millis(2))) => {}
                }
            }
            let parted = part(&node, &links).await;
            store.flush();
            parted
        })
    }
}

async fn part(node: &Node, links: &Links) -> Outcome {
    node.release().await;
    let unconfirmed: Vec<String> = links
        .part(STOPPING)
        .await
        .iter()
        .map(ToString::to_string)
        .collect();
    node.parted().await;
    if !unconfirmed.is_empty() {
        let which = unconfirmed.join(", and ");
        return Err(Failure::Trouble(format!(
            "stopped, but these safe values were not confirmed: {which}"
        )));
    }
    tracing::info!("stopped");
    Ok(())
}
