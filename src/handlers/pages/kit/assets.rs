//! The stylesheet, the scripts and the icon. A browser keeps each until its contents change.

use std::sync::LazyLock;

use axum::http::header;
use axum::routing::get;

use super::Page;
use crate::base::vault::digest;
use crate::handlers::route_permissions::{OPEN, Routes};

const STYLES: &str = concat!(
    include_str!("../../../../static/tokens.css"),
    include_str!("../../../../static/layout.css"),
    include_str!("../../../../static/controls.css"),
    include_str!("../../../../static/batches.css"),
    include_str!("../../../../static/content.css"),
    include_str!("../../../../static/export.css"),
    include_str!("../../../../static/links.css"),
    include_str!("../../../../static/notices.css"),
    include_str!("../../../../static/nodes.css"),
    include_str!("../../../../static/payments.css"),
    include_str!("../../../../static/access.css"),
);

const SCRIPT: &str = include_str!("../../../../static/komaki.js");
const LOG_SCRIPT: &str = include_str!("../../../../static/log.js");
const ICON: &str = include_str!("../../../../static/icon.svg");

const CSS: &str = "text/css; charset=utf-8";
const JAVASCRIPT: &str = "text/javascript; charset=utf-8";
const SVG: &str = "image/svg+xml";

/// Each file's path, content type and contents. Those under `/s/` are for customers' pages.
const FILES: [(&str, &str, &str); 6] = [
    ("/s/static/page.css", CSS, STYLES),
    ("/s/static/page.js", JAVASCRIPT, SCRIPT),
    ("/static/komaki.css", CSS, STYLES),
    ("/static/komaki.js", JAVASCRIPT, SCRIPT),
    ("/static/log.js", JAVASCRIPT, LOG_SCRIPT),
    ("/static/icon.svg", SVG, ICON),
];

/// Links to the files carry this digest, so that a browser fetches them again when any changes.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    let all_contents = FILES.map(|(.., contents)| contents).concat();
    hex::encode(&digest(all_contents)[..6])
});

pub fn routes() -> Routes {
    let mut routes = Routes::new();

    for (path, content_type, contents) in FILES {
        let headers = [
            (header::CONTENT_TYPE, content_type),
            (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        ];
        routes = routes.route(path, OPEN, get(move || async move { (headers, contents) }));
    }

    routes
}

impl Page {
    pub fn customer_asset(&self, name: &str) -> String {
        format!("/s{}", self.asset(name))
    }

    pub fn asset(&self, name: &str) -> String {
        format!("/static/{name}?v={}", *VERSION)
    }
}
