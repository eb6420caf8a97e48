//! Notices: giving one to a reseller's members or to the operators, and listing them.

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};
use uuid::Uuid;

use super::wording::Reminder;
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::Result;
use crate::base::i18n::{Language, Locale, Message, Words};
use crate::base::ids::{ResellerId, SubscriberId};
use crate::base::string_enum;
use crate::base::units::{Bytes, Limit, Time, search_key};
use crate::domain::access::{Member, Side};
use crate::domain::{access, settings};

string_enum! {
    /// The first six are a customer's reminders.
    #[schema(as = NoticeKind)]
    pub enum Kind {
        LowData, LowTime, OutOfData, OutOfTime, Renewed, Started,
        Digest, TopUp, LowFunds, Blocked, BatchFinished, OrderDone, OrderFailed, Concern, Recovery,
        PaymentToReview, PaymentRejected, DebtDue,
    }
}

impl Kind {
    pub fn reminder(self) -> Option<Reminder> {
        self.as_str().parse().ok()
    }

    pub fn is_good(self) -> bool {
        matches!(
            self,
            Self::Renewed
                | Self::Started
                | Self::TopUp
                | Self::BatchFinished
                | Self::OrderDone
                | Self::Recovery
        )
    }
}

/// Both texts of a notice for members, in every language.
pub(super) struct NoticeText {
    pub title: Words,
    pub detail: Option<Words>,
}

/// A notice for members.
pub(super) struct NewNotice {
    /// The reseller whose members get it, or `None` for the operators.
    pub to: Option<ResellerId>,
    pub kind: Kind,
    pub title: Message,
    pub detail: Option<Message>,
    pub path: String,
}

/// The value of `notices.owner`: the reseller's id, or the nil UUID for the operators.
fn owner(reseller: Option<ResellerId>) -> Uuid {
    reseller.map(|reseller| reseller.0).unwrap_or_default()
}

/// Puts a notice into words and stores it.
pub(super) async fn give(db: &mut PgConnection, now: Time, notice: NewNotice) -> Result<()> {
    let locale = settings::get(&mut *db).await?.locale(None);
    let text = NoticeText {
        title: Words::of(&locale, &notice.title),
        detail: notice.detail.map(|detail| Words::of(&locale, &detail)),
    };

    store(db, now, notice.to, notice.kind, text, &notice.path).await
}

/// Stores a notice, and queues a message for each of its readers who has linked a chat.
pub(super) async fn store(
    db: &mut PgConnection,
    now: Time,
    to: Option<ResellerId>,
    kind: Kind,
    NoticeText { title, detail }: NoticeText,
    path: &str,
) -> Result<()> {
    sqlx::query!(
        "WITH notice AS (
             INSERT INTO notices (at, owner, kind, search_key, title, detail, path)
             VALUES ($1, $2, $3, $4, $5, $6, $7)
             RETURNING id
         )
         INSERT INTO messages (chat_id, notice_id, member_id, queued_at)
         SELECT DISTINCT ON (c.chat_id) c.chat_id, notice.id, m.id, $1
         FROM notice, bot, member_chats c
         JOIN members m ON m.id = c.member_id
         WHERE bot.id IS NOT NULL
           AND m.status = 'active'
           AND m.reseller_id IS NOT DISTINCT FROM $8",
        now,
        owner(to),
        kind.as_str(),
        search_key(&[title.get(Language::En), title.get(Language::Fa)]),
        Json(&title) as _,
        detail.map(Json) as _,
        path,
        to as _,
    )
    .execute(db)
    .await?;

    Ok(())
}

#[derive(Debug, sqlx::FromRow)]
pub struct Notice {
    #[sqlx(rename = "notice_id")]
    pub id: i64,
    pub at: Time,
    pub kind: Kind,
    pub subscriber_id: Option<SubscriberId>,
    username: Option<String>,
    #[sqlx(json(nullable))]
    title: Option<Words>,
    #[sqlx(json(nullable))]
    detail: Option<Words>,
    path: Option<String>,
    pub(super) level: Option<i32>,
    data_left: Limit<Bytes>,
    pub(super) expire: Limit<Time>,
}

listed!(Notice, i64);

impl Notice {
    pub fn title(&self, locale: &Locale) -> String {
        if let Some(title) = &self.title {
            return title.get(locale.language).to_owned();
        }

        // A customer's reminder stores no title, only the facts to make one from.
        let title = Message::word("notice", self.kind)
            .with("name", self.username.as_deref().unwrap_or_default())
            .with("left", self.data_left)
            .with("end", self.expire);
        locale.show(title)
    }

    pub fn detail(&self, locale: &Locale) -> Option<&str> {
        self.detail
            .as_ref()
            .map(|detail| detail.get(locale.language))
    }

    /// The page that it is about.
    pub fn path(&self) -> String {
        match self.subscriber_id {
            Some(id) => format!("/subscribers/{id}"),
            None => self.path.clone().unwrap_or_default(),
        }
    }
}

/// The columns of a [`Notice`] from the table `$n`, with its subscriber as `s`.
macro_rules! columns {
    ($n:literal) => {
        concat!(
            $n,
            ".id AS notice_id, at, kind, subscriber_id, s.username, title, detail, path, ",
            "level, ",
            $n,
            ".data_left, ",
            $n,
            ".expire"
        )
    };
}
pub(super) use columns;

const RESELLERS: List = List {
    columns: columns!("t"),
    from: "notices t LEFT JOIN subscribers s ON s.id = t.subscriber_id",
    owner: "t.owner = {owner}",
    search: "t.search_key",
    index: None,
    filters: &[
        ("yours", "t.subscriber_id IS NULL"),
        ("customers", "t.subscriber_id IS NOT NULL"),
    ],
    sorts: &[Sort::Down("newest", "t.id")],
};

const OPERATORS: List = List {
    filters: &[
        ("trouble", "t.kind IN ('concern', 'payment_to_review')"),
        ("recovered", "t.kind = 'recovery'"),
    ],
    ..RESELLERS
};

pub fn list_of(member: &Member) -> &'static List {
    match member.side() {
        Side::Operator => &OPERATORS,
        Side::Reseller => &RESELLERS,
    }
}

pub async fn list(app: &App, member: &Member, query: &ListQuery) -> Result<Listing<Notice>> {
    list_of(member)
        .page(&app.db, Some(owner(member.reseller_id)), query, app.now())
        .await
}

/// Counts the notices that the member has not seen, up to 100. Customers' reminders are left out.
pub async fn unread(db: &PgPool, member: &Member) -> Result<i64> {
    let count = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!"
           FROM (
               SELECT FROM notices
               WHERE owner = $1
                 AND subscriber_id IS NULL
                 AND id > (SELECT notices_seen FROM members WHERE id = $2)
               LIMIT 100
           ) unread"#,
        owner(member.reseller_id),
        member.id.0,
    );
    Ok(count.fetch_one(db).await?)
}

/// Marks all of the member's notices as seen. Returns the id of the last notice that they had seen
/// before.
pub async fn mark_seen(db: &PgPool, member: &Member) -> Result<i64> {
    access::mark_notices_seen(db, member.id, owner(member.reseller_id)).await
}
