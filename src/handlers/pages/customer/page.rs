//! The page that a browser gets, in the reseller's brand.

use askama::Template;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use super::{Peer, header_of};
use crate::app::App;
use crate::base::error::{Error, Refusal, Result};
use crate::base::ids::DeviceId;
use crate::base::units::{Colour, Limit};
use crate::domain::access::Scope;
use crate::domain::servers::{self, ProfileSource};
use crate::domain::settings;
use crate::domain::subscribers::{self, Status, Subscriber, Token};
use crate::features::notify::chats;
use crate::features::subscription::brand::{self, Brand};
use crate::features::subscription::devices::{self, Device};
use crate::features::subscription::{self, Holder};
use crate::formats::convert::apps::{self, Offer, Platform};
use crate::formats::convert::{self, Format, Skipped};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{Page, PageResult};
use crate::handlers::pages::subscribers::Config;
use crate::upstream::ProfileRequest;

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
    /// The recommended app comes first.
    offers: Vec<Offer>,
    announcement: Option<String>,
    /// Present for a link with a device limit.
    devices: Option<Devices>,
    /// Why a device could not be freed.
    refusal: Option<Refusal>,
    configs: Vec<Config>,
    /// Each format that can hold at least one of the configs, with those that it leaves out.
    formats: Vec<(Format, Vec<Skipped>)>,
}

struct Devices {
    limit: i32,
    known: Vec<Device>,
    may_still_free: i64,
}

#[derive(Template)]
#[template(path = "links/dead.html")]
struct DeadPage<'a> {
    page: &'a Page,
}

pub async fn page(
    mut page: Page,
    token: &str,
    headers: &HeaderMap,
    refusal: Option<Refusal>,
) -> PageResult {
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
    let subscriber = subscribers::get(&app.db, Scope::All, holder.id).await?;
    page.choose_language(headers, brand.language).await?;

    let by_browser = || Platform::of_user_agent(header_of(headers, header::USER_AGENT));
    let platform = page
        .params
        .parsed("platform")
        .or_else(by_browser)
        .unwrap_or(Platform::Android);

    let mut links = holder.configs(app).await?;
    let source = servers::profile_source(&app.db, subscriber.server_id).await?;
    let mut formats = usable_formats(&links, &holder, source);

    let mut offers = apps::offers(platform, &holder.url, &brand.name);
    offers.retain(|offer| formats.iter().any(|(format, _)| *format == offer.format));

    let devices = devices_of(app, &holder).await?;
    if devices.is_some() {
        // A config that is copied from here would work on any number of devices.
        links.clear();
        formats.clear();

        if !settings::link_rules(&app.db).await?.serves_unnamed_devices {
            offers.retain(|offer| offer.names_its_device);
        }
    }

    let template = CustomerPage {
        page: &page,
        follow: chats::follow_link(app, &subscriber).await?,
        subscriber,
        configs: links.into_iter().map(Config::new).collect(),
        link: holder.url,
        announcement: holder.announcement,
        token,
        brand,
        platform,
        offers,
        devices,
        refusal,
        formats,
    };
    page.render(&template)
}

async fn find(app: &App, token: &str) -> Result<Holder> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;

    subscription::fresh_holder(app, &token).await
}

/// Like [`find`], for a request that shows no usage and so need not wait for Marzban.
async fn stored_holder(app: &App, token: &str) -> Result<Holder> {
    let token = Token::parse(token).ok_or(Error::NotFound)?;

    subscription::holder(app, &token).await
}

/// What the converter leaves out is named only for the formats that it is the one to make.
fn usable_formats(
    links: &[String],
    holder: &Holder,
    source: ProfileSource,
) -> Vec<(Format, Vec<Skipped>)> {
    let mut formats = Vec::new();

    for &format in Format::ALL {
        let mut profile = convert::convert(links, format, &holder.options(format));
        if source == ProfileSource::Server && ProfileRequest::new(Some(format), "").is_some() {
            profile.skipped.clear();
        }
        if profile.kept > 0 {
            formats.push((format, profile.skipped));
        }
    }

    formats
}

async fn devices_of(app: &App, holder: &Holder) -> Result<Option<Devices>> {
    let Some(limit) = holder.device_limit else {
        return Ok(None);
    };

    Ok(Some(Devices {
        limit: limit.0,
        known: devices::list(&app.db, holder.id).await?,
        may_still_free: devices::customer_may_still_free(&app.db, holder.id, app.now()).await?,
    }))
}

/// There is no CSRF token, because only someone who has the link can post here.
pub async fn free_device(
    State(app): State<App>,
    ConnectInfo(peer): Peer,
    Id((token, device)): Id<(String, DeviceId)>,
    uri: Uri,
    headers: HeaderMap,
) -> PageResult {
    let query = uri
        .query()
        .map(|query| format!("?{query}"))
        .unwrap_or_default();
    let holder = stored_holder(&app, &token).await?;
    let path = format!("/s/{token}{query}");

    let freed = devices::free_as_customer(&app, &holder, device).await;
    let visit = Page::of_customer(&app, path.parse().map_err(|_| Error::NotFound)?, peer.ip());

    match freed {
        Ok(()) => visit.go(&format!("{path}#devices")),
        Err(Error::Refused(refusal)) => {
            let status = refusal.kind.status();
            Ok((status, page(visit, &token, &headers, Some(refusal)).await?).into_response())
        }
        Err(error) => Err(error),
    }
}

pub async fn logo(State(app): State<App>, Id(token): Id<String>) -> Result<Response> {
    let holder = stored_holder(&app, &token).await?;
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
