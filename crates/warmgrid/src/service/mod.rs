//! The service: roles on a running clock, with their store, bus, equipment and pages.

mod actors;
mod backend;
pub mod folder;
mod pace;
pub mod parting;
mod past;
pub mod people;
mod reporter;
mod running;
pub mod settings;

use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use tokio::sync::watch;
use warmgrid_node::{
    Bus, Clock, Files, Health, Lease, LocalBus, NatsAccess, NatsBus, Node, SplitBus,
};
use warmgrid_site::{Instant, Name, Site};
use warmgrid_twin::{Scenario, Twin};
use warmgrid_web::{Dashboard, Entrance, Link, Token};
use warmgrid_wire::{Codec, Gate, Inbox, Message, Person};

use self::backend::Process;
pub use self::pace::{Pace, stopped};
use crate::failure::{Failure, Outcome};

const WAITING_VIEWS: usize = 16_384;
const WAITING_PAGES: usize = 1024;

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
    /// A token that is put there takes that one's place at once.
    pub token_file: Option<PathBuf>,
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
}
