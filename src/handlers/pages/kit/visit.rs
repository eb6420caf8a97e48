//! What happens around every page: who is visiting, whether a post is theirs, and error pages.

use std::net::SocketAddr;

use askama::Template;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tower_http::csrf::{CsrfLayer, ProtectionError};
use tower_sessions::Session;

use super::page::NOTICE_KEY;
use super::{Form, Page, upload};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::vault::{random_token, same_secret};
use crate::domain::access::{self, MEMBER_KEY, Member, sessions};
use crate::domain::{ledger, resellers, servers};
use crate::features::{billing, notify};
use crate::handlers::http::{BODY_LIMIT, ErrorResponse, read_body, visitor};
use crate::handlers::route_permissions;

const CSRF_KEY: &str = "csrf";

/// What to look for in a User-Agent, and the name to show for it. The first match wins, because
/// most browsers also name others.
const BROWSERS: &[(&str, &str)] = &[
    ("Edg", "Edge"),
    ("SamsungBrowser", "Samsung Internet"),
    ("Firefox", "Firefox"),
    ("Chrome", "Chrome"),
    ("Safari", "Safari"),
];

/// Operating systems are recognised in the same way as [`BROWSERS`].
const SYSTEMS: &[(&str, &str)] = &[
    ("Android", "Android"),
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Windows", "Windows"),
    ("Mac OS", "macOS"),
    ("Linux", "Linux"),
];

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    page: &'a Page,
    error: &'a ErrorResponse,
}

/// Refuses posts that a browser says came from another site. This also covers the login form.
pub fn same_origin(app: &App) -> anyhow::Result<CsrfLayer> {
    Ok(CsrfLayer::new().add_trusted_origin(&app.config.public_url)?)
}

pub async fn visit(
    State(app): State<App>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    session: Session,
    request: Request,
    next: Next,
) -> Response {
    let (parts, body) = request.into_parts();
    let address = visitor(peer.ip(), &parts.headers, &app.config.trusted_proxies);

    let mut page = Page::new(app, session, parts.uri.clone(), &parts.method, address);

    let identified = identify(&mut page, &parts.headers).await;
    let form = read_form(&page, &parts.headers, body).await;
    let response = match identified.and(form) {
        Ok(form) => run_if_allowed(&page, parts, form, next).await,
        Err(error) => error.into_response(),
    };

    if let Some(error) = ErrorResponse::in_response(&response) {
        return error_page(&page, &error);
    }
    if response.extensions().get::<ProtectionError>().is_some() {
        return error_page(&page, &foreign_form("form-foreign"));
    }

    response
}

/// Runs the handler, unless a member lacks the route's permission or posts without their CSRF
/// token.
async fn run_if_allowed(page: &Page, mut parts: Parts, form: Form, next: Next) -> Response {
    if let Some(member) = &page.member {
        if !route_permissions::allows_request(member, &parts.extensions, &parts.method) {
            return Error::Forbidden.into_response();
        }
        if !page.is_get && !same_secret(form.get(CSRF_KEY), &page.csrf) {
            return foreign_form("form-stale").into_response();
        }
    }

    parts.extensions.insert(form);
    parts.extensions.insert(page.clone());

    next.run(Request::from_parts(parts, Body::empty())).await
}

/// Starts a login under a new cookie, so that one planted beforehand is worth nothing.
pub async fn log_in(page: &Page, member: &Member) -> anyhow::Result<()> {
    let session = &page.session;
    session.clear().await;
    session.cycle_id().await?;

    session.insert(MEMBER_KEY, member.id).await?;
    session.insert(sessions::ADDRESS_KEY, page.address).await?;
    session.insert(sessions::BROWSER_KEY, &page.browser).await?;
    session.insert(CSRF_KEY, random_token()).await?;

    Ok(())
}

/// Fills in who is visiting, and what every page shows them.
async fn identify(page: &mut Page, headers: &HeaderMap) -> Result<()> {
    let db = &page.app.db.clone();
    let session = &page.session.clone();
    if let Some(id) = session.get(MEMBER_KEY).await.map_err(anyhow::Error::from)? {
        page.member = access::member(db, id).await?;
    }

    page.choose_language(headers, None).await?;
    page.browser = describe_browser(headers);
    page.simulated = servers::any_simulated(db).await?;

    let Some(member) = &page.member else {
        return Ok(());
    };

    let csrf = session.get(CSRF_KEY).await.map_err(anyhow::Error::from)?;
    page.csrf = csrf.unwrap_or_else(random_token);

    page.notice = session.get(NOTICE_KEY).await.map_err(anyhow::Error::from)?;
    if page.notice.is_some() {
        session
            .remove_value(NOTICE_KEY)
            .await
            .map_err(anyhow::Error::from)?;
    }

    page.unread = notify::notices::unread(db, member).await?;

    if let Some(reseller) = member.reseller_id {
        let funds = ledger::funds(db, reseller).await?;
        let payment = resellers::terms(db, reseller).await?.payment;

        page.standing = billing::standing(db, reseller, &funds, page.now).await?;
        page.funds = Some(funds);
        page.metered_per_gb = payment.meter().wallet.then_some(payment.metered_per_gb);
    }

    Ok(())
}

/// Names the browser and its system, so that a member can tell their logins apart.
fn describe_browser(headers: &HeaderMap) -> String {
    let agent = headers
        .get(header::USER_AGENT)
        .and_then(|agent| agent.to_str().ok())
        .unwrap_or_default();

    let names: Vec<&str> = [BROWSERS, SYSTEMS]
        .into_iter()
        .filter_map(|known| known.iter().find(|(mark, _)| agent.contains(mark)))
        .map(|&(_, name)| name)
        .collect();

    names.join(", ")
}

async fn read_form(page: &Page, headers: &HeaderMap, body: Body) -> Result<Form> {
    if page.is_get {
        return Ok(Form::default());
    }

    let may_upload = page.member.is_some() && upload::PATHS.contains(&page.path());
    let boundary = headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| multer::parse_boundary(kind.to_str().ok()?).ok());
    if may_upload && let Some(boundary) = boundary {
        return upload::read(body, boundary).await;
    }

    let encoded = read_body(body, BODY_LIMIT).await?;
    Ok(Form::decode(&encoded))
}

fn foreign_form(key: &'static str) -> ErrorResponse {
    ErrorResponse {
        status: StatusCode::FORBIDDEN,
        field: None,
        message: key.into(),
    }
}

fn error_page(page: &Page, error: &ErrorResponse) -> Response {
    let html = page.render(&ErrorPage { page, error });
    (error.status, html).into_response()
}
