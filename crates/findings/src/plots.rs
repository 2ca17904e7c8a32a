//! A finding's evidence as a plot: means by the outdoor temperature, or by the hour of the day.

use std::collections::BTreeMap;

use warmgrid_wire::{Plot, PlotLine};

use crate::history::mean;

/// Outdoor temperatures are gathered in steps of this many kelvins.
const BIN_K: f32 = 2.0;

pub(crate) struct Plotter {
    plot: Plot,
    /// The middle of each column.
    places: Vec<f32>,
}

impl Plotter {
    fn new(title: &str, unit: &str, columns: impl Iterator<Item = (String, f32)>) -> Self {
        let (columns, places) = columns.unzip();
        Self {
            plot: Plot {
                title: title.into(),
                unit: unit.into(),
                columns,
                lines: Vec::new(),
            },
            places,
        }
    }

    fn binned(points: impl Iterator<Item = (i32, f32)>) -> BTreeMap<i32, f32> {
        let mut bins = BTreeMap::<i32, Vec<f32>>::new();
        for (bin, value) in points {
            bins.entry(bin).or_default().push(value);
        }
        bins.into_iter()
            .filter_map(|(bin, values)| Some((bin, mean(values)?)))
            .collect()
    }

    fn with(mut self, label: &str, values: impl Iterator<Item = Option<f32>>) -> Self {
        let values = values
            .map(|value| Some((100.0 * value?).round() / 100.0))
            .collect();
        self.plot.lines.push(PlotLine {
            label: label.into(),
            values,
        });
        self
    }

    /// `points` are outdoor temperatures and values.
    pub fn by_outdoor(title: &str, unit: &str, points: impl Iterator<Item = (f32, f32)>) -> Self {
        let bins = Self::binned(points.map(|(outdoor_c, value)| {
            ((outdoor_c.clamp(-40.0, 40.0) / BIN_K).round() as i32, value)
        }));
        let range =
            bins.keys().next().copied().unwrap_or(0)..=bins.keys().last().copied().unwrap_or(0);
        let columns = range
            .clone()
            .map(|bin| bin as f32 * BIN_K)
            .map(|c| (format!("{c} °C"), c));
        Self::new(title, unit, columns).with("Measured", range.map(|bin| bins.get(&bin).copied()))
    }

    /// `points` are hours of the day and values.
    pub fn by_hour(title: &str, unit: &str, points: impl Iterator<Item = (f32, f32)>) -> Self {
        let bins = Self::binned(points.map(|(hour, value)| (hour as i32, value)));
        let columns = (0..24).map(|hour| (format!("{hour} h"), hour as f32 + 0.5));
        Self::new(title, unit, columns)
            .with("Measured", (0..24).map(|hour| bins.get(&hour).copied()))
    }

    pub fn by_name(title: &str, unit: &str, values: &[(String, f32)]) -> Self {
        let columns = values.iter().map(|(name, _)| (name.clone(), 0.0));
        Self::new(title, unit, columns)
            .with("Measured", values.iter().map(|(_, value)| Some(*value)))
    }

    /// Adds what `value` gives for each column's middle.
    pub fn line(self, label: &str, value: impl Fn(f32) -> f32) -> Self {
        let values: Vec<_> = self
            .places
            .iter()
            .map(|&place| Some(value(place)))
            .collect();
        self.with(label, values.into_iter())
    }

    pub fn done(self) -> Plot {
        self.plot
    }
}
