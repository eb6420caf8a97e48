//! Renewing, changing or deleting a subscriber: one page that shows the result and the price first.

use askama::Template;

use crate::base::error::{Error, RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::SubscriberId;
use crate::base::units::{Bytes, Days, Note};
use crate::domain::access::{Member, Role, Seller};
use crate::domain::catalog::{self, CustomOffer, Item, Offer, Start};
use crate::domain::orders::{
    self, Action, ExpectedPrice, Kind, Preview, Request, StallReason, State,
};
use crate::domain::resellers;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::payments::purchase::Wish;
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::handlers::pages::payments::pay;
use crate::handlers::pages::sell;

/// The inputs that a price depends on.
const CHOICES: [&str; 3] = ["item", "data_gb", "days"];

#[derive(Template)]
#[template(path = "subscribers/change.html")]
struct ChangePage<'a> {
    page: &'a Page,
    form: &'a Form,
    kind: Kind,
    subscriber: Subscriber,
    plans: Vec<Offer>,
    rate: Option<CustomOffer>,
    /// `None` until the inputs make sense.
    preview: Option<Preview>,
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
            .filter(|(name, _)| CHOICES.contains(name)),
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

    // With no script, a price is shown for other inputs than those that were then typed.
    let quote = form
        .get("quote")
        .strip_prefix(&choices(&form))
        .unwrap_or_default()
        .to_owned();

    let action = read(&mut form, kind, &subscriber)?;
    if let Some(action) = action.clone().filter(|_| form.is_filled("pay")) {
        let seller = Seller::admit(member.clone())?;

        let wish = Wish::Change {
            subscriber: id,
            action,
        };
        if let Some(path) = pay::begin_purchase(&page, &seller, &mut form, wish).await? {
            return page.go(&path);
        }
    } else if let (Some(action), Some(key)) = (action, form.key()) {
        let request = Request {
            key,
            subscriber: id,
            action,
            agreed: ExpectedPrice::Quote(quote),
        };
        match form.accept(orders::request(&page.app, &member, &request).await)? {
            Some(order) if order.state != State::Failed => {
                return sell::follow(&page, &order).await;
            }
            Some(order) => {
                let cause = order
                    .trouble
                    .map_or(StallReason::Cancelled, |trouble| trouble.0)
                    .message_for(member.side());

                form.refuse(
                    RefusalKind::Conflict,
                    None,
                    Message::new("sale-failed").with("value", cause),
                );

                form.new_key();
            }
            None => {}
        }
    }

    render(&page, &member, subscriber, kind, form).await
}

fn choices(form: &Form) -> String {
    CHOICES.map(|name| format!("{}|", form.get(name))).concat()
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
        plans = catalog::plan_offers(db, buyer, &page.locale.currency)
            .await?
            .into_iter()
            .filter(|offer| offer.is_on(server))
            .collect();

        rate = catalog::custom_offers(db, buyer)
            .await?
            .into_iter()
            .find(|rate| rate.server_id == server);

        let offered = plans.iter().filter_map(|offer| offer.plan.as_ref());
        let usual = offered
            .clone()
            .find(|(_, name)| Some(name) == subscriber.plan_name.as_ref())
            .or(offered.clone().next());

        if !form.is_filled("item") {
            form.set(
                "item",
                usual.map_or(sell::CUSTOM.to_owned(), |(id, _)| id.to_string()),
            );
        }
    }

    let mut trial = form.without_refusals();
    let (preview, obstacle) = match read(&mut trial, kind, &subscriber)? {
        // It would be paid for and give nothing.
        Some(Action::ResetUsage) if subscriber.used_traffic == Bytes::ZERO => {
            (None, Some(Message::new("nothing-to-reset")))
        }
        Some(action) => match orders::preview(&page.app, member, subscriber.id, &action).await {
            Err(Error::Refused(refusal)) => (None, Some(refusal.message)),
            preview => (Some(preview?), None),
        },
        None => (
            None,
            CHOICES
                .into_iter()
                .filter(|name| trial.is_filled(name))
                .find_map(|name| trial.fault(name))
                .cloned(),
        ),
    };

    form.set(
        "quote",
        preview
            .as_ref()
            .map(|preview| choices(&form) + &preview.quote)
            .unwrap_or_default(),
    );

    let can_cover = pay::can_cover(
        page,
        preview
            .as_ref()
            .and_then(|preview| preview.problem.as_ref()),
    )
    .await?;

    page.render_form(
        &form,
        &ChangePage {
            page,
            form: &form,
            kind,
            subscriber,
            plans,
            rate,
            preview,
            obstacle,
            can_cover,
        },
    )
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
