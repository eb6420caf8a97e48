//! A node's log as it is written. The browser gets server-sent events, and never Marzban's token.

use askama::Template;
use axum::response::IntoResponse;
use axum::response::sse::{Event, KeepAlive, Sse};
use futures_util::StreamExt;

use crate::base::ids::NodeId;
use crate::domain::access::Operator;
use crate::features::nodes::log::{self, News};
use crate::features::nodes::{self, Node};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Page, PageResult};

#[derive(Template)]
#[template(path = "nodes/log.html")]
struct LogPage<'a> {
    page: &'a Page,
    node: Node,
}

pub async fn show(As(page, operator): As<Operator>, Id(id): Id<NodeId>) -> PageResult {
    page.render(&LogPage {
        page: &page,
        node: nodes::get(&page.app.db, &operator, id).await?,
    })
}

pub async fn stream(As(page, operator): As<Operator>, Id(id): Id<NodeId>) -> PageResult {
    let node = nodes::get(&page.app.db, &operator, id).await?;
    let news = log::follow(&page.app, &node);
    let events = news.map(move |news| match news {
        News::Connected => Event::default()
            .event("connected")
            .json_data(page.t("log-live")),
        News::Lines(lines) => Event::default().event("lines").json_data(lines),
        News::Lost(why) => Event::default()
            .event("lost")
            .json_data(page.t1("log-lost", why)),
    });

    // The header keeps nginx from holding the lines back.
    let headers = [("x-accel-buffering", "no")];
    let stream = Sse::new(events).keep_alive(KeepAlive::default());

    Ok((headers, stream).into_response())
}
