//! The audit log: who changed money, prices, access or settings, when, from where, and from what to
//! what.

mod changes;

pub use changes::Change;

use serde_json::Value;

use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, ResellerId};
use crate::base::units::Time;
use crate::domain::access::{Scope, Side};
use crate::domain::events::Topic;

#[derive(Debug, sqlx::FromRow)]
pub struct Entry {
    pub id: i64,
    pub at: Time,
    pub topic: Topic,
    /// It is `None` for Komaki itself, its command line and the identity provider.
    pub actor: Option<String>,
    pub address: Option<String>,
    pub reseller_id: Option<ResellerId>,
    pub reseller_name: Option<String>,
    pub order_id: Option<OrderId>,
    /// The name of the subscriber, member, plan or the like.
    pub about: Option<String>,
    what: Value,
    /// The previous event about the same subject.
    earlier: Option<Value>,
    /// For a transfer: its kind and note, and each account before and after.
    moved: Option<Value>,
}

listed!(Entry, i64);

impl Entry {
    pub fn kind(&self) -> &str {
        self.what["kind"].as_str().unwrap_or_default()
    }

    pub fn title(&self) -> Message {
        if let Some(order_kind) = self.what["order"].as_str() {
            return Message::word("kind", order_kind);
        }

        if let Some(moved) = &self.moved
            && let Some(transfer_kind) = moved["kind"].as_str()
        {
            return Message::word("transfer", transfer_kind);
        }

        Message::word("audit", self.kind())
    }

    /// The fields as they are stored, before and after.
    pub fn states(&self) -> (Option<Value>, Value) {
        match &self.moved {
            Some(moved) if moved["after"].is_object() => {
                let mut after = moved["after"].clone();
                if moved["is_by_hand"] == true {
                    after["note"] = moved["note"].clone();
                }

                (Some(moved["before"].clone()), after)
            }
            _ => (self.earlier.clone(), self.what.clone()),
        }
    }

    pub fn changes(&self) -> Vec<Change> {
        let (before, after) = self.states();
        let mut changes = changes::between(before.as_ref(), &after);

        // A note belongs to one event, so it has no earlier value.
        for change in &mut changes {
            if change.field == "note" {
                change.before = None;
            }
        }

        changes
    }
}

/// The list of entries, where `$address` is the SQL for the address that the reader may see.
macro_rules! list {
    ($address:literal) => {
        List {
            columns: concat!(
                "t.id, t.at, t.topic, m.username AS actor, ",
                $address,
                " AS address, t.reseller_id, r.name AS reseller_name, t.order_id, t.what,
                 coalesce(
                     (SELECT username FROM subscribers WHERE id = t.subscriber_id),
                     (SELECT username FROM orders WHERE id = t.order_id),
                     (SELECT username FROM members WHERE id = (t.what ->> 'member')::uuid),
                     t.what ->> 'login',
                     t.what ->> 'name',
                     (SELECT name FROM servers WHERE id = (t.what ->> 'server')::uuid),
                     (SELECT name FROM plans WHERE id::text = t.what ->> 'plan'),
                     t.what ->> 'plan'
                 ) AS about,
                 (
                     SELECT what FROM events
                     WHERE subject = t.subject AND id < t.id
                     ORDER BY id DESC
                     LIMIT 1
                 ) AS earlier,
                 (
                     SELECT jsonb_build_object(
                         'kind', x.kind,
                         'note', x.reason,
                         'is_by_hand', x.actor_id IS NOT NULL AND x.kind <> 'sale',
                         'before', jsonb_object_agg(
                             CASE e.asset WHEN 'money' THEN 'balance' ELSE 'quota' END,
                             (e.balance_after - e.change)::text
                         ),
                         'after', jsonb_object_agg(
                             CASE e.asset WHEN 'money' THEN 'balance' ELSE 'quota' END,
                             e.balance_after::text
                         )
                     )
                     FROM transfers x
                     JOIN entries e ON e.transfer_id = x.id AND e.balance_after IS NOT NULL
                     WHERE x.id = coalesce((t.what ->> 'transfer')::bigint, (
                         SELECT id FROM transfers
                         WHERE hold_id = t.order_id AND t.what ->> 'kind' IN ('sold', 'order_done')
                     ))
                       AND (e.asset = 'money' OR x.kind <> 'sale')
                     GROUP BY x.id
                 ) AS moved"
            ),
            from: "(SELECT * FROM events WHERE topic IS NOT NULL) t
                   LEFT JOIN members m ON m.id = t.actor_id
                   LEFT JOIN resellers r ON r.id = t.reseller_id",
            owner: "t.reseller_id = {owner}",
            search: concat!(
                "lower(concat_ws(' ', m.username, ",
                $address,
                ", r.search_key, t.what ->> 'kind', t.what ->> 'name', t.what ->> 'login',
                 (SELECT username FROM subscribers WHERE id = t.subscriber_id),
                 (SELECT username FROM members WHERE id = (t.what ->> 'member')::uuid)))"
            ),
            index: None,
            filters: &[
                ("money", "t.topic = 'money'"),
                ("prices", "t.topic = 'prices'"),
                ("access", "t.topic = 'access'"),
                ("logins", "t.topic = 'logins'"),
                ("settings", "t.topic = 'settings'"),
                ("service", "t.topic = 'service'"),
            ],
            sorts: &[Sort::Down("newest", "t.id"), Sort::Up("oldest", "t.id")],
        }
    };
}

const FOR_OPERATORS: List = list!("t.address");
/// A reseller may not see the addresses that operators work from.
const FOR_RESELLERS: List =
    list!("CASE WHEN m.reseller_id = t.reseller_id OR t.topic = 'logins' THEN t.address END");

pub(crate) fn spec(side: Side) -> &'static List {
    match side {
        Side::Operator => &FOR_OPERATORS,
        Side::Reseller => &FOR_RESELLERS,
    }
}

pub(crate) async fn list(
    app: &App,
    side: Side,
    scope: Scope,
    query: &ListQuery,
) -> Result<Listing<Entry>> {
    spec(side)
        .page(&app.db, scope.owner(), query, app.now())
        .await
}
