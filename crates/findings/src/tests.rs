use std::f32::consts::TAU;

use warmgrid_site::{Site, example};
use warmgrid_wire::FindingKind::{self, *};

use crate::{Brief, Flat, History, Sample, Signature, audit};

fn brief() -> Brief {
    let site = Site::parse(example("trimmed").unwrap()).unwrap();
    let rated = site.staircases().next().unwrap().clone();
    Brief {
        rated,
        zone: site.zone.clone(),
        latitude_deg: 48.0,
        eur_per_kwh: 0.3,
        flats: Vec::new(),
    }
}

/// A year of a well-set plant by the hour, with `spoil` applied to each.
fn year(spoil: fn(&mut Sample)) -> History {
    let sample = |count: i32| {
        let hour = (count % 24) as f32;
        let outdoor_c =
            9.0 - 10.0 * (TAU * count as f32 / 8760.0).cos() - 2.0 * (TAU * hour / 24.0).cos();
        let degrees_k = (14.0 - outdoor_c).max(0.0);
        let hot_water_kw = if count % 6 == 0 { 12.0 } else { 0.0 };
        let mut sample = Sample {
            day: count / 24,
            hour,
            outdoor_c: Some(outdoor_c),
            flow_c: Some(41.0 - outdoor_c),
            room_c: Some(20.7),
            hot_water_c: Some(50.0 - (count % 6) as f32),
            heating_kw: Some(0.7 * degrees_k),
            hot_water_kw: Some(hot_water_kw),
            electric_kw: Some(0.2 * degrees_k + hot_water_kw / 3.2),
            heater_kw: Some(0.0),
            starts_per_hour: Some(0.4),
            ..Sample::default()
        };
        spoil(&mut sample);
        sample
    };
    History {
        step_hours: 1.0,
        samples: (0..8760).map(sample).collect(),
    }
}

fn add(value: &mut Option<f32>, more: f32) {
    *value = value.map(|it| it + more);
}

#[test]
fn each_wrong_setting_is_named_alone_with_its_size_and_a_cost() {
    type Spoil = fn(&mut Sample);
    let cases: [(FindingKind, Option<f64>, Spoil); 7] = [
        (CurveTooHigh, Some(2.4), |it| add(&mut it.room_c, 1.5)),
        (NightSetback, Some(5.0), |it| {
            add(&mut it.flow_c, if it.hour < 5.0 { -4.0 } else { 1.0 })
        }),
        (HeatingLimitTooHigh, Some(3.0), |it| {
            let degrees_k = (18.0 - it.outdoor_c.unwrap()).max(0.0);
            it.heating_kw = Some(0.7 * degrees_k);
            it.electric_kw = Some(0.2 * degrees_k + it.hot_water_kw.unwrap() / 3.2);
        }),
        (HotWaterTooHot, Some(7.0), |it| {
            add(&mut it.hot_water_c, 7.0)
        }),
        (NeedlessHeater, None, |it| it.heater_kw = Some(0.1)),
        (ShortCycling, None, |it| it.starts_per_hour = Some(1.5)),
        (LowCop, None, |it| {
            it.electric_kw = it.electric_kw.map(|kw| 1.6 * kw)
        }),
    ];
    assert_eq!(audit(&brief(), &year(|_| ()), None).findings, []);
    for (kind, by_k, spoil) in cases {
        let found = audit(&brief(), &year(spoil), None).findings;
        assert_eq!(found.iter().map(|it| it.kind).collect::<Vec<_>>(), [kind]);
        let cost = found[0].yearly_cost_eur.unwrap();
        assert!(
            (found[0].by_k.unwrap_or(0.0) - by_k.unwrap_or(0.0)).abs() < 0.7,
            "{found:?}"
        );
        assert!(
            cost.low < cost.high && found[0].plot.lines[0].values.iter().any(Option::is_some),
            "{found:?}"
        );
    }
}

#[test]
fn a_meter_alone_leaves_the_settings_undecided_and_gives_the_signature() {
    let metered = year(|it| {
        *it = Sample {
            day: it.day,
            hour: it.hour,
            outdoor_c: it.outdoor_c,
            electric_kw: it.electric_kw,
            ..Sample::default()
        }
    });
    let found = audit(&brief(), &metered, None);
    let sound: Vec<_> = found.sound.iter().map(|it| it.kind).collect();
    assert_eq!(
        (found.findings.len(), sound, found.undecided.len()),
        (0, vec![HeatingLimitTooHigh], 8)
    );
    let signature = Signature::of(&metered.days(), |day| day.electric_kw).unwrap();
    assert!(
        (signature.slope_kwh_per_k - 4.8).abs() < 0.1
            && (signature.base_kwh - 15.0).abs() < 0.5
            && signature.balance_c == 14.0,
        "{signature:?}"
    );
}

#[test]
fn only_a_flat_that_is_always_the_coldest_and_at_the_band_is_named() {
    let named = |usual_c: f32, coldest_share: f32| {
        let flat = |(name, usual_c): (&str, f32)| Flat {
            name: name.parse().unwrap(),
            usual_c,
            coldest_share,
        };
        let flats = [("a1-01", 22.0), ("a1-02", usual_c), ("a1-03", 21.8)]
            .map(flat)
            .into();
        let found = audit(&Brief { flats, ..brief() }, &year(|_| ()), None).findings;
        found
            .into_iter()
            .find_map(|it| Some(it.apartment?.to_string()))
    };
    assert_eq!(
        [named(19.5, 0.95), named(19.5, 0.5), named(21.0, 0.95)],
        [Some("a1-02".into()), None, None]
    );
}
