//! The operator's vouchers.

use askama::Template;

use crate::base::error::Result;
use crate::base::ids::VoucherId;
use crate::base::units::{Days, Money, Note};
use crate::domain::access::Operator;
use crate::features::payments::vouchers::{self, Printing, State, Voucher};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, ListView, Page, PageResult};

#[derive(Template)]
#[template(path = "payments/vouchers.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Voucher>,
}

pub async fn list(As(page, operator): As<Operator>) -> PageResult {
    let listing = vouchers::list(&page.app, &operator, &page.list_query()).await?;
    page.render(&ListPage {
        page: &page,
        list: ListView::new(&page, &vouchers::LIST, listing),
    })
}

#[derive(Template)]
#[template(path = "payments/new-vouchers.html")]
struct MakePage<'a> {
    page: &'a Page,
    form: &'a Form,
    /// The codes of the vouchers that were just made.
    codes: Vec<String>,
}

pub async fn new(As(page, _): As<Operator>) -> PageResult {
    let mut form = Form::of([("count", 1)]);
    form.new_key();

    page.render(&MakePage {
        page: &page,
        form: &form,
        codes: Vec::new(),
    })
}

pub async fn make(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let mut codes = Vec::new();

    if let Some(printing) = read(&mut form, &page)
        && let Some(made) = form.accept(vouchers::make(&page.app, &operator, &printing).await)?
    {
        codes = made
            .iter()
            .map(|voucher| voucher.code(&page.app))
            .collect::<Result<_>>()?;
    }

    let template = MakePage {
        page: &page,
        form: &form,
        codes,
    };
    page.render_form(&form, &template)
}

fn read(form: &mut Form, page: &Page) -> Option<Printing> {
    let amount = form.field("amount", |typed| {
        Money::typed(typed, &page.locale.currency)?.positive()
    });
    let count = form.field("count", Printing::parse_count);
    let lasts = form.optional("days", Days::parse);
    let note = form.field("note", Note::parse);
    let key = form.key();

    Some(Printing {
        key: key?,
        amount: amount?,
        count: count?,
        lasts: lasts?,
        note: note?,
    })
}

pub async fn withdraw(As(page, operator): As<Operator>, Id(id): Id<VoucherId>) -> PageResult {
    let result = vouchers::withdraw(&page.app, &operator, id).await;
    page.report(result, "/payments/vouchers", "voucher-was-withdrawn")
        .await
}
