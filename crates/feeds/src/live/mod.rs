//! Fetching live weather and prices.

mod outlook;
mod reason;
mod request;

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use warmgrid_site::{
    Currency, Feed, Instant, Location, STEPS_PER_DAY, Series, Site, Source, Step, Tariff, Weather,
    Zone,
};

pub use self::outlook::LiveOutlook;
use self::reason::{reason, with_keys};
use self::request::{request, service};
use crate::{Hints, MAX_FILE_BYTES, ReadError, WeatherSeries, decode, read_prices};

const PATIENCE: Duration = Duration::from_secs(30);
/// A good answer of ENTSO-E's can take a minute and a half.
const ENTSOE_PATIENCE: Duration = Duration::from_secs(120);
const MAX_REASON_BYTES: u64 = 64 << 10;
const MAX_ANSWER_BYTES: u64 = 8 << 20;

/// Never holds a token.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{service}: {cause}")]
pub struct FetchError {
    service: &'static str,
    cause: String,
    /// After a refusal for asking too often.
    pub retry_after: Option<Duration>,
}

/// An HTTP client that trusts the usual authorities, and follows no redirect, which could carry a token away.
pub fn http_agent(patience: Duration) -> ureq::Agent {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but NATS uses it too, and it builds without CMake"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = ureq::tls::TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider)
        .build();
    let config = ureq::Agent::config_builder()
        .tls_config(tls)
        .timeout_global(Some(patience))
        .max_redirects(0);
    config
        .http_status_as_error(false)
        .user_agent(concat!("warmgrid/", env!("CARGO_PKG_VERSION")))
        .build()
        .into()
}

/// A feed's answer.
#[derive(Clone, Debug)]
pub struct Fetched<T> {
    pub series: Series<T>,
    /// What was taken from it.
    pub taken: String,
    /// What forbids some use of it.
    pub licence: Option<String>,
}

#[derive(Clone)]
pub struct Fetcher {
    feed: Feed,
    place: Location,
    currency: Currency,
    /// For gross prices.
    tariff: Tariff,
    zone: Zone,
    agent: ureq::Agent,
}

impl Fetcher {
    pub fn new(feed: &Feed, site: &Site) -> Self {
        let agent = http_agent(if feed.source == Source::Entsoe {
            ENTSOE_PATIENCE
        } else {
            PATIENCE
        });
        Self {
            feed: feed.clone(),
            place: site.location,
            currency: site.currency,
            tariff: site.meters.first().tariff.clone(),
            zone: site.zone.clone(),
            agent,
        }
    }

    pub fn with_patience(self, patience: Duration) -> Self {
        Self {
            agent: http_agent(patience),
            ..self
        }
    }

    fn failed(&self, cause: impl ToString) -> FetchError {
        FetchError {
            service: service(self.feed.source),
            cause: cause.to_string(),
            retry_after: None,
        }
    }

    fn file(&self, path: &str) -> Result<Vec<u8>, FetchError> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map(|_| bytes)
            .map_err(|error| self.failed(format!("{path}: {error}")))
    }

    fn download(&self, token: Option<String>, now: Instant) -> Result<Vec<u8>, FetchError> {
        let request = request(&self.feed, self.place, token, now);
        let mut answer = self
            .agent
            .get(&request.url)
            .query_pairs(request.query)
            .call()
            .map_err(|error| self.failed(error))?;
        let status = answer.status();
        if !status.is_success() {
            let told = answer
                .headers()
                .get("retry-after")
                .and_then(|value| value.to_str().ok()?.parse().ok());
            let retry_after = (status == 429).then(|| Duration::from_secs(told.unwrap_or(0)));
            let body = answer
                .body_mut()
                .with_config()
                .limit(MAX_REASON_BYTES)
                .read_to_vec()
                .unwrap_or_default();
            let why = reason(&String::from_utf8_lossy(&body))
                .map_or(String::new(), |why| format!(": {why:?}"));
            return Err(FetchError {
                retry_after,
                ..self.failed(format!("the answer is HTTP {status}{why}"))
            });
        }
        answer
            .body_mut()
            .with_config()
            .limit(MAX_ANSWER_BYTES)
            .read_to_vec()
            .map_err(|error| self.failed(error))
    }

    /// A source that knows nothing of `now` or later is failing.
    fn fetch<T: Copy>(
        &self,
        now: Instant,
        read: impl FnOnce(&[u8], &Hints) -> Result<Fetched<T>, ReadError>,
    ) -> Result<Fetched<T>, FetchError> {
        let token = self
            .feed
            .token_file
            .as_ref()
            .map(|path| self.file(path))
            .transpose()?;
        let token = token
            .map(|bytes| decode(&bytes).map_err(|error| self.failed(error)))
            .transpose()?;
        let token = token
            .map(|text| text.trim().to_owned())
            .filter(|token| !token.is_empty());
        let watched = self
            .feed
            .location
            .as_ref()
            .filter(|_| self.feed.source == Source::File);
        let keys = self.feed.file.clone();
        let hints = Hints {
            stamps: None,
            column: watched.and(self.feed.zone.clone()),
            irradiance_column: keys.irradiance_column,
            time_zone: keys.time_zone,
            assumed_zone: None,
            date_order: keys.date_order,
            unit: keys.unit,
            currency: self.currency,
            location: Some(self.place),
        };
        let bytes =
            watched.map_or_else(|| self.download(token.clone(), now), |path| self.file(path));
        let fetched = bytes.and_then(|bytes| {
            read(&bytes, &hints).map_err(|error| self.failed(with_keys(&error.to_string())))
        });
        // Services repeat the request in their reasons.
        let hidden = |error: FetchError| FetchError {
            cause: token
                .iter()
                .fold(error.cause, |cause, token| redacted(&cause, token)),
            ..error
        };
        let fetched = fetched.map_err(hidden)?;
        if now
            .step()
            .onwards(STEPS_PER_DAY as usize)
            .all(|step| fetched.series.at(step).is_none())
        {
            return Err(self.failed("it has nothing for the next 24 hours"));
        }
        Ok(Fetched {
            taken: with_keys(&fetched.taken),
            ..fetched
        })
    }

    pub fn prices(&self, now: Instant) -> Result<Fetched<f64>, FetchError> {
        self.fetch(now, |bytes, hints| {
            let prices = read_prices(bytes, hints)?;
            let taken = prices.taken.clone();
            let licence = prices.licence.clone();
            let spot = prices.spot(&self.tariff, &self.zone);
            Ok(Fetched {
                series: window(now, |step| spot.at(step)),
                taken,
                licence,
            })
        })
    }

    pub fn weather(&self, now: Instant) -> Result<Fetched<Weather>, FetchError> {
        self.fetch(now, |bytes, hints| {
            let weather = WeatherSeries::read(bytes, hints)?;
            Ok(Fetched {
                series: window(now, |step| weather.at(step)),
                taken: weather.taken,
                licence: None,
            })
        })
    }
}

/// The steps around `now`.
fn window<T: Copy>(now: Instant, at: impl Fn(Step) -> Option<T>) -> Series<T> {
    Series::from_fn(
        now.step() - 8 * STEPS_PER_DAY,
        12 * STEPS_PER_DAY as usize,
        at,
    )
}

/// Also hides a token that has been cut short.
fn redacted(text: &str, token: &str) -> String {
    let start: String = token.chars().take(6).collect();
    text.split(' ')
        .map(|word| {
            if word.contains(&start) {
                "[token]"
            } else {
                word
            }
        })
        .collect::<Vec<_>>()
        .join(" ")
}
