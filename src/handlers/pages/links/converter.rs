//! Pasted links, as a profile in any format. Nothing is stored and nothing is fetched.

use askama::Template;
use axum::http::header;
use axum::response::IntoResponse;

use crate::base::error::AtField;
use crate::base::units::Invalid;
use crate::domain::access::Member;
use crate::formats::convert::{self, Format, Options, Profile};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "links/converter.html")]
struct ConverterPage<'a> {
    page: &'a Page,
    form: &'a Form,
    profile: Option<Profile>,
}

pub async fn show(As(page, _): As<Member>, mut form: Form) -> PageResult {
    let mut profile = None;

    if !form.is_filled("to") {
        form.set("to", Format::Mihomo);
    } else if !form.is_filled("links") {
        form.field("links", |_| Err::<(), _>(Invalid::Required));
    } else if let Some(format) = form.choice::<Format>("to") {
        let text = form.get("links").to_owned();

        let options = Options {
            mlkem: form.is_filled("mlkem"),
            ..Options::default()
        };
        let work =
            move || convert::split(&text).map(|links| convert::convert(&links, format, &options));
        profile = form.accept(
            tokio::task::spawn_blocking(work)
                .await
                .map_err(anyhow::Error::from)?
                .at("links"),
        )?;

        if let Some(profile) =
            profile.take_if(|profile| form.is_filled("download") && profile.kept > 0)
        {
            let file = format!("attachment; filename=\"{format}.{}\"", format.extension());
            let headers = [
                (header::CONTENT_TYPE, format.content_type()),
                (header::CONTENT_DISPOSITION, &file),
            ];
            return Ok((headers, profile.body).into_response());
        }
    }

    page.render_form(
        &form,
        &ConverterPage {
            page: &page,
            form: &form,
            profile,
        },
    )
}
