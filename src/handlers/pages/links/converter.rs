//! Converts pasted links to a profile in any format. Nothing is stored and nothing is fetched.

use askama::Template;
use axum::http::header;
use axum::response::{IntoResponse, Response};

use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::units::Invalid;
use crate::domain::access::Member;
use crate::domain::settings;
use crate::formats::convert::{self, Conversion, Format, Options, Profile};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "links/converter.html")]
struct ConverterPage<'a> {
    page: &'a Page,
    form: &'a Form,
    conversion: Option<Conversion>,
}

pub async fn show(As(page, _): As<Member>, mut form: Form) -> PageResult {
    let mut conversion = None;

    if !form.is_filled("to") {
        form.set("to", Format::Mihomo);
    } else if !form.is_filled("links") {
        form.refuse(RefusalKind::Invalid, Some("links"), Invalid::Required);
    } else if let Some(format) = form.choice::<Format>("to")
        && let Some(converted) = convert_links(&page, &mut form, format).await?
    {
        if form.is_filled("download") && converted.profile.kept > 0 {
            return Ok(download(converted.profile, format));
        }

        conversion = Some(converted);
    }

    let template = ConverterPage {
        page: &page,
        form: &form,
        conversion,
    };
    page.render_form(&form, &template)
}

/// Returns `None`, with the reason in the form, if the pasted text is refused.
async fn convert_links(page: &Page, form: &mut Form, format: Format) -> Result<Option<Conversion>> {
    let text = form.get("links").to_owned();
    let options = Options {
        mlkem: form.is_filled("mlkem"),
        ..Options::default()
    };
    let direct = settings::link_rules(&page.app.db).await?.direct;

    let work = move || {
        convert::split(&text).map(|links| convert::convert_with(&links, format, &options, &direct))
    };
    let converted = tokio::task::spawn_blocking(work)
        .await
        .map_err(anyhow::Error::from)?;

    form.accept(converted.at("links"))
}

fn download(profile: Profile, format: Format) -> Response {
    let disposition = format!("attachment; filename=\"{format}.{}\"", format.extension());
    let headers = [
        (header::CONTENT_TYPE, format.content_type()),
        (header::CONTENT_DISPOSITION, &disposition),
    ];

    (headers, profile.body).into_response()
}
