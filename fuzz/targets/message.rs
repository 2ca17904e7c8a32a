//! No message panics, and one that decodes can be sent on. Its subject is the input's first line.
#![no_main]

use warmgrid_wire::Codec;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(end) = bytes.iter().position(|&byte| byte == b'\n') else {
        return;
    };
    let codec = Codec::new(&"test".parse().unwrap());
    if let Ok((stamp, message)) =
        codec.decode(&String::from_utf8_lossy(&bytes[..end]), &bytes[end + 1..])
    {
        assert!(!codec.encode(&message, stamp).1.is_empty());
    }
});
