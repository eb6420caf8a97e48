//! The stylesheet, the scripts and the icon. A browser keeps each until its contents change.

use std::sync::LazyLock;

use axum::http::header;
use axum::routing::get;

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

const FILES: [(&str, &str, &str); 6] = [
    ("/s/static/page.css", "text/css; charset=utf-8", STYLES),
    (
        "/s/static/page.js",
        "text/javascript; charset=utf-8",
        SCRIPT,
    ),
    ("/static/komaki.css", "text/css; charset=utf-8", STYLES),
    (
        "/static/komaki.js",
        "text/javascript; charset=utf-8",
        SCRIPT,
    ),
    (
        "/static/log.js",
        "text/javascript; charset=utf-8",
        include_str!("../../../../static/log.js"),
    ),
    (
        "/static/icon.svg",
        "image/svg+xml",
        include_str!("../../../../static/icon.svg"),
    ),
];

static VERSION: LazyLock<String> =
    LazyLock::new(|| hex::encode(&digest(FILES.map(|(.., text)| text).concat())[..6]));

pub fn routes() -> Routes {
    FILES
        .into_iter()
        .fold(Routes::new(), |router, (path, kind, text)| {
            let headers = [
                (header::CONTENT_TYPE, kind),
                (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
            ];
            router.route(path, OPEN, get(move || async move { (headers, text) }))
        })
}

impl super::Page {
    pub fn customer_asset(&self, name: &str) -> String {
        format!("/s{}", self.asset(name))
    }

    pub fn asset(&self, name: &str) -> String {
        format!("/static/{name}?v={}", *VERSION)
    }
}
