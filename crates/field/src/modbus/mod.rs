//! The Modbus driver: it writes what waits, then reads every register, the written ones too.

mod client;
mod stopping;
pub(crate) mod words;

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::io::ErrorKind;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::time::error::Elapsed;
use tokio::time::timeout;
use tokio_modbus::ExceptionCode;
use warmgrid_site::{ModbusLine, Place, Register};

use self::client::{Answer, Client, Failure};
use self::words::{decode, width};
use crate::line::{FailedBatch, Line};
use crate::outbox::{Parcel, Progress};
use crate::slot::Slot;

/// A unit that has missed two requests in a row is left alone for this long, so that the others on its line are served.
const REST: Duration = Duration::from_secs(60);
/// A device that says it is busy is asked again this often, after this pause.
const BUSY_RETRIES: usize = 2;
const BUSY_PAUSE: Duration = Duration::from_millis(200);
/// Some heat pumps refuse longer reads.
const MOST_WORDS: u32 = 20;

fn register_of(slot: &Slot) -> Option<Register> {
    if let Place::Register(register) = slot.point.place {
        Some(register)
    } else {
        None
    }
}

pub(crate) fn registers(line: &Line) -> Vec<(Register, Slot)> {
    line.slots
        .iter()
        .filter_map(|slot| Some((register_of(slot)?, slot.clone())))
        .collect()
}

fn end(register: Register) -> u32 {
    u32::from(register.address) + u32::from(width(register))
}

/// Registers that one request can read. No gap is read, since a device may refuse that.
fn runs(mut registers: Vec<(Register, Slot)>) -> Vec<Vec<(Register, Slot)>> {
    registers.sort_by_key(|(register, _)| *register);
    let mut runs: Vec<Vec<(Register, Slot)>> = Vec::new();
    for (next, slot) in registers {
        let continues = |run: &&mut Vec<(Register, Slot)>| {
            let first = run[0].0;
            let last = run[run.len() - 1].0;
            (first.unit, first.bank) == (next.unit, next.bank)
                && u32::from(next.address) <= end(last)
                && end(next) - u32::from(first.address) <= MOST_WORDS
        };
        match runs.last_mut().filter(continues) {
            Some(run) => run.push((next, slot)),
            None => runs.push(vec![(next, slot)]),
        }
    }
    runs
}

async fn read(client: &mut Client, run: &[(Register, Slot)]) -> Answer<()> {
    let first = run[0].0;
    let count = run
        .iter()
        .map(|(it, _)| end(*it) - u32::from(first.address))
        .max()
        .unwrap_or(1) as u16;
    let hear = |words: Vec<u16>| {
        for (register, slot) in run {
            let own = words
                .get(usize::from(register.address - first.address)..)
                .unwrap_or_default();
            slot.hear(Some(decode(*register, own, false)));
        }
    };
    let answer = client.read(first, count).await?.map(hear);
    if let [(_, slot)] = run {
        let is_write_only = matches!(
            answer,
            Err(ExceptionCode::IllegalDataAddress | ExceptionCode::IllegalFunction)
        );
        slot.learn(|traits| traits.is_write_only = is_write_only);
    }
    Ok(answer)
}

/// A setting is read just before it is written, since somebody may have changed it.
async fn send(
    client: &mut Client,
    register: Register,
    slot: &Slot,
    parcel: &Parcel,
) -> Result<(), Failure> {
    if parcel.over.is_some() {
        read(client, &[(register, slot.clone())]).await?.ok();
    }
    if !slot.leave(parcel) {
        return Ok(());
    }
    let mut answer = client.write(register, parcel.wire).await?;
    for _ in 0..BUSY_RETRIES {
        if answer == Err(ExceptionCode::ServerDeviceBusy) {
            tokio::time::sleep(BUSY_PAUSE).await;
            answer = client.write(register, parcel.wire).await?;
        }
    }
    if let Err(refusal) = answer {
        tracing::warn!(signal = slot.point.signal, address = register.address, %refusal, "a write was refused");
    }
    slot.note(
        parcel,
        answer.map_or(Progress::Refused, |()| Progress::Acknowledged),
    );
    Ok(())
}

/// The units that have missed a request. One that has missed the next too has the time of that.
#[derive(Clone, Default)]
struct Misses(Arc<Mutex<BTreeMap<u8, Option<Instant>>>>);

impl Misses {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<u8, Option<Instant>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note(&self, unit: u8) {
        self.lock()
            .entry(unit)
            .and_modify(|at| *at = Some(Instant::now()))
            .or_default();
    }

    fn rests(&self, unit: u8) -> bool {
        matches!(self.lock().get(&unit), Some(Some(since)) if since.elapsed() < REST)
    }

    /// After a whole round.
    fn forget_those_that_answered(&self) {
        self.lock()
            .retain(|_, at| at.is_some_and(|since| since.elapsed() < REST));
    }
}

/// Ends with the unit that it was asking, if any. It sets `worked` after a whole round.
async fn session(
    line: &Line,
    way: &ModbusLine,
    misses: &Misses,
    worked: &AtomicBool,
) -> Result<Infallible, (Option<u8>, Failure)> {
    let mut client = Client::connect(way).await.map_err(|error| (None, error))?;
    let mut runs = runs(registers(line));
    let rests = |unit: u8| misses.rests(unit);
    loop {
        let woken = line.sending.notified();
        let mut failed = FailedBatch::default();
        for (slot, parcel) in line.waiting() {
            let Some(register) = register_of(slot).filter(|it| !rests(it.unit)) else {
                continue;
            };
            if !failed.holds_back(slot, &parcel) {
                send(&mut client, register, slot, &parcel)
                    .await
                    .map_err(|error| (Some(register.unit), error))?;
                failed.note(slot, &parcel);
            }
        }
        let mut trouble = None;
        for run in std::mem::take(&mut runs) {
            let unit = run[0].0.unit;
            if rests(unit) {
                trouble = Some(format!("unit {unit} does not answer"));
                runs.push(run);
                continue;
            }
            match read(&mut client, &run)
                .await
                .map_err(|error| (Some(unit), error))?
            {
                // One wrong address must not silence its neighbours.
                Err(_) if run.len() > 1 => runs.extend(run.into_iter().map(|single| vec![single])),
                answer => {
                    let address = run[0].0.address;
                    trouble = trouble.or(answer
                        .err()
                        .filter(|_| !run[0].1.point.is_optional)
                        .map(|refusal| format!("unit {unit}, register {address}: {refusal}")));
                    runs.push(run);
                }
            }
        }
        line.report(trouble);
        misses.forget_those_that_answered();
        worked.store(true, Ordering::Relaxed);
        timeout(line.interval, woken).await.ok();
    }
}

/// Connects again and again.
async fn serve(line: &Line, way: &ModbusLine, misses: &Misses) -> Infallible {
    let units: BTreeSet<u8> = registers(line).iter().map(|(it, _)| it.unit).collect();
    loop {
        let worked = Arc::new(AtomicBool::new(false));
        let own = line.clone();
        let address = way.clone();
        let resting = misses.clone();
        let rounds = worked.clone();
        // A device's malformed answer can make the client panic, and that ends only the session. So does leaving here.
        let mut sessions = tokio::task::JoinSet::new();
        sessions.spawn(async move { session(&own, &address, &resting, &rounds).await });
        let Some(ended) = sessions.join_next().await else {
            continue;
        };
        let Err((unit, error)) = ended.unwrap_or_else(|panic| Err((None, panic.into())));
        let silent = unit.filter(|_| error.is::<Elapsed>() && units.len() > 1);
        line.note_failure(|slot| silent.is_none() || register_of(slot).map(|it| it.unit) == silent);
        if let Some(unit) = silent {
            misses.note(unit);
        } else if worked.load(Ordering::Relaxed) {
            tracing::debug!(%error, "a connection that had worked has ended, as an idle one may");
        } else {
            line.report(Some(format!("{way}: {error}")));
            tokio::time::sleep(line.interval.max(Duration::from_millis(200))).await;
        }
    }
}

/// Any other failure to open a port is the connection's to report, and may pass.
pub(crate) fn check_free(way: &ModbusLine) -> Result<(), String> {
    let ModbusLine::Serial(serial) = way else {
        return Ok(());
    };
    match client::claim(serial) {
        Err(error) if error.kind() == ErrorKind::ResourceBusy => Err(format!("{way}: {error}")),
        _ => Ok(()),
    }
}

pub(crate) async fn poll(line: Line, way: ModbusLine) {
    let misses = Misses::default();
    tokio::select! {
        biased;
        () = line.stopping() => {}
        never = serve(&line, &way, &misses) => match never {},
    }
    let silent = misses.lock().keys().copied().collect();
    stopping::serve(&line, &way, silent).await
}
