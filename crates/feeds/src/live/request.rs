//! What to ask each service, and how often.

use std::time::Duration;

use warmgrid_site::{Feed, Instant, Location, Source};

/// The price forecast needs a week of the past.
const PAST_MINUTES: i64 = 8 * 1440;
const AHEAD_MINUTES: i64 = 2 * 1440;

pub(super) struct Request {
    pub url: String,
    pub query: Vec<(&'static str, String)>,
}

pub(super) fn service(source: Source) -> &'static str {
    match source {
        Source::OpenMeteo => "Open-Meteo",
        Source::Entsoe => "ENTSO-E",
        Source::EnergyCharts => "Energy-Charts",
        Source::Awattar => "aWATTar",
        Source::File => "the watched file",
    }
}

pub(super) fn request(
    feed: &Feed,
    place: Location,
    token: Option<String>,
    now: Instant,
) -> Request {
    let zone = feed.zone.clone().unwrap_or_default();
    let hour = Instant(now.0 - now.0.rem_euclid(3600));
    let [start, end] = [
        hour.plus_minutes(-PAST_MINUTES),
        hour.plus_minutes(AHEAD_MINUTES),
    ];
    let compact = |at: Instant| at.timestamp().strftime("%Y%m%d%H%M").to_string();
    let (usual, mut query) = match feed.source {
        Source::OpenMeteo => (
            format!(
                "https://{}api.open-meteo.com/v1/forecast",
                if token.is_some() { "customer-" } else { "" }
            ),
            vec![
                ("latitude", place.latitude_deg.to_string()),
                ("longitude", place.longitude_deg.to_string()),
                (
                    "hourly",
                    "temperature_2m,shortwave_radiation,diffuse_radiation".into(),
                ),
                ("past_days", "1".into()),
                ("forecast_days", "4".into()),
                ("timeformat", "unixtime".into()),
                ("timezone", "GMT".into()),
            ],
        ),
        Source::Entsoe => (
            "https://web-api.tp.entsoe.eu/api".into(),
            vec![
                ("documentType", "A44".into()),
                ("contract_MarketAgreement.type", "A01".into()),
                ("in_Domain", zone.clone()),
                ("out_Domain", zone),
                ("periodStart", compact(start)),
                ("periodEnd", compact(end)),
            ],
        ),
        Source::EnergyCharts => (
            "https://api.energy-charts.info/price".into(),
            vec![
                ("bzn", zone),
                ("start", start.0.to_string()),
                ("end", end.0.to_string()),
            ],
        ),
        Source::Awattar => (
            format!("https://api.awattar.{zone}/v1/marketdata"),
            vec![
                ("start", format!("{}000", start.0)),
                ("end", format!("{}000", end.0)),
            ],
        ),
        Source::File => Default::default(),
    };
    query.extend(token.map(|token| {
        (
            if feed.source == Source::Entsoe {
                "securityToken"
            } else {
                "apikey"
            },
            token,
        )
    }));
    Request {
        url: feed.location.clone().unwrap_or(usual),
        query,
    }
}

/// The wait before the next request. It keeps aWATTar's 100 requests a day and Energy-Charts' two a minute,
/// and sits out ENTSO-E's ten-minute ban.
pub(super) fn pause(source: Source, failures: u32, told_to_wait: Option<Duration>) -> Duration {
    let minutes = match (source, failures) {
        (Source::File, _) => return Duration::from_secs(10),
        (Source::OpenMeteo, 0) => 60,
        // It allows a hundred requests a day, which a district's coordinators share.
        (Source::Awattar, _) => 60,
        (_, 0) => 30,
        _ => (1 << (failures - 1).min(6)).min(60),
    };
    let told = told_to_wait
        .map(|wait| wait.clamp(Duration::from_secs(11 * 60), Duration::from_secs(6 * 3600)));
    Duration::from_secs(60 * minutes).max(told.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_back_off_and_a_refusal_for_rate_waits_longer() {
        let minutes = |failures, told| pause(Source::Entsoe, failures, told).as_secs() / 60;
        assert_eq!(
            [1, 2, 3, 7, 900].map(|failures| minutes(failures, None)),
            [1, 2, 4, 60, 60]
        );
        assert_eq!(
            [0, 1200].map(|seconds| minutes(1, Some(Duration::from_secs(seconds)))),
            [11, 20]
        );
        assert!(
            (0..9).all(|failures| pause(Source::Awattar, failures, None).as_secs() * 25 >= 86_400)
        );
    }
}
