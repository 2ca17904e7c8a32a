//! BACnet/IP's datagrams for reading and writing one property.

use bacnet_encoding::apdu::{Apdu, ConfirmedRequest, decode_apdu, encode_apdu};
use bacnet_encoding::npdu::{Npdu, NpduAddress, decode_npdu, encode_npdu};
use bacnet_encoding::primitives::{decode_application_value, encode_property_value};
use bacnet_services::read_property::{ReadPropertyACK, ReadPropertyRequest};
use bacnet_services::write_property::WritePropertyRequest;
use bacnet_types::enums::{ConfirmedServiceChoice, ObjectType, PropertyIdentifier};
use bacnet_types::error::Error;
use bacnet_types::primitives::{ObjectIdentifier, PropertyValue};
use bytes::{Bytes, BytesMut};
use warmgrid_site::Object;

/// The link layer's type, and its functions for a datagram that comes straight and one that has been forwarded.
const BACNET_IP: u8 = 0x81;
const UNICAST: u8 = 0x0a;
const FORWARDED: u8 = 0x04;

pub(super) enum Request {
    /// With a position in an array, from 1.
    Read(PropertyIdentifier, Option<u32>),
    /// The present value, at a priority.
    Write(PropertyValue, Option<u8>),
}

/// What an acknowledgement holds, or why the device refused.
pub type Reply = Result<Bytes, String>;

/// `route` is a network behind the receiver, and an address there.
pub(super) fn request(
    invoke_id: u8,
    route: Option<&(u16, Vec<u8>)>,
    object: Object,
    request: &Request,
) -> Result<Vec<u8>, Error> {
    let object_identifier =
        ObjectIdentifier::new(ObjectType::from_raw(object.kind.number), object.instance)?;
    let [mut service, mut apdu, mut npdu] = [(); 3].map(|()| BytesMut::new());
    let service_choice = match *request {
        Request::Read(property_identifier, property_array_index) => {
            ReadPropertyRequest {
                object_identifier,
                property_identifier,
                property_array_index,
            }
            .encode(&mut service);
            ConfirmedServiceChoice::READ_PROPERTY
        }
        Request::Write(ref value, priority) => {
            let mut encoded = BytesMut::new();
            let property_identifier = PropertyIdentifier::PRESENT_VALUE;
            encode_property_value(&mut encoded, value)?;
            WritePropertyRequest {
                object_identifier,
                property_identifier,
                property_array_index: None,
                property_value: encoded.into(),
                priority,
            }
            .encode(&mut service)?;
            ConfirmedServiceChoice::WRITE_PROPERTY
        }
    };
    let confirmed = ConfirmedRequest {
        segmented: false,
        more_follows: false,
        segmented_response_accepted: false,
        max_segments: None,
        max_apdu_length: 480,
        invoke_id,
        sequence_number: None,
        proposed_window_size: None,
        service_choice,
        service_request: service.freeze(),
    };
    encode_apdu(&mut apdu, &Apdu::ConfirmedRequest(confirmed))?;
    let destination = route.map(|(network, address)| NpduAddress {
        network: *network,
        mac_address: address.iter().copied().collect(),
    });
    encode_npdu(
        &mut npdu,
        &Npdu {
            expecting_reply: true,
            destination,
            hop_count: 255,
            payload: apdu.freeze(),
            ..Npdu::default()
        },
    )?;
    Ok([
        &[BACNET_IP, UNICAST][..],
        &(npdu.len() as u16 + 4).to_be_bytes(),
        &npdu,
    ]
    .concat())
}

/// The number of the request that a datagram answers, and that answer. `None` for anything else.
pub fn answer(datagram: &[u8]) -> Option<(u8, Reply)> {
    let npdu = match datagram {
        [BACNET_IP, UNICAST, _, _, rest @ ..]
        | [BACNET_IP, FORWARDED, _, _, _, _, _, _, _, _, rest @ ..] => rest,
        _ => return None,
    };
    let npdu = decode_npdu(Bytes::copy_from_slice(npdu))
        .ok()
        .filter(|it| it.message_type.is_none())?;
    Some(match decode_apdu(npdu.payload).ok()? {
        Apdu::SimpleAck(it) => (it.invoke_id, Ok(Bytes::new())),
        Apdu::ComplexAck(it) => (it.invoke_id, Ok(it.service_ack)),
        Apdu::Error(it) => (it.invoke_id, Err(it.error_code.to_string())),
        Apdu::Reject(it) => (it.invoke_id, Err(it.reject_reason.to_string())),
        Apdu::Abort(it) => (it.invoke_id, Err(it.abort_reason.to_string())),
        _ => return None,
    })
}

/// In the acknowledgement of a read.
pub fn value(acknowledgement: &[u8]) -> Option<PropertyValue> {
    let read = ReadPropertyACK::decode(acknowledgement).ok()?;
    decode_application_value(&read.property_value, 0)
        .ok()
        .map(|(value, _)| value)
}
