//! The bus over a NATS server.

use std::path::PathBuf;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, ConnectOptions, Event};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use tokio::sync::mpsc;
use warmgrid_wire::Condition;

use super::{Bus, BusError, Sink};
use crate::Health;

/// Messages that wait for the connection, or for a subscriber. It holds one round of the largest district.
const QUEUE: usize = 8192;
/// The server's own pings would take minutes to find a dead link.
const PING: Duration = Duration::from_secs(3);
const DIAGNOSING: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct NatsAccess {
    pub url: String,
    /// A user and a password.
    pub login: Option<(String, String)>,
    /// With it, only TLS to a server that this authority vouches for will do.
    pub authority: Option<PathBuf>,
}

impl NatsAccess {
    /// `None` if the address is none.
    pub fn host(&self) -> Option<String> {
        let address: async_nats::ServerAddr = self.url.parse().ok()?;
        Some(address.host().to_owned())
    }

    fn options(&self) -> ConnectOptions {
        let mut options = ConnectOptions::new();
        if let Some((user, password)) = self.login.clone() {
            options = options
                .custom_inbox_prefix(format!("_INBOX_{user}"))
                .user_and_password(user, password);
        }
        if let Some(path) = self.authority.clone() {
            options = options.require_tls(true).add_root_certificates(path);
        }
        options
    }
}

pub struct NatsBus {
    pub(crate) client: Client,
    outbox: mpsc::Sender<(String, Bytes)>,
    health: Health,
}

/// What the server has complained of. It says so only in words.
fn refusal(text: &str) -> Condition {
    if text.to_lowercase().contains("stale connection") {
        return Condition::ConnectionStale;
    }
    Condition::PermissionDenied(text.chars().take(200).collect())
}

/// Why no connection could be made, if it is more than that the server is away.
fn obstacle(cause: &str) -> Option<Condition> {
    let has = |word| cause.to_lowercase().contains(word);
    match (has("certificate"), has("expired")) {
        (true, true) => Some(Condition::CertificateExpired),
        // Without the times that may follow, which would make a new alarm of each attempt.
        (true, false) => Some(Condition::CertificateRefused(
            cause
                .split(": verification time")
                .next()?
                .chars()
                .take(200)
                .collect(),
        )),
        (false, _) => has("authoriz").then(|| Condition::PermissionDenied(cause.into())),
    }
}

/// The client's own attempts report a bad certificate as an "IO error". Only a single attempt gives the cause.
async fn diagnose(client: Client, access: NatsAccess, health: Health) {
    let is_down = || client.connection_state() != State::Connected;
    loop {
        tokio::time::sleep(DIAGNOSING).await;
        if is_down()
            && let Err(error) = access.options().connect(&access.url).await
            && is_down()
        {
            health.set(
                "bus",
                obstacle(&error.to_string())
                    .filter(Condition::cuts_off)
                    .or(Some(Condition::BusDown)),
            );
        }
    }
}

fn watch(event: Event, health: &Health) {
    match event {
        Event::Connected => health.set("bus", None),
        Event::Disconnected | Event::Closed => health.set("bus", Some(Condition::BusDown)),
        Event::SlowConsumer(_) => health.dropped("mailbox_full"),
        // A denied publish or subscribe shows nowhere else.
        Event::ServerError(error) => health.incident(refusal(&error.to_string())),
        Event::ClientError(error) => match obstacle(&error.to_string()) {
            Some(condition) if !condition.cuts_off() => health.incident(condition),
            _ => tracing::debug!(%error, "cannot reach the NATS server"),
        },
        Event::LameDuckMode | Event::Draining => {}
    }
}

impl NatsBus {
    /// Fails if the server does not answer, and hears its own messages.
    pub async fn connect(url: &str) -> Result<Self, BusError> {
        Self::open(url, ConnectOptions::new(), Health::default()).await
    }

    /// Keeps trying in the background for as long as it takes, and does not hear its own messages.
    pub async fn join(access: NatsAccess, health: Health) -> Result<Self, BusError> {
        health.set("bus", Some(Condition::BusDown));
        let watcher = health.clone();
        let options = access
            .options()
            .retry_on_initial_connect()
            .no_echo()
            .ping_interval(PING)
            .reconnect_delay_callback(|attempts| {
                Duration::from_millis(200 * attempts.min(10) as u64)
            })
            .event_callback(move |event| {
                watch(event, &watcher);
                std::future::ready(())
            });
        let bus = Self::open(&access.url, options, health.clone()).await?;
        if access.authority.is_some() || access.url.starts_with("tls:") {
            actix::spawn(diagnose(bus.client.clone(), access, health));
        }
        Ok(bus)
    }

    async fn open(url: &str, options: ConnectOptions, health: Health) -> Result<Self, BusError> {
        let connected = options.subscription_capacity(QUEUE).connect(url).await;
        let client = connected.map_err(|error| BusError::Connect(error.to_string()))?;
        let (outbox, mut waiting) = mpsc::channel::<(String, Bytes)>(QUEUE);
        let sender = client.clone();
        actix::spawn(async move {
            while let Some((subject, payload)) = waiting.recv().await {
                if let Err(error) = sender.publish(subject, payload).await {
                    tracing::warn!(%error, "a message could not be published");
                }
            }
        });
        Ok(Self {
            client,
            outbox,
            health,
        })
    }
}

impl Bus for NatsBus {
    fn publish(&self, subject: String, payload: Bytes) {
        let bytes = payload.len();
        // What is published while the link is down would arrive long after its time.
        if self.client.connection_state() == State::Disconnected
            || self.outbox.try_send((subject, payload)).is_err()
        {
            self.health.dropped("unsent");
        } else {
            self.health.count("nats_sent_bytes", bytes);
        }
    }

    fn subscribe(&self, subject: String, sink: Sink) -> LocalBoxFuture<'_, Result<(), BusError>> {
        Box::pin(async move {
            let failed = |error: async_nats::SubscribeError| BusError::Subscribe {
                subject: subject.clone(),
                cause: error.to_string(),
            };
            let mut messages = self
                .client
                .subscribe(subject.clone())
                .await
                .map_err(failed)?;
            let health = self.health.clone();
            actix::spawn(async move {
                while let Some(message) = messages.next().await {
                    health.count("nats_received_bytes", message.payload.len());
                    sink(&message.subject, message.payload);
                }
            });
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stale_connection_is_no_denied_permission() {
        assert_eq!(
            refusal("nats: Stale Connection"),
            Condition::ConnectionStale
        );
        assert!(matches!(
            refusal("nats: Permissions Violation for Publish"),
            Condition::PermissionDenied(_)
        ));
    }
}
