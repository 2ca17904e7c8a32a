//! No datagram from a BACnet device panics.
#![no_main]

use warmgrid_field::parsers::{answer, value};

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| {
    if let Some((_, Ok(acknowledgement))) = answer(datagram) {
        value(&acknowledgement);
    }
});
