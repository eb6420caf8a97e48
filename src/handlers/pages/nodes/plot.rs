//! Two figures over time as an area and a line, which `templates/nodes/parts.html` draws.
//!
//! A point is 10 wide and the plot 100 high. What is not known is a gap, never a zero.

use crate::base::i18n::Message;
use crate::base::units::{Speed, Time};
use crate::features::nodes::Capacity;
use crate::features::nodes::history::{Point, Span};
use crate::handlers::pages::kit::Page;

const STEP: usize = 10;

/// The two figures of one point, if they were measured.
type Figures = Option<(i64, i64)>;

pub struct Plot {
    pub width: usize,
    /// This and the next two are SVG paths: the first figure as a filled area, the first figure as
    /// a line, and the second figure as a line.
    pub area: String,
    pub first: String,
    pub second: String,
    /// The height of the capacity, if it is within the scale.
    pub limit: Option<i64>,
    pub top: String,
    pub columns: Vec<Column>,
    pub ticks: Vec<String>,
}

pub struct Column {
    pub x: usize,
    pub title: String,
    pub was_down: bool,
}

impl Plot {
    pub fn of_traffic(
        page: &Page,
        span: Span,
        points: &[Point],
        capacity: Option<Capacity>,
    ) -> Self {
        let figures = |point: &Point| {
            point
                .downlink
                .zip(point.uplink)
                .map(|(down, up)| (down.0, up.0))
        };
        let highest = points
            .iter()
            .filter_map(figures)
            .map(|(down, up)| down.max(up))
            .max()
            .unwrap_or(0);

        // A capacity far above the traffic would flatten it.
        let limit = capacity
            .map(|capacity| capacity.speed.0)
            .filter(|&limit| limit / 4 <= highest);
        let top = highest.max(limit.unwrap_or(0)).max(1_000);
        let plot = Self::new(page, span, points, top, figures, |figure| {
            Message::new("just").with("value", Speed(figure))
        });

        Self {
            limit: limit.map(|limit| height(limit, top)),
            ..plot
        }
    }

    pub fn of_machine(page: &Page, span: Span, points: &[Point]) -> Self {
        let figures = |point: &Point| point.cpu.zip(point.memory);
        Self::new(page, span, points, 100, figures, Message::percent)
    }

    fn new(
        page: &Page,
        span: Span,
        points: &[Point],
        top: i64,
        figures: impl Fn(&Point) -> Figures,
        describe: impl Fn(i64) -> Message,
    ) -> Self {
        let numbered: Vec<_> = points.iter().map(figures).enumerate().collect();

        let mut area = String::new();
        let mut first = String::new();
        let mut second = String::new();

        // Each unbroken run of measured points is drawn by itself, which leaves gaps between them.
        for run in numbered.split(|(_, figures)| figures.is_none()) {
            let Some((start, _)) = run.first() else {
                continue;
            };

            let left = start * STEP;
            let first_line = line(run, left, top, |(first, _)| first);
            area += &format!("{first_line}V100H{left}Z");
            first += &first_line;
            second += &line(run, left, top, |(_, second)| second);
        }

        let column = |(point, &(nth, figures)): (&Point, &(usize, Figures))| {
            let description = match figures {
                Some((first, second)) => page.t2("two-figures", describe(first), describe(second)),
                None => page.t("not-measured"),
            };

            Column {
                x: nth * STEP,
                title: format!("{}: {description}", page.show(point.at)),
                was_down: point.was_down,
            }
        };

        Self {
            width: points.len() * STEP,
            area,
            first,
            second,
            limit: None,
            top: page.show(describe(top)),
            columns: points.iter().zip(&numbered).map(column).collect(),
            ticks: ticks(page, span, points),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.area.is_empty() && !self.has_outage()
    }

    pub fn has_outage(&self) -> bool {
        self.columns.iter().any(|column| column.was_down)
    }
}

/// Draws one of the two figures as an SVG path that starts at `left`. `run` holds at least one
/// point, and only measured ones.
fn line(run: &[(usize, Figures)], left: usize, top: i64, pick: fn((i64, i64)) -> i64) -> String {
    let mut corners = Vec::new();
    for &(nth, figures) in run {
        if let Some(figures) = figures {
            corners.push((nth * STEP + STEP / 2, height(pick(figures), top)));
        }
    }

    let (_, first_y) = corners[0];
    let path: String = corners.iter().map(|(x, y)| format!("L{x} {y}")).collect();
    let right = left + run.len() * STEP;

    format!("M{left} {first_y}{path}H{right}")
}

/// Labels the time axis at its start, at each third and at its end.
fn ticks(page: &Page, span: Span, points: &[Point]) -> Vec<String> {
    let locale = &page.locale;
    let label = |at: Time| match span {
        Span::Month => locale.day_and_month(at.with_timezone(&locale.zone).date_naive()),
        Span::Hour | Span::Day => locale.clock(at),
    };
    let last = points.len().saturating_sub(1);

    (0..=3)
        .filter_map(|third| points.get(last * third / 3))
        .map(|point| label(point.at))
        .collect()
}

/// Returns how far below the plot's upper edge a figure is drawn. A little room is left above the
/// highest figure.
fn height(figure: i64, top: i64) -> i64 {
    100 - (figure as f64 * 96.0 / top as f64).round() as i64
}
