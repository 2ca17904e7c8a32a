//! `/metrics`, in Prometheus's text format. Label values are names and fixed words, which need no escaping.

use actix_web::HttpResponse;
use actix_web::web::Data;
use serde_json::json;
use warmgrid_wire::{Mode, StaircaseView};

use crate::board::Staircase;
use crate::server::State;

const COUNTERS: [(&str, &str); 5] = [
    (
        "messages_dropped",
        "Messages that were not delivered, by reason.",
    ),
    (
        "restarts",
        "Actors, trainers and planners that panicked and were started again.",
    ),
    ("records_lost", "Records that could not be stored."),
    ("nats_sent_bytes", "Payload bytes sent to NATS."),
    ("nats_received_bytes", "Payload bytes received from NATS."),
];

pub(crate) async fn serve(state: Data<State>) -> HttpResponse {
    let (board, now, vitals) = (state.board(), state.backend.now(), state.backend.vitals());
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, f64)>| {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        text += &format!("# HELP warmgrid_{name} {help}\n# TYPE warmgrid_{name} {kind}\n");
        text.extend(
            samples
                .iter()
                .map(|(labels, value)| format!("warmgrid_{name}{labels} {value}\n")),
        );
    };
    let one = |value: f64| vec![(String::new(), value)];
    let each = |value: &dyn Fn(&Staircase) -> Option<f64>| {
        board
            .staircases
            .iter()
            .filter_map(|(name, it)| Some((format!("{{staircase=\"{name}\"}}"), value(it)?)))
            .collect()
    };
    let viewed = |value: fn(&StaircaseView) -> f64| each(&|it| it.fresh(now).map(value));
    family(
        "ready",
        "Whether the process can do its whole job.",
        one(vitals.hindrances.is_empty().into()),
    );
    family(
        "leading",
        "Whether this process is the coordinator that leads.",
        one(vitals.leading.into()),
    );
    family(
        "alarms",
        "Alarms that nobody has acknowledged.",
        one(board
            .alarms(now)
            .iter()
            .filter(|it| !it.acknowledged)
            .count() as f64),
    );
    family(
        "staircase_heard",
        "Whether the staircase's views arrive.",
        each(&|it| Some(it.fresh(now).is_some().into())),
    );
    family(
        "staircase_on_plan",
        "Whether the staircase follows a plan.",
        viewed(|view| (view.actor.mode == Mode::Plan).into()),
    );
    let mut authorities = Vec::new();
    for (name, staircase) in &board.staircases {
        let Some(view) = staircase.fresh(now) else {
            continue;
        };
        let [state, reason] = [json!(view.authority.state), json!(view.authority.reason)];
        let reason = reason.as_str().unwrap_or_default();
        authorities.push((
            format!("{{staircase=\"{name}\",state={state},reason=\"{reason}\"}}"),
            1.0,
        ));
    }
    family(
        "staircase_authority",
        "1, with whether the staircase is learning, steering or hands_off, and why.",
        authorities,
    );
    family(
        "staircase_day_ahead_error",
        "The share by which the model has lately missed a day's electricity.",
        each(&|it| it.fresh(now)?.authority.day_ahead_error),
    );
    family(
        "staircase_power_kw",
        "Power at the staircase's meter.",
        viewed(|view| view.power_kw),
    );
    let without = each(&|it| Some(it.hot_water(now)).map(|[with, all]| (all - with) as f64));
    family(
        "apartments_without_hot_water",
        "Apartments whose tank, local or central, is below 40 C at the top, or unknown.",
        without,
    );
    for (name, help) in COUNTERS {
        let counted = vitals.counters.iter().filter(|(own, ..)| *own == name);
        let labels = |reason: &Option<String>| {
            reason
                .as_ref()
                .map(|reason| format!("{{reason=\"{reason}\"}}"))
                .unwrap_or_default()
        };
        let samples: Vec<_> = counted
            .map(|(_, reason, total)| (labels(reason), *total as f64))
            .collect();
        family(
            &format!("{name}_total"),
            help,
            if samples.is_empty() {
                one(0.0)
            } else {
                samples
            },
        );
    }
    HttpResponse::Ok()
        .content_type("text/plain; version=0.0.4; charset=utf-8")
        .body(text)
}
