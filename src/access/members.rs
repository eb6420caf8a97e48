//! The people who log in.

use sqlx::{PgConnection, PgPool};

use super::{Member, Password, Scope};
use crate::error::{Error, OnConstraint, RefusalKind, Result};
use crate::events::{self, About, Event, Stamp};
use crate::i18n::Language;
use crate::ids::{MemberId, ResellerId};
use crate::units::{Invalid, Money, Time, digits};

/// Unique whatever its letter case, since phones like to capitalise it.
#[derive(Clone, Debug)]
pub struct LoginName(String);

impl LoginName {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let name = digits::plain(typed);
        match name.len() {
            0 => Err(Invalid::Required),
            _ if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.@+".contains(c)) => {
                Err(Invalid::Rule("invalid-username-characters"))
            }
            65.. => Err(Invalid::TooLong { most: 64 }),
            _ => Ok(Self(name)),
        }
    }
}

/// A login that is ready to store. Hashing is slow, so it is done before any transaction opens.
pub struct NewMember {
    name: LoginName,
    password_hash: String,
}

impl NewMember {
    pub async fn new(name: LoginName, password: &Password) -> Result<Self> {
        Ok(Self { name, password_hash: password.hash().await? })
    }
}

pub async fn add_member(
    db: &mut PgConnection,
    stamp: Stamp,
    new: &NewMember,
    reseller: Option<ResellerId>,
) -> Result<Member> {
    let id = MemberId::random();
    sqlx::query!(
        "INSERT INTO members (id, username, password_hash, reseller_id, created_at) VALUES ($1, $2, $3, $4, $5)",
        id.0,
        new.name.0,
        new.password_hash,
        reseller as _,
        stamp.at,
    )
    .execute(&mut *db)
    .await
    .on_constraint("member_name_taken", || RefusalKind::Conflict.at("username", "login-name-taken"))?;
    events::record(db, stamp, About::reseller(reseller), Event::MemberAdded { member: id }).await?;
    Ok(Member { id, username: new.name.0.clone(), reseller_id: reseller, language: None, daily_cap: None })
}

/// A member that stands for a program. It has no password, and no door but Marzban's dialect knows it.
pub async fn add_bot(db: &mut PgConnection, reseller: ResellerId, now: Time) -> Result<(MemberId, String)> {
    let (id, name) = (MemberId::random(), format!("bot_{}", hex::encode(rand::random::<[u8; 5]>())));
    sqlx::query!(
        "INSERT INTO members (id, username, password_hash, reseller_id, role, created_at) VALUES ($1, $2, '', $3, 'bot', $4)",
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
    sqlx::query!("UPDATE members SET status = 'suspended' WHERE id = $1 AND role = 'bot'", id.0).execute(db).await?;
    Ok(())
}

pub async fn set_daily_cap(db: &mut PgConnection, id: MemberId, cap: Option<Money>) -> Result<()> {
    sqlx::query!("UPDATE members SET daily_cap = $2::numeric WHERE id = $1", id.0, cap.map(Money::decimal))
        .execute(db)
        .await?;
    Ok(())
}

/// From the command line.
pub async fn add_operator(db: &PgPool, at: Time, new: &NewMember) -> Result<Member> {
    let mut tx = db.begin().await?;
    let member = add_member(&mut tx, Stamp { at, by: None }, new, None).await?;
    tx.commit().await?;
    Ok(member)
}

/// Only while the member is active.
pub async fn member(db: &PgPool, id: MemberId) -> Result<Option<Member>> {
    let member = sqlx::query_as!(
        Member,
        "SELECT id, username, reseller_id, language, daily_cap FROM members WHERE id = $1 AND status = 'active'",
        id.0,
    );
    Ok(member.fetch_optional(db).await?)
}

/// The member with that name, and the hash of their password.
pub(super) async fn by_name(db: &PgPool, typed: &str) -> Result<Option<(Member, String)>> {
    let Ok(name) = LoginName::parse(typed) else { return Ok(None) };
    let row = sqlx::query!(
        "SELECT id, username, reseller_id, language, daily_cap, password_hash FROM members
         WHERE lower(username) = lower($1) AND status = 'active' AND role <> 'bot'",
        name.0,
    );
    Ok(row.fetch_optional(db).await?.map(|row| {
        let member = Member {
            id: row.id,
            username: row.username,
            reseller_id: row.reseller_id,
            language: row.language,
            daily_cap: row.daily_cap,
        };
        (member, row.password_hash)
    }))
}

pub(super) async fn named(db: &PgPool, typed: &str) -> Result<Member> {
    by_name(db, typed).await?.map(|(member, _)| member).ok_or(Error::NotFound)
}

#[derive(Debug)]
pub struct MemberRow {
    pub id: MemberId,
    pub username: String,
    pub role: String,
    pub status: String,
}

pub async fn members_of(db: &PgPool, scope: Scope, reseller: ResellerId) -> Result<Vec<MemberRow>> {
    let members = sqlx::query_as!(
        MemberRow,
        "SELECT id, username, role, status FROM members WHERE reseller_id = $1 AND role <> 'bot' ORDER BY created_at",
        scope.allow(reseller)?.0,
    );
    // A reseller always has a member, so none means that there is no such reseller.
    Some(members.fetch_all(db).await?).filter(|members| !members.is_empty()).ok_or(Error::NotFound)
}

pub async fn set_language(db: &PgPool, member: &Member, language: Language) -> Result<()> {
    sqlx::query!("UPDATE members SET language = $2 WHERE id = $1", member.id.0, language.as_str()).execute(db).await?;
    Ok(())
}

/// For background work that looks at what operators see.
pub async fn any_operator(db: &PgPool) -> Result<Option<super::Operator>> {
    let id = sqlx::query_scalar!("SELECT id FROM members WHERE reseller_id IS NULL LIMIT 1");
    Ok(id.fetch_optional(db).await?.map(|id| super::Operator { id }))
}
