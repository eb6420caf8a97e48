//! Two figures over time as an area and a line, which `templates/nodes/parts.html` draws.
//!
//! A point is 10 wide and the plot 100 high. What is not known is a gap, never a zero.

use crate::base::i18n::Message;
use crate::base::units::{Speed, Time};
use crate::features::nodes::Capacity;
use crate::features::nodes::history::{Point, Span};
use crate::handlers::pages::kit::Page;

const STEP: usize = 10;

type Figures = Option<(i64, i64)>;

pub struct Plot {
    pub width: usize,
    /// SVG paths: the first figure filled and as a line, and the second as a line.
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
        Self::new(
            page,
            span,
            points,
            100,
            |point| point.cpu.zip(point.memory),
            Message::percent,
        )
    }

    fn new(
        page: &Page,
        span: Span,
        points: &[Point],
        top: i64,
        figures: impl Fn(&Point) -> Figures,
        say: impl Fn(i64) -> Message,
    ) -> Self {
        let known: Vec<_> = points.iter().map(figures).enumerate().collect();
        let [mut area, mut first, mut second] = <[String; 3]>::default();

        for run in known.split(|(_, figures)| figures.is_none()) {
            let (Some((start, _)), Some((end, _))) = (run.first(), run.last()) else {
                continue;
            };

            let left = start * STEP;
            let right = (end + 1) * STEP;

            let line = |pick: fn((i64, i64)) -> i64| {
                let corners = run.iter().filter_map(|(nth, both)| {
                    Some((nth * STEP + STEP / 2, height(pick((*both)?), top)))
                });
                let corners: Vec<(usize, i64)> = corners.collect();
                let path: String = corners.iter().map(|(x, y)| format!("L{x} {y}")).collect();
                format!("M{left} {}{path}H{right}", corners[0].1)
            };
            area += &format!("{}V100H{left}Z", line(|both| both.0));
            first += &line(|both| both.0);
            second += &line(|both| both.1);
        }

        let column = |(point, &(nth, figures)): (&Point, &(usize, Figures))| {
            let said = figures.map_or(page.t("not-measured"), |(one, other)| {
                page.t2("two-figures", say(one), say(other))
            });
            Column {
                x: nth * STEP,
                title: format!("{}: {said}", page.show(point.at)),
                was_down: point.was_down,
            }
        };

        let tick = |at: Time| match span {
            Span::Month => page
                .locale
                .day_and_month(at.with_timezone(&page.locale.zone).date_naive()),
            Span::Hour | Span::Day => page.locale.clock(at),
        };

        let ticked =
            [0, 1, 2, 3].map(|third| points.get(points.len().saturating_sub(1) * third / 3));

        Self {
            width: points.len() * STEP,
            area,
            first,
            second,
            limit: None,
            top: page.show(say(top)),
            columns: points.iter().zip(&known).map(column).collect(),
            ticks: ticked
                .into_iter()
                .flatten()
                .map(|point| tick(point.at))
                .collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.area.is_empty() && !self.has_outage()
    }

    pub fn has_outage(&self) -> bool {
        self.columns.iter().any(|column| column.was_down)
    }
}

/// From the top, with a little room above the highest.
fn height(figure: i64, top: i64) -> i64 {
    100 - (figure as f64 * 96.0 / top as f64).round() as i64
}
