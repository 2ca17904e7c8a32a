//! What the commands that take logs share: reading logs, and lengths of time on the command line.

use std::path::PathBuf;

use warmgrid_feeds::{Hints, Logs, Signal, TimeGrid};
use warmgrid_learn::Log;
use warmgrid_site::Zone;

use crate::failure::{Failure, Outcome};
use crate::files;

pub const DAY_S: i64 = 86_400;

/// Seconds, from text such as `15m`, `24h` or `2d`.
pub fn seconds(text: &str) -> Result<i64, String> {
    let (number, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let unit_s = [("s", 1), ("m", 60), ("min", 60), ("h", 3600), ("d", DAY_S)]
        .into_iter()
        .find(|(name, _)| *name == unit.trim());
    let length_s = number
        .parse::<i64>()
        .ok()
        .zip(unit_s)
        .and_then(|(number, (_, unit_s))| number.checked_mul(unit_s));
    length_s
        .filter(|s| (1..=366 * DAY_S).contains(s))
        .ok_or_else(|| "use a length of up to a year, such as 15m, 24h or 2d".into())
}

/// Says on standard error what `name` was taken for.
pub fn tell(name: &str, signal: &Signal) {
    eprintln!("{name:?}: took {}.", signal.taken);
    let Signal {
        header,
        sentinels,
        conflicts,
        ..
    } = signal;
    if *sentinels > 0 {
        eprintln!("{header:?}: left out {sentinels} values that are a logger's code for none.");
    }
    if *conflicts > 0 {
        eprintln!(
            "{header:?}: left out {conflicts} rows that repeat a time with another value. If the clocks were put back there, give --time-zone."
        );
    }
}

pub struct Sources {
    logs: Logs,
    pub zone: Zone,
}

impl Sources {
    pub fn read(paths: &[PathBuf], hints: &Hints) -> Outcome<Self> {
        let mut logs = Logs::default();
        let within = |path: &PathBuf| {
            let entries = std::fs::read_dir(path).map(|entries| {
                entries
                    .flatten()
                    .map(|entry| entry.path())
                    .filter(|it| it.is_file())
                    .collect()
            });
            entries.unwrap_or_else(|_| std::collections::BTreeSet::from([path.clone()]))
        };
        for path in &paths.iter().flat_map(within).collect::<Vec<_>>() {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            files::read(path, |bytes| logs.add(&name, bytes, hints))?;
        }
        Ok(Self {
            logs,
            zone: hints.time_zone.clone().unwrap_or_else(Zone::utc),
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.logs.signal(name).is_ok()
    }

    pub fn signal(&self, name: &str) -> Outcome<Signal> {
        let signal = self.logs.signal(name).map_err(Failure::Input)?;
        tell(name, &signal);
        Ok(signal)
    }

    /// For a choice among them, which must not fall on one because another is damaged.
    pub fn all_signals(&self) -> Outcome<Vec<Signal>> {
        self.logs
            .signals()
            .into_iter()
            .map(|signal| signal.map_err(Failure::Input))
            .collect()
    }

    /// Those that can be read. The others are named on standard error.
    pub fn signals(&self) -> Vec<Signal> {
        let readable = |signal: Result<Signal, String>| {
            signal.map_err(|cause| eprintln!("Left out: {cause}.")).ok()
        };
        self.logs
            .signals()
            .into_iter()
            .filter_map(readable)
            .collect()
    }

    /// The target, if there is one, and the inputs on `grid`.
    pub fn log(&self, grid: TimeGrid, target: Option<&Signal>, inputs: &[String]) -> Outcome<Log> {
        if DAY_S % grid.step_s != 0 {
            return Err(Failure::Input(format!(
                "a step of {} s does not divide a day; give another with --step",
                grid.step_s
            )));
        }
        let input = |name: &String| {
            let signal = self.signal(name)?;
            if target.is_some_and(|target| {
                (&target.header, &target.files) == (&signal.header, &signal.files)
            }) {
                return Err(Failure::Input(format!(
                    "the input {name:?} is the target itself"
                )));
            }
            Some(signal.on(grid))
                .filter(|values| values.iter().any(|value| value.is_finite()))
                .ok_or_else(|| {
                    Failure::Input(format!("{name:?} was not measured at the target's times"))
                })
        };
        Ok(Log {
            steps_per_day: (DAY_S / grid.step_s) as usize,
            target: target.map_or_else(|| vec![f64::NAN; grid.count], |signal| signal.on(grid)),
            inputs: inputs.iter().map(input).collect::<Outcome<_>>()?,
            calendar: (0..grid.count)
                .map(|index| self.zone.local(grid.at(index)))
                .map(|time| (time.hour, time.weekend))
                .collect(),
        })
    }
}
