//! One reseller's page, where an operator tops up or corrects its wallet or quota.

use askama::Template;

use crate::base::db::ListQuery;
use crate::base::error::{AtField, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Money, Note};
use crate::domain::access::team::{self, Teammate};
use crate::domain::access::{Operator, Scope};
use crate::domain::ledger::{self, Adjustment, Amount, Asset, Direction, Line, Reason};
use crate::domain::resellers::{self, Reseller};
use crate::domain::subscribers::{self, Counts};
use crate::features::billing::{self, Standing};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "resellers/show.html")]
struct ResellerPage<'a> {
    page: &'a Page,
    form: &'a Form,
    reseller: Reseller,
    asset: Asset,
    standing: Standing,
    counts: Counts,
    members: Vec<Teammate>,
    lines: Vec<Line>,
}

pub async fn show(As(page, _): As<Operator>, Id(id): Id<ResellerId>) -> PageResult {
    let mut form = Form::of([("direction", Direction::Add)]);
    form.new_key();
    render(&page, id, &form).await
}

pub async fn adjust(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    mut form: Form,
) -> PageResult {
    let default_reason = resellers::default_reason(&page.app, "reason-top-up").await?;

    if let Some(adjustment) = read(&mut form, &page, default_reason)
        && is_new_payment(&page, &mut form, &adjustment).await?
        && form.succeeded(resellers::adjust(&page.app, &operator, id, &adjustment).await)?
    {
        let message =
            Message::word("adjusted", adjustment.direction).with("value", adjustment.amount);
        return page.done(&path(&page, id), message).await;
    }

    render(&page, id, &form).await
}

/// A reference that was credited before is most likely one receipt entered twice, so the form is
/// refused until the operator confirms it.
async fn is_new_payment(page: &Page, form: &mut Form, adjustment: &Adjustment) -> Result<bool> {
    let is_payment =
        adjustment.direction == Direction::Add && matches!(adjustment.amount, Amount::Money(_));
    if is_payment
        && !form.is_filled("again")
        && let Some(at) = ledger::credited_before(&page.app.db, adjustment).await?
    {
        let message = Message::new("reference-credited").with("value", at);
        form.refuse(RefusalKind::Conflict, Some("reference"), message);
        form.add("asked_again", "on");
    }

    Ok(!form.is_refused())
}

pub async fn reverse(
    As(page, operator): As<Operator>,
    Id((id, transfer)): Id<(ResellerId, i64)>,
    form: Form,
) -> PageResult {
    let reason = Note::required(form.get("reason"))
        .map_err(|_| "reversal-needs-reason")
        .at("reason");
    let reversed = match reason {
        Ok(reason) => resellers::reverse(&page.app, &operator, id, transfer, &reason).await,
        Err(error) => Err(error),
    };

    page.report(reversed, &path(&page, id), "transfer-reversed")
        .await
}

pub async fn lift_quota(As(page, operator): As<Operator>, Id(id): Id<ResellerId>) -> PageResult {
    let result = resellers::lift_quota(&page.app, &operator, id).await;
    page.report(result, &path(&page, id), "quota-lifted").await
}

fn path(page: &Page, id: ResellerId) -> String {
    format!("/resellers/{id}?asset={}", page.asset_shown())
}

async fn render(page: &Page, id: ResellerId, form: &Form) -> PageResult {
    let db = &page.app.db;
    let asset = page.asset_shown();

    let reseller = resellers::get(db, Scope::All, id).await?;
    let funds = ledger::funds(db, id).await?;
    let newest = ListQuery::first(8, None, "newest");

    let template = ResellerPage {
        page,
        form,
        reseller,
        asset,
        standing: billing::standing(db, id, &funds, page.now).await?,
        counts: subscribers::counts(db, id).await?,
        members: team::list(db, Some(id)).await?,
        lines: ledger::statement(db, id, asset, &newest, page.now)
            .await?
            .items,
    };
    page.render_form(form, &template)
}

fn read(form: &mut Form, page: &Page, default_reason: Reason) -> Option<Adjustment> {
    let amount = match page.asset_shown() {
        Asset::Money => form
            .field("amount", |typed| {
                Money::typed(typed, &page.locale.currency)?.positive()
            })
            .map(Amount::Money),
        Asset::Bytes => form.field("quota_gb", Bytes::parse_gb).map(Amount::Bytes),
    };

    let direction = form.choice("direction");
    let reason = match direction {
        Some(Direction::Add) if !form.is_filled("reason") => Some(default_reason),
        _ => form.field("reason", Note::required).map(Reason::Given),
    };

    let key = form.key();
    let reference = form.field("reference", Note::code);

    Some(Adjustment {
        key: key?,
        direction: direction?,
        amount: amount?,
        reason: reason?,
        reference: reference?,
    })
}
