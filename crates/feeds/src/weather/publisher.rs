//! What the publishers of weather tables say above their headers, or only in their documentation.

use warmgrid_site::Location;

use super::columns::{Degrees, Sunlight};
use crate::Table;
use crate::table::Dating;

/// When a row's values held, against the interval from its time to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Timing {
    /// Both are means over it.
    #[default]
    Means,
    /// The irradiance is a mean, and the temperature is that at its end.
    WarmthAtEnd,
    /// Both are of the row's own instant, but the irradiance is this many seconds later.
    Instants(i64),
}

/// Columns whose headers are a letter each.
#[derive(Clone, Debug)]
pub(super) struct Lettered {
    pub temperature: (usize, Degrees),
    /// Their sum is the global irradiance.
    pub global: (Vec<usize>, Sunlight),
    pub diffuse: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Conventions {
    pub dating: Dating,
    pub timing: Timing,
    pub location: Option<Location>,
    pub lettered: Option<Lettered>,
}

fn number(text: &str) -> Option<f64> {
    text.trim_matches([',', ':'])
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|it: &f64| it.is_finite())
}

/// The number for `label` above the header: in the cell below it, or later in its line.
fn noted(table: &Table, label: &str) -> Option<f64> {
    let below = table.preamble.windows(2).find_map(|rows| {
        number(
            rows[1].cell(
                rows[0]
                    .texts()
                    .position(|cell| cell.eq_ignore_ascii_case(label))?,
            ),
        )
    });
    let after = |line: String| {
        line.to_lowercase()
            .split_once(label)?
            .1
            .split_whitespace()
            .find_map(number)
    };
    below.or_else(|| table.preamble_lines().find_map(after))
}

fn place(latitude_deg: Option<f64>, longitude_deg: Option<f64>) -> Option<Location> {
    let location = Location {
        latitude_deg: latitude_deg?,
        longitude_deg: longitude_deg?,
    };
    (location.latitude_deg.abs() <= 90.0 && location.longitude_deg.abs() <= 180.0)
        .then_some(location)
}

fn in_seconds(hours: Option<f64>) -> Option<i32> {
    hours.map(|hours| (3600.0 * hours.clamp(-14.0, 14.0)) as i32)
}

impl Conventions {
    pub fn of(table: &Table) -> Self {
        let columns = table.value_columns();
        let mentions = |text: &str| table.preamble_lines().any(|line| line.contains(text));
        let column = |name: &str| {
            columns
                .iter()
                .copied()
                .find(|&at| table.header(at).trim_start_matches(['#', ' ']) == name)
        };
        let beginning = |start: &str| {
            columns
                .iter()
                .copied()
                .find(|&at| table.header(at).starts_with(start))
        };
        let begins = |start: &str| beginning(start).is_some();
        let mut it = Self {
            location: place(noted(table, "latitude"), noted(table, "longitude")),
            dating: Dating {
                typical: table.is_typical_year(),
                ..Dating::default()
            },
            ..Self::default()
        };
        if let (Some(_), Some(warmth), Some(global)) = (column("STN"), column("T"), column("Q")) {
            // KNMI.
            it.dating.offset_seconds = Some(0);
            it.timing = Timing::WarmthAtEnd;
            let temperature = (warmth, Degrees::Tenths);
            let global = (vec![global], Sunlight::JOULES_PER_CM2);
            it.lettered = Some(Lettered {
                temperature,
                global,
                diffuse: None,
            });
        } else if let (Some(warmth), Some(direct), diffuse @ Some(scattered)) =
            (column("t"), column("B"), column("D"))
        {
            // The German weather service's test reference years.
            it.dating.offset_seconds = Some(3600);
            it.timing = Timing::WarmthAtEnd;
            let temperature = (warmth, Degrees::Celsius);
            let global = (vec![direct, scattered], Sunlight::WATTS);
            it.lettered = Some(Lettered {
                temperature,
                global,
                diffuse,
            });
        } else if let (Some(warmth), Some(global)) = (beginning("tre200"), beginning("gre000")) {
            // MeteoSwiss.
            it.lettered = Some(Lettered {
                temperature: (warmth, Degrees::Celsius),
                global: (vec![global], Sunlight::WATTS),
                diffuse: beginning("ods000"),
            });
        } else if column("T2m").is_some() && it.location.is_some() {
            // PVGIS.
            it.timing = Timing::Instants(
                in_seconds(noted(table, "irradiance time offset"))
                    .unwrap_or(0)
                    .into(),
            );
            it.dating.typical |= table
                .preamble
                .iter()
                .any(|row| row.cell(0).starts_with("month"));
        } else if begins("Dry-bulb (C)") && begins("GHI (W/m^2)") {
            // TMY3, whose first line has the station's number, name, state, zone, latitude and longitude.
            let station = |at| number(table.preamble.last()?.cell(at));
            it.dating = Dating {
                offset_seconds: in_seconds(station(3)),
                ends: true,
                typical: true,
            };
            it.timing = Timing::WarmthAtEnd;
            it.location = place(station(4), station(5));
        } else if begins("temperature_2m") {
            // Open-Meteo, which keeps one offset across a change of the clocks.
            it.dating.offset_seconds =
                noted(table, "utc_offset_seconds").map(|seconds| seconds as i32);
            let has_means = columns
                .iter()
                .any(|&at| table.header(at).split(' ').next() == Some("shortwave_radiation"));
            it.dating.ends = has_means;
            it.timing = if has_means {
                Timing::WarmthAtEnd
            } else {
                Timing::Instants(0)
            };
        } else if mentions("NSRDB") {
            it.dating.offset_seconds = in_seconds(noted(table, "time zone"));
            it.timing = Timing::Instants(0);
        } else if mentions("NASA/POWER") {
            // Its local solar time is by whole hours of longitude.
            let solar_hours = it
                .location
                .map(|place| (place.longitude_deg / 15.0).round());
            it.dating.offset_seconds = in_seconds(if mentions("UTC") {
                Some(0.0)
            } else {
                solar_hours.filter(|_| mentions("LST"))
            });
        }
        it
    }
}
