//! A reseller's brand.

use askama::Template;
use axum::response::IntoResponse;

use crate::base::db::ListQuery;
use crate::base::i18n::Language;
use crate::base::units::{Colour, Name};
use crate::domain::access::Seller;
use crate::domain::subscribers::{self, Status};
use crate::features::subscription::brand::{self, Brand, Support};
use crate::features::subscription::domains;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "links/brand.html")]
struct BrandPage<'a> {
    page: &'a Page,
    form: &'a Form,
    has_logo: bool,
    domain: String,
    /// The path of one of its customers' pages.
    sample: Option<String>,
}

pub async fn edit(As(page, seller): As<Seller>) -> PageResult {
    let brand = brand::get(&page.app.db, seller.scope(), seller.reseller).await?;
    let form = Form::of([
        ("name", brand.name),
        ("colour", brand.colour.to_string()),
        (
            "support",
            brand
                .support
                .as_ref()
                .map_or("", Support::as_str)
                .to_owned(),
        ),
        (
            "page_language",
            brand.language.map_or("", Language::as_str).to_owned(),
        ),
    ]);

    show(&page, &seller, &form).await
}

pub async fn save(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let name = form.field("name", Name::parse);
    let colour = form.field("colour", Colour::parse);
    let support = form.optional("support", Support::parse);
    let language = form.get("page_language").parse().ok();

    if let (Some(name), Some(colour), Some(support)) = (name, colour, support) {
        let brand = Brand {
            name: name.as_str().to_owned(),
            colour,
            support,
            language,
            has_logo: !form.is_filled("no_logo"),
        };
        let saved = brand::set(
            &page.app,
            (seller.id, seller.scope()),
            seller.reseller,
            &brand,
            form.file("logo"),
        )
        .await;
        if form.accept(saved)?.is_some() {
            return page.done("/brand", "saved").await;
        }
    }

    show(&page, &seller, &form).await
}

async fn show(page: &Page, seller: &Seller, form: &Form) -> PageResult {
    let app = &page.app;
    let has_logo = brand::get(&app.db, seller.scope(), seller.reseller)
        .await?
        .has_logo;
    let domain = domains::of_reseller(&app.db, Some(seller.reseller))
        .await?
        .unwrap_or_else(|| app.config.public_url.clone());
    let latest = subscribers::list(app, seller.scope(), &ListQuery::first(20, None, "newest"))
        .await?
        .items;
    let sample = latest
        .iter()
        .find(|row| row.status != Status::Deleted)
        .map(|row| format!("/s/{}", row.token(app).text()));

    page.render_form(
        form,
        &BrandPage {
            page,
            form,
            has_logo,
            domain,
            sample,
        },
    )
}

pub async fn logo(As(page, seller): As<Seller>) -> PageResult {
    Ok((
        [("content-type", "image/png")],
        brand::logo(&page.app.db, seller.scope(), seller.reseller).await?,
    )
        .into_response())
}
