//! Events into the log, and alarms to a webhook.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use serde_json::{Value, json};
use warmgrid_feeds::http_agent;
use warmgrid_node::Observer;
use warmgrid_site::{Instant, Name};
use warmgrid_wire::{Condition, Event, EventKind};

const WAITING: usize = 1024;
/// The seconds before each attempt.
const ATTEMPTS: [u64; 3] = [0, 2, 20];

pub(super) struct Reporter {
    district: Name,
    webhook: Option<SyncSender<Value>>,
    unheard: RefCell<BTreeSet<Name>>,
}

/// The address may be a secret, so no log has it.
fn post_to(url: String) -> SyncSender<Value> {
    let (alarms, waiting) = sync_channel::<Value>(WAITING);
    let agent = http_agent(Duration::from_secs(10));
    std::thread::spawn(move || {
        for alarm in waiting {
            let delivered = ATTEMPTS.into_iter().any(|seconds| {
                std::thread::sleep(Duration::from_secs(seconds));
                agent
                    .post(&url)
                    .content_type("application/json")
                    .send(alarm.to_string())
                    .is_ok_and(|answer| answer.status().is_success())
            });
            if !delivered {
                tracing::warn!("the webhook did not take an alarm");
            }
        }
    });
    alarms
}

impl Reporter {
    pub fn new(district: &Name, webhook: Option<String>) -> Self {
        Self {
            district: district.clone(),
            webhook: webhook.map(post_to),
            unheard: RefCell::default(),
        }
    }

    /// Reports the actors that have fallen silent or come back, since they cannot do that themselves.
    pub fn note_unheard(&self, at: Instant, unheard: BTreeSet<Name>) {
        let before = self.unheard.replace(unheard.clone());
        for actor in before.symmetric_difference(&unheard) {
            let happening = match unheard.contains(actor) {
                true => EventKind::Began(Condition::Unheard),
                false => EventKind::Ended(Condition::Unheard),
            };
            self.event(&Event {
                at,
                actor: actor.clone(),
                happening,
            });
        }
    }
}

impl Observer for Reporter {
    fn event(&self, event: &Event) {
        let Event {
            at,
            actor,
            happening,
        } = event;
        let (condition, state) = match happening {
            EventKind::Began(condition) => (condition, "began"),
            EventKind::Ended(condition) => (condition, "ended"),
            _ => return tracing::info!(%at, %actor, "{event}"),
        };
        let Some(entry) = condition.alarm() else {
            return tracing::debug!(%at, %actor, "{happening}");
        };
        tracing::warn!(%at, %actor, alarm = state, "{happening}");
        let text = format!("{} {actor}: {happening}", self.district);
        let alarm = json!({
            "version": 1,
            "district": self.district,
            "actor": actor,
            "at": at,
            "state": state,
            "condition": condition,
            "priority": entry.priority,
            "advice": entry.advice,
            "text": text,
        });
        if self
            .webhook
            .as_ref()
            .is_some_and(|webhook| webhook.try_send(alarm).is_err())
        {
            tracing::warn!("too many alarms wait for the webhook, and one was dropped");
        }
    }
}
