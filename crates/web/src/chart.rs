//! Charts as inline SVG, drawn by plotters, with each column's values shown on hover.

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;
use warmgrid_site::{Step, Zone};

const SIZE: (u32, u32) = (880, 230);
const LEFT: u32 = 48;
const RIGHT: u32 = 20;
const TOP: u32 = 8;
const BOTTOM: u32 = 26;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ink {
    Blue,
    Orange,
    Green,
    Grey,
    Red,
    Purple,
}

impl Ink {
    pub const ALL: [Self; 6] = [
        Self::Blue,
        Self::Orange,
        Self::Green,
        Self::Red,
        Self::Purple,
        Self::Grey,
    ];

    /// As in the style sheet.
    fn colour(self) -> RGBColor {
        match self {
            Self::Blue => RGBColor(0x1d, 0x64, 0xb5),
            Self::Orange => RGBColor(0xd9, 0x6c, 0x0c),
            Self::Green => RGBColor(0x2a, 0x85, 0x55),
            Self::Grey => RGBColor(0x7b, 0x84, 0x8f),
            Self::Purple => RGBColor(0x7d, 0x4b, 0xb0),
            Self::Red => RGBColor(0xc0, 0x2b, 0x2b),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Solid,
    Dashed,
    Filled,
}

struct Line {
    label: String,
    ink: Ink,
    stroke: Stroke,
    values: Vec<Option<f64>>,
}

/// Columns of equal width, in which each line has one value or none.
pub(crate) struct Chart {
    title: String,
    unit: String,
    /// Each column's name, and the label at its left edge if it has one.
    columns: Vec<(String, Option<String>)>,
    now: Option<usize>,
    lines: Vec<Line>,
    /// Where a click on each column leads, if anywhere.
    links: Vec<String>,
}

impl Chart {
    pub fn new(title: &str, unit: &str, columns: Vec<(String, Option<String>)>) -> Self {
        Self {
            title: title.into(),
            unit: unit.into(),
            columns,
            now: None,
            lines: Vec::new(),
            links: Vec::new(),
        }
    }

    pub fn linked(self, links: Vec<String>) -> Self {
        Self { links, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn over_time(
        title: &str,
        unit: &str,
        (first, count): (Step, usize),
        now: Option<Step>,
        zone: &Zone,
    ) -> Self {
        let column = |step: Step| {
            let time = zone.rules().to_datetime(step.start().timestamp());
            let ticked = time.minute() == 0 && time.hour() % if count > 120 { 6 } else { 3 } == 0;
            let tick = ticked.then(|| {
                time.strftime(if time.hour() == 0 { "%a %-d" } else { "%H:%M" })
                    .to_string()
            });
            (time.strftime("%a %H:%M").to_string(), tick)
        };
        Self {
            now: now.and_then(|now| now.index_from(first)),
            ..Self::new(title, unit, first.onwards(count).map(column).collect())
        }
    }

    pub fn line(
        mut self,
        label: &str,
        ink: Ink,
        stroke: Stroke,
        values: impl IntoIterator<Item = Option<f64>>,
    ) -> Self {
        let plausible = |value: Option<f64>| value.filter(|value| value.abs() < 1e9);
        let values: Vec<_> = values
            .into_iter()
            .map(plausible)
            .take(self.columns.len())
            .collect();
        if values.iter().any(Option::is_some) {
            self.lines.push(Line {
                label: label.into(),
                ink,
                stroke,
                values,
            });
        }
        self
    }

    fn range(&self) -> std::ops::Range<f64> {
        let values = self
            .lines
            .iter()
            .flat_map(|line| line.values.iter().flatten().copied());
        let (low, high) = values
            .chain((self.unit == "kW").then_some(0.0))
            .fold((f64::MAX, f64::MIN), |(low, high), it| {
                (low.min(it), high.max(it))
            });
        let margin = if high > low { 0.08 * (high - low) } else { 1.0 };
        (if low == 0.0 { 0.0 } else { low - margin })..high + margin
    }

    fn draw(&self) -> Result<String, Box<dyn std::error::Error>> {
        let mut svg = String::new();
        let range = self.range();
        let font = ("sans-serif", 15)
            .into_font()
            .color(&RGBColor(0x55, 0x5e, 0x69));
        let faint = RGBColor(0xe4, 0xe7, 0xeb);
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin_top(TOP)
                .margin_right(RIGHT)
                .y_label_area_size(LEFT)
                .x_label_area_size(BOTTOM)
                .build_cartesian_2d(0.0..self.columns.len() as f64, range.clone())?;
            let number = |value: &f64| ((value * 1000.0).round() / 1000.0 + 0.0).to_string();
            let mut mesh = chart.configure_mesh();
            mesh.disable_x_mesh()
                .disable_x_axis()
                .y_labels(6)
                .max_light_lines(0)
                .bold_line_style(faint)
                .axis_style(faint);
            mesh.y_label_formatter(&number)
                .label_style(font.clone())
                .draw()?;
            let upright = |column: f64| vec![(column, range.start), (column, range.end)];
            for (index, tick) in self
                .columns
                .iter()
                .enumerate()
                .filter_map(|(index, (_, tick))| Some((index as f64, tick.as_ref()?)))
            {
                chart.draw_series([PathElement::new(upright(index), faint)])?;
                let (x, y) = chart.backend_coord(&(
                    index + if self.columns.len() < 40 { 0.5 } else { 0.0 },
                    range.start,
                ));
                area.draw_text(tick, &font, (x - 3 * tick.len() as i32, y + 9))?;
            }
            for line in &self.lines {
                let colour = line.ink.colour();
                let indexed = line.values.iter().enumerate().collect::<Vec<_>>();
                for run in indexed
                    .split(|(_, value)| value.is_none())
                    .filter(|run| !run.is_empty())
                {
                    let edges = |&(index, value): &(usize, &Option<f64>)| {
                        [index, index + 1].map(|x| (x as f64, value.unwrap_or_default()))
                    };
                    let points: Vec<(f64, f64)> = run.iter().flat_map(edges).collect();
                    match line.stroke {
                        Stroke::Solid => {
                            chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?
                        }
                        Stroke::Dashed => chart.draw_series(DashedLineSeries::new(
                            points,
                            5,
                            3,
                            colour.stroke_width(2),
                        ))?,
                        Stroke::Filled => chart.draw_series(
                            AreaSeries::new(points, 0.0, colour.mix(0.3)).border_style(colour),
                        )?,
                    };
                }
            }
            chart.draw_series(
                self.now
                    .filter(|&now| now < self.columns.len())
                    .map(|now| PathElement::new(upright(now as f64 + 0.5), BLACK)),
            )?;
            area.present()?;
        }
        // The outer tag is written anew, so that the chart scales and can hold the hover columns.
        Ok(svg
            .split_once('>')
            .map_or("", |(_, inner)| inner.trim_end().trim_end_matches("</svg>"))
            .to_owned())
    }

    fn hover(&self, index: usize) -> String {
        let values = self
            .lines
            .iter()
            .filter_map(|line| Some((&line.label, (*line.values.get(index)?)?)));
        values.fold(self.columns[index].0.clone(), |text, (label, value)| {
            format!("{text}\n{label}: {value:.1} {}", self.unit)
        })
    }
}

impl maud::Render for Chart {
    fn render(&self) -> Markup {
        let width = f64::from(SIZE.0 - LEFT - RIGHT) / self.columns.len() as f64;
        let drawn = (!self.lines.is_empty()).then(|| self.draw().ok()).flatten();
        let column = |index: usize| {
            html! {
                rect.hover x=(format!("{:.1}", f64::from(LEFT) + width * index as f64)) y=(TOP)
                    width=(format!("{width:.1}")) height=(SIZE.1 - TOP - BOTTOM) { title { (self.hover(index)) } }
            }
        };
        html! {
            figure {
                figcaption {
                    b { (self.title) " (" (self.unit) ")" }
                    @for line in &self.lines {
                        span.key.(format!("{:?}", line.ink).to_lowercase()).dashed[line.stroke == Stroke::Dashed] { (line.label) }
                    }
                }
                @if let Some(drawn) = drawn {
                    div.scroll tabindex="0" {
                        svg.chart viewBox={ "0 0 " (SIZE.0) " " (SIZE.1) } role="img" aria-label=(self.title) {
                            (PreEscaped(drawn))
                            @for index in 0..self.columns.len() {
                                @if let Some(link) = self.links.get(index) { a href=(link) tabindex="-1" { (column(index)) } } @else { (column(index)) }
                            }
                        }
                    }
                } @else { p.quiet { "Nothing to show yet." } }
            }
        }
    }
}
