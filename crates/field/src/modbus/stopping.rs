//! The last writes before a stop: on a new connection, again and again until each has been read back.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio::time::timeout;
use tokio_modbus::ExceptionCode;
use warmgrid_site::{ModbusLine, Register};

use super::{BUSY_PAUSE, Client, Failure, read, register_of};
use crate::line::Line;
use crate::slot::{HandBack, Slot};

/// A unit gets this long to answer in the first round, and this much longer in each later one.
const PATIENCE_STEP: Duration = Duration::from_millis(700);

/// A value that the device has acknowledged is written again only if it is read back changed, as after a write from the
/// old connection that came late, and never to a register in flash.
async fn take_further(client: &mut Client, register: Register, slot: &Slot) -> Result<(), Failure> {
    match (slot.hand_back(), slot.latest()) {
        (Some(HandBack::Owed), Some(value)) => {
            let answer = client.write(register, value).await?;
            if answer.is_ok() {
                slot.set_hand_back(if slot.is_read_back_late() {
                    HandBack::Confirmed
                } else {
                    HandBack::Delivered
                });
            }
        }
        (Some(HandBack::Delivered), _) => {
            let confirmed = match read(client, &[(register, slot.clone())]).await? {
                Ok(()) => slot.echoes(),
                // Some registers can only be written.
                Err(refusal) => matches!(
                    refusal,
                    ExceptionCode::IllegalDataAddress | ExceptionCode::IllegalFunction
                ),
            };
            if confirmed {
                slot.set_hand_back(HandBack::Confirmed);
            } else if slot.point.writes_per_day.is_none() {
                slot.set_hand_back(HandBack::Owed);
            }
        }
        _ => {}
    }
    Ok(())
}

/// Units that have been `silent` go last, so that they cannot use up the time.
pub(super) async fn give_safe_values(line: &Line, way: &ModbusLine, mut silent: BTreeSet<u8>) {
    let mut connection = None;
    for round in 1.. {
        let mut owed: Vec<_> = line
            .owed()
            .into_iter()
            .filter_map(|slot| Some((register_of(slot)?, slot)))
            .collect();
        if owed.is_empty() {
            return;
        }
        owed.sort_by_key(|(register, _)| silent.contains(&register.unit));
        let mut late = BTreeSet::new();
        for (register, slot) in &owed {
            if late.contains(&register.unit) {
                continue;
            }
            // After a failure an answer may still be on its way, so that connection is not used again.
            let attempt = async {
                let mut client = match connection.take() {
                    Some(client) => client,
                    None => Client::connect(way).await?,
                };
                take_further(&mut client, *register, slot)
                    .await
                    .map(|()| client)
            };
            match timeout(PATIENCE_STEP * round, attempt).await {
                Ok(result) => connection = result.ok(),
                Err(_) => drop(late.insert(register.unit)),
            }
        }
        silent = late;
        tokio::time::sleep(BUSY_PAUSE).await;
    }
}
