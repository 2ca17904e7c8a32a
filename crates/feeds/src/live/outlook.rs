//! A site's feeds, each followed on a thread of its own.

use std::sync::{Arc, Mutex, PoisonError};

use warmgrid_site::{Instant, Outlook, Series, Site};

use super::request::pause;
use super::{FetchError, Fetched, Fetcher};

/// The latest that a site's feeds have delivered. Its threads end when it is dropped.
pub struct LiveOutlook(Arc<Mutex<Arc<Outlook>>>);

impl LiveOutlook {
    pub fn start(site: &Site, now: impl Fn() -> Instant + Clone + Send + 'static) -> Self {
        // An empty series keeps the site's own tariff from standing in for a market that has not answered.
        let spot_eur_per_mwh = site.feeds.prices.as_ref().map(|_| Series {
            first: now().step(),
            values: Vec::new(),
        });
        let live = Self(Arc::new(Mutex::new(Arc::new(Outlook {
            spot_eur_per_mwh,
            ..Outlook::default()
        }))));
        if let Some(feed) = &site.feeds.weather {
            live.follow(
                "weather",
                Fetcher::new(feed, site),
                now.clone(),
                Fetcher::weather,
                |outlook| &mut outlook.weather,
            );
        }
        if let Some(feed) = &site.feeds.prices {
            live.follow(
                "prices",
                Fetcher::new(feed, site),
                now,
                Fetcher::prices,
                |outlook| &mut outlook.spot_eur_per_mwh,
            );
        }
        live
    }

    fn follow<T: 'static>(
        &self,
        subject: &'static str,
        fetcher: Fetcher,
        now: impl Fn() -> Instant + Send + 'static,
        fetch: fn(&Fetcher, Instant) -> Result<Fetched<T>, FetchError>,
        part: fn(&mut Outlook) -> &mut Option<Series<T>>,
    ) {
        let shared = Arc::downgrade(&self.0);
        let mut failures = 0;
        let mut told = String::new();
        std::thread::spawn(move || {
            while let (fetched, Some(shared)) = (fetch(&fetcher, now()), shared.upgrade()) {
                failures = if fetched.is_ok() { 0 } else { failures + 1 };
                let wait = pause(
                    fetcher.feed.source,
                    failures,
                    fetched.as_ref().err().and_then(|error| error.retry_after),
                );
                let mut latest = shared.lock().unwrap_or_else(PoisonError::into_inner);
                let mut outlook = Outlook::clone(&latest);
                outlook
                    .troubles
                    .retain(|trouble| !trouble.starts_with(subject));
                match fetched {
                    Ok(Fetched {
                        series,
                        taken,
                        licence,
                    }) => {
                        if taken != told {
                            tracing::info!(feed = subject, "took {taken}");
                            if let Some(licence) = licence {
                                tracing::warn!(feed = subject, "{licence}");
                            }
                        }
                        *part(&mut outlook) = Some(series);
                        told = taken;
                    }
                    Err(error) => outlook.troubles.push(format!("{subject} from {error}")),
                }
                if outlook != **latest {
                    *latest = Arc::new(outlook);
                }
                drop(latest);
                drop(shared);
                std::thread::sleep(wait);
            }
        });
    }

    pub fn latest(&self) -> Arc<Outlook> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}
