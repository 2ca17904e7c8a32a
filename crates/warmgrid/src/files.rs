//! Reading the files that a command names, and printing its result.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warmgrid_feeds::{Hints, MAX_FILE_BYTES, Prices, ReadError, WeatherSeries, decode};
use warmgrid_node::Files;
use warmgrid_site::Site;

use crate::failure::{Failure, Outcome};

const MAX_SITE_BYTES: usize = 4 << 20;
const MAX_PROFILE_BYTES: usize = 1 << 20;

fn bytes(path: &Path, most: usize) -> Outcome<Vec<u8>> {
    let file = File::open(path).map_err(|error| Failure::in_file(path, error))?;
    let mut bytes = Vec::new();
    let stated = file.metadata().map_or(0, |metadata| metadata.len());
    if stated <= most as u64 {
        bytes.reserve(stated as usize);
        file.take(most as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| Failure::in_file(path, error))?;
    }
    if stated > most as u64 || bytes.len() > most {
        return Err(Failure::in_file(
            path,
            format!("the file is larger than {} MiB", most >> 20),
        ));
    }
    Ok(bytes)
}

fn text(path: &Path, most_bytes: usize) -> Outcome<String> {
    decode(&bytes(path, most_bytes)?).map_err(|error| Failure::in_file(path, error))
}

pub fn read<T>(path: &Path, reader: impl FnOnce(&[u8]) -> Result<T, ReadError>) -> Outcome<T> {
    reader(&bytes(path, MAX_FILE_BYTES)?).map_err(|error| Failure::in_file(path, error))
}

/// Says on standard error what it took.
pub fn read_prices(path: &Path, hints: &Hints) -> Outcome<Prices> {
    let prices = read(path, |bytes| warmgrid_feeds::read_prices(bytes, hints))?;
    eprintln!("{}: took {}.", path.display(), prices.taken);
    if let Some(licence) = &prices.licence {
        eprintln!("Warning: {licence}.");
    }
    Ok(prices)
}

/// Says on standard error what it took.
pub fn read_weather(path: &Path, hints: &Hints) -> Outcome<WeatherSeries> {
    let weather = read(path, |bytes| WeatherSeries::read(bytes, hints))?;
    eprintln!("{}: took {}.", path.display(), weather.taken);
    Ok(weather)
}

pub fn read_site(path: &Path) -> Outcome<Site> {
    read_site_with_sources(path).map(|(site, _)| site)
}

/// The files that it names are taken to lie beside it. Its own text and its profiles' come with it.
pub fn read_site_with_sources(path: &Path) -> Outcome<(Site, Files)> {
    let beside = |file: &str| path.with_file_name("").join(file);
    let own = text(path, MAX_SITE_BYTES)?;
    let sources = RefCell::new(Files::new());
    let profile = |file: &str| {
        let text = text(&beside(file), MAX_PROFILE_BYTES).map_err(|failure| failure.to_string())?;
        sources
            .borrow_mut()
            .insert(file.into(), text.clone().into());
        Ok(text)
    };
    let mut site =
        Site::parse_beside(&own, &profile).map_err(|error| Failure::in_file(path, error))?;
    let mut sources = sources.take();
    sources.insert(
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into(),
        own.into(),
    );
    site.named_files()
        .for_each(|file| *file = beside(file).to_string_lossy().into_owned());
    Ok((site, sources))
}

pub fn read_secret(path: &Path) -> Outcome<String> {
    Ok(text(path, 1 << 20)?.trim().to_owned())
}

pub fn read_json<T: DeserializeOwned>(path: &Path) -> Outcome<T> {
    let text = read(path, decode)?;
    if !text.trim_start().starts_with('{') {
        return Err(Failure::in_file(path, "expected a JSON object"));
    }
    // Tracking the path of keys is slow, so it is done only to explain a failure.
    serde_json::from_str(&text).map_err(|error| {
        match serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(
            &text,
        )) {
            Err(placed) if placed.path().iter().next().is_some() => Failure::in_file(path, placed),
            _ => Failure::in_file(path, error),
        }
    })
}

/// Writes a command's result to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut out)
        .and_then(|()| out.flush())
        .map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::Unheard,
            _ => Failure::Trouble(format!("cannot write the result: {error}")),
        })
}

pub fn print_json(value: &impl Serialize) -> Outcome {
    let mut text = serde_json::to_vec(value).map_err(Failure::trouble)?;
    text.push(b'\n');
    print(|out| out.write_all(&text))
}
