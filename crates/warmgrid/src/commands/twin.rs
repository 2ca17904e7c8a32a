//! `warmgrid twin`.

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use serde_json::json;
use warmgrid_field::StandIn;
use warmgrid_site::{Connection, Instant};
use warmgrid_twin::{Scenario, Twin, wire_to_twin};

use crate::failure::{Failure, Outcome};
use crate::files::{print_json, read_site};
use crate::rehearsal::keep_to_loopback;
use crate::service::{Pace, stopped};
use crate::stand_in::Equipment;

/// Each minute is run at its middle, which leaves half of it for commands to come and half for readings to go.
const LAG_SECONDS: i64 = 30;
/// After a longer jump of the clock, the minutes between are left out.
const LONGEST_CATCH_UP_MINUTES: f64 = 1440.0;

#[derive(Args)]
pub struct Arguments {
    /// The site file. The twin serves its Modbus connections' ports, and joins its MQTT brokers
    #[arg(env = "WARMGRID_SITE")]
    site: PathBuf,
    /// Serve the twin's own register map on this port, instead of the site file's signals
    #[arg(long, env = "WARMGRID_PORT")]
    port: Option<u16>,
    /// The address on which Modbus is served
    #[arg(
        long,
        env = "WARMGRID_BIND",
        value_name = "IP",
        default_value = "127.0.0.1"
    )]
    bind: IpAddr,
    #[command(flatten)]
    pace: Pace,
}

pub fn run(arguments: Arguments) -> Outcome {
    let mut site = read_site(&arguments.site)?;
    let clock = arguments.pace.clock();
    match arguments.port {
        Some(port) => wire_to_twin(&mut site, arguments.bind.to_string(), port),
        None if site.connections.is_empty() => {
            return Err(Failure::in_file(
                &arguments.site,
                "has no [connections]; serve the twin's own map with --port",
            ));
        }
        // It serves Modbus itself, and reaches out only to brokers.
        None => {
            let brokers = site
                .connections
                .iter()
                .filter(|(_, it)| matches!(it, Connection::Mqtt(_)));
            keep_to_loopback(&arguments.site, brokers)?;
        }
    }
    actix::System::new().block_on(async {
        let mut stop = std::pin::pin!(stopped()?);
        let scenario = Arc::new(Scenario::made_up(site.clone(), clock.now().step()));
let start = Instant(clock.now().0 / 60 * 60);
let mut wires = StandIn::default();
        let mut served = Equipment::new(&site, Twin::new(scenario.clone(), start), Some(&mut wires));
        let mut baseline = Equipment::new(&site, Twin::new(scenario, start), None);
        let addresses = wires.serve(&site.connections, arguments.bind).await.map_err(|error| Failure::Input(error.to_string()))?;
        tracing::info!(modbus = addresses.iter().map(ToString::to_string).collect::<Vec<_>>().join(" "), "started");
        let tell = |served: &Equipment, baseline: &Equipment| {
            print_json(&json!({ "format": 1, "at": served.twin.now().to_string(), "served": served.totals, "baseline": baseline.totals }))
        };
        loop {
            if clock.now().minutes_since(served.twin.now()).abs() > LONGEST_CATCH_UP_MINUTES {
                [&served, &baseline].iter().for_each(|it| it.twin.catch_up(clock.now()));
            }
            while clock.now() >= served.twin.now().plus_seconds(LAG_SECONDS) {
                served.run_minute();
                baseline.run_minute();
                if served.totals.minutes.is_multiple_of(60) {
                    tell(&served, &baseline)?;
                }
            }
            tokio::select! {
                () = &mut stop => return tell(&served, &baseline),
                () = tokio::time::sleep(clock.real(1.0).max(Duration::from_millis(2))) => {}
            }
        }
    })
}
