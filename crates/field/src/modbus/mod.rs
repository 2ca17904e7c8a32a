//! The Modbus TCP client: it writes what waits, then reads every register, the written ones too.

mod parting;

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tokio::time::error::Elapsed;
use tokio::time::timeout;
use tokio_modbus::ExceptionCode;
use tokio_modbus::client::{Context, Reader, Writer, tcp};
use tokio_modbus::slave::{Slave, SlaveContext};
use warmgrid_site::{Bank, Place, Register};

use crate::field::Line;
use crate::registers::{decode, encode, width};
use crate::slot::Slot;

const PATIENCE: Duration = Duration::from_secs(3);
/// A silent unit behind a gateway is left alone for this long, so that the others are served.
const REST: Duration = Duration::from_secs(60);
/// A device that says it is busy is asked again this often, after this pause.
const BUSY_RETRIES: usize = 2;
const BUSY_PAUSE: Duration = Duration::from_millis(200);
/// Some heat pumps refuse longer reads.
const MOST_WORDS: u32 = 20;

type Failure = Box<dyn Error + Send + Sync>;

pub(crate) fn registers(line: &Line) -> Vec<(Register, Slot)> {
    let placed = |slot: &Slot| {
        if let Place::Register(register) = slot.point.place { Some((register, slot.clone())) } else { None }
    };
    line.slots.iter().filter_map(placed).collect()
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
            let (first, last) = (run[0].0, run[run.len() - 1].0);
            (first.unit, first.bank) == (next.unit, next.bank)
                && u32::from(next.address) == end(last)
                && end(next) - u32::from(first.address) <= MOST_WORDS
        };
        match runs.last_mut().filter(continues) {
            Some(run) => run.push((next, slot)),
            None => runs.push(vec![(next, slot)]),
        }
    }
    runs
}

/// The inner error is the device's refusal.
async fn read(context: &mut Context, run: &[(Register, Slot)]) -> Result<Result<(), ExceptionCode>, Failure> {
    let first = run[0].0;
    let count = (end(run[run.len() - 1].0) - u32::from(first.address)) as u16;
    context.set_slave(Slave(first.unit));
    let answer = match first.bank {
        Bank::Holding => timeout(PATIENCE, context.read_holding_registers(first.address, count)).await??,
        Bank::Input => timeout(PATIENCE, context.read_input_registers(first.address, count)).await??,
        Bank::Coil => timeout(PATIENCE, context.read_coils(first.address, count))
            .await??
            .map(|coils| coils.into_iter().map(u16::from).collect()),
    };
    let hear = |words: Vec<u16>| {
        for (register, slot) in run {
            let own = words.get(usize::from(register.address - first.address)..).unwrap_or_default();
            slot.hear(Some(decode(*register, own, false)));
        }
    };
    Ok(answer.map(hear))
}

/// The inner error is the device's refusal.
async fn write(context: &mut Context, register: Register, value: f64) -> Result<Result<(), ExceptionCode>, Failure> {
    let (words, address) = (encode(register, value, true), register.address);
    context.set_slave(Slave(register.unit));
    Ok(match words[..] {
        [word] if register.bank == Bank::Coil => {
            timeout(PATIENCE, context.write_single_coil(address, word > 0)).await??
        }
        [word] => timeout(PATIENCE, context.write_single_register(address, word)).await??,
        _ => timeout(PATIENCE, context.write_multiple_registers(address, &words)).await??,
    })
}

/// A refused write counts as sent: reading it back shows that it was declined.
async fn send(context: &mut Context, register: Register, slot: &Slot) -> Result<(), Failure> {
    let Some(value) = slot.unsent() else { return Ok(()) };
    let mut answer = write(context, register, value).await?;
    for _ in 0..BUSY_RETRIES {
        if answer == Err(ExceptionCode::ServerDeviceBusy) {
            tokio::time::sleep(BUSY_PAUSE).await;
            answer = write(context, register, value).await?;
        }
    }
    if let Err(refusal) = answer {
        tracing::warn!(signal = slot.point.signal, address = register.address, %refusal, "a write was refused");
    }
    slot.set_refused(answer.is_err());
    slot.sent(value);
    Ok(())
}

async fn connect(host: &str, port: u16) -> Result<Context, Failure> {
    let stream = timeout(PATIENCE, TcpStream::connect((host, port))).await??;
    stream.set_nodelay(true)?;
    Ok(tcp::attach(stream))
}

/// Ends with the unit that it was asking, if any. It leaves out those that have been `silent` lately, and sets `worked`
/// after a whole round.
async fn session(
    line: &Line,
    host: &str,
    port: u16,
    silent: &BTreeMap<u8, Instant>,
    worked: &AtomicBool,
) -> Result<Infallible, (Option<u8>, Failure)> {
    let (mut context, registers) = (connect(host, port).await.map_err(|error| (None, error))?, registers(line));
    let (mut runs, rests) =
        (runs(registers.clone()), |unit: u8| silent.get(&unit).is_some_and(|since| since.elapsed() < REST));
    loop {
        let woken = line.sending.notified();
        for (register, slot) in registers.iter().filter(|(register, _)| !rests(register.unit)) {
            send(&mut context, *register, slot).await.map_err(|error| (Some(register.unit), error))?;
        }
        let mut trouble = None;
        for run in std::mem::take(&mut runs) {
            let unit = run[0].0.unit;
            if rests(unit) {
                trouble = Some(format!("unit {unit} does not answer"));
                runs.push(run);
                continue;
            }
            match read(&mut context, &run).await.map_err(|error| (Some(unit), error))? {
                // One wrong address must not silence its neighbours.
                Err(_) if run.len() > 1 => runs.extend(run.into_iter().map(|single| vec![single])),
                answer => {
                    let address = run[0].0.address;
                    trouble =
                        trouble.or(answer.err().map(|refusal| format!("unit {unit}, register {address}: {refusal}")));
                    runs.push(run);
                }
            }
        }
        line.report(trouble);
        worked.store(true, Ordering::Relaxed);
        timeout(line.interval, woken).await.ok();
    }
}

/// Connects again and again. `silent` has the units that did not answer, and when.
async fn serve(line: &Line, host: &str, port: u16, silent: &mut BTreeMap<u8, Instant>) -> Infallible {
    let units: BTreeSet<u8> = registers(line).iter().map(|(it, _)| it.unit).collect();
    loop {
        let worked = Arc::new(AtomicBool::new(false));
        let (own, address, resting, rounds) = (line.clone(), host.to_owned(), silent.clone(), worked.clone());
        // A device's malformed answer can make the client panic, and that ends only the session. So does leaving here.
        let mut sessions = tokio::task::JoinSet::new();
        sessions.spawn(async move { session(&own, &address, port, &resting, &rounds).await });
        let Some(ended) = sessions.join_next().await else { continue };
        let Err((unit, error)) = ended.unwrap_or_else(|panic| Err((None, panic.into())));
        if let Some(unit) = unit.filter(|_| error.is::<Elapsed>() && units.len() > 1) {
            silent.insert(unit, Instant::now());
        } else if worked.load(Ordering::Relaxed) {
            tracing::debug!(%error, "a connection that had worked has ended, as an idle one may");
        } else {
            line.report(Some(format!("{host}:{port}: {error}")));
            tokio::time::sleep(line.interval.max(Duration::from_millis(200))).await;
        }
    }
}

pub(crate) async fn poll(line: Line, host: String, port: u16) {
    let mut silent = BTreeMap::new();
    tokio::select! {
        never = serve(&line, &host, port, &mut silent) => match never {},
        () = line.parting() => {}
    }
    parting::give_safe_values(&line, &host, port, silent.into_keys().collect()).await;
}
