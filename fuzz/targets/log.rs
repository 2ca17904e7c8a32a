//! A log, or a profile of draws, is read or refused with a cause.
#![no_main]

use warmgrid_feeds::{DrawProfile, Hints, Logs};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let errors = [
        Logs::default().add("log", bytes, &Hints::default()).err(),
        DrawProfile::read(bytes).err(),
    ];
    assert!(errors.iter().flatten().all(|error| !error.cause.is_empty()));
});
