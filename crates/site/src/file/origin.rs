//! Where a signal's keys come from: the site file, or a profile.

use super::place::Placer;
use super::profiles::Devices;
use super::section::{Read, Section};
use crate::{Name, Point};

pub(super) const ANY: std::ops::RangeInclusive<f64> = -1e10..=1e10;

/// What a signal, and each of its parts, takes from the tables around it.
#[derive(Clone)]
pub(super) struct Origin<'a> {
    pub devices: &'a Devices<'a>,
    pub signal: &'static str,
    pub connection: Option<Name>,
    pub placer: Placer<'a>,
}

impl<'a> Origin<'a> {
    pub fn within(&self, entry: &Section<'a>) -> Read<Self> {
        let profile = self.devices.profile(entry)?;
        let connection = self
            .devices
            .connection(entry, profile.as_ref(), self.placer.name)?
            .or(self.connection.clone());
        let placer = self.placer.within(
            entry,
            connection
                .as_ref()
                .and_then(|name| self.devices.connections.borrow().get(name).cloned())
                .as_ref(),
        )?;
        Ok(Self {
            connection,
            placer,
            ..*self
        })
    }

    pub fn point(&self, entry: &Section) -> Read<Point> {
        let connection = self
            .connection
            .clone()
            .ok_or_else(|| entry.missing("connection"))?;
        let place = self
            .placer
            .place(entry, &self.devices.connections.borrow()[&connection])?;
        let scale = entry.number("scale", ANY, 1.0)?;
        let offset = entry.number("offset", ANY, 0.0)?;
        if scale == 0.0 {
            return Err(entry.fault(&["scale"], "`scale` cannot be 0".into()));
        }
        Ok(Point {
            scale,
            offset,
            ..Point::plain(self.signal, connection, place)
        })
    }
}
