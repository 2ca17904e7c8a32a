//! Who may ask what, and how often.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_web::http::StatusCode;
use actix_web::{HttpMessage, HttpRequest};
use cookie::Cookie;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use http::uri::{Authority, Uri};
use warmgrid_site::Name;
use warmgrid_wire::Person;

use crate::people::{People, Visitor};
use crate::problem::{Answer, Problem};
use crate::state::State;
use crate::token::Token;

pub(crate) const MAX_BODY_BYTES: usize = 16 << 10;
/// For each token, and for each address without one. Behind a proxy all visitors share an address.
const QUOTA: Quota =
    Quota::per_second(NonZeroU32::new(100).unwrap()).allow_burst(NonZeroU32::new(500).unwrap());
/// A page and its parts take a few requests.
const TENANTS_QUOTA: Quota =
    Quota::per_second(NonZeroU32::new(10).unwrap()).allow_burst(NonZeroU32::new(100).unwrap());
/// Each order is a record on the disk, and a message to every process that it concerns.
const TENANTS_ORDERS: Quota =
    Quota::per_minute(NonZeroU32::new(2).unwrap()).allow_burst(NonZeroU32::new(20).unwrap());
/// They are cheap, and whoever watches the process must always be answered.
const UNCOUNTED_PATHS: [&str; 2] = ["/healthz", "/readyz"];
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
    token: Mutex<Token>,
    people: Mutex<People>,
    /// Cookies are shared among a host's ports, so the name has the port in it.
    pub cookie: String,
    link: Link,
    began: Instant,
    is_link_void: AtomicBool,
    hosts: Vec<String>,
    strangers: DefaultKeyedRateLimiter<Option<IpAddr>>,
    /// By the token's name, and whether the request is an order. So no download uses up what an order needs.
    staff: DefaultKeyedRateLimiter<(Option<Name>, bool)>,
    tenants: DefaultKeyedRateLimiter<Option<Name>>,
    tenants_orders: DefaultKeyedRateLimiter<Option<Name>>,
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
            token: Mutex::new(token),
            people: Mutex::new(people),
            cookie,
            link,
            began: Instant::now(),
            is_link_void: AtomicBool::new(false),
            hosts,
            strangers: RateLimiter::keyed(QUOTA),
            staff: RateLimiter::keyed(QUOTA),
            tenants: RateLimiter::keyed(TENANTS_QUOTA),
            tenants_orders: RateLimiter::keyed(TENANTS_ORDERS),
        }
    }

    pub fn people(&self) -> MutexGuard<'_, People> {
        self.people.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn token(&self) -> MutexGuard<'_, Token> {
        self.token.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The link that was printed at the start ends with the token that it signed in with.
    pub fn replace_token(&self, token: Token) {
        let mut own = self.token();
        if !own.matches(token.reveal()) {
            *own = token;
            self.is_link_void.store(true, Ordering::Relaxed);
        }
    }

    pub fn holder(&self, token: &str) -> Option<Visitor> {
        if self.token().matches(token) {
            Some(Visitor::Admin)
        } else {
            self.people().holder(token)
        }
    }

    /// The token that a link with `code` signs in with.
    pub fn linked_token(&self, code: &str) -> Option<String> {
        let is_valid = match &self.link {
            Link::Token => self.token().matches(code),
            Link::Code(own) => own.matches(code) && self.began.elapsed() < LINK_LASTS,
        };
        (is_valid && !self.is_link_void.load(Ordering::Relaxed))
            .then(|| self.token().reveal().to_owned())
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

    fn within_rate(&self, request: &HttpRequest, visitor: &Visitor) -> bool {
        let writes = !request.method().is_safe();
        match visitor {
            _ if UNCOUNTED_PATHS.contains(&request.path()) => true,
            Visitor::Stranger => {
                if self.strangers.len() >= MAX_CLIENTS {
                    self.strangers.retain_recent();
                }
                self.strangers
                    .check_key(&request.peer_addr().map(|peer| peer.ip()))
                    .is_ok()
            }
            _ if visitor.home().is_some() => self.tenants.check_key(&visitor.name()).is_ok(),
            _ => self.staff.check_key(&(visitor.name(), writes)).is_ok(),
        }
    }

    pub fn may_order_now(&self, visitor: &Visitor) -> bool {
        visitor.home().is_none() || self.tenants_orders.check_key(&visitor.name()).is_ok()
    }
}

impl State {
    pub fn admit(&self, request: &HttpRequest) -> Answer<Visitor> {
        let refuse = |status, why: &str| Err(Problem::new(status, why));
        let visitor = self.access.visitor(request);
        // Signing in must stay possible while a stranger behind the same proxy floods, and a token cannot be guessed.
        let signs_in = request.path() == "/login";
        if !signs_in && !self.access.within_rate(request, &visitor) {
            return refuse(
                StatusCode::TOO_MANY_REQUESTS,
                "too many requests; wait a second",
            );
        }
        // A foreign name that resolves to this address would let that site's pages read everything.
        let host = header(request, "host").and_then(|host| host.parse::<Authority>().ok());
        let name = host.as_ref().map_or("", Authority::host);
        let named = self
            .access
            .hosts
            .iter()
            .any(|own| own.eq_ignore_ascii_case(name));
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
        let is_open = OPEN_PATHS.contains(&request.path());
        if !is_open && visitor == Visitor::Stranger {
            return refuse(
                StatusCode::UNAUTHORIZED,
                "this needs the token, as `Authorization: Bearer TOKEN`",
            );
        }
        // As the routes will see it, with its escapes decoded.
        let path = request.match_info().as_str();
        if !is_open && !visitor.may_ask(path, |actor| visitor.covers(&self.board(), actor)) {
            return refuse(
                StatusCode::FORBIDDEN,
                "this token is for a part of the district only",
            );
        }
        request.extensions_mut().insert(visitor.clone());
        Ok(visitor)
    }
}
