//! The rounds of a stop: on a new connection, with little patience, and only for the places that are being handed back.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::timeout;
use warmgrid_site::{ModbusLine, Register};

use super::{BUSY_PAUSE, Client, Failure, read, register_of, send};
use crate::line::Line;
use crate::outbox::Progress;
use crate::slot::Slot;

/// A unit gets this long to answer at first, and this much longer after each round in which one has not.
const PATIENCE_STEP: Duration = Duration::from_millis(700);

async fn attend(client: &mut Client, register: Register, slot: &Slot) -> Result<(), Failure> {
    if let Some(parcel) = slot.ready() {
        send(client, register, slot, &parcel).await?;
    }
    read(client, &[(register, slot.clone())]).await.map(drop)
}

/// Units that have been `silent` go last, so that they cannot use up the time.
pub(super) async fn serve(line: &Line, way: &ModbusLine, mut silent: BTreeSet<u8>) {
    // Each place takes up to three requests.
    let mut patience = PATIENCE_STEP + 3 * Duration::from_millis(way.pause_ms());
    let mut connection = None;
    // The session that has just been ended lets go of a serial port.
    tokio::task::yield_now().await;
    line.note_failure(|slot| slot.feedback().progress == Progress::Going);
    loop {
        let watched = line.slots.iter().filter(|slot| slot.is_watched());
        let mut owed: Vec<_> = watched
            .filter_map(|slot| Some((register_of(slot)?, slot)))
            .collect();
        owed.sort_by_key(|(register, slot)| {
            (
                silent.contains(&register.unit),
                slot.ready().map(|it| it.turn),
            )
        });
        let mut late = BTreeSet::new();
        for &(register, slot) in &owed {
            if late.contains(&register.unit) {
                continue;
            }
            // After a failure an answer may still be on its way, so that connection is not used again.
            let attempt = async {
                let mut client = match connection.take() {
                    Some(client) => client,
                    None => Client::connect(way).await?,
                };
                attend(&mut client, register, slot).await.map(|()| client)
            };
            match timeout(patience, attempt).await {
                Ok(Ok(client)) => connection = Some(client),
                Ok(Err(error)) => line.report(Some(format!("{way}: {error}"))),
                Err(_) => drop(late.insert(register.unit)),
            }
            if connection.is_none() {
                line.note_failure(|other| register_of(other) == Some(register));
            }
        }
        if !late.is_empty() {
            patience += PATIENCE_STEP;
        }
        silent = late;
        tokio::time::sleep(BUSY_PAUSE).await;
    }
}
