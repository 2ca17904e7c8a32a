//! The clock of a long-running command, and the signal that ends it.

use std::io::IsTerminal;
use std::task::Poll;

use clap::{Args, value_parser};
use jiff::Timestamp;
use tokio::signal::unix::{SignalKind, signal};
use warmgrid_node::Clock;

use crate::failure::{Failure, Outcome};

#[derive(Args)]
#[command(next_help_heading = "Faster than real time (the same for the twin and every process)")]
pub struct Pace {
    /// How many times as fast as the wall clock
    #[arg(long, env = "WARMGRID_SPEED", value_name = "N", requires = "since", value_parser = value_parser!(u32).range(1..=900))]
    speed: Option<u32>,
    /// The real time from which the clock runs fast, such as 2026-01-12T09:30:00Z
    #[arg(long, env = "WARMGRID_SINCE", value_name = "TIME", requires = "speed")]
    since: Option<Timestamp>,
    /// What the clock shows then [default: that time]
    #[arg(long, env = "WARMGRID_FROM", value_name = "TIME", requires = "speed")]
    from: Option<Timestamp>,
}

impl Pace {
    pub fn check(&self, on_twin: bool) -> Outcome {
        if self.speed.is_some() && !on_twin {
            return Err(Failure::Input(
                "--speed needs --twin: real equipment keeps real time".into(),
            ));
        }
        Ok(())
    }

    pub fn clock(&self) -> Clock {
        self.speed
            .zip(self.since)
            .map_or_else(Clock::wall, |(speed, since)| {
                Clock::fast(self.from.unwrap_or(since).into(), since.into(), speed)
            })
    }

    /// The same pace, as flags for another process.
    pub fn flags(&self) -> Vec<String> {
        let times = [("since", self.since), ("from", self.from)]
            .into_iter()
            .filter_map(|(name, time)| Some(format!("--{name}={}", time?)));
        self.speed
            .iter()
            .map(|speed| format!("--speed={speed}"))
            .chain(times)
            .collect()
    }
}

/// Ends at SIGTERM, Ctrl-C, Ctrl-\ or the loss of its terminal, which it catches from now on. Any other signal that
/// would end the process without a hand-back, and can be caught, is ignored.
pub fn stopped() -> Outcome<impl Future<Output = ()>> {
    /// Linux sends it for a file that has reached its limit, and the write then fails like any other.
    const FILE_TOO_LARGE: SignalKind = SignalKind::from_raw(25);
    let mut ending = vec![
        SignalKind::terminate(),
        SignalKind::interrupt(),
        SignalKind::quit(),
    ];
    let mut ignored = vec![
        SignalKind::user_defined1(),
        SignalKind::user_defined2(),
        SignalKind::alarm(),
        FILE_TOO_LARGE,
    ];
    // Away from a terminal it goes on, as under nohup.
    if std::io::stderr().is_terminal() {
        ending.push(SignalKind::hangup());
    } else {
        ignored.push(SignalKind::hangup());
    }
    // Once a signal has been listened for, it stays caught.
    for kind in ignored {
        drop(signal(kind).map_err(Failure::trouble)?);
    }
    let mut signals = ending
        .into_iter()
        .map(signal)
        .collect::<Result<Vec<_>, _>>()
        .map_err(Failure::trouble)?;
    Ok(std::future::poll_fn(move |context| {
        let has_come = signals
            .iter_mut()
            .any(|signal| signal.poll_recv(context).is_ready());
        if has_come {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }))
}
