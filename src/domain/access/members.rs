//! The people who log in.

use sqlx::{PgConnection, PgExecutor, PgPool};
use uuid::Uuid;

use super::{Member, Operator, Password, TeamRole, team};
use crate::base::error::{Error, OnConstraint, RefusalKind, Result};
use crate::base::i18n::Language;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::string_enum;
use crate::base::units::{Invalid, Money, Time, digits};
use crate::domain::events::Stamp;

string_enum! {
    pub enum MemberStatus { Active, Suspended, Removed }
}

/// A member's name. It is unique regardless of letter case, since phones like to capitalise it.
#[derive(Clone, Debug)]
pub struct LoginName(String);

impl LoginName {
    const LONGEST: usize = 64;

    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let name = digits::plain(typed);
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-.@+".contains(c);

        if name.is_empty() {
            return Err(Invalid::Required);
        }
        if !name.chars().all(is_allowed) {
            return Err(Invalid::Rule("invalid-username-characters"));
        }
        if name.len() > Self::LONGEST {
            return Err(Invalid::TooLong {
                most: Self::LONGEST,
            });
        }

        Ok(Self(name))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A login that is ready to store. Hashing is slow, so it is done before any transaction opens.
pub struct NewMember {
    name: LoginName,
    password_hash: String,
}

impl NewMember {
    pub async fn new(name: LoginName, password: &Password) -> Result<Self> {
        Ok(Self {
            name,
            password_hash: password.hash().await?,
        })
    }
}

/// Adds an owner to the reseller's team, or to the operators' if `reseller` is `None`.
pub async fn add_member(
    db: &mut PgConnection,
    stamp: Stamp,
    new: &NewMember,
    reseller: Option<ResellerId>,
) -> Result<Member> {
    add_as(db, stamp, new, reseller, TeamRole::Owner, None).await
}

pub(super) async fn add_as(
    db: &mut PgConnection,
    stamp: Stamp,
    new: &NewMember,
    reseller: Option<ResellerId>,
    role: TeamRole,
    daily_cap: Option<Money>,
) -> Result<Member> {
    let id = MemberId::random();
    sqlx::query!(
        "INSERT INTO members (id, username, password_hash, reseller_id, role, daily_cap,
                              created_at)
         VALUES ($1, $2, $3, $4, $5, $6::numeric, $7)",
        id.0,
        new.name.0,
        new.password_hash,
        reseller as _,
        role.as_str(),
        daily_cap.map(Money::decimal),
        stamp.at,
    )
    .execute(&mut *db)
    .await
    .on_constraint("member_name_taken", || {
        RefusalKind::Conflict.at("username", "login-name-taken")
    })?;

    team::note_change(db, stamp, id).await?;

    member(db, id).await?.ok_or(Error::NotFound)
}

/// Adds a member that stands for a program, and returns its id and name. It has no password, and
/// only the Marzban-compatible API accepts it.
pub async fn add_bot(
    db: &mut PgConnection,
    reseller: ResellerId,
    now: Time,
) -> Result<(MemberId, String)> {
    let id = MemberId::random();
    let name = format!("bot_{}", hex::encode(rand::random::<[u8; 5]>()));

    sqlx::query!(
        "INSERT INTO members (id, username, password_hash, reseller_id, role, created_at)
         VALUES ($1, $2, '', $3, 'bot', $4)",
        id.0,
        name,
        reseller.0,
        now,
    )
    .execute(db)
    .await?;

    Ok((id, name))
}

pub async fn retire_bot(db: &mut PgConnection, id: MemberId) -> Result<()> {
    sqlx::query!(
        "UPDATE members SET status = 'removed' WHERE id = $1 AND role = 'bot'",
        id.0
    )
    .execute(db)
    .await?;

    Ok(())
}

pub async fn set_daily_cap(db: &mut PgConnection, id: MemberId, cap: Option<Money>) -> Result<()> {
    sqlx::query!(
        "UPDATE members SET daily_cap = $2::numeric WHERE id = $1",
        id.0,
        cap.map(Money::decimal)
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Adds an operator for the command line, so the event names no actor.
pub async fn add_operator(db: &PgPool, at: Time, new: &NewMember) -> Result<Member> {
    let mut tx = db.begin().await?;
    let member = add_member(&mut tx, Stamp { at, by: None }, new, None).await?;
    tx.commit().await?;

    Ok(member)
}

/// Finds a member only while they are active. Every request calls this, so a change to a member
/// takes effect at once.
pub async fn member(db: impl PgExecutor<'_>, id: MemberId) -> Result<Option<Member>> {
    let member = sqlx::query_as!(
        Member,
        r#"SELECT id, username, reseller_id, language, role, daily_cap,
                  totp IS NOT NULL AS "has_second_factor!"
           FROM members WHERE id = $1 AND status = 'active'"#,
        id.0,
    );
    Ok(member.fetch_optional(db).await?)
}

/// The person with that name, and the hash of their password if they have one.
pub(super) async fn by_name(db: &PgPool, typed: &str) -> Result<Option<(Member, Option<String>)>> {
    let Ok(name) = LoginName::parse(typed) else {
        return Ok(None);
    };

    let row = sqlx::query!(
        "SELECT id, nullif(password_hash, '') AS hash FROM members
         WHERE lower(username) = lower($1) AND status = 'active' AND role <> 'bot'",
        name.0,
    );
    let Some(row) = row.fetch_optional(db).await? else {
        return Ok(None);
    };

    Ok(member(db, row.id).await?.map(|member| (member, row.hash)))
}

pub(super) async fn named(db: &PgPool, typed: &str) -> Result<Member> {
    let (member, _hash) = by_name(db, typed).await?.ok_or(Error::NotFound)?;
    Ok(member)
}

pub async fn set_language(db: &PgPool, member: &Member, language: Language) -> Result<()> {
    sqlx::query!(
        "UPDATE members SET language = $2 WHERE id = $1",
        member.id.0,
        language.as_str()
    )
    .execute(db)
    .await?;

    Ok(())
}

/// An operator to act as, for background work that reads what operators see.
pub async fn any_operator(db: &PgPool) -> Result<Option<Operator>> {
    let owner = an_owner(db).await?;
    Ok(owner.map(|owner| Operator { id: owner.id }))
}

/// The oldest active owner in the operators' team.
pub async fn an_owner(db: &PgPool) -> Result<Option<Member>> {
    let id = sqlx::query_scalar!(
        "SELECT id FROM members WHERE reseller_id IS NULL AND role = 'owner' AND status = 'active'
         ORDER BY created_at LIMIT 1"
    );
    let Some(id) = id.fetch_optional(db).await? else {
        return Ok(None);
    };

    member(db, id).await
}

/// Notes that the member has seen all of this owner's notices. Returns the id of the last notice
/// that they had seen before.
pub(crate) async fn mark_notices_seen(db: &PgPool, id: MemberId, owner: Uuid) -> Result<i64> {
    let before = sqlx::query_scalar!(
        "UPDATE members m
         SET notices_seen = greatest(m.notices_seen, (SELECT max(id) FROM notices WHERE owner = $1))
         FROM members was
         WHERE m.id = $2 AND was.id = $2
         RETURNING was.notices_seen",
        owner,
        id.0
    );
    Ok(before.fetch_one(db).await?)
}
