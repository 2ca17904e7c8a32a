//! The BACnet/IP driver: it writes what waits at its priority, then reads every object, the written ones too.
//!
//! A write that a higher priority outranks is acknowledged and changes nothing. Its writer sees that in the present value.

mod client;
pub(crate) mod frame;

use std::convert::Infallible;
use std::time::Duration;

use bacnet_types::enums::PropertyIdentifier;
use bacnet_types::primitives::PropertyValue;
use tokio::time::{sleep, timeout};
use warmgrid_site::{BacnetDevice, Object, Place};

use self::client::{Answer, Client, Failure};
use crate::line::Line;
use crate::slot::{HandBack, Slot, same};
use crate::units::Unit;

const PAUSE: Duration = Duration::from_millis(200);
/// The status flags that make a reading worthless, as bits of their first byte.
const DISTRUSTED: [(u8, &str); 2] = [(0x40, "in fault"), (0x10, "out of service")];

fn object_of(slot: &Slot) -> Option<Object> {
    if let Place::Object(object) = slot.point.place {
        Some(object)
    } else {
        None
    }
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

async fn read(client: &mut Client, object: Object, slot: &Slot) -> Answer<()> {
    let value = match client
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
        Ok(PropertyValue::BitString { data, .. }) if !slot.is_command => {
            data.first().copied().unwrap_or(0)
        }
        _ => 0,
    };
    let distrusted = DISTRUSTED.iter().find(|(bit, _)| flags & bit != 0);
    slot.hear(value.filter(|_| distrusted.is_none()));
    if let Some((_, status)) = distrusted {
        slot.set_puzzle(format!(
            "{}: the device says that it is {status}",
            slot.point.place
        ));
    }
    Ok(Ok(()))
}

async fn session(line: &Line, device: &BacnetDevice) -> Result<Infallible, Failure> {
    let mut client = Client::connect(device).await?;
    let mut sound = Vec::new();
    let mut misfits = Vec::new();
    for (object, slot) in line
        .slots
        .iter()
        .filter_map(|slot| Some((object_of(slot)?, slot)))
    {
        match misfit(&mut client, object, slot)
            .await?
            .map(|why| format!("{}: {why}", slot.point.place))
        {
            Some(why) => {
                slot.set_puzzle(why.clone());
                misfits.push((&slot.point.place, why));
            }
            None => sound.push((object, slot)),
        }
    }
    loop {
        let woken = line.sending.notified();
        let mut refused_batch = None;
        for (slot, value) in line.waiting() {
            let (Some(object), batch) = (object_of(slot), Some(slot.turn().batch)) else {
                continue;
            };
            let fits = misfits.iter().all(|(place, _)| **place != slot.point.place);
            if batch != refused_batch && (!fits || client.write(object, value).await?.is_err()) {
                refused_batch = batch;
            }
            slot.set_refused(batch == refused_batch);
            slot.sent(value);
        }
        let mut trouble = misfits.first().map(|(_, why)| why.clone());
        for &(object, slot) in &sound {
            if let Err(refusal) = read(&mut client, object, slot).await? {
                trouble.get_or_insert(format!("{}: {refusal}", slot.point.place));
            }
        }
        line.report(trouble);
        timeout(line.interval, woken).await.ok();
    }
}

async fn serve(line: &Line, device: &BacnetDevice) -> Infallible {
    loop {
        let Err(error) = session(line, device).await;
        line.report(Some(format!("{}: {error}", device.host)));
        sleep(line.interval.max(PAUSE)).await;
    }
}

/// Priorities have no time-out, so each is read back until it is empty or holds its safe value.
async fn give_safe_values(line: &Line, device: &BacnetDevice) -> Result<(), Failure> {
    let mut client = Client::connect(device).await?;
    for slot in line.owed() {
        let (Some(object), Some(value)) = (object_of(slot), slot.latest()) else {
            continue;
        };
        client.write(object, value).await?.ok();
        let Ok(held) = client.read_own(object).await? else {
            continue;
        };
        if number(&held).map_or(value.is_nan(), |held| same(held, value)) {
            slot.set_hand_back(HandBack::Confirmed);
        }
    }
    Ok(())
}

pub(crate) async fn poll(line: Line, device: BacnetDevice) {
    tokio::select! {
        never = serve(&line, &device) => match never {},
        () = line.stopping() => {}
    }
    while !line.owed().is_empty() {
        give_safe_values(&line, &device).await.ok();
        sleep(PAUSE).await;
    }
}
