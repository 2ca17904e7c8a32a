//! The kinds of stored records, and how many of each an actor keeps.

use std::collections::BTreeMap;

use warmgrid_control::{Record, Urgency, model_key};
use warmgrid_site::{STEPS_PER_DAY, Step};
use warmgrid_wire::{Columns, Condition, Directive, Event, EventKind};

pub(super) struct Kind {
    pub name: &'static str,
    pub most: i64,
}

const SAMPLES_OF_A_MODEL: i64 = 35 * STEPS_PER_DAY;
const OBSERVATIONS: Kind = Kind {
    name: "sample plant",
    most: 28 * STEPS_PER_DAY,
};
/// Older readings are packed a day to a record, which takes an eighth of the space. Together they make 25 months.
pub(super) const READINGS: Kind = Kind {
    name: "readings",
    most: 92 * STEPS_PER_DAY,
};
pub(super) const PACKED_READINGS: Kind = Kind {
    name: "packed readings",
    most: 672,
};
/// Every log of events has a name that begins so. Each has its own length, so routine events push out no alarm.
pub(super) const ANY_EVENTS: &str = "event ";
const ALARMS: Kind = Kind {
    name: "event alarm",
    most: 5000,
};
const ORDERS: Kind = Kind {
    name: "event order",
    most: 5000,
};
const ROUTINE_EVENTS: Kind = Kind {
    name: "event other",
    most: 5000,
};
/// Two years, even if both kinds of order never end.
pub(super) const LIMITED: Kind = Kind {
    name: "limited",
    most: 2 * 2 * 366 * 1440,
};
/// Where a stored minute has its time. MessagePack's whole numbers sort by their bytes.
pub(super) const LIMITED_TIME: &str = "substr(CAST(value AS BLOB), 14, 9)";
/// Each person's boosts have a log of their own, so that a tenant's push out nobody else's.
const BOOSTS: Kind = Kind {
    name: "event boost by ",
    most: 500,
};
/// Ten years each.
pub(super) const HYGIENE_EVENTS: Kind = Kind {
    name: "event hygiene",
    most: 3660,
};
pub(super) const DAYS: Kind = Kind {
    name: "day",
    most: 3660,
};
/// The kinds that an actor is given back begin with one of these.
pub(super) const LEARNED: [&str; 2] = [SAMPLES, STATES];
pub(super) const SAMPLES: &str = "sample";
pub(super) const STATES: &str = "state";

/// With how many of that kind are kept.
pub(super) fn of_record(record: &Record) -> (String, i64) {
    let kind = match record {
        Record::Sample(model, _) => {
            return (format!("sample {}", model_key(*model)), SAMPLES_OF_A_MODEL);
        }
        Record::State(state) => return (format!("state {}", state.key()), 1),
        Record::Observation(_) => OBSERVATIONS,
        Record::Readings(..) => READINGS,
        Record::Limited(_) => LIMITED,
        Record::Day(_) => DAYS,
    };
    (kind.name.into(), kind.most)
}

pub(super) fn urgency(record: &Record) -> Urgency {
    match record {
        Record::State(state) => state.urgency(),
        Record::Day(_) => Urgency::AtOnce,
        _ => Urgency::QuarterHour,
    }
}

/// With how many of that kind are kept.
pub(super) fn of_event(event: &Event) -> (String, i64, Urgency) {
    let log = log_of(event);
    match &event.happening {
        EventKind::Ordered(order) if log.name == ROUTINE_EVENTS.name => {
            let author = order.by.as_ref().map_or("", |name| name.as_str());
            (
                format!("{}{author}", BOOSTS.name),
                BOOSTS.most,
                Urgency::AtOnce,
            )
        }
        _ if log.name == ROUTINE_EVENTS.name => (log.name.into(), log.most, Urgency::QuarterHour),
        _ => (log.name.into(), log.most, Urgency::AtOnce),
    }
}

pub(super) fn log_of(event: &Event) -> Kind {
    match &event.happening {
        EventKind::Disinfected { .. }
        | EventKind::HotWaterDay(_)
        | EventKind::Began(Condition::HygieneOverdue(_) | Condition::ReturnTooCold) => {
            HYGIENE_EVENTS
        }
        EventKind::Began(condition) | EventKind::Ended(condition) if condition.is_alarm() => ALARMS,
        EventKind::Restarted { .. } => ALARMS,
        EventKind::Ordered(order) if !matches!(order.directive, Directive::Boost { .. }) => ORDERS,
        _ => ROUTINE_EVENTS,
    }
}

pub(super) fn rows(records: Vec<Record>) -> Vec<(Step, BTreeMap<String, f64>)> {
    let row = |record| {
        if let Record::Readings(step, means) = record {
            Some((step, means))
        } else {
            None
        }
    };
    records.into_iter().filter_map(row).collect()
}

/// From the values of some [`READINGS`] to that of one of the [`PACKED_READINGS`].
pub(super) fn packed(values: &[Vec<u8>]) -> Vec<u8> {
    let records = values
        .iter()
        .filter_map(|value| rmp_serde::from_slice(value).ok())
        .collect();
    rmp_serde::to_vec_named(&Columns::of_rows(&rows(records)))
        .expect("plain data can be written to memory")
}
