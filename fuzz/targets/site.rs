//! A site file is read, or refused with one of its own lines.
#![no_main]

use warmgrid_site::Site;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = Site::parse(text) {
        assert!((1..=text.lines().count() + 1).contains(&error.line));
    }
});
