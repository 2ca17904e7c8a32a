//! `warmgrid deploy`: a folder with everything that a site's containers need.

mod compose;
mod nats;

use std::path::{Path, PathBuf};

use clap::Args;
use warmgrid_web::Token;

use crate::failure::{Failure, Outcome};
use crate::files::{self, PUBLIC, print};
use crate::service::Pace;

#[derive(Args)]
pub struct Arguments {
    /// The site file
    site: PathBuf,
    /// The folder to fill. Passwords and certificates that are already there are kept
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Add the twin as the equipment
    #[arg(long)]
    twin: bool,
    /// More names or addresses of the NATS server, for its certificate
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    nats_host: Vec<String>,
    #[command(flatten)]
    pace: Pace,
}

/// The file's content, which `make` gives if there is none yet.
fn kept(path: &Path, make: impl FnOnce(&str) -> String) -> Outcome<String> {
    if !path.exists() {
        files::write_file(path, make(Token::random().map_err(Failure::trouble)?.reveal()).as_bytes(), PUBLIC)?;
    }
    files::read_secret(path)
}

pub fn run(Arguments { site: path, out, twin, mut nats_host, pace }: Arguments) -> Outcome {
    pace.check(twin)?;
    // Containers run as a user of their own and must read their files, so it is the folder that is private.
    let (site, secrets) = (files::read_site(&path)?, out.join("secrets"));
    files::create_private_folder(&secrets)?;
    kept(&secrets.join("token"), str::to_owned)?;
    let password = |user: nats::User| {
        let login = kept(&secrets.join(format!("{}.login", user.name)), |random| format!("{}:{random}", user.name))?;
        Ok((user, login.split_once(':').map_or(login.clone(), |(_, password)| password.into())))
    };
    let users: Vec<_> = nats::users(&site).into_iter().map(password).collect::<Outcome<_>>()?;
    files::write_file(&secrets.join("nats.conf"), nats::configuration(&users).as_bytes(), PUBLIC)?;
    let named = std::fs::read_to_string(secrets.join("nats.names")).unwrap_or_default();
    if secrets.join("ca.pem").exists() {
        if let Some(host) = nats_host.iter().find(|host| named.lines().all(|name| name != *host)) {
            return Err(Failure::in_file(
                &secrets.join("ca.pem"),
                format!("the certificate is not for {host}; delete this file to make a new one"),
            ));
        }
    } else {
        // A renewed certificate keeps the names of the last.
        nats_host.extend(named.lines().map(str::to_owned));
        nats_host.sort();
        nats_host.dedup();
        files::write_file(&secrets.join("nats.names"), nats_host.join("\n").as_bytes(), PUBLIC)?;
        let certificates =
            nats::certificates(nats_host).map_err(|error| Failure::Input(format!("--nats-host: {error}")))?;
        certificates
            .iter()
            .try_for_each(|(name, pem)| files::write_file(&secrets.join(name), pem.as_bytes(), PUBLIC))?;
    }
    files::write_file(
        &out.join("site.toml"),
        &std::fs::read(&path).map_err(|error| Failure::in_file(&path, error))?,
        PUBLIC,
    )?;
    files::write_file(&out.join("compose.yaml"), compose::file(&site, twin, &pace.flags()).as_bytes(), PUBLIC)?;
    print(|to| writeln!(to, "Wrote {0}/compose.yaml. The dashboard's token is in {0}/secrets/token.", out.display()))
}
