//! Members who come from the identity provider: who they are there, and what it says of them.

use sqlx::PgConnection;

use super::{LoginName, MemberStatus};
use crate::base::error::Result;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::{Money, Time};

/// Who a person is at the provider.
pub(crate) struct Account<'a> {
    pub issuer: Option<&'a str>,
    pub tenant: &'a str,
    pub sub: &'a str,
}

/// What the provider says of a person.
pub(crate) struct Profile {
    pub full_name: String,
    pub status: MemberStatus,
    pub has_access: bool,
}

/// What the team's owner has set in Komaki, which the provider cannot change.
pub(crate) struct Restrictions {
    pub barred: bool,
    pub daily_cap: Option<Money>,
}

/// Adds the person as a removed member. The caller then gives them their name, role and status.
pub(crate) async fn enrol(
    db: &mut PgConnection,
    account: &Account<'_>,
    reseller: ResellerId,
    now: Time,
) -> Result<MemberId> {
    let id = MemberId::random();
    sqlx::query!(
        "WITH member AS (
             INSERT INTO members (id, username, password_hash, reseller_id, role, status,
                                  created_at)
             VALUES ($1, '', '', $2, 'viewer', 'removed', $3)
         )
         INSERT INTO identities VALUES ($1, $4, $5, $6, $2, '', 'removed', false)",
        id.0,
        reseller.0,
        now,
        account.issuer,
        account.tenant,
        account.sub
    )
    .execute(db)
    .await?;

    Ok(id)
}

pub(crate) async fn store(
    db: &mut PgConnection,
    id: MemberId,
    profile: &Profile,
) -> Result<Restrictions> {
    let store = sqlx::query_as!(
        Restrictions,
        "UPDATE identities i SET full_name = $2, status = $3, has_access = $4
         WHERE member_id = $1
         RETURNING barred, daily_cap",
        id.0,
        profile.full_name,
        profile.status.as_str(),
        profile.has_access
    );
    Ok(store.fetch_one(db).await?)
}

/// Names the member after their email. An email is only a name here: if someone else has it, this
/// member's name gets a suffix, and the other account is left alone.
pub(crate) async fn rename(
    db: &mut PgConnection,
    id: MemberId,
    email: Option<&LoginName>,
) -> Result<()> {
    let name = email.map_or("member", LoginName::as_str);
    let suffix = hex::encode(&id.0.as_bytes()[..4]);

    sqlx::query!(
        "UPDATE members
         SET username = CASE
             WHEN $2 LIKE '%@%' AND NOT EXISTS (
                 SELECT FROM members
                 WHERE lower(username) = lower($2) AND status <> 'removed' AND id <> $1
             )
             THEN $2
             ELSE left($2, 55) || '+' || $3
         END
         WHERE id = $1",
        id.0,
        name,
        suffix
    )
    .execute(db)
    .await?;

    Ok(())
}
