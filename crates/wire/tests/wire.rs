//! The stored samples and schema in `proto/`, and what the gate drops.

use std::path::PathBuf;

use proptest::prelude::*;
use warmgrid_site::Instant;
use warmgrid_wire::{
    Codec, Directive, Dropped, Gate, MAX_MESSAGE_BYTES, Message, Order, Stamp, schema,
};

fn proto() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../proto")
}

fn codec() -> Codec {
    Codec::new(&"test".parse().unwrap())
}

/// Each file is named after its subject.
fn samples() -> Vec<(String, Vec<u8>)> {
    let mut paths: Vec<_> = std::fs::read_dir(proto().join("samples/v1"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
        .iter()
        .map(|path| {
            (
                path.file_stem().unwrap().to_string_lossy().into(),
                std::fs::read(path).unwrap(),
            )
        })
        .collect()
}

/// `UPDATE_SCHEMA=1` rewrites the file.
#[test]
fn the_published_schema_is_the_codes() {
    let path = proto().join("schema.json");
    let text = serde_json::to_string_pretty(&schema()).unwrap() + "\n";
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == text,
        "proto/schema.json is out of date; run this test with UPDATE_SCHEMA=1"
    );
}

#[test]
fn every_kind_of_message_has_a_stored_sample_that_still_reads() {
    let mut kinds = std::collections::BTreeSet::new();
    for (subject, bytes) in samples() {
        let (stamp, message) = codec()
            .decode(&subject, &bytes)
            .unwrap_or_else(|why| panic!("{subject}: {why}"));
        let (again, written) = codec().encode(&message, stamp);
        assert_eq!(
            (again, codec().decode(&subject, &written)),
            (subject.clone(), Ok((stamp, message)))
        );
        kinds.insert(subject.rsplit('.').next().unwrap().to_owned());
    }
    assert!(
        kinds.iter().eq(schema()
            .get("properties")
            .unwrap()
            .as_object()
            .unwrap()
            .keys()),
        "{kinds:?}"
    );
}

#[test]
fn the_gate_says_why_it_drops_a_message() {
    let order = Message::Order(Order {
        by: None,
        directive: Directive::GridLimit { kw: 5.0 },
        expires: Instant(900),
    });
    let (subject, bytes) = codec().encode(
        &order,
        Stamp {
            sent: Instant(0),
            sequence: 1,
        },
    );
    let mut newer = bytes.clone();
    newer[b"\x85\xa7version".len()] = 2;
    let mut gate = Gate::new(codec());
    assert_eq!(
        gate.admit(Instant(400), &subject, &bytes),
        Err(Dropped::Late)
    );
    assert_eq!(gate.admit(Instant(10), &subject, &bytes), Ok(order));
    let nested = [b"\x82\xa1x".as_slice(), &[0x91; 100_000]].concat();
    let faults = [
        &bytes,
        &newer,
        &bytes[..20].to_vec(),
        &nested,
        &vec![0; MAX_MESSAGE_BYTES + 1],
    ]
    .map(|it| gate.admit(Instant(10), &subject, it).unwrap_err());
    assert_eq!(
        faults,
        [
            Dropped::Replayed,
            Dropped::FutureVersion,
            Dropped::Malformed,
            Dropped::Malformed,
            Dropped::Oversized
        ]
    );
}

#[test]
fn of_another_release_only_orders_plans_and_views_are_read() {
    let mut read = std::collections::BTreeSet::new();
    for (subject, mut bytes) in samples() {
        bytes[b"\x85\xa7version\x01\xa7release".len()] += 1;
        match codec().decode(&subject, &bytes) {
            Ok(_) => drop(read.insert(subject.rsplit('.').next().unwrap().to_owned())),
            Err(why) => assert_eq!(
                why,
                Dropped::OtherRelease("a".parse().unwrap()),
                "{subject}"
            ),
        }
    }
    let public = [
        "apartment",
        "district",
        "order",
        "orders",
        "people",
        "plan",
        "process",
        "staircase",
    ];
    assert!(read.iter().eq(public), "{read:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_message_is_dropped_or_is_one_that_can_be_sent_on(which: prop::sample::Index, damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6)) {
        static SAMPLES: std::sync::LazyLock<Vec<(String, Vec<u8>)>> = std::sync::LazyLock::new(samples);
        let (subject, mut bytes) = which.get(&SAMPLES).clone();
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        if let Ok((stamp, message)) = codec().decode(&subject, &bytes) {
            prop_assert!(codec().decode(&subject, &codec().encode(&message, stamp).1).is_ok());
        }
    }
}
