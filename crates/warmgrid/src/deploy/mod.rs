//! `warmgrid deploy`: a folder with everything that a site's containers need.

mod certificates;
mod compose;
mod nats;
mod ports;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use warmgrid_web::Token;

use self::certificates::Change;
use crate::failure::{Failure, Outcome};
use crate::files::{self, print};
use crate::outputs::{self, PUBLIC};
use crate::requirements;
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
        return outputs::write_file(path, text.as_bytes(), PUBLIC);
    }
    let rewrite = |mut file: File| {
        file.write_all(text.as_bytes())
            .and_then(|()| file.sync_all())
    };
    File::create(path)
        .and_then(rewrite)
        .map_err(|error| Failure::writing(path, error))
}

/// The file's content, which `make` gives if there is none yet.
fn kept(path: &Path, make: impl FnOnce(&str) -> String) -> Outcome<String> {
    if !path.exists() {
        outputs::write_file(
            path,
            make(Token::random().map_err(Failure::trouble)?.reveal()).as_bytes(),
            PUBLIC,
        )?;
    }
    files::read_secret(path)
}

/// In a folder that `deploy` has not filled before, every file that it would replace is somebody else's.
fn claim_folder(out: &Path, site_text: &[u8]) -> Outcome {
    const MARK: &str = "# Made by `warmgrid deploy`";
    let configuration = out.join("secrets/nats.conf");
    outputs::claim(&out.join("compose.yaml"), &[MARK])?;
    outputs::claim(&configuration, &[MARK])?;
    if configuration.exists() {
        return Ok(());
    }
    let copy = out.join("site.toml");
    if std::fs::read(&copy).is_ok_and(|text| text != site_text) {
        return Err(outputs::not_ours(&copy));
    }
    // An authority that is there already is used as it is.
    let has_authority = out.join("secrets/ca.pem").exists();
    let made = [
        "ports.json",
        "secrets/ca.key",
        "secrets/nats.key",
        "secrets/nats.pem",
        "secrets/nats.names",
    ];
    let made = &made[..if has_authority { 1 } else { made.len() }];
    match made
        .iter()
        .map(|name| out.join(name))
        .find(|path| path.exists())
    {
        Some(path) => Err(outputs::not_ours(&path)),
        None => Ok(()),
    }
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
    let site = files::read_site(&path)?;
    let site_text = std::fs::read(&path).map_err(|error| Failure::in_file(&path, error))?;
    if twin {
        // The twin makes up the prices that a tariff needs.
        let spot = if site.meters.buy_at_spot() {
            requirements::Spot::Net
        } else {
            requirements::Spot::None
        };
        requirements::for_simulation(&path, &site, spot)?;
    } else {
        requirements::for_service(&path, &site)?;
    }
    claim_folder(&out, &site_text)?;
    // Containers run as a user of their own and must read their files, so it is the folder that is private.
    let secrets = out.join("secrets");
    outputs::create_private_folder(&secrets)?;
    outputs::make_private(&secrets)?;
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
    outputs::write_file(&out.join("site.toml"), &site_text, PUBLIC)?;
    let processes: Vec<String> = compose::processes(&site).map(|(name, ..)| name).collect();
    let ports = ports::assign(&out.join("ports.json"), &processes, first_port)?;
    outputs::write_file(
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
