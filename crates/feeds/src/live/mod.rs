//! Fetching live weather and prices.

mod outlook;
mod request;

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use warmgrid_site::{Feed, Instant, Location, STEPS_PER_DAY, Series, Site, Source, Step, Weather, Zone};

pub use self::outlook::LiveOutlook;
use self::request::{request, service};
use crate::{Hints, MAX_FILE_BYTES, ReadError, WeatherSeries, decode, read_prices};

const PATIENCE: Duration = Duration::from_secs(30);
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
    let tls = ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build();
    let config = ureq::Agent::config_builder().tls_config(tls).timeout_global(Some(patience)).max_redirects(0);
    config.http_status_as_error(false).user_agent(concat!("warmgrid/", env!("CARGO_PKG_VERSION"))).build().into()
}

#[derive(Clone)]
pub struct Fetcher {
    feed: Feed,
    place: Location,
    zone: Zone,
    agent: ureq::Agent,
}

impl Fetcher {
    pub fn new(feed: &Feed, site: &Site) -> Self {
        Self { feed: feed.clone(), place: site.location, zone: site.zone.clone(), agent: http_agent(PATIENCE) }
    }

    pub fn with_patience(self, patience: Duration) -> Self {
        Self { agent: http_agent(patience), ..self }
    }

    fn failed(&self, cause: impl ToString) -> FetchError {
        FetchError { service: service(self.feed.source), cause: cause.to_string(), retry_after: None }
    }

    fn file(&self, path: &str) -> Result<Vec<u8>, FetchError> {
        let mut bytes = Vec::new();
        let read =
            std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
        read.map(|_| bytes).map_err(|error| self.failed(format!("{path}: {error}")))
    }

    fn download(&self, token: Option<String>, now: Instant) -> Result<Vec<u8>, FetchError> {
        let request = request(&self.feed, self.place, token, now);
        let mut answer =
            self.agent.get(&request.url).query_pairs(request.query).call().map_err(|error| self.failed(error))?;
        let status = answer.status();
        if !status.is_success() {
            let told = answer.headers().get("retry-after").and_then(|value| value.to_str().ok()?.parse().ok());
            let retry_after = (status == 429).then(|| Duration::from_secs(told.unwrap_or(0)));
            return Err(FetchError { retry_after, ..self.failed(format!("the answer is HTTP {status}")) });
        }
        answer.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec().map_err(|error| self.failed(error))
    }

    /// The steps around `now`. A source that knows nothing of `now` or later is failing.
    fn fetch<T: Copy>(
        &self,
        now: Instant,
        read: impl FnOnce(&[u8], &Hints) -> Result<Box<dyn Fn(Step) -> Option<T>>, ReadError>,
    ) -> Result<Series<T>, FetchError> {
        let token = self.feed.token_file.as_ref().map(|path| self.file(path)).transpose()?;
        let token = token.map(|bytes| decode(&bytes).map_err(|error| self.failed(error))).transpose()?;
        let token = token.map(|text| text.trim().to_owned()).filter(|token| !token.is_empty());
        let watched = self.feed.location.as_ref().filter(|_| self.feed.source == Source::File);
        let hints = Hints {
            column: watched.and(self.feed.zone.clone()),
            assumed_zone: Some(self.zone.clone()),
            location: Some(self.place),
            ..Hints::default()
        };
        let bytes = watched.map_or_else(|| self.download(token.clone(), now), |path| self.file(path));
        // Services repeat the request in their reasons.
        let at = bytes.and_then(|bytes| read(&bytes, &hints).map_err(|error| self.failed(error))).map_err(|error| {
            FetchError { cause: token.iter().fold(error.cause, |cause, token| redacted(&cause, token)), ..error }
        })?;
        if now.step().onwards(STEPS_PER_DAY as usize).all(|step| at(step).is_none()) {
            return Err(self.failed("it has nothing for the next 24 hours"));
        }
        Ok(Series::from_fn(now.step() - 8 * STEPS_PER_DAY, 12 * STEPS_PER_DAY as usize, at))
    }

    pub fn prices(&self, now: Instant) -> Result<Series<f64>, FetchError> {
        self.fetch(now, |bytes, hints| {
            read_prices(bytes, hints).map(|prices| Box::new(move |step| prices.at(step)) as _)
        })
    }

    pub fn weather(&self, now: Instant) -> Result<Series<Weather>, FetchError> {
        self.fetch(now, |bytes, hints| {
            WeatherSeries::read(bytes, hints).map(|weather| Box::new(move |step| weather.at(step)) as _)
        })
    }
}

/// Also hides a token that has been cut short.
fn redacted(text: &str, token: &str) -> String {
    let start: String = token.chars().take(6).collect();
    text.split(' ').map(|word| if word.contains(&start) { "[token]" } else { word }).collect::<Vec<_>>().join(" ")
}
