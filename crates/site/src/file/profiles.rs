//! Device profiles: a device's signals in a file of their own, which lie below the site file's like a template.

use std::cell::RefCell;
use std::collections::BTreeMap;

use toml::de::{DeTable, DeValue};

use super::connections::Protocol;
use super::section::{Fault, Read, Section, hint};
use super::{SiteError, line_at, syntax};
use crate::{Connection, Name, PROFILES};

const FORMAT: f64 = 1.0;
const MOST_PROFILES: usize = 32;

/// Gives the text of a file that the site file names.
pub type ReadFile<'a> = &'a dyn Fn(&str) -> Result<String, String>;

/// A profile's text, after as many spaces as there are bytes before it. So an offset says which file it is in.
pub(super) struct Text {
    name: String,
    named_at: usize,
    start: usize,
    padded: String,
}

/// Each value of a key `profile`, and where it first stands.
fn named<'a>(value: &'a DeValue, found: &mut BTreeMap<&'a str, usize>) {
    for item in value.as_array().into_iter().flatten() {
        named(item.get_ref(), found);
    }
    for (key, item) in value.as_table().into_iter().flatten() {
        match item.get_ref().as_str() {
            Some(name) if key.get_ref() == "profile" => {
                found.entry(name).or_insert(item.span().start);
            }
            _ => named(item.get_ref(), found),
        }
    }
}

impl Text {
    pub fn all(site: &DeTable, site_bytes: usize, read_file: ReadFile) -> Read<Vec<Self>> {
        let mut found = BTreeMap::new();
        let mut texts = Vec::new();
        let mut start = site_bytes + 1;
        site.values()
            .for_each(|value| named(value.get_ref(), &mut found));
        for (name, named_at) in found {
            let own = PROFILES
                .iter()
                .find(|(own, _)| *own == name)
                .map(|(_, text)| text.to_string());
            let text = match own {
                _ if texts.len() == MOST_PROFILES => Err(format!(
                    "a site file names at most {MOST_PROFILES} profiles"
                )),
                Some(text) => Ok(text),
                None if name.ends_with(".toml") => read_file(name),
                None => {
                    let names = PROFILES.map(|(name, _)| name);
                    let hint = hint(name, names.into_iter());
                    Err(format!(
                        "a `profile` is a file that ends in .toml, or one of {}{hint}",
                        names.join(", ")
                    ))
                }
            };
            let padded = " ".repeat(start)
                + &text.map_err(|cause| Fault {
                    offset: named_at,
                    cause,
                })?;
            let end = padded.len() + 1;
            texts.push(Self {
                name: name.into(),
                named_at,
                start: std::mem::replace(&mut start, end),
                padded,
            });
        }
        Ok(texts)
    }

    pub fn parse(&self) -> Read<DeTable<'_>> {
        DeTable::parse(&self.padded)
            .map(toml::Spanned::into_inner)
            .map_err(|error| {
                let fault = syntax(&self.padded, &error);
                Fault {
                    offset: fault.offset.max(self.start),
                    ..fault
                }
            })
    }

    /// A fault in a profile is shown at the line that names it.
    pub fn locate(texts: &[Self], site: &str, Fault { offset, cause }: Fault) -> SiteError {
        match texts.iter().rfind(|text| offset >= text.start) {
            Some(it) => SiteError {
                line: line_at(site, it.named_at),
                cause: format!(
                    "in profile `{}`, line {}: {cause}",
                    it.name,
                    line_at(&it.padded, offset)
                ),
            },
            None => SiteError {
                line: line_at(site, offset),
                cause,
            },
        }
    }
}

#[derive(Clone)]
pub(super) struct DeviceProfile<'a> {
    protocol: Protocol,
    /// For a whole device, and for one that serves any one signal. One of them is absent.
    pub signals: Section<'a>,
    pub signal: Section<'a>,
}

/// The profiles that a site file names, and its connections with those that a profile and a host imply.
#[derive(Clone)]
pub(super) struct Devices<'a> {
    profiles: BTreeMap<&'a str, DeviceProfile<'a>>,
    pub connections: RefCell<BTreeMap<Name, Connection>>,
    /// A template may leave the host to those who use it.
    pub is_rehearsal: bool,
}

impl<'a> Devices<'a> {
    pub fn new(
        connections: BTreeMap<Name, Connection>,
        texts: &'a [Text],
        tables: &'a [DeTable<'a>],
    ) -> Read<Self> {
        let mut profiles = BTreeMap::new();
        for (text, table) in texts.iter().zip(tables) {
            let root = Section::new(vec![table], text.start);
            if root.required_number("format", 1.0..=f64::MAX)? != FORMAT {
                return Err(root.fault(
                    &["format"],
                    format!("this Warmgrid reads profiles of format {FORMAT}"),
                ));
            }
            let profile = root.finish(DeviceProfile {
                protocol: Protocol::read(&root)?,
                signals: root.table("signals")?,
                signal: root.table("signal")?,
            })?;
            if profile.signals.is_absent() == profile.signal.is_absent() {
                return Err(
                    root.fault(&[], "a profile has either `[signals]` or `[signal]`".into())
                );
            }
            if profile.signals.has("write") {
                return Err(profile
                    .signals
                    .fault(&["write"], "only the site file can end shadow mode".into()));
            }
            profiles.insert(text.name.as_str(), profile);
        }
        Ok(Self {
            profiles,
            connections: connections.into(),
            is_rehearsal: false,
        })
    }

    pub fn for_rehearsal(&self) -> Self {
        Self {
            is_rehearsal: true,
            ..self.clone()
        }
    }

    pub fn profile(&self, section: &Section) -> Read<Option<DeviceProfile<'a>>> {
        Ok(section
            .text("profile")?
            .and_then(|name| self.profiles.get(name))
            .cloned())
    }

    /// The one that `section` names, or that its host and `profile` make. That is named after the `actor`, and shared
    /// with any other that is the same.
    pub fn connection(
        &self,
        section: &Section,
        profile: Option<&DeviceProfile>,
        actor: &Name,
    ) -> Read<Option<Name>> {
        let mut connections = self.connections.borrow_mut();
        if let Some(wanted) = section.text("connection")? {
            let Some((name, connection)) =
                connections.iter().find(|(each, _)| each.as_str() == wanted)
            else {
                let hint = hint(wanted, connections.keys().map(Name::as_str));
                return Err(section.fault(
                    &["connection"],
                    format!("there is no connection `{wanted}`{hint}"),
                ));
            };
            if profile.is_some_and(|it| !it.protocol.fits(connection)) {
                return Err(section.fault(
                    &["connection"],
                    format!("`{wanted}` has another `protocol` than this profile"),
                ));
            }
            return Ok(Some(name.clone()));
        }
        let Some(DeviceProfile { protocol, .. }) =
            profile.filter(|_| section.has("host") || section.has("device"))
        else {
            return Ok(None);
        };
        let connection = protocol.connection(section)?;
        if let Some((name, _)) = connections.iter().find(|(_, each)| **each == connection) {
            return Ok(Some(name.clone()));
        }
        let stem: String = actor.as_str().chars().take(40).collect();
        let names = [actor.clone()]
            .into_iter()
            .chain((2..).filter_map(|number| format!("{stem}-{number}").parse().ok()));
        let name = names
            .into_iter()
            .find(|name| !connections.contains_key(name))
            .expect("the names never end");
        connections.insert(name.clone(), connection);
        Ok(Some(name))
    }
}
