//! The queue as people see it: what was sent, what waits, and what failed.

use sqlx::PgPool;
use sqlx::types::Json;

use super::notices::{Notice, columns};
use crate::app::App;
use crate::base::db::{List, ListQuery, Listing, Sort, listed};
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::MemberId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::access::Scope;
use crate::services::telegram::TelegramError;

string_enum! {
    #[schema(as = MessageState)]
    pub enum State {
        Waiting,
        Sending,
        Sent,
        Failed,
        /// Telegram's answer was lost, so it may have arrived.
        Unsure,
        /// No longer true, or no longer wanted, when its turn came.
        Dropped,
    }
}

#[derive(Debug, sqlx::FromRow)]
pub struct Delivery {
    pub id: i64,
    #[sqlx(flatten)]
    pub notice: Notice,
    pub chat_id: i64,
    pub member_id: Option<MemberId>,
    /// The name of the member that it is for, or `None` if it is for a customer.
    pub member: Option<String>,
    pub state: State,
    pub fault: Option<Json<TelegramError>>,
    pub finished_at: Option<Time>,
}

listed!(Delivery, i64);

impl Delivery {
    pub fn can_repeat(&self) -> bool {
        matches!(self.state, State::Failed | State::Unsure)
    }
}

pub const LIST: List = List {
    columns: concat!(
        columns!("n"),
        ", t.id, t.chat_id, t.member_id, m.username AS member, t.state, t.fault, t.finished_at"
    ),
    from: "messages t
         JOIN notices n ON n.id = t.notice_id
         LEFT JOIN subscribers s ON s.id = n.subscriber_id
         LEFT JOIN members m ON m.id = t.member_id",
    owner: "n.owner = {owner}",
    search: "(n.search_key || E'\\n' || t.chat_id)",
    index: None,
    filters: &[
        ("sent", "t.state = 'sent'"),
        ("waiting", "t.finished_at IS NULL"),
        ("failed", "t.state IN ('failed', 'unsure')"),
        ("dropped", "t.state = 'dropped'"),
    ],
    sorts: &[Sort::Down("newest", "t.id")],
};

pub async fn list(app: &App, scope: Scope, query: &ListQuery) -> Result<Listing<Delivery>> {
    LIST.page(&app.db, scope.owner(), query, app.now()).await
}

/// Puts a failed or unsure message back in the queue, and stops counting its chat as unreachable.
pub async fn repeat(app: &App, scope: Scope, id: i64) -> Result<Delivery> {
    let delivery: Delivery = LIST.one(&app.db, scope.owner(), id).await?;
    let chat = delivery.chat_id;

    let mut tx = app.db.begin().await?;
    sqlx::query!("UPDATE chats SET unreachable = false WHERE id = $1", chat)
        .execute(&mut *tx)
        .await?;

    let queued = sqlx::query!(
        "UPDATE messages SET state = 'waiting', fault = NULL, finished_at = NULL, queued_at = $2
         WHERE id = $1 AND state IN ('failed', 'unsure')",
        id,
        app.now(),
    );
    if queued.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(RefusalKind::Conflict.because("message-not-failed"));
    }

    tx.commit().await?;

    LIST.one(&app.db, scope.owner(), id).await
}

/// Marks every waiting message as one that may have been sent, so that none is sent twice.
pub(crate) async fn give_up_unsent(db: &PgPool) -> Result<()> {
    sqlx::query!(
        "UPDATE messages SET state = 'unsure', finished_at = now() WHERE finished_at IS NULL"
    )
    .execute(db)
    .await?;

    Ok(())
}
