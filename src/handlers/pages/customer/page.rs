//! The page that a browser gets, in the reseller's brand.

use askama::Template;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::{find, header_of};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::units::{Colour, Limit};
use crate::domain::access::Scope;
use crate::domain::subscribers::{self, Status, Subscriber, Token};
use crate::features::notify::chats;
use crate::features::subscription;
use crate::features::subscription::brand::{self, Brand};
use crate::formats::convert::apps::{self, Import, Platform};
use crate::formats::convert::{self, Format, Skipped};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{Page, PageResult};
use crate::handlers::pages::subscribers::Config;

#[derive(Template)]
#[template(path = "links/customer.html")]
struct CustomerPage<'a> {
    page: &'a Page,
    token: &'a str,
    brand: Brand,
    subscriber: Subscriber,
    link: String,
    /// The link that opens the Telegram bot, if there is one.
    follow: Option<String>,
    platform: Platform,
    imports: Vec<Import>,
    configs: Vec<Config>,
    /// Each format that can hold at least one of the configs, with those that it leaves out.
    formats: Vec<(Format, Vec<Skipped>)>,
}

#[derive(Template)]
#[template(path = "links/dead.html")]
struct DeadPage<'a> {
    page: &'a Page,
}

pub async fn page(mut page: Page, token: &str, headers: &HeaderMap) -> PageResult {
    let app = &page.app.clone();
    let holder = match find(app, token).await {
        Err(Error::NotFound) => {
            page.choose_language(headers, None).await?;
            let html = page.render(&DeadPage { page: &page })?;
            return Ok((StatusCode::NOT_FOUND, html).into_response());
        }
        holder => holder?,
    };

    let brand = brand::get(&app.db, Scope::All, holder.reseller_id).await?;
    let links = holder.configs(app).await?;
    page.choose_language(headers, brand.language).await?;

    let by_browser = || Platform::of_user_agent(header_of(headers, header::USER_AGENT));
    let platform = page
        .params
        .parsed("platform")
        .or_else(by_browser)
        .unwrap_or(Platform::Android);

    let mut formats = Vec::new();
    for &format in Format::ALL {
        let profile = convert::convert(&links, format, &holder.options(format));
        if profile.kept > 0 {
            formats.push((format, profile.skipped));
        }
    }

    let mut imports = apps::imports(platform, &holder.url, &brand.name);
    imports.retain(|import| formats.iter().any(|(format, _)| *format == import.format));

    let subscriber = subscribers::get(&app.db, Scope::All, holder.id).await?;
    let template = CustomerPage {
        page: &page,
        follow: chats::follow_link(app, &subscriber).await?,
        subscriber,
        configs: links.into_iter().map(Config::new).collect(),
        link: holder.url,
        token,
        brand,
        platform,
        imports,
        formats,
    };

    page.render(&template)
}

pub async fn logo(State(app): State<App>, Id(token): Id<String>) -> Result<Response> {
    let token = Token::parse(&token).ok_or(Error::NotFound)?;
    let holder = subscription::holder(&app, &token).await?;
    let image = brand::logo(&app.db, Scope::All, holder.reseller_id).await?;

    let headers = [
        (header::CONTENT_TYPE, "image/png"),
        (header::CACHE_CONTROL, "private, max-age=3600"),
    ];
    Ok((headers, image).into_response())
}

/// Serves the CSS variables for a brand's colour, each shaded as far as it takes to be readable.
pub async fn colours(Id(colour): Id<String>) -> Result<Response> {
    let brand = Colour::parse(&colour).map_err(|_| Error::NotFound)?;

    let accents_on = |surface: Colour| {
        let soft = surface.mixed(brand, 12);
        let accent = brand.readable_on(soft).readable_on(surface);
        format!(
            ":root {{ --accent: {accent}; --on-accent: {}; --accent-soft: {soft}; }}",
            accent.ink()
        )
    };
    let light = accents_on(Colour::WHITE);
    let dark = accents_on(Colour([0x17, 0x21, 0x26]));
    let ink = brand.ink();
    let css = format!(
        ":root {{ --brand: {brand}; --on-brand: {ink}; }}\n\
         {light}\n\
         @media (prefers-color-scheme: dark) {{ {dark} }}\n"
    );

    let headers = [
        (header::CONTENT_TYPE, "text/css; charset=utf-8"),
        (header::CACHE_CONTROL, "public, max-age=86400"),
    ];
    Ok((headers, css).into_response())
}
