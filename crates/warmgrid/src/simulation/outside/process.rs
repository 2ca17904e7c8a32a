//! A plant's process: a line of JSON goes in and one comes out, within a time and a size.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::str::FromStr;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

const MOST_LINE_BYTES: usize = 16 << 20;
/// Of what it says on standard error, the end is kept.
const KEPT_BYTES: usize = 600;
const QUOTED_CHARACTERS: usize = 120;
/// The first answer may take this many times as long as the others.
const PREPARING_FACTOR: u32 = 5;
/// It gets this long to end by itself.
const STOPPING: Duration = Duration::from_secs(2);

/// A program and its arguments.
#[derive(Clone, Debug)]
pub struct PlantCommand {
    words: Vec<String>,
    /// For one answer.
    pub patience: Duration,
}

impl FromStr for PlantCommand {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match shlex::split(text) {
            None => Err("a quotation mark or a backslash is not closed"),
            Some(words) if words.is_empty() => Err("it names no program"),
            Some(words) => Ok(Self {
                words,
                patience: Duration::from_secs(60),
            }),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum PlantError {
    #[error("could not be started as `{0}`: {1}")]
    Unstarted(String, std::io::Error),
    #[error("{how} without answering{said}")]
    Ended { how: String, said: String },
    #[error("did not answer within {0} s; --plant-timeout allows more")]
    Stalled(u64),
    #[error("answered with a line of more than {} MiB", MOST_LINE_BYTES >> 20)]
    Overlong,
    #[error("answered {quoted:?}, which is not the protocol: {cause}")]
    Nonsense { quoted: String, cause: String },
    #[error("{0}")]
    Unfit(String),
}

/// It is ended when this is dropped.
pub(super) struct Process {
    child: Child,
    /// Pipes are served by threads, so that a plant that neither reads nor writes cannot hold the simulation.
    requests: Option<Sender<Vec<u8>>>,
    answers: Receiver<Vec<u8>>,
    last_words: Receiver<String>,
    patience: Duration,
    prepared: bool,
}

fn read_lines(output: impl Read, lines: std::sync::mpsc::SyncSender<Vec<u8>>) {
    let mut output = BufReader::new(output);
    loop {
        let mut line = Vec::new();
        let read = output
            .by_ref()
            .take(MOST_LINE_BYTES as u64 + 1)
            .read_until(b'\n', &mut line);
        if !matches!(read, Ok(1..)) || lines.send(line).is_err() {
            return;
        }
    }
}

fn read_last_words(mut errors: impl Read) -> String {
    let mut kept = Vec::new();
    let mut chunk = [0; 4096];
    while let Ok(count @ 1..) = errors.read(&mut chunk) {
        kept.extend_from_slice(&chunk[..count]);
        kept.drain(..kept.len().saturating_sub(KEPT_BYTES));
    }
    let text = String::from_utf8_lossy(&kept).replace(char::is_control, " ");
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Process {
    pub fn start(PlantCommand { words, patience }: &PlantCommand) -> Result<Self, PlantError> {
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command
            .spawn()
            .map_err(|error| PlantError::Unstarted(words[0].clone(), error))?;
        let (mut input, output, errors) = (|| {
            Some((
                child.stdin.take()?,
                child.stdout.take()?,
                child.stderr.take()?,
            ))
        })()
        .ok_or_else(|| PlantError::Unfit("could not be given its pipes".into()))?;
        let (requests, waiting) = channel::<Vec<u8>>();
        let (lines, answers) = sync_channel(1);
        let (said, last_words) = channel();
        std::thread::spawn(move || waiting.iter().try_for_each(|line| input.write_all(&line)));
        std::thread::spawn(move || read_lines(output, lines));
        std::thread::spawn(move || said.send(read_last_words(errors)));
        Ok(Self {
            child,
            requests: Some(requests),
            answers,
            last_words,
            patience: *patience,
            prepared: false,
        })
    }

    pub fn ask<A: DeserializeOwned>(&mut self, request: &impl Serialize) -> Result<A, PlantError> {
        let mut line = serde_json::to_vec(request).expect("plain data can be written to memory");
        line.push(b'\n');
        // A plant that has closed its input shows that by not answering.
        self.requests
            .as_ref()
            .and_then(|requests| requests.send(line).ok());
        let patience = if std::mem::replace(&mut self.prepared, true) {
            self.patience
        } else {
            PREPARING_FACTOR * self.patience
        };
        let answer = match self.answers.recv_timeout(patience) {
            Ok(answer) if answer.len() > MOST_LINE_BYTES => return Err(PlantError::Overlong),
            Ok(answer) => answer,
            Err(RecvTimeoutError::Timeout) => return Err(PlantError::Stalled(patience.as_secs())),
            Err(RecvTimeoutError::Disconnected) => return Err(self.ending()),
        };
        let answer = answer
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(&answer);
        serde_json::from_slice(answer).map_err(|error| {
            // Only now is it worth the time to find the key.
            let placed = serde_path_to_error::deserialize::<_, A>(
                &mut serde_json::Deserializer::from_slice(answer),
            );
            let key = placed
                .err()
                .map(|it| it.path().to_string())
                .filter(|key| !["?", "."].contains(&key.as_str()));
            PlantError::Nonsense {
                quoted: String::from_utf8_lossy(answer)
                    .trim_end()
                    .chars()
                    .take(QUOTED_CHARACTERS)
                    .collect(),
                cause: key.map_or(error.to_string(), |key| format!("at {key:?}: {error}")),
            }
        })
    }

    /// Closes its input, and waits a little for it to end.
    fn wait(&mut self) -> Option<std::process::ExitStatus> {
        let began = Instant::now();
        self.requests = None;
        loop {
            match self.child.try_wait() {
                Ok(None) if began.elapsed() < STOPPING => {
                    std::thread::sleep(Duration::from_millis(5))
                }
                status => return status.ok().flatten(),
            }
        }
    }

    fn ending(&mut self) -> PlantError {
        let how = self.wait().map_or("closed its output".into(), |status| {
            format!("ended ({status})")
        });
        let said = self
            .last_words
            .recv_timeout(STOPPING)
            .ok()
            .filter(|words| !words.is_empty());
        PlantError::Ended {
            how,
            said: said
                .map(|words| format!(". Its last words: {words}"))
                .unwrap_or_default(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.wait().is_none() && self.child.kill().is_ok() {
            self.child.wait().ok();
        }
    }
}
