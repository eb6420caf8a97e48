//! Which chats follow which subscribers, and which belong to members.

use chrono::TimeDelta;
use sqlx::{PgConnection, PgExecutor, PgPool};

use super::bot;
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::{MemberId, ResellerId, SubscriberId};
use crate::base::vault::digest;
use crate::domain::access::{Member, member_chats};
use crate::domain::events::{self, About, Event};
use crate::domain::subscribers::{Subscriber, Token};
use crate::services::telegram::Sender;

const CODE_LASTS: TimeDelta = TimeDelta::minutes(15);

/// What a customer taps to follow their subscriber. It holds the token of their link, and dies with
/// it.
pub async fn follow_link(app: &App, subscriber: &Subscriber) -> Result<Option<String>> {
    Ok(bot::get(&app.db)
        .await?
        .and_then(|bot| bot.link(&subscriber.token(app).text())))
}

pub struct Follower {
    pub chat_id: i64,
    pub unreachable: bool,
}

pub async fn followers(db: &PgPool, subscriber: &Subscriber) -> Result<Vec<Follower>> {
    let followers = sqlx::query_as!(
        Follower,
        r#"SELECT chat_id AS "chat_id!", c.unreachable IS TRUE AS "unreachable!"
           FROM followers LEFT JOIN chats c ON c.id = chat_id WHERE subscriber_id = $1 ORDER BY 1
           LIMIT 20"#,
        subscriber.id.0,
    );
    Ok(followers.fetch_all(db).await?)
}

/// `false` for a link that is dead.
pub(super) async fn follow(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    token: &Token,
) -> Result<bool> {
    let id = token.subscriber.0;
    let salt = sqlx::query_scalar!(
        "SELECT link_salt FROM subscribers WHERE id = $1 AND status <> 'deleted'",
        id
    );
    let Some(salt) = salt
        .fetch_optional(&mut *db)
        .await?
        .filter(|&salt| token.is_signed_with(app, salt))
    else {
        return Ok(false);
    };

    sqlx::query!(
        "INSERT INTO follows VALUES ($1, $2, $3, $4) ON CONFLICT (subscriber_id, chat_id)
         DO UPDATE SET user_id = $3, link_salt = $4",
        id,
        from.chat,
        from.user,
        salt,
    )
    .execute(db)
    .await?;

    Ok(true)
}

/// Stops what the sender follows in this chat: one subscriber, or all.
pub(super) async fn unfollow(
    db: &mut PgConnection,
    from: Sender,
    subscriber: Option<SubscriberId>,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO follows SELECT subscriber_id, chat_id, user_id, NULL FROM followers
          WHERE user_id = $1 AND chat_id = $2 AND subscriber_id = coalesce($3, subscriber_id)
         ON CONFLICT (subscriber_id, chat_id) DO UPDATE SET link_salt = NULL",
        from.user,
        from.chat,
        subscriber as _,
    )
    .execute(db)
    .await?;

    Ok(())
}

/// What a person may be told of in a chat: in private all that they follow, and in a group only
/// what they follow there.
pub(super) async fn followed(
    db: impl PgExecutor<'_>,
    chat: i64,
    user: i64,
) -> Result<Vec<SubscriberId>> {
    let ids = sqlx::query_scalar!(
        r#"SELECT DISTINCT subscriber_id AS "id!: SubscriberId" FROM followers
           WHERE user_id = $2 AND $1 IN (chat_id, user_id)"#,
        chat,
        user,
    );
    Ok(ids.fetch_all(db).await?)
}

/// The same for the logins that they have linked.
pub(super) async fn members(
    db: impl PgExecutor<'_>,
    chat: i64,
    user: i64,
) -> Result<Vec<MemberId>> {
    let ids = sqlx::query_scalar!(
        "SELECT m.id FROM member_chats JOIN members m ON m.id = member_id
         WHERE user_id = $2 AND $1 IN (chat_id, user_id) AND status = 'active'
         ORDER BY m.created_at",
        chat,
        user,
    );
    Ok(ids.fetch_all(db).await?)
}

pub async fn of_member(db: &PgPool, member: MemberId) -> Result<Option<i64>> {
    Ok(sqlx::query_scalar!(
        "SELECT chat_id FROM member_chats WHERE member_id = $1",
        member.0
    )
    .fetch_optional(db)
    .await?)
}

pub struct Code {
    pub text: String,
    pub link: String,
    pub bot: String,
}

/// It works once and for a short while, and ends the member's earlier one.
pub async fn new_code(app: &App, member: &Member) -> Result<Code> {
    let text = hex::encode(rand::random::<[u8; 12]>());
    let named = bot::get(&app.db)
        .await?
        .and_then(|bot| bot.link(&text).zip(bot.username));
    let (link, bot) = named.ok_or_else(|| RefusalKind::Conflict.because("bot-missing"))?;

    sqlx::query!(
        "INSERT INTO chat_codes VALUES ($1, $2, $3) ON CONFLICT (member_id)
         DO UPDATE SET code_hash = $2, expires_at = $3",
        member.id.0,
        digest(&text),
        app.now() + CODE_LASTS,
    )
    .execute(&app.db)
    .await?;

    Ok(Code { text, link, bot })
}

pub(super) async fn use_code(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    code: &str,
) -> Result<Option<MemberId>> {
    let used = sqlx::query!(
        r#"DELETE FROM chat_codes WHERE code_hash = $1 AND expires_at > $2
           RETURNING member_id AS "member: MemberId",
                     (SELECT reseller_id FROM members
                       WHERE id = member_id) AS "reseller: ResellerId""#,
        digest(code),
        app.now()
    );
    let Some(row) = used.fetch_optional(&mut *db).await? else {
        return Ok(None);
    };

    member_chats::link(db, row.member, from.chat, from.user).await?;

    events::record(
        db,
        app.stamp(row.member),
        About::reseller(row.reseller),
        Event::ChatLinked {
            chat: Some(from.chat),
        },
    )
    .await?;

    Ok(Some(row.member))
}

pub async fn unlink(app: &App, member: &Member) -> Result<()> {
    let mut tx = app.db.begin().await?;
    member_chats::unlink(&mut tx, member.id).await?;

    events::record(
        &mut *tx,
        app.stamp(member.id),
        About::reseller(member.reseller_id),
        Event::ChatLinked { chat: None },
    )
    .await?;

    Ok(tx.commit().await?)
}

/// A group that becomes a supergroup gets a new id, and keeps all else.
pub(super) async fn moved(db: &mut PgConnection, from: i64, to: i64) -> Result<()> {
    member_chats::follow_move(db, from, to).await?;

    sqlx::query!(
        "WITH chat AS (INSERT INTO chats (id, language) SELECT $2, language FROM chats WHERE id = $1 ON CONFLICT DO NOTHING),
              old AS (DELETE FROM follows WHERE chat_id = $1 RETURNING *),
              new AS (INSERT INTO follows SELECT subscriber_id, $2, user_id, link_salt FROM old ON CONFLICT DO NOTHING)
         UPDATE messages SET chat_id = $2 WHERE chat_id = $1 AND finished_at IS NULL",
        from,
        to,
    )
    .execute(db)
    .await?;

    Ok(())
}
