//! The map: each server's master, joined to its nodes by links as wide as their traffic.

use std::cmp::Reverse;

use askama::Template;

use super::plot::Plot;
use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::domain::access::Operator;
use crate::domain::catalog::plans;
use crate::features::nodes::advice::{self, Advice, Step};
use crate::features::nodes::history::{self, Span};
use crate::features::nodes::incidents::{self, Incident};
use crate::features::nodes::{self, Node, Site, State};
use crate::handlers::pages::kit::{As, Page, PageResult};

const THINNEST: f64 = 2.0;
const WIDEST: f64 = 16.0;
/// After this long with no poll, the map says how old it is.
const STALE_MINUTES: i64 = 3;

#[derive(Template)]
#[template(path = "nodes/map.html")]
struct MapPage<'a> {
    page: &'a Page,
    advice: Vec<Advice>,
    graphs: Vec<Graph<'a>>,
    /// Whether every server was polled lately, and the state of every node is known.
    is_fresh: bool,
    incidents: Vec<Incident>,
}

struct Graph<'a> {
    site: &'a Site,
    master: Option<Tile<'a>>,
    nodes: Vec<Tile<'a>>,
    is_stale: bool,
}

struct Tile<'a> {
    node: &'a Node,
    /// The traffic of the last hour.
    spark: Plot,
    /// The width of its link, in pixels.
    width: String,
    /// The height of its middle, where the whole column is 100.
    middle: String,
    /// On a phone, links run down a gutter beside the tiles. This is the link's position across
    /// that gutter. The furthest node has the outermost lane.
    lane: String,
}

pub async fn show(As(page, operator): As<Operator>) -> PageResult {
    let app = &page.app;
    let sites = nodes::sites(&app.db, &operator).await?;
    let plans = plans::all(&app.db, &operator).await?;
    let mut advice: Vec<Advice> = sites
        .iter()
        .flat_map(|site| advice::of(site, &plans))
        .collect();
    advice.sort_by_key(|advice| Reverse(advice.state));

    let most_traffic = sites
        .iter()
        .flat_map(|site| &site.nodes)
        .filter(|node| !node.is_master())
        .map(traffic)
        .fold(1.0, f64::max);

    let mut graphs = Vec::new();
    for site in &sites {
        graphs.push(Graph::of(&page, &operator, site, most_traffic).await?);
    }

    let newest = ListQuery::first(5, None, "newest");
    let incidents = incidents::list(app, &operator, None, &newest).await?.items;

    let is_known = |site: &Site| {
        site.nodes
            .iter()
            .all(|node| node.health.state != State::Unknown)
    };
    let is_fresh = graphs
        .iter()
        .all(|graph| graph.master.is_some() && !graph.is_stale && is_known(graph.site));

    page.render(&MapPage {
        page: &page,
        advice,
        graphs,
        is_fresh,
        incidents,
    })
}

fn traffic(node: &Node) -> f64 {
    [node.health.uplink, node.health.downlink]
        .into_iter()
        .flatten()
        .map(|speed| speed.0 as f64)
        .sum()
}

impl<'a> Graph<'a> {
    /// `most_traffic` is the traffic of the widest link on the whole map.
    async fn of(
        page: &Page,
        operator: &Operator,
        site: &'a Site,
        most_traffic: f64,
    ) -> Result<Self> {
        let is_stale = site
            .read_at
            .is_some_and(|at| (page.now - at).num_minutes() >= STALE_MINUTES);

        let mut graph = Self {
            site,
            master: None,
            nodes: Vec::new(),
            is_stale,
        };

        let count = site
            .nodes
            .iter()
            .filter(|node| !node.is_master())
            .count()
            .max(1) as f64;

        for node in &site.nodes {
            let points =
                history::points(&page.app.db, operator, node.id, Span::Hour, page.now).await?;
            let width = THINNEST + (WIDEST - THINNEST) * traffic(node) / most_traffic;
            let row_middle = graph.nodes.len() as f64 + 0.5;
            let tile = Tile {
                node,
                spark: Plot::of_traffic(page, Span::Hour, &points, None),
                width: format!("{width:.1}"),
                middle: format!("{:.2}", row_middle * 100.0 / count),
                lane: format!("{:.0}", 70.0 - row_middle * 60.0 / count),
            };

            if node.is_master() {
                graph.master = Some(tile);
            } else {
                graph.nodes.push(tile);
            }
        }

        Ok(graph)
    }
}
