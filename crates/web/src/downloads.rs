//! Turns for reading the past, which takes time and memory. Nobody's downloads can use up another's turn, and no
//! order waits for any.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use actix_web::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, SemaphorePermit};
use warmgrid_site::Name;

use crate::people::Visitor;
use crate::problem::{Answer, Problem};

/// So many are worked on at once.
const AT_ONCE: usize = 2;
/// One token may have so many more waiting for their turn.
const MOST_WAITING: usize = 32;
const MOST_WAITING_OF_A_TENANT: usize = 4;

pub(crate) struct Downloads {
    turns: Semaphore,
    /// Each token's own queue, of which only the first waits for a turn.
    queues: Mutex<BTreeMap<Option<Name>, Arc<Semaphore>>>,
}

pub(crate) struct Turn<'a> {
    _own: OwnedSemaphorePermit,
    _shared: SemaphorePermit<'a>,
}

impl Default for Downloads {
    fn default() -> Self {
        Self {
            turns: Semaphore::new(AT_ONCE),
            queues: Mutex::default(),
        }
    }
}

impl Downloads {
    fn queues(&self) -> MutexGuard<'_, BTreeMap<Option<Name>, Arc<Semaphore>>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn turn(&self, visitor: &Visitor) -> Answer<Turn<'_>> {
        let busy = || {
            Problem::new(
                StatusCode::TOO_MANY_REQUESTS,
                "this token has too many downloads waiting",
            )
        };
        let queue = self
            .queues()
            .entry(visitor.name())
            .or_insert_with(|| Semaphore::new(1).into())
            .clone();
        let most = if visitor.home().is_some() {
            MOST_WAITING_OF_A_TENANT
        } else {
            MOST_WAITING
        };
        // The map, the one that is worked on and this one hold the queue too.
        if Arc::strong_count(&queue) > most + 2 {
            return Err(busy());
        }
        Ok(Turn {
            _own: queue.acquire_owned().await.map_err(|_| busy())?,
            _shared: self.turns.acquire().await.map_err(|_| busy())?,
        })
    }
}

/// Whether a request for `path` reads the past.
pub(crate) fn reads_past(path: &str) -> bool {
    let first = path
        .trim_start_matches("/api/v1")
        .split('/')
        .nth(1)
        .unwrap_or_default();
    [
        "history",
        "events",
        "grid-limits",
        "days",
        "saving",
        "hygiene",
        "maintenance",
    ]
    .contains(&first)
}
