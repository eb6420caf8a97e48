//! The columns of each list. Programs read them by name, so none is ever renamed.

use super::column::{Cell, Column, Table};
use crate::app::App;
use crate::base::error::Result;
use crate::base::i18n::{Locale, Message};
use crate::base::units::{Bytes, Days, Limit, Money};
use crate::domain::access::Side;
use crate::domain::ledger::{Amount, Asset, Edge, Line};
use crate::domain::orders::{Kind, Order, State};
use crate::domain::subscribers::{Status, Subscriber};
use crate::features::audit_log::{Change, Entry};

/// A deleted subscriber's link is dead.
pub(super) fn link(app: &App, subscriber: &Subscriber) -> Result<Option<String>> {
    if subscriber.status == Status::Deleted {
        return Ok(None);
    }

    subscriber.subscription_url(app).map(Some)
}

pub(super) fn subscribers(app: &App) -> Table<Subscriber> {
    type Of = Column<Subscriber>;

    let app = app.clone();

    let columns = vec![
        Of::new("username", 22, |row| row.username.to_string()),
        Of::fallible("subscription_url", 60, move |row| {
            link(&app, row).map(Cell::from)
        }),
        Of::new("status", 15, |row| {
            Cell::word("status", row.status.as_str())
        }),
        Of::new("plan", 20, |row| row.plan_name.clone()),
        Of::new("data_gb", 14, |row| row.data_limit),
        Of::new("used_gb", 14, |row| row.used_traffic),
        Of::new("left_gb", 16, Subscriber::data_left),
        // Days that have not begun have no end yet, which is not the same as never ending.
        Of::new("expires_at", 18, |row| {
            row.held_days().is_none().then_some(row.expire)
        }),
        Of::jalali("expires_at_jalali", |row| row.expire.finite()),
        Of::new("days_from_first_use", 21, Subscriber::held_days),
        Of::new("note", 30, |row| row.note.clone()),
        Of::new("telegram_id", 16, |row| {
            row.telegram_id.map(|id| id.to_string())
        }),
        Of::new("server", 18, |row| row.server_name.clone()),
        Of::new("reseller", 18, |row| row.reseller_name.clone()),
        Of::new("created_at", 18, |row| row.created_at),
        Of::jalali("created_at_jalali", |row| Some(row.created_at)),
        Of::new("online_at", 18, |row| row.online_at),
        Of::jalali("online_at_jalali", |row| row.online_at),
        Of::new("id", 38, |row| row.id.to_string()),
    ];

    Table {
        title: Message::new("nav-subscribers"),
        columns,
    }
}

pub(super) fn orders(locale: &Locale) -> Table<Order> {
    type Of = Column<Order>;

    // Money counts only once the order is done, so that these columns add up to the statement.
    let once_done = |row: &Order, money: Money| {
        if row.state == State::Done {
            money
        } else {
            Money::ZERO
        }
    };

    let columns = vec![
        Of::new("username", 22, |row| row.username.to_string()),
        Of::new("kind", 18, |row| Cell::word("kind", row.kind.as_str())),
        Of::new("state", 14, |row| Cell::word("state", row.state.as_str())),
        Of::new("created_at", 18, |row| row.created_at),
        Of::jalali("created_at_jalali", |row| Some(row.created_at)),
        Of::new("plan", 20, |row| row.plan_name.clone()),
        Of::new("data_gb", 14, |row| {
            Some(row.goods.data_limit).filter(|&data| data != Limit::Of(Bytes::ZERO))
        }),
        Of::new("days", 12, |row| {
            Some(row.goods.days).filter(|&days| days != Limit::Of(Days(0)))
        }),
        Of::new("amount", 18, |row| row.amount),
        Of::new("charged", 18, move |row| once_done(row, row.amount)),
        Of::new("refunded", 20, move |row| once_done(row, row.refund)),
        Of::currency(locale),
        Of::new("problem", 30, |row| {
            if row.state == State::Done {
                return None;
            }

            let reason = row.trouble.as_ref()?;
            Some(Cell::Word(
                reason.code(),
                reason.message_for(Side::Reseller),
            ))
        }),
        Of::new("note", 30, |row| row.note.clone()),
        Of::new("server", 18, |row| row.server_name.clone()),
        Of::new("reseller", 18, |row| row.reseller_name.clone()),
        Of::new("subscriber_id", 38, |row| {
            row.subscriber_id.map(|id| id.to_string())
        }),
        Of::new("id", 38, |row| row.id.to_string()),
    ];

    Table {
        title: Message::new("nav-orders"),
        columns,
    }
}

pub(super) fn statement(locale: &Locale, asset: Asset) -> Table<Line> {
    type Of = Column<Line>;

    let mut columns = vec![
        Of::new("at", 18, |row| row.at),
        Of::jalali("at_jalali", |row| Some(row.at)),
        Of::new("kind", 18, |row| match row.edge {
            Some(Edge::Opening) => Cell::Word("opening_balance", Message::new("opening-balance")),
            Some(Edge::Closing) => Cell::Word("closing_balance", Message::new("closing-balance")),
            None => Cell::word("transfer", row.kind.as_str()),
        }),
        Of::new("order_kind", 18, |row| {
            let kind = row
                .purpose
                .as_deref()
                .and_then(|purpose| purpose.parse::<Kind>().ok());
            kind.map(|kind| Cell::word("kind", kind.as_str()))
        }),
        Of::new("description", 30, |row| row.reason.clone()),
    ];

    match asset {
        Asset::Money => columns.extend([
            Of::new("change", 20, |row| row.edge.is_none().then(|| row.change())),
            Of::new("balance", 22, Line::balance),
            Of::currency(locale),
        ]),
        Asset::Bytes => {
            columns.extend([
                Of::new("change_gb", 16, Line::change),
                Of::new("balance_gb", 20, Line::balance),
            ]);
        }
    }

    columns.extend([
        Of::new("reference", 22, |row| row.reference.clone()),
        Of::new("actor", 16, |row| row.actor.clone()),
        Of::new("reversed", 14, |row| {
            row.reversed
                .then(|| Cell::Word("true", Message::new("reversed")))
        }),
        Of::new("order_id", 38, |row| row.order_id.map(|id| id.to_string())),
        Of::new("transfer_id", 16, |row| {
            row.edge.is_none().then_some(Cell::Count(row.transfer_id))
        }),
    ]);

    Table {
        title: Message::word("asset", asset),
        columns,
    }
}

impl From<Amount> for Cell {
    fn from(amount: Amount) -> Self {
        match amount {
            Amount::Money(money) => money.into(),
            Amount::Bytes(bytes) => bytes.into(),
        }
    }
}

pub(super) fn audit_log(locale: &Locale) -> Table<Entry> {
    type Of = Column<Entry>;

    let summary_locale = locale.clone();

    let columns = vec![
        Of::new("created_at", 18, |row| row.at),
        Of::jalali("created_at_jalali", |row| Some(row.at)),
        Of::new("actor", 20, |row| row.actor.clone()),
        Of::new("address", 18, |row| row.address.clone()),
        Of::new("topic", 12, |row| Cell::word("filter", row.topic.as_str())),
        Of::new("event", 22, |row| row.kind().to_owned()),
        Of::new("summary", 28, move |row| summary_locale.plain(row.title())),
        Of::new("about", 22, |row| row.about.clone()),
        Of::new("reseller", 18, |row| row.reseller_name.clone()),
        changes_column("before", locale, |change| change.before.as_ref()),
        changes_column("after", locale, |change| Some(&change.after)),
        Of::new("id", 10, |row| Cell::Count(row.id)),
    ];

    Table {
        title: Message::new("nav-audit"),
        columns,
    }
}

/// Lists an entry's changes as `label: value`, where `value_of` picks the old or the new value.
fn changes_column(
    name: &'static str,
    locale: &Locale,
    value_of: fn(&Change) -> Option<&Message>,
) -> Column<Entry> {
    let locale = locale.clone();

    Column::new(name, 44, move |row: &Entry| {
        let mut parts = Vec::new();
        for change in row.changes().iter() {
            if let Some(value) = value_of(change) {
                let label = locale.plain(&change.label);
                parts.push(format!("{label}: {}", locale.plain(value)));
            }
        }

        parts.join("; ")
    })
}
