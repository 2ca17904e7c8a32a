//! The BACnet/IP driver: it writes what waits at its priority, then reads every object, the written ones too.
//!
//! A write that a higher priority outranks is acknowledged and changes nothing. Its writer sees that in the present value.

mod client;
pub(crate) mod frame;

use std::convert::Infallible;
use std::time::Duration;

use bacnet_types::enums::{ErrorCode, PropertyIdentifier};
use bacnet_types::primitives::PropertyValue;
use tokio::time::{sleep, timeout};
use warmgrid_site::{BacnetDevice, Object, Place};

use self::client::{Answer, Client, Failure};
use crate::line::{FailedBatch, Line};
use crate::outbox::{Parcel, Progress, same};
use crate::slot::{NO_VALUE, Slot};
use crate::units::Unit;

const PAUSE: Duration = Duration::from_millis(200);
/// The status flags that make a reading worthless, as bits of their first byte.
const DISTRUSTED: [(u8, &str); 2] = [(0x40, "in fault"), (0x10, "out of service")];

/// Those that keep a command from the hardware.
const DETACHED: [(u8, &str); 2] = [(0x10, "out of service"), (0x20, "overridden")];
/// A binary object holds its state at this priority for its own minimum on or off time.
const MINIMUM_TIME_PRIORITY: u8 = 6;
/// The refusals that say that an object has no priority array. Any other, such as being busy, says nothing.
const NO_PRIORITIES: [ErrorCode; 2] = [
    ErrorCode::UNKNOWN_PROPERTY,
    ErrorCode::PROPERTY_IS_NOT_AN_ARRAY,
];

/// As commandable as its device has said.
fn object_of(slot: &Slot) -> Option<Object> {
    let Place::Object(object) = slot.point.place else {
        return None;
    };
    let commandable = slot
        .feedback()
        .traits
        .has_priorities
        .unwrap_or(object.commandable);
    Some(Object {
        commandable,
        ..object
    })
}

fn number(value: &PropertyValue) -> Option<f64> {
    match *value {
        PropertyValue::Real(it) => Some(it.into()),
        PropertyValue::Double(it) => Some(it),
        PropertyValue::Unsigned(it) => Some(it as f64),
        PropertyValue::Signed(it) => Some(it.into()),
        PropertyValue::Enumerated(it) => Some(it.into()),
        PropertyValue::Boolean(it) => Some(it.into()),
        _ => None,
    }
}

/// Why an object's unit does not fit its signal, if it states one that does not.
async fn misfit(
    client: &mut Client,
    object: Object,
    slot: &Slot,
) -> Result<Option<String>, Failure> {
    let Ok(PropertyValue::Enumerated(unit)) =
        client.read(object, PropertyIdentifier::UNITS).await?
    else {
        return Ok(None);
    };
    Ok(Unit::numbered(unit).and_then(|unit| unit.fits(&slot.point).err()))
}

/// A device acknowledges a NULL for an object without a priority array, and changes nothing.
async fn find_priorities(client: &mut Client, object: Object, slot: &Slot) -> Answer<()> {
    if !slot.is_command || slot.feedback().traits.has_priorities.is_some() {
        return Ok(Ok(()));
    }
    let has_priorities = object.commandable
        && match client.read_priority(object, None).await? {
            Ok(_) => true,
            Err(refusal) if NO_PRIORITIES.iter().any(|code| code.to_string() == refusal) => false,
            Err(refusal) => return Ok(Err(refusal)),
        };
    slot.learn(|traits| traits.has_priorities = Some(has_priorities));
    Ok(Ok(()))
}

/// Whether a binary object has the command, and shows its old state only for its minimum time.
async fn is_delayed(client: &mut Client, object: Object, command: f64) -> Result<bool, Failure> {
    let mut at = async |priority| {
        let answer = client.read_priority(object, priority).await?;
        Ok::<_, Failure>(answer.ok().as_ref().and_then(number))
    };
    Ok(at(Some(MINIMUM_TIME_PRIORITY)).await?.is_some() && at(None).await? == Some(command))
}

async fn read(client: &mut Client, slot: &Slot) -> Answer<()> {
    let Some(object) = object_of(slot) else {
        return Ok(Ok(()));
    };
    if let Err(refusal) = find_priorities(client, object, slot).await? {
        return Ok(Err(refusal));
    }
    let object = object_of(slot).unwrap_or(object);
    let mut value = match client
        .read(object, PropertyIdentifier::PRESENT_VALUE)
        .await?
    {
        Ok(value) => number(&value),
        Err(refusal) => return Ok(Err(refusal)),
    };
    let flags = match client
        .read(object, PropertyIdentifier::STATUS_FLAGS)
        .await?
    {
        Ok(PropertyValue::BitString { data, .. }) => data.first().copied().unwrap_or(0),
        _ => 0,
    };
    let feedback = slot.feedback();
    if let Some(command) = slot
        .latest()
        .filter(|it| it.is_finite() && feedback.has_left)
        && object.commandable
        && value.is_some_and(|value| !same(value, command))
    {
        // A stop asks only whether the safe value has arrived, whoever outranks it.
        let has_arrived = match slot.is_watched() {
            true => client
                .read_priority(object, None)
                .await?
                .ok()
                .as_ref()
                .and_then(number)
                .is_some_and(|own| same(own, command)),
            false => object.kind.is_binary() && is_delayed(client, object, command).await?,
        };
        if has_arrived {
            value = Some(command);
        }
    }
    let statuses = if slot.is_command {
        DETACHED
    } else {
        DISTRUSTED
    };
    let status = statuses.iter().find(|(bit, _)| flags & bit != 0);
    slot.learn(|traits| traits.is_overridden = slot.is_command && status.is_some());
    slot.hear(value.filter(|_| status.is_none() || slot.is_watched()));
    if let Some((_, status)) = status {
        slot.set_puzzle(format!(
            "{}: the device says that it is {status}",
            slot.point.place
        ));
    }
    Ok(Ok(()))
}

/// A setting is read just before it is written, and a priority after it has been relinquished.
async fn send(client: &mut Client, slot: &Slot, parcel: &Parcel) -> Result<(), Failure> {
    if parcel.over.is_some() {
        read(client, slot).await?.ok();
    }
    let Some(object) = object_of(slot).filter(|_| slot.leave(parcel)) else {
        return Ok(());
    };
    let mut is_taken = client.write(object, parcel.wire).await?.is_ok();
    if is_taken && parcel.wire.is_nan() {
        is_taken = client.read_priority(object, None).await? == Ok(PropertyValue::Null);
        if is_taken {
            slot.outbox(|outbox| outbox.hear(NO_VALUE));
        }
    }
    slot.note(
        parcel,
        if is_taken {
            Progress::Acknowledged
        } else {
            Progress::Refused
        },
    );
    Ok(())
}

/// At a stop it attends only to the places that are being handed back.
async fn session(
    line: &Line,
    device: &BacnetDevice,
    is_stopping: bool,
) -> Result<Infallible, Failure> {
    let mut client = Client::connect(device).await?;
    let mut misfits = Vec::new();
    for slot in line.slots.iter().filter(|_| !is_stopping) {
        if let Some(object) = object_of(slot)
            && let Some(why) = misfit(&mut client, object, slot).await?
        {
            let why = format!("{}: {why}", slot.point.place);
            slot.set_puzzle(why.clone());
            misfits.push((&slot.point.place, why));
        }
    }
    let fits = |slot: &Slot| misfits.iter().all(|(place, _)| **place != slot.point.place);
    loop {
        let woken = line.sending.notified();
        let mut failed = FailedBatch::default();
        for (slot, parcel) in line.waiting() {
            if !failed.holds_back(slot, &parcel) {
                send(&mut client, slot, &parcel).await?;
                failed.note(slot, &parcel);
            }
        }
        let mut trouble = misfits.first().map(|(_, why)| why.clone());
        for slot in line
            .slots
            .iter()
            .filter(|slot| fits(slot) && (!is_stopping || slot.is_watched()))
        {
            if let Err(refusal) = read(&mut client, slot).await?
                && !slot.point.is_optional
            {
                trouble.get_or_insert(format!("{}: {refusal}", slot.point.place));
            }
        }
        line.report(trouble);
        if is_stopping {
            sleep(PAUSE).await;
        } else {
            timeout(line.interval, woken).await.ok();
        }
    }
}

async fn serve(line: &Line, device: &BacnetDevice, is_stopping: bool) -> Infallible {
    loop {
        let Err(error) = session(line, device, is_stopping).await;
        line.note_failure(|_| true);
        line.report(Some(format!("{}: {error}", device.host)));
        sleep(if is_stopping {
            PAUSE
        } else {
            line.interval.max(PAUSE)
        })
        .await;
    }
}

pub(crate) async fn poll(line: Line, device: BacnetDevice) {
    tokio::select! {
        biased;
        () = line.stopping() => {}
        never = serve(&line, &device, false) => match never {},
    }
    line.note_failure(|slot| slot.feedback().progress == Progress::Going);
    match serve(&line, &device, true).await {}
}
