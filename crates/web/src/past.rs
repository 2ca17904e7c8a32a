//! Asks the blocks for what they have stored, and says which of them did not answer.

use std::ops::Range;
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::web::Data;
use futures_util::{StreamExt, stream};
use warmgrid_audit::Saving;
use warmgrid_site::{Instant, Name};
use warmgrid_wire::{HistoryTopic, Past};

use crate::people::Visitor;
use crate::period::Period;
use crate::problem::{Answer, Problem};
use crate::state::{Headline, State};

const BLOCKS_AT_ONCE: usize = 32;
/// The district's page asks for the saving again after this long.
const SAVING_LASTS: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Gathered {
    pub past: Past,
    /// Blocks, and why.
    pub missing: Vec<(Name, String)>,
}

impl Gathered {
    /// For a table, which could not show that a part is missing.
    pub fn whole(self) -> Answer<Past> {
        let Some((block, why)) = self.missing.first() else {
            return Ok(self.past);
        };
        Err(Problem::new(
            StatusCode::CONFLICT,
            format!("the records of {block} are missing: {why}"),
        ))
    }

    pub fn saving(&self, period: Period) -> Saving {
        Saving::of(&self.past.days, period.first..=period.last)
    }
}

fn speaks_of_others(past: &Past, actor: &Name) -> bool {
    past.events
        .iter()
        .map(|it| &it.actor)
        .chain(past.tanks.iter().map(|it| &it.actor))
        .any(|name| name != actor)
}

impl State {
    async fn gather(
        &self,
        blocks: Vec<Name>,
        topic: HistoryTopic,
        time: Range<Instant>,
    ) -> Gathered {
        let ask = |block: Name| {
            let answer = self
                .backend
                .recall(block.clone(), topic.clone(), time.clone());
            async move { (block, answer.await) }
        };
        let mut answers = stream::iter(blocks).map(ask).buffered(BLOCKS_AT_ONCE);
        let mut gathered = Gathered::default();
        while let Some((block, answer)) = answers.next().await {
            match answer {
                // An apartment speaks for no other.
                Ok(past)
                    if self.board().knows_apartment(&block) && speaks_of_others(&past, &block) =>
                {
                    gathered
                        .missing
                        .push((block, "its answer is not about itself".into()));
                }
                Ok(past) => gathered.past.append(past),
                Err(why) => gathered.missing.push((block, why)),
            }
        }
        gathered
    }

    pub async fn of_actor(
        &self,
        visitor: &Visitor,
        actor: &Name,
        topic: fn(Name) -> HistoryTopic,
        period: Period,
    ) -> Answer<Gathered> {
        let block = self
            .board()
            .block_of(actor)
            .ok_or_else(|| Problem::unknown("actor"))?;
        let mut time = period.time(&self.zone);
        if let Some(since) = visitor.sees_from() {
            time.start = since.clamp(time.start, time.end);
        }
        Ok(self.gather(vec![block], topic(actor.clone()), time).await)
    }

    /// Of one block, or of all that this dashboard shows.
    pub async fn of_blocks(
        &self,
        only: Option<&Name>,
        topic: HistoryTopic,
        period: Period,
    ) -> Gathered {
        let mut blocks: Vec<Name> = self
            .board()
            .blocks()
            .into_iter()
            .filter(|block| only.is_none_or(|it| it == block))
            .collect();
        if topic == HistoryTopic::Hygiene {
            blocks.extend(
                blocks
                    .clone()
                    .iter()
                    .flat_map(|block| self.board().separate_apartments(block)),
            );
        }
        self.gather(blocks, topic, period.time(&self.zone)).await
    }
}

/// Never waits: it gives the last that is known, and has that renewed in the background.
pub(crate) fn last_saving(state: &Data<State>) -> Option<Arc<Headline>> {
    let mut last = state
        .last_saving
        .0
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    if last.0.is_none_or(|asked| asked.elapsed() > SAVING_LASTS) {
        last.0 = Some(std::time::Instant::now());
        let state = state.clone();
        actix_web::rt::spawn(async move {
            let days = state.of_blocks(None, HistoryTopic::Days, Period::ALL).await;
            let tried = days.past.days.iter().filter(|day| day.arm.is_some());
            let first = tried.filter_map(|day| day.date.parse().ok()).min();
            let headline = Arc::new(Headline {
                saving: days.saving(Period::ALL),
                since: first.and_then(|date| Some(state.zone.midnight(date)?.start())),
                missing_blocks: days.missing.len(),
            });
            state
                .last_saving
                .0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .1 = Some(headline);
        });
    }
    last.1.clone()
}
