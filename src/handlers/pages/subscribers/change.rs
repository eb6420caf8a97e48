//! Renewing, changing or deleting a subscriber: one page that shows the result and the price first.

use askama::Template;

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, Note};
use crate::domain::access::{Member, Role, Seller};
use crate::domain::catalog::{self, CustomOffer, Item, Offer, Start};
use crate::domain::orders::{
    self, Action, ExpectedPrice, FullPreview, Kind, Request, StallReason, State,
};
use crate::domain::resellers;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::payments::purchase::Wish;
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::handlers::pages::payments::pay;
use crate::handlers::pages::sell;

/// The inputs that a price depends on.
const PRICE_INPUTS: [&str; 3] = ["item", "data_gb", "days"];

#[derive(Template)]
#[template(path = "subscribers/change.html")]
struct ChangePage<'a> {
    page: &'a Page,
    form: &'a Form,
    kind: Kind,
    subscriber: Subscriber,
    plans: Vec<Offer>,
    rate: Option<CustomOffer>,
    /// There is no preview until the inputs make sense.
    preview: Option<FullPreview>,
    obstacle: Option<Message>,
    /// The wallet is short, and there is a way to pay the difference.
    can_cover: bool,
}

/// The script asks for this page again, with the inputs in its query, as they change.
pub async fn show(
    As(page, member): As<Member>,
    Id((id, kind)): Id<(SubscriberId, Kind)>,
) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, member.scope(), id).await?;

    let mut form = Form::of(
        page.params
            .pairs()
            .filter(|(name, _)| PRICE_INPUTS.contains(name)),
    );
    form.add("note", &subscriber.note);
    form.new_key();

    render(&page, &member, subscriber, kind, form).await
}

pub async fn submit(
    As(page, member): As<Member>,
    Id((id, kind)): Id<(SubscriberId, Kind)>,
    mut form: Form,
) -> PageResult {
    let subscriber = subscribers::get(&page.app.db, member.scope(), id).await?;

    let Some(action) = read(&mut form, kind, &subscriber)? else {
        // A stale key is reported together with the fields' errors.
        form.key();
        return render(&page, &member, subscriber, kind, form).await;
    };

    // The "pay the difference" button leads to a payment first, and places no order yet.
    if form.is_filled("pay") {
        let seller = Seller::admit(member.clone())?;
        let wish = Wish::Change {
            subscriber: id,
            action,
        };
        if let Some(path) = pay::begin_purchase(&page, &seller, &mut form, wish).await? {
            return page.go(&path);
        }
    } else if let Some(key) = form.key() {
        let request = Request {
            key,
            subscriber: id,
            action,
            agreed: expected_price(&form),
        };
        if let Some(order) = form.accept(orders::request(&page.app, &member, &request).await)? {
            if order.state != State::Failed {
                return sell::follow(&page, &order).await;
            }

            let reason = order
                .trouble
                .map_or(StallReason::Cancelled, |stored| stored.0);
            let cause = reason.message_for(member.side());
            let message = Message::new("sale-failed").with("value", cause);
            form.refuse(RefusalKind::Conflict, None, message);
            form.new_key();
        }
    }

    render(&page, &member, subscriber, kind, form).await
}

/// Without JavaScript, the inputs can be changed after their price was shown. The quote therefore
/// starts with the inputs that it was made for, and counts only while they are the same.
fn expected_price(form: &Form) -> ExpectedPrice {
    let quote = form.get("quote").strip_prefix(&quote_prefix(form));
    ExpectedPrice::Quote(quote.unwrap_or_default().to_owned())
}

fn quote_prefix(form: &Form) -> String {
    PRICE_INPUTS
        .map(|name| format!("{}|", form.get(name)))
        .concat()
}

async fn render(
    page: &Page,
    member: &Member,
    subscriber: Subscriber,
    kind: Kind,
    mut form: Form,
) -> PageResult {
    let db = &page.app.db;
    let server = subscriber.server_id;
    let mut plans = Vec::new();
    let mut rate = None;

    if matches!(kind, Kind::Renew | Kind::Queue) {
        let buyer = resellers::terms(db, subscriber.reseller_id).await?.buyer();
        plans = catalog::plan_offers(db, buyer, &page.locale.currency).await?;
        plans.retain(|offer| offer.is_on(server));

        let rates = catalog::custom_offers(db, buyer).await?;
        rate = rates.into_iter().find(|rate| rate.server_id == server);

        if !form.is_filled("item") {
            form.set("item", default_item(&plans, &subscriber));
        }
    }

    let Outlook { preview, obstacle } = outlook(page, member, &subscriber, kind, &form).await?;

    let quote = preview
        .as_ref()
        .map(|full| quote_prefix(&form) + &full.preview.quote);
    form.set("quote", quote.unwrap_or_default());

    let problem = preview
        .as_ref()
        .and_then(|full| full.preview.problem.as_ref());
    let can_cover = pay::can_cover(page, problem).await?;

    let template = ChangePage {
        page,
        form: &form,
        kind,
        subscriber,
        plans,
        rate,
        preview,
        obstacle,
        can_cover,
    };
    page.render_form(&form, &template)
}

/// Chooses the subscriber's present plan if it is on offer, or else the first plan, or else a
/// custom size.
fn default_item(plans: &[Offer], subscriber: &Subscriber) -> String {
    let offered = || plans.iter().filter_map(|offer| offer.plan.as_ref());
    let present = offered().find(|(_, name)| Some(name) == subscriber.plan_name.as_ref());

    match present.or_else(|| offered().next()) {
        Some((id, _)) => id.to_string(),
        None => sell::CUSTOM.to_owned(),
    }
}

/// What would happen if the form were confirmed as it stands.
struct Outlook {
    preview: Option<FullPreview>,
    /// Why there is no preview.
    obstacle: Option<Message>,
}

impl Outlook {
    fn without_preview(obstacle: Option<Message>) -> Self {
        Self {
            preview: None,
            obstacle,
        }
    }
}

async fn outlook(
    page: &Page,
    member: &Member,
    subscriber: &Subscriber,
    kind: Kind,
    form: &Form,
) -> Result<Outlook> {
    // A copy is read, so that inputs that have not been typed yet leave no error on the form.
    let mut copy = form.without_refusals();
    let Some(action) = read(&mut copy, kind, subscriber)? else {
        let typed_wrong = PRICE_INPUTS
            .into_iter()
            .filter(|name| copy.is_filled(name))
            .find_map(|name| copy.fault(name));
        return Ok(Outlook::without_preview(typed_wrong.cloned()));
    };

    // Resetting a subscriber that has used nothing would give nothing.
    if matches!(action, Action::ResetUsage) && subscriber.used_traffic == Bytes::ZERO {
        let obstacle = Message::new("nothing-to-reset");
        return Ok(Outlook::without_preview(Some(obstacle)));
    }

    match orders::full_preview(&page.app, member, subscriber.id, &action).await {
        Ok(preview) => Ok(Outlook {
            preview: Some(preview),
            obstacle: None,
        }),
        Err(Error::Refused(refusal)) => Ok(Outlook::without_preview(Some(refusal.message))),
        Err(error) => Err(error),
    }
}

fn read(form: &mut Form, kind: Kind, subscriber: &Subscriber) -> Result<Option<Action>> {
    Ok(match kind {
        Kind::Renew => read_item(form, subscriber).map(Action::Renew),
        Kind::Queue => read_item(form, subscriber).map(Action::Queue),
        Kind::AddData => form.field("data_gb", Bytes::parse_gb).map(Action::AddData),
        Kind::AddDays => form.field("days", Days::parse).map(Action::AddDays),
        Kind::EditNote => form
            .field("note", Note::parse)
            .map(|note| Action::EditNote(note.as_str().to_owned())),
        other => Some(Action::without_input(other).ok_or(Error::NotFound)?),
    })
}

fn read_item(form: &mut Form, subscriber: &Subscriber) -> Option<Item> {
    if form.get("item") != sell::CUSTOM {
        return form.choice("item").map(Item::Plan);
    }

    let data = form.field("data_gb", Bytes::parse_gb);
    let days = form.field("days", Days::parse);

    Some(Item::Custom {
        server: subscriber.server_id,
        data: data?,
        days: days?,
        start: Start::Now,
    })
}
