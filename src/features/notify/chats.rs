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

/// The link that a customer taps to follow their subscriber. It holds the token of their
/// subscription link, so it stops working when that link does.
pub async fn follow_link(app: &App, subscriber: &Subscriber) -> Result<Option<String>> {
    let bot = bot::get(&app.db).await?;
    Ok(bot.and_then(|bot| bot.link(&subscriber.token(app).text())))
}

pub struct Follower {
    pub chat_id: i64,
    pub unreachable: bool,
}

pub async fn followers(db: &PgPool, subscriber: &Subscriber) -> Result<Vec<Follower>> {
    let followers = sqlx::query_as!(
        Follower,
        r#"SELECT chat_id AS "chat_id!", c.unreachable IS TRUE AS "unreachable!"
           FROM followers
           LEFT JOIN chats c ON c.id = chat_id
           WHERE subscriber_id = $1
           ORDER BY 1
           LIMIT 20"#,
        subscriber.id.0,
    );
    Ok(followers.fetch_all(db).await?)
}

/// Makes the sender's chat follow the token's subscriber. Returns `false` if the link no longer
/// works.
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
    let Some(salt) = salt.fetch_optional(&mut *db).await? else {
        return Ok(false);
    };
    if !token.is_signed_with(app, salt) {
        return Ok(false);
    }

    sqlx::query!(
        "INSERT INTO follows VALUES ($1, $2, $3, $4)
         ON CONFLICT (subscriber_id, chat_id) DO UPDATE SET user_id = $3, link_salt = $4",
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
        "INSERT INTO follows
         SELECT subscriber_id, chat_id, user_id, NULL
         FROM followers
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

/// The subscribers that a person may be told of in a chat: in private all that they follow, and in
/// a group only those that they follow there.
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

/// The active logins that a person may act as in a chat: in private all that they have linked, and
/// in a group only those that they linked there.
pub(super) async fn members(
    db: impl PgExecutor<'_>,
    chat: i64,
    user: i64,
) -> Result<Vec<MemberId>> {
    let ids = sqlx::query_scalar!(
        "SELECT m.id
         FROM member_chats
         JOIN members m ON m.id = member_id
         WHERE user_id = $2 AND $1 IN (chat_id, user_id) AND status = 'active'
         ORDER BY m.created_at",
        chat,
        user,
    );
    Ok(ids.fetch_all(db).await?)
}

pub async fn of_member(db: &PgPool, member: MemberId) -> Result<Option<i64>> {
    let chat = sqlx::query_scalar!(
        "SELECT chat_id FROM member_chats WHERE member_id = $1",
        member.0
    );
    Ok(chat.fetch_optional(db).await?)
}

pub struct Code {
    pub text: String,
    pub link: String,
    pub bot: String,
}

/// Makes a code with which a member links a chat. It works once and for a short while, and replaces
/// the member's earlier code.
pub async fn new_code(app: &App, member: &Member) -> Result<Code> {
    let text = hex::encode(rand::random::<[u8; 12]>());
    let no_bot = || RefusalKind::Conflict.because("bot-missing");
    let bot = bot::get(&app.db).await?.ok_or_else(no_bot)?;
    let link = bot.link(&text).ok_or_else(no_bot)?;
    let bot_name = bot.username.ok_or_else(no_bot)?;

    sqlx::query!(
        "INSERT INTO chat_codes VALUES ($1, $2, $3)
         ON CONFLICT (member_id) DO UPDATE SET code_hash = $2, expires_at = $3",
        member.id.0,
        digest(&text),
        app.now() + CODE_LASTS,
    )
    .execute(&app.db)
    .await?;

    Ok(Code {
        text,
        link,
        bot: bot_name,
    })
}

pub(super) async fn use_code(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    code: &str,
) -> Result<Option<MemberId>> {
    let used = sqlx::query!(
        r#"DELETE FROM chat_codes
           WHERE code_hash = $1 AND expires_at > $2
           RETURNING
               member_id AS "member: MemberId",
               (SELECT reseller_id FROM members WHERE id = member_id) AS "reseller: ResellerId""#,
        digest(code),
        app.now()
    );
    let Some(row) = used.fetch_optional(&mut *db).await? else {
        return Ok(None);
    };

    member_chats::link(db, row.member, from.chat, from.user).await?;

    let about = About::reseller(row.reseller);
    let event = Event::ChatLinked {
        chat: Some(from.chat),
    };
    events::record(db, app.stamp(row.member), about, event).await?;

    Ok(Some(row.member))
}

pub async fn unlink(app: &App, member: &Member) -> Result<()> {
    let mut tx = app.db.begin().await?;
    member_chats::unlink(&mut tx, member.id).await?;

    let about = About::reseller(member.reseller_id);
    let event = Event::ChatLinked { chat: None };
    events::record(&mut *tx, app.stamp(member.id), about, event).await?;

    Ok(tx.commit().await?)
}

/// A group that becomes a supergroup gets a new id, and keeps all else.
pub(super) async fn moved(db: &mut PgConnection, from: i64, to: i64) -> Result<()> {
    member_chats::follow_move(db, from, to).await?;

    sqlx::query!(
        "WITH chat AS (
             INSERT INTO chats (id, language)
             SELECT $2, language FROM chats WHERE id = $1
             ON CONFLICT DO NOTHING
         ), old AS (
             DELETE FROM follows WHERE chat_id = $1 RETURNING *
         ), new AS (
             INSERT INTO follows
             SELECT subscriber_id, $2, user_id, link_salt FROM old
             ON CONFLICT DO NOTHING
         )
         UPDATE messages SET chat_id = $2 WHERE chat_id = $1 AND finished_at IS NULL",
        from,
        to,
    )
    .execute(db)
    .await?;

    Ok(())
}
