//! Which coordinator leads: one key in a JetStream bucket, changed only by compare-and-set.
//!
//! The holder rewrites the key every second. Another takes it once it has seen one revision stand for six seconds
//! of its own, by when the holder has stepped down. No two clocks are ever compared.

use std::time::{Duration, Instant, UNIX_EPOCH};

use async_nats::connection::State;
use async_nats::jetstream::{self, kv, stream};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use warmgrid_site::Name;

use crate::NatsBus;

const KEY: &str = "leader";
const RENEWAL: Duration = Duration::from_secs(1);
const ATTEMPT: Duration = Duration::from_secs(1);
const STEP_DOWN: Duration = Duration::from_secs(3);
const TAKEOVER: Duration = Duration::from_secs(6);

pub fn lease_bucket(district: &Name) -> String {
    format!("warmgrid_{district}")
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Claim {
    version: u32,
    holder: Name,
    fence: u64,
}

pub struct Lease {
    client: async_nats::Client,
    district: Name,
    instance: Name,
    bucket: Option<kv::Store>,
    /// Another's revision, and since when it has stood.
    watched: Option<(u64, Instant)>,
}

type Failure = Box<dyn std::error::Error>;

/// A bucket is a stream of this shape. The client's own way to make one fails on nats-server 2.9, which Debian 12 has.
fn stream_of(bucket: &str) -> stream::Config {
    stream::Config {
        name: format!("KV_{bucket}"),
        subjects: vec![format!("$KV.{bucket}.>")],
        max_messages_per_subject: 1,
        discard: stream::DiscardPolicy::New,
        allow_rollup: true,
        allow_direct: true,
        deny_delete: true,
        num_replicas: 1,
        ..Default::default()
    }
}

impl Lease {
    /// Competes for as long as the receiver lives, which shows the fencing number while this process leads.
    pub fn compete(bus: &NatsBus, district: Name, instance: Name) -> watch::Receiver<Option<u64>> {
        let mut lease = Self {
            client: bus.client.clone(),
            district,
            instance,
            bucket: None,
            watched: None,
        };
        let (fences, receiver) = watch::channel(None);
        actix::spawn(async move {
            let mut renewed = Instant::now();
            while !fences.is_closed() {
                let began = Instant::now();
                let fence = match tokio::time::timeout(ATTEMPT, lease.attempt()).await {
                    Ok(Ok(fence)) => {
                        renewed = began;
                        fence
                    }
                    failed => {
                        tracing::debug!(?failed, "the lease could not be read or written");
                        lease.bucket = None;
                        fences.borrow().filter(|_| renewed.elapsed() < STEP_DOWN)
                    }
                };
                fences.send_if_modified(|shown| std::mem::replace(shown, fence) != fence);
                tokio::time::sleep(RENEWAL).await;
            }
        });
        receiver
    }

    async fn bucket(&mut self) -> Result<kv::Store, Failure> {
        if let Some(bucket) = &self.bucket {
            return Ok(bucket.clone());
        }
        let context = jetstream::new(self.client.clone());
        let name = lease_bucket(&self.district);
        let bucket = match context.get_key_value(&name).await {
            Ok(bucket) => bucket,
            Err(_) => {
                context.create_stream(stream_of(&name)).await?;
                context.get_key_value(&name).await?
            }
        };
        Ok(self.bucket.insert(bucket).clone())
    }

    async fn attempt(&mut self) -> Result<Option<u64>, Failure> {
        if self.client.connection_state() != State::Connected {
            return Err("no connection".into());
        }
        // A server without JetStream can have one coordinator only, which needs no lease.
        if !self.client.server_info().jetstream {
            return Ok(Some(0));
        }
        let bucket = self.bucket().await?;
        let entry = bucket.entry(KEY).await?;
        let revision = entry.as_ref().map_or(0, |entry| entry.revision);
        let claim = entry.and_then(|entry| rmp_serde::from_slice::<Claim>(&entry.value).ok());
        let (_, since) = *self.watched.insert(
            self.watched
                .filter(|(seen, _)| *seen == revision)
                .unwrap_or((revision, Instant::now())),
        );
        let fence = match claim {
            Some(claim) if claim.holder == self.instance => claim.fence,
            Some(_) if since.elapsed() < TAKEOVER => return Ok(None),
            // The time keeps fences rising even if the server loses its storage.
            _ => claim
                .map_or(0, |claim| claim.fence.saturating_add(1))
                .max(UNIX_EPOCH.elapsed()?.as_secs()),
        };
        let claim = rmp_serde::to_vec_named(&Claim {
            version: 1,
            holder: self.instance.clone(),
            fence,
        })?;
        bucket.update(KEY, claim.into(), revision).await?;
        Ok(Some(fence))
    }
}
