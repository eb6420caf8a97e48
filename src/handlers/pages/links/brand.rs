//! A reseller's brand.

use askama::Template;
use axum::response::IntoResponse;

use crate::base::db::ListQuery;
use crate::base::error::Result;
use crate::base::i18n::Language;
use crate::base::units::{Colour, Name};
use crate::domain::access::Seller;
use crate::domain::subscribers::{self, Status};
use crate::features::subscription::brand::{self, Announcement, Brand, Support};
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
    show(&page, &seller, &filled_in(&page, &seller).await?).await
}

async fn filled_in(page: &Page, seller: &Seller) -> Result<Form> {
    let db = &page.app.db;
    let brand = brand::get(db, seller.scope(), seller.reseller).await?;
    let announcement = brand::announcement(db, seller.scope(), seller.reseller).await?;

    let mut form = Form::default();
    form.add("name", brand.name);
    form.add("colour", brand.colour);
    form.add_optional("support", brand.support.as_ref().map(Support::as_str));
    form.add_optional("page_language", brand.language.map(Language::as_str));
    form.add_optional("announcement", announcement);

    Ok(form)
}

/// Answers the home page's question to a reseller that has no contact. A contact that is refused is
/// shown in the whole brand's form.
pub async fn set_contact(As(page, seller): As<Seller>, posted: Form) -> PageResult {
    let mut form = filled_in(&page, &seller).await?;
    form.set("support", posted.get("support"));
    let Some(support) = form.field("support", Support::parse) else {
        return show(&page, &seller, &form).await;
    };

    let mut brand = brand::get(&page.app.db, seller.scope(), seller.reseller).await?;
    brand.support = Some(support);

    let actor = (seller.id, seller.scope());
    brand::set(&page.app, actor, seller.reseller, &brand, None).await?;

    page.done("/", "saved").await
}

pub async fn save(As(page, seller): As<Seller>, mut form: Form) -> PageResult {
    let name = form.field("name", Name::parse);
    let colour = form.field("colour", Colour::parse);
    let support = form.optional("support", Support::parse);
    let announcement = form.optional("announcement", Announcement::parse);
    let language = form.get("page_language").parse().ok();

    if let Some(name) = name
        && let Some(colour) = colour
        && let Some(support) = support
        && let Some(announcement) = announcement
    {
        let brand = Brand {
            name: name.as_str().to_owned(),
            colour,
            support,
            language,
            has_logo: !form.is_filled("no_logo"),
        };
        let actor = (seller.id, seller.scope());
        let logo = form.file("logo");

        let saved = brand::set(&page.app, actor, seller.reseller, &brand, logo).await;
        if form.succeeded(saved)? {
            brand::announce(&page.app, actor, seller.reseller, announcement).await?;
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

    let newest = ListQuery::first(20, None, "newest");
    let latest = subscribers::list(app, seller.scope(), &newest).await?.items;
    let sample = latest
        .iter()
        .find(|row| row.status != Status::Deleted)
        .map(|row| format!("/s/{}", row.token(app).text()));

    let template = BrandPage {
        page,
        form,
        has_logo,
        domain,
        sample,
    };
    page.render_form(form, &template)
}

pub async fn logo(As(page, seller): As<Seller>) -> PageResult {
    let image = brand::logo(&page.app.db, seller.scope(), seller.reseller).await?;
    Ok(([("content-type", "image/png")], image).into_response())
}
