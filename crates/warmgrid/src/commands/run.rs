//! `warmgrid run`, and `warmgrid health`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use warmgrid_feeds::http_agent;
use warmgrid_node::NatsAccess;
use warmgrid_site::{Name, Site};
use warmgrid_twin::Scenario;
use warmgrid_web::{Link, Token};

use crate::failure::{Failure, Outcome};
use crate::rehearsal::{NATS_CONTAINER, keep_flag_to_loopback, wire_for_rehearsal};
use crate::service::folder::{self, TOKEN_FILE};
use crate::service::{Pace, Part, Service, listen, reachable, sign_in_link};
use crate::{files, outputs, requirements};

pub const USUAL_ADDRESS: &str = "127.0.0.1:8080";
pub const USUAL_DATA: &str = "warmgrid-data";

#[derive(Args)]
pub struct Arguments {
    /// The site file
    #[arg(env = "WARMGRID_SITE")]
    site: PathBuf,
    /// Run only the coordinator. Several stand by for each other
    #[arg(
        long,
        env = "WARMGRID_COORDINATOR",
        requires = "nats",
        conflicts_with = "block"
    )]
    coordinator: bool,
    /// Run only this block. With none of these three, one process runs everything
    #[arg(long, env = "WARMGRID_BLOCK", value_name = "NAME", requires = "nats")]
    block: Option<Name>,
    /// Run only this apartment, which has `own_process = true` in the site file
    #[arg(long, env = "WARMGRID_APARTMENT", value_name = "NAME", requires = "nats", conflicts_with_all = ["block", "coordinator"])]
    apartment: Option<Name>,
    /// The folder for this process's database
    #[arg(long, env = "WARMGRID_DATA", value_name = "DIR", default_value = USUAL_DATA)]
    data: PathBuf,
    /// The name that the district had before, if the database in that folder is its own
    #[arg(long, env = "WARMGRID_RENAMED_FROM", value_name = "NAME")]
    renamed_from: Option<Name>,
    /// The NATS server, such as tls://nats.example.org:4222
    #[arg(
        long,
        env = "WARMGRID_NATS",
        value_name = "URL",
        hide_env_values = true
    )]
    nats: Option<String>,
    /// A file with this process's NATS login, as USER:PASSWORD
    #[arg(
        long,
        env = "WARMGRID_NATS_LOGIN_FILE",
        value_name = "FILE",
        requires = "nats"
    )]
    nats_login_file: Option<PathBuf>,
    /// Insist on TLS, to a server that this authority's certificate vouches for
    #[arg(
        long,
        env = "WARMGRID_NATS_CA_FILE",
        value_name = "FILE",
        requires = "nats"
    )]
    nats_ca_file: Option<PathBuf>,
    /// Where the dashboard, the API and the metrics are served
    #[arg(long, env = "WARMGRID_LISTEN", value_name = "ADDR", default_value = USUAL_ADDRESS)]
    listen: SocketAddr,
    /// The names under which they are reached, beside addresses and localhost
    #[arg(
        long,
        env = "WARMGRID_HOST",
        value_name = "NAME",
        value_delimiter = ','
    )]
    host: Vec<String>,
    /// A file with the API's token [default: `token` in the data folder, made at the first start]
    #[arg(long, env = "WARMGRID_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A file with an address, to which this process posts its alarms as JSON
    #[arg(long, env = "WARMGRID_WEBHOOK_FILE", value_name = "FILE")]
    webhook_file: Option<PathBuf>,
    /// The equipment is `warmgrid twin`, so plan on its made-up weather and prices. With an address, use its
    /// own register map there instead of the site file's signals
    #[arg(long, env = "WARMGRID_TWIN", value_name = "HOST:PORT", num_args = 0..=1)]
    twin: Option<Option<String>>,
    #[command(flatten)]
    pace: Pace,
}

/// A full disk must not keep control from starting, so a token that cannot be stored is only reported.
fn token(given: Option<&Path>, data: &Path) -> Outcome<Token> {
    let path = given.map_or(data.join(TOKEN_FILE), Path::to_owned);
    if given.is_some() || path.metadata().is_ok_and(|file| file.len() > 0) {
        return Token::parse(&files::read_secret(&path)?)
            .map_err(|cause| Failure::in_file(&path, cause));
    }
    let token = Token::random().map_err(Failure::trouble)?;
    outputs::write_file(&path, token.reveal().as_bytes(), outputs::PRIVATE)
        .unwrap_or_else(|failure| tracing::warn!(%failure, "the token could not be stored"));
    Ok(token)
}

fn login(path: &Path) -> Outcome<(String, String)> {
    let text = files::read_secret(path)?;
    text.split_once(':')
        .map(|(user, password)| (user.into(), password.into()))
        .ok_or_else(|| Failure::in_file(path, "expected USER:PASSWORD"))
}

fn webhook(path: &Path) -> Outcome<String> {
    let is_address = |url: &String| url.starts_with("http://") || url.starts_with("https://");
    Some(files::read_secret(path)?)
        .filter(is_address)
        .ok_or_else(|| {
            Failure::in_file(
                path,
                "expected an address that begins with https:// or http://",
            )
        })
}

impl Arguments {
    /// Wires the site to the twin if that has an address, and sees that nothing real is within reach.
    fn rehearse(&self, site: &mut Site, nats: Option<&NatsAccess>) -> Outcome {
        let is_in_container = wire_for_rehearsal(&self.site, site, self.twin.clone().flatten())?;
        match nats.and_then(NatsAccess::host) {
            Some(host) => {
                keep_flag_to_loopback("--nats", &host, is_in_container.then_some(NATS_CONTAINER))
            }
            None => Ok(()),
        }
    }

    /// Whether the site has the part that this process is to run, with its signals.
    fn check_part(&self, site: &Site) -> Outcome {
        if let Some(name) = self
            .block
            .as_ref()
            .filter(|name| site.blocks.iter().all(|block| block.name != **name))
        {
            let names: Vec<&str> = site
                .blocks
                .iter()
                .map(|block| block.name.as_str())
                .take(20)
                .collect();
            return Err(Failure::in_file(
                &self.site,
                format!("has no block {name}; it has {}", names.join(", ")),
            ));
        }
        if let Some(name) = &self.apartment {
            if !site.separate_apartments().any(|(.., it)| it.name == *name) {
                return Err(Failure::in_file(
                    &self.site,
                    format!("has no apartment {name} with `own_process = true`"),
                ));
            }
            return Ok(());
        }
        let own = site.placed_staircases().filter(|(block, _)| {
            !self.coordinator && self.block.as_ref().is_none_or(|name| block.name == *name)
        });
        if let Some(unwired) = own
            .map(|(_, staircase)| staircase)
            .find(|staircase| staircase.wiring.readings.is_empty())
        {
            let advice = "map them as `warmgrid init --example connected` shows, or try it against `warmgrid twin` with --twin HOST:PORT";
            return Err(Failure::in_file(
                &self.site,
                format!("staircase {} has no signals: {advice}", unwired.name),
            ));
        }
        Ok(())
    }
}

pub fn run(arguments: Arguments) -> Outcome {
    arguments.pace.check(arguments.twin.is_some())?;
    let clock = arguments.pace.clock();
    let (mut site, sources) = files::read_site_with_sources(&arguments.site)?;
    let login = arguments
        .nats_login_file
        .as_deref()
        .map(login)
        .transpose()?;
    arguments
        .nats_ca_file
        .iter()
        .try_for_each(|path| files::read_secret(path).map(drop))?;
    let nats = arguments.nats.clone().map(|url| NatsAccess {
        url,
        login,
        authority: arguments.nats_ca_file.clone(),
    });
    if arguments.twin.is_some() {
        arguments.rehearse(&mut site, nats.as_ref())?;
    }
    arguments.check_part(&site)?;
    requirements::for_service(&arguments.site, &site)?;
    let database = folder::database(&arguments.data, arguments.twin.is_some());
    folder::check_owner(&database, &site.name, arguments.renamed_from.as_ref())?;
    crate::cautions::cautions(&site)
        .iter()
        .for_each(|caution| tracing::warn!("{caution}"));
    folder::prepare(&arguments.data).unwrap_or_else(
        |failure| tracing::warn!(%failure, "the data folder could not be prepared"),
    );
    let _claim = folder::claim(&arguments.data)?;
    let listener = listen(arguments.listen)?;
    let token = token(arguments.token_file.as_deref(), &arguments.data)?;
    let code = Token::random().map_err(Failure::trouble)?;
    let link = sign_in_link(&listener, &code)?;
    // Control must start whether or not anybody reads this.
    files::print(|out| writeln!(out, "Dashboard: {link}\nThat link signs in for a quarter of an hour. After that, use the token.")).ok();
    Service {
        part: arguments.block.or(arguments.apartment).map_or(
            if arguments.coordinator {
                Part::Coordinator
            } else {
                Part::Everything
            },
            Part::Block,
        ),
        nats,
        listener,
        token,
        token_file: Some(
            arguments
                .token_file
                .unwrap_or(arguments.data.join(TOKEN_FILE)),
        ),
        link: Link::Code(code),
        sources,
        hosts: arguments.host,
        webhook: arguments.webhook_file.as_deref().map(webhook).transpose()?,
        made_up: arguments
            .twin
            .map(|_| Arc::new(Scenario::made_up(site.clone(), clock.now().step()))),
        twin: None,
        data: arguments.data,
        site,
        clock,
    }
    .run()
}

#[derive(Args)]
pub struct Health {
    /// Where the process listens
    #[arg(long, env = "WARMGRID_LISTEN", value_name = "ADDR", default_value = USUAL_ADDRESS)]
    listen: SocketAddr,
}

pub fn health(Health { listen }: Health) -> Outcome {
    let listen = reachable(listen);
    let request = http_agent(Duration::from_secs(5))
        .get(format!("http://{listen}/healthz"))
        .config()
        .proxy(None)
        .build();
    let status = request
        .call()
        .map_err(|error| Failure::Trouble(format!("{listen} does not answer: {error}")))?
        .status();
    status
        .is_success()
        .then_some(())
        .ok_or_else(|| Failure::Trouble(format!("{listen} is not healthy: HTTP {status}")))
}
