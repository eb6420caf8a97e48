//! The Telegram chat that a member has linked. A member can act from it, so it is a way in, like a
//! session or a token, and ends with them.

use sqlx::PgConnection;

use crate::base::error::Result;
use crate::base::ids::MemberId;

/// Replaces any chat that the member had. `user` is their Telegram account.
pub(crate) async fn link(
    db: &mut PgConnection,
    member: MemberId,
    chat: i64,
    user: i64,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO member_chats VALUES ($1, $2, $3)
         ON CONFLICT (member_id) DO UPDATE SET chat_id = $2, user_id = $3",
        member.0,
        chat,
        user
    )
    .execute(db)
    .await?;

    Ok(())
}

pub(crate) async fn unlink(db: &mut PgConnection, member: MemberId) -> Result<()> {
    sqlx::query!("DELETE FROM member_chats WHERE member_id = $1", member.0)
        .execute(db)
        .await?;

    Ok(())
}

/// Keeps members linked to a chat when Telegram gives it a new id.
pub(crate) async fn follow_move(db: &mut PgConnection, from: i64, to: i64) -> Result<()> {
    sqlx::query!(
        "UPDATE member_chats SET chat_id = $2 WHERE chat_id = $1",
        from,
        to
    )
    .execute(db)
    .await?;

    Ok(())
}
