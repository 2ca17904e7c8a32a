//! `warmgrid deploy`: a folder with everything that a site's containers need.

mod certificates;
mod compose;
mod nats;
mod ports;

use std::path::{Path, PathBuf};

use clap::Args;
use warmgrid_web::Token;

use self::certificates::Change;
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
    /// Give the NATS server a new certificate, which running processes trust already
    #[arg(long)]
    renew: bool,
    /// Number the dashboards' ports from this one [default: as before, or from 8090]
    #[arg(long, value_name = "PORT", value_parser = clap::value_parser!(u16).range(1..))]
    first_port: Option<u16>,
    #[command(flatten)]
    pace: Pace,
}

/// A container that has a file mounted goes on seeing the old one if that is replaced, so it is rewritten in place.
fn write_mounted(path: &Path, text: &str) -> Outcome {
    if !path.exists() {
        return files::write_file(path, text.as_bytes(), PUBLIC);
    }
    std::fs::write(path, text).map_err(|error| Failure::writing(path, error))
}

/// The file's content, which `make` gives if there is none yet.
fn kept(path: &Path, make: impl FnOnce(&str) -> String) -> Outcome<String> {
    if !path.exists() {
        files::write_file(
            path,
            make(Token::random().map_err(Failure::trouble)?.reveal()).as_bytes(),
            PUBLIC,
        )?;
    }
    files::read_secret(path)
}

pub fn run(
    Arguments {
        site: path,
        out,
        twin,
        nats_host,
        renew,
        first_port,
        pace,
    }: Arguments,
) -> Outcome {
    pace.check(twin)?;
    // Containers run as a user of their own and must read their files, so it is the folder that is private.
    let (site, secrets) = (files::read_site(&path)?, out.join("secrets"));
    files::create_private_folder(&secrets)?;
    kept(&secrets.join("token"), str::to_owned)?;
    let password = |user: nats::User| {
        let login = kept(&secrets.join(format!("{}.login", user.name)), |random| {
            format!("{}:{random}", user.name)
        })?;
        Ok((
            user,
            login
                .split_once(':')
                .map_or(login.clone(), |(_, password)| password.into()),
        ))
    };
    let users: Vec<_> = nats::users(&site)
        .into_iter()
        .map(password)
        .collect::<Outcome<_>>()?;
    write_mounted(&secrets.join("nats.conf"), &nats::configuration(&users))?;
    let change = certificates::provide(&secrets, nats_host, renew)?;
    files::write_file(
        &out.join("site.toml"),
        &std::fs::read(&path).map_err(|error| Failure::in_file(&path, error))?,
        PUBLIC,
    )?;
    let processes: Vec<String> = compose::processes(&site).map(|(name, ..)| name).collect();
    let ports = ports::assign(&out.join("ports.json"), &processes, first_port)?;
    files::write_file(
        &out.join("compose.yaml"),
        compose::file(&site, twin, &pace.flags(), &ports).as_bytes(),
        PUBLIC,
    )?;
    print(|to| {
        writeln!(
            to,
            "Wrote {0}/compose.yaml. The dashboard's token is in {0}/secrets/token.",
            out.display()
        )?;
        writeln!(
            to,
            "The dashboard will be at http://127.0.0.1:{}.",
            ports[&processes[0]]
        )?;
        if change == Change::Renewed {
            writeln!(
                to,
                "To use the new certificate, send SIGHUP to nats-server: docker compose kill -s HUP nats"
            )?;
        }
        Ok(())
    })
}
