//! `/metrics`, in Prometheus's text format.

use actix_web::HttpResponse;
use actix_web::web::Data;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TextEncoder};
use serde_json::json;
use warmgrid_site::Instant;
use warmgrid_wire::Mode;

use crate::board::{Board, Staircase};
use crate::state::{ProcessStatus, State};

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

/// A gauge for each staircase: its name, its help, and its value if it has one.
type OfStaircase = (
    &'static str,
    &'static str,
    fn(&Staircase, Instant) -> Option<f64>,
);

const OF_STAIRCASES: [OfStaircase; 5] = [
    (
        "staircase_heard",
        "Whether the staircase's views arrive.",
        |staircase, now| Some(staircase.fresh(now).is_some().into()),
    ),
    (
        "staircase_on_plan",
        "Whether the staircase follows a plan.",
        |staircase, now| Some((staircase.fresh(now)?.actor.mode == Mode::Plan).into()),
    ),
    (
        "staircase_day_ahead_error",
        "The share by which the model has lately missed a day's electricity.",
        |staircase, now| staircase.fresh(now)?.authority.day_ahead_error,
    ),
    (
        "staircase_power_kw",
        "Power at the staircase's meter.",
        |staircase, now| Some(staircase.fresh(now)?.power_kw),
    ),
    (
        "apartments_without_hot_water",
        "Apartments whose tank, local or central, is below 40 C at the top, or unknown.",
        |staircase, now| {
            let [with, all] = staircase.hot_water(now);
            Some((all - with) as f64)
        },
    ),
];

fn text(board: &Board, process_status: &ProcessStatus, now: Instant) -> prometheus::Result<String> {
    let registry = Registry::new_custom(Some("warmgrid".into()), None)?;
    let gauge = |name: &str, help: &str, labels: &[&str]| {
        let gauge = GaugeVec::new(Opts::new(name, help), labels)?;
        registry.register(Box::new(gauge.clone())).map(|()| gauge)
    };
    let alarms = board
        .alarms(now)
        .iter()
        .filter(|it| !it.acknowledged)
        .count();
    for (name, help, value) in [
        (
            "ready",
            "Whether the process can do its whole job.",
            process_status.hindrances.is_empty().into(),
        ),
        (
            "leading",
            "Whether this process is the coordinator that leads.",
            process_status.leading.into(),
        ),
        (
            "alarms",
            "Alarms that nobody has acknowledged.",
            alarms as f64,
        ),
    ] {
        gauge(name, help, &[])?
            .with_label_values::<&str>(&[])
            .set(value);
    }
    for (name, help, value) in OF_STAIRCASES {
        let gauge = gauge(name, help, &["staircase"])?;
        for (name, staircase) in &board.staircases {
            if let Some(value) = value(staircase, now) {
                gauge.with_label_values(&[name.as_str()]).set(value);
            }
        }
    }
    let authority = gauge(
        "staircase_authority",
        "1, with whether the staircase is learning, steering or hands_off, and why.",
        &["staircase", "state", "reason"],
    )?;
    for (name, staircase) in &board.staircases {
        if let Some(view) = staircase.fresh(now) {
            let labels = [
                json!(name),
                json!(view.authority.state),
                json!(view.authority.reason),
            ];
            let labels = labels
                .each_ref()
                .map(|label| label.as_str().unwrap_or_default());
            authority.with_label_values(&labels).set(1.0);
        }
    }
    for (name, help) in COUNTERS {
        let counted = || {
            process_status
                .counters
                .iter()
                .filter(|(own, ..)| *own == name)
        };
        let label = counted()
            .any(|(_, reason, _)| reason.is_some())
            .then_some("reason");
        let counter = CounterVec::new(Opts::new(format!("{name}_total"), help), label.as_slice())?;
        if label.is_none() {
            // It is shown at zero until its first count.
            counter.with_label_values::<&str>(&[]);
        }
        for (_, reason, total) in counted() {
            counter
                .get_metric_with_label_values(reason.as_slice())?
                .inc_by(*total as f64);
        }
        registry.register(Box::new(counter))?;
    }
    TextEncoder::new().encode_to_string(&registry.gather())
}

pub(crate) async fn serve(state: Data<State>) -> HttpResponse {
    match text(
        &state.board(),
        &state.backend.process_status(),
        state.backend.now(),
    ) {
        Ok(text) => HttpResponse::Ok()
            .content_type("text/plain; version=0.0.4; charset=utf-8")
            .body(text),
        Err(error) => HttpResponse::InternalServerError().body(error.to_string()),
    }
}
