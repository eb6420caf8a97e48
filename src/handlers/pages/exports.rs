//! Lists as files to download, and subscribers as QR cards to print.

use askama::Template;
use axum::routing::get;

use super::kit::{As, Page, PageResult};
use super::subscribers::CustomerTerms;
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::ResellerId;
use crate::domain::access::{Member, Operator, Permission, Scope, Seller};
use crate::domain::ledger::Asset;
use crate::domain::resellers;
use crate::domain::subscribers::Subscriber;
use crate::features::export::{self, Format, Rows, Sheet};
use crate::formats::qr;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    let mut routes = Routes::new().route("/subscribers/cards", look, get(subscriber_cards));
    for &format in Format::ALL {
        routes = routes.route(
            &format!("/subscribers/export.{format}"),
            look,
            get(move |visit| subscribers(visit, format)),
        );
    }

    for format in [Format::Xlsx, Format::Csv] {
        routes = routes
            .route(
                &format!("/orders/export.{format}"),
                look,
                get(move |visit| orders(visit, format)),
            )
            .route(
                &format!("/statement/export.{format}"),
                needs(Permission::LookAsReseller),
                get(move |visit| own_statement(visit, format)),
            )
            .route(
                &format!("/resellers/{{id}}/statement/export.{format}"),
                read_write(Permission::Inspect, Permission::Money),
                get(move |visit, id| statement_of_reseller(visit, id, format)),
            );
    }

    routes
}

async fn subscribers(As(page, member): As<Member>, format: Format) -> PageResult {
    let (scope, _) = page.list_scope(&member).await?;
    let rows = Rows::Matching(page.list_query());
    let name = page.file_name("subscribers");

    export::subscribers(&page.app, &page.locale, scope, rows, format, &name).await
}

async fn orders(As(page, member): As<Member>, format: Format) -> PageResult {
    let (scope, _) = page.list_scope(&member).await?;
    let query = page.list_query();
    let name = page.file_name("orders");

    export::orders(&page.app, &page.locale, scope, query, format, &name).await
}

async fn own_statement(As(page, seller): As<Seller>, format: Format) -> PageResult {
    statement(&page, seller.scope(), seller.reseller, format).await
}

async fn statement_of_reseller(
    As(page, _): As<Operator>,
    Id(id): Id<ResellerId>,
    format: Format,
) -> PageResult {
    statement(&page, Scope::All, id, format).await
}

async fn statement(page: &Page, scope: Scope, id: ResellerId, format: Format) -> PageResult {
    let reseller = resellers::get(&page.app.db, scope, id).await?;
    let asset = page.asset_shown();
    let query = page.list_query();
    let name = match asset {
        Asset::Money => page.file_name("statement"),
        Asset::Bytes => page.file_name("quota-statement"),
    };

    export::statement(
        &page.app,
        &page.locale,
        &reseller,
        asset,
        query,
        format,
        &name,
    )
    .await
}

#[derive(Template)]
#[template(path = "cards.html")]
struct CardsPage<'a> {
    page: &'a Page,
    sheet: Sheet,
    cards: Vec<Card>,
    back: &'a str,
}

/// A card is handed to a customer, so it holds only what they may see.
struct Card {
    name: String,
    data: Message,
    time: Message,
    link: String,
    /// The link's QR code, as SVG.
    qr: Option<String>,
}

async fn subscriber_cards(As(page, member): As<Member>) -> PageResult {
    let (scope, _) = page.list_scope(&member).await?;
    let rows = Rows::Matching(page.list_query());
    let back = format!("/subscribers{}", page.list_params());

    cards(&page, scope, rows, &back).await
}

/// Renders the sheet of cards that the `sheet` parameter names. `back` is the page that these rows
/// came from.
pub(super) async fn cards(page: &Page, scope: Scope, rows: Rows, back: &str) -> PageResult {
    let number = page.params.parsed("sheet").unwrap_or(1);
    let sheet = export::sheet(&page.app, scope, rows, number).await?;
    let cards = sheet
        .subscribers
        .iter()
        .map(|subscriber| Card::new(page, subscriber))
        .collect::<Result<_>>()?;

    page.render(&CardsPage {
        page,
        sheet,
        cards,
        back,
    })
}

impl Card {
    fn new(page: &Page, subscriber: &Subscriber) -> Result<Self> {
        let link = subscriber.subscription_url(&page.app)?;
        let CustomerTerms { data, time } = page.customer_terms(subscriber);

        Ok(Self {
            name: subscriber.username.to_string(),
            data,
            time,
            qr: qr::svg(&link),
            link,
        })
    }
}

impl CardsPage<'_> {
    fn range(&self) -> Message {
        Message::new("cards-range")
            .with("total", self.sheet.total)
            .with("first", self.sheet.first_card())
            .with("last", self.sheet.last_card())
    }
}

impl Page {
    /// Returns the query string that selects this list's rows on all of its pages. It starts with
    /// `?`, or is empty.
    pub fn list_params(&self) -> String {
        let kept = [
            "search", "filter", "sort", "reseller", "asset", "month", "from", "to",
        ];
        let pairs = self.params.pairs().filter(|(name, _)| kept.contains(name));
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .finish();
        if query.is_empty() {
            query
        } else {
            format!("?{query}")
        }
    }

    fn file_name(&self, name: &str) -> String {
        export::dated(name, &self.locale, self.now)
    }
}
