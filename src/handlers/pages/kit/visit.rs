//! What happens around every page: who is visiting, whether a post is theirs, and error pages.

use std::net::SocketAddr;

use askama::Template;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request, State};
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

#[derive(Template)]
#[template(path = "error.html")]
struct ErrorPage<'a> {
    page: &'a Page,
    complaint: &'a ErrorResponse,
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
    let (mut parts, body) = request.into_parts();
    let address = visitor(peer.ip(), &parts.headers, &app.config.trusted_proxies);

    let mut page = Page::new(
        app,
        session,
        parts.uri.clone(),
        parts.method.is_safe(),
        address,
    );
    let response = match identify(&mut page, &parts.headers)
        .await
        .and(read_form(&page, &parts.headers, body).await)
    {
        Ok(_)
            if page.member.as_ref().is_some_and(|member| {
                !route_permissions::allows_request(member, &parts.extensions, &parts.method)
            }) =>
        {
            Error::Forbidden.into_response()
        }
        Ok(form)
            if page.is_get
                || page.member.is_none()
                || same_secret(form.get(CSRF_KEY), &page.csrf) =>
        {
            parts.extensions.insert(form);
            parts.extensions.insert(page.clone());
            next.run(Request::from_parts(parts, Body::empty())).await
        }
        Ok(_) => foreign_form("form-stale").into_response(),
        Err(error) => error.into_response(),
    };

    match ErrorResponse::in_response(&response) {
        Some(complaint) => explain(&page, &complaint),
        None if response.extensions().get::<ProtectionError>().is_some() => {
            explain(&page, &foreign_form("form-foreign"))
        }
        None => response,
    }
}

/// Starts a login under a new cookie, so that one planted beforehand is worth nothing.
pub async fn log_in(page: &Page, member: &Member) -> anyhow::Result<()> {
    page.session.clear().await;
    page.session.cycle_id().await?;
    page.session.insert(MEMBER_KEY, member.id).await?;
    page.session
        .insert(sessions::ADDRESS_KEY, page.address)
        .await?;
    page.session
        .insert(sessions::BROWSER_KEY, &page.browser)
        .await?;

    Ok(page.session.insert(CSRF_KEY, random_token()).await?)
}

async fn identify(page: &mut Page, headers: &HeaderMap) -> Result<()> {
    let db = &page.app.db.clone();
    let session = &page.session.clone();
    if let Some(id) = session.get(MEMBER_KEY).await.map_err(anyhow::Error::from)? {
        page.member = access::member(db, id).await?;
    }

    page.choose_language(headers, None).await?;
    page.browser = browser(headers);
    page.simulated = servers::any_simulated(db).await?;
    let Some(member) = &page.member else {
        return Ok(());
    };

    page.csrf = session
        .get(CSRF_KEY)
        .await
        .map_err(anyhow::Error::from)?
        .unwrap_or_else(random_token);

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

        (page.funds, page.standing) = (
            Some(funds),
            billing::standing(db, reseller, &funds, page.now).await?,
        );

        page.metered_per_gb = payment.meter().wallet.then_some(payment.metered_per_gb);
    }

    Ok(())
}

/// Enough of a User-Agent to know one's own phone by.
fn browser(headers: &HeaderMap) -> String {
    let agent = headers
        .get(header::USER_AGENT)
        .and_then(|agent| agent.to_str().ok())
        .unwrap_or_default();

    let browsers = [
        ("Edg", "Edge"),
        ("SamsungBrowser", "Samsung Internet"),
        ("Firefox", "Firefox"),
        ("Chrome", "Chrome"),
        ("Safari", "Safari"),
    ];

    let systems = [
        ("Android", "Android"),
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("Linux", "Linux"),
    ];
    let found = [&browsers[..], &systems].map(|known| {
        known
            .iter()
            .find(|(mark, _)| agent.contains(mark))
            .map(|&(_, name)| name)
    });
    found.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

async fn read_form(page: &Page, headers: &HeaderMap, body: Body) -> Result<Form> {
    let boundary = headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| multer::parse_boundary(kind.to_str().ok()?).ok());
    match boundary {
        _ if page.is_get => Ok(Form::default()),
        Some(boundary) if page.member.is_some() && upload::PATHS.contains(&page.path()) => {
            upload::read(body, boundary).await
        }
        _ => Ok(Form::decode(&read_body(body, BODY_LIMIT).await?)),
    }
}

fn foreign_form(key: &'static str) -> ErrorResponse {
    ErrorResponse {
        status: StatusCode::FORBIDDEN,
        field: None,
        message: key.into(),
    }
}

fn explain(page: &Page, complaint: &ErrorResponse) -> Response {
    (
        complaint.status,
        page.render(&ErrorPage { page, complaint }),
    )
        .into_response()
}
