//! Who may ask what, and how often.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_web::http::StatusCode;
use actix_web::{HttpMessage, HttpRequest};
use cookie::Cookie;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use http::uri::{Authority, Uri};
use warmgrid_wire::Person;

use crate::people::{People, Visitor};
use crate::problem::{Answer, Problem};
use crate::token::Token;

pub(crate) const MAX_BODY_BYTES: usize = 16 << 10;
/// For each address.
const QUOTA: Quota =
    Quota::per_second(NonZeroU32::new(100).unwrap()).allow_burst(NonZeroU32::new(500).unwrap());
/// Beyond this many, the addresses that have their whole burst again are forgotten.
const MAX_CLIENTS: usize = 4096;
/// The link that a process prints ends up in its log, so it stops working after this long.
const LINK_LASTS: Duration = Duration::from_secs(15 * 60);
/// They tell nothing of the district.
const OPEN_PATHS: [&str; 7] = [
    "/healthz",
    "/readyz",
    "/login",
    "/logout",
    "/style.css",
    "/page.js",
    "/api/v1/openapi.json",
];

/// What a link may carry to sign in as the holder of the process's own token.
#[derive(Clone)]
pub enum Link {
    /// That token itself, where there is nothing to protect.
    Token,
    /// A code that lasts for a quarter of an hour.
    Code(Token),
}

/// How a dashboard may be entered.
pub struct Entrance {
    pub token: Token,
    pub link: Link,
    /// Names under which it may be reached, beside addresses and `localhost`.
    pub hosts: Vec<String>,
    pub people: Vec<Person>,
}

pub(crate) struct Access {
    token: Token,
    people: Mutex<People>,
    /// Cookies are shared among a host's ports, so the name has the port in it.
    pub cookie: String,
    link: Link,
    began: Instant,
    hosts: Vec<String>,
    limiter: DefaultKeyedRateLimiter<Option<IpAddr>>,
}

fn header<'a>(request: &'a HttpRequest, name: &str) -> Option<&'a str> {
    request
        .headers()
        .get(name)
        .map(|value| value.to_str().unwrap_or_default())
}

impl Access {
    pub fn new(
        Entrance {
            token,
            link,
            hosts,
            people: stored,
        }: Entrance,
        listening: std::net::SocketAddr,
    ) -> Self {
        let mut people = People::default();
        people.merge(stored);
        let cookie = format!("warmgrid_{}", listening.port());
        Self {
            token,
            people: Mutex::new(people),
            cookie,
            link,
            began: Instant::now(),
            hosts,
            limiter: RateLimiter::keyed(QUOTA),
        }
    }

    pub fn people(&self) -> MutexGuard<'_, People> {
        self.people.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn holder(&self, token: &str) -> Option<Visitor> {
        if self.token.matches(token) {
            Some(Visitor::Admin)
        } else {
            self.people().holder(token)
        }
    }

    /// The token that a link with `code` signs in with.
    pub fn linked_token(&self, code: &str) -> Option<&str> {
        let is_valid = match &self.link {
            Link::Token => self.token.matches(code),
            Link::Code(own) => own.matches(code) && self.began.elapsed() < LINK_LASTS,
        };
        is_valid.then(|| self.token.reveal())
    }

    pub fn visitor(&self, request: &HttpRequest) -> Visitor {
        // It was decided once, so a token that is revoked meanwhile cannot lift a tenant's restrictions.
        if let Some(admitted) = request.extensions().get::<Visitor>() {
            return admitted.clone();
        }
        let bearer = header(request, "authorization").and_then(|value| value.split_once(' '));
        let bearer = bearer
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map(|(_, token)| token);
        let cookies = Cookie::split_parse(header(request, "cookie").unwrap_or_default());
        let own_cookies = cookies
            .flatten()
            .filter(|cookie| cookie.name() == self.cookie);
        let by_cookie = || {
            own_cookies
                .take(4)
                .find_map(|cookie| self.holder(cookie.value()))
        };
        let holder = bearer
            .and_then(|token| self.holder(token))
            .or_else(by_cookie);
        holder.unwrap_or(Visitor::Stranger)
    }

    fn within_rate(&self, client: Option<IpAddr>) -> bool {
        if self.limiter.len() >= MAX_CLIENTS {
            self.limiter.retain_recent();
        }
        self.limiter.check_key(&client).is_ok()
    }

    pub fn admit(&self, request: &HttpRequest) -> Answer<()> {
        let refuse = |status, why: &str| Err(Problem::new(status, why));
        if !self.within_rate(request.peer_addr().map(|peer| peer.ip())) {
            return refuse(
                StatusCode::TOO_MANY_REQUESTS,
                "more than 100 requests a second",
            );
        }
        // A foreign name that resolves to this address would let that site's pages read everything.
        let host = header(request, "host").and_then(|host| host.parse::<Authority>().ok());
        let name = host.as_ref().map_or("", Authority::host);
        let named = self.hosts.iter().any(|own| own.eq_ignore_ascii_case(name));
        let direct = name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if !named && !direct {
            return refuse(
                StatusCode::FORBIDDEN,
                "this host name is not known here; add it with --host",
            );
        }
        let writes = !request.method().is_safe();
        let foreign = match header(request, "sec-fetch-site") {
            Some(site) => !matches!(site, "same-origin" | "none"),
            None => header(request, "origin").is_some_and(|origin| {
                !origin
                    .parse()
                    .is_ok_and(|origin: Uri| origin.authority() == host.as_ref())
            }),
        };
        if writes && foreign {
            return refuse(
                StatusCode::FORBIDDEN,
                "requests from other sites are refused",
            );
        }
        let visitor = self.visitor(request);
        let is_open = OPEN_PATHS.contains(&request.path());
        if !is_open && visitor == Visitor::Stranger {
            return refuse(
                StatusCode::UNAUTHORIZED,
                "this needs the token, as `Authorization: Bearer TOKEN`",
            );
        }
        if !is_open && !visitor.may_ask(request.path()) {
            return refuse(
                StatusCode::FORBIDDEN,
                "this token is for one apartment only",
            );
        }
        request.extensions_mut().insert(visitor);
        Ok(())
    }
}
