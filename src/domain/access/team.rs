//! A team is a reseller's people, or the operators. Listing it, and changing its members.

use sqlx::{PgConnection, PgExecutor, PgPool};

use super::{Member, MemberStatus, Permission, Scope, Side, TeamRole, members, sessions};
use crate::app::App;
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::{Invalid, Money};
use crate::domain::events::{self, About, Event, Stamp};

#[derive(Debug)]
pub struct Teammate {
    pub id: MemberId,
    pub reseller_id: Option<ResellerId>,
    pub username: String,
    pub role: TeamRole,
    pub status: MemberStatus,
    pub daily_cap: Option<Money>,
    pub has_second_factor: bool,
    /// The rest is only for those whom an identity provider keeps.
    pub full_name: Option<String>,
    pub has_access: Option<bool>,
    pub barred: Option<bool>,
}

impl Teammate {
    pub fn is_provided(&self) -> bool {
        self.has_access.is_some()
    }
}

/// `None` leaves a thing as it is.
#[derive(Default)]
pub struct Change {
    pub role: Option<TeamRole>,
    pub daily_cap: Option<Option<Money>>,
    pub status: Option<MemberStatus>,
}

/// The team that `member` means: a reseller's if one is named, and else their own.
pub async fn meant(
    db: &PgPool,
    member: &Member,
    named: Option<ResellerId>,
) -> Result<Option<ResellerId>> {
    let Some(id) = named else {
        return Ok(member.reseller_id);
    };

    let found = sqlx::query_scalar!(
        "SELECT id FROM resellers WHERE id = $1",
        member.scope().allow(id)?.0
    );
    found
        .fetch_optional(db)
        .await?
        .map(Some)
        .ok_or(Error::NotFound)
}

/// The caller has been allowed to see this team.
pub async fn list(db: &PgPool, team: Option<ResellerId>) -> Result<Vec<Teammate>> {
    read(db, team, None).await
}

pub async fn get(db: &PgPool, scope: Scope, id: MemberId) -> Result<Teammate> {
    let found = read(db, None, Some(id)).await?.pop();
    found
        .filter(|found| {
            scope
                .owner()
                .is_none_or(|own| found.reseller_id == Some(ResellerId(own)))
        })
        .ok_or(Error::NotFound)
}

async fn read(
    db: impl PgExecutor<'_>,
    team: Option<ResellerId>,
    only: Option<MemberId>,
) -> Result<Vec<Teammate>> {
    let members = sqlx::query_as!(
        Teammate,
        r#"SELECT m.id, m.reseller_id, m.username, m.role, m.status, m.daily_cap,
                  m.totp IS NOT NULL AS "has_second_factor!",
                 i.full_name AS "full_name?", i.has_access AS "has_access?", i.barred AS "barred?"
            FROM members m LEFT JOIN identities i ON i.member_id = m.id
           WHERE (m.id = $2 OR $2 IS NULL AND m.reseller_id IS NOT DISTINCT FROM $1)
             AND m.role <> 'bot' AND m.status <> 'removed'
           ORDER BY m.created_at, m.username"#,
        team as _,
        only as _,
    );
    Ok(members.fetch_all(db).await?)
}

pub(super) fn require_role(team: Option<ResellerId>, role: TeamRole) -> Result<()> {
    Side::of_team(team)
        .roles()
        .contains(&role)
        .then_some(())
        .ok_or_else(|| RefusalKind::Invalid.at("role", Invalid::NotAChoice))
}

/// Changes of members are made one at a time, so that two owners cannot remove each other.
pub async fn lock(db: &mut PgConnection) -> Result<()> {
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('komaki: changing a team'))")
        .execute(db)
        .await?;
    Ok(())
}

/// They may have been removed since their request began.
pub(super) async fn lock_as(db: &mut PgConnection, owner: MemberId) -> Result<()> {
    lock(db).await?;
    members::member(db, owner)
        .await?
        .ok_or(Error::Forbidden)?
        .require(Permission::Manage)
}

pub async fn change(app: &App, by: &Member, id: MemberId, change: &Change) -> Result<()> {
    get(&app.db, by.scope(), id).await?;
    let mut tx = app.db.begin().await?;
    lock_as(&mut tx, by.id).await?;

    let before = read(&mut *tx, None, Some(id))
        .await?
        .pop()
        .ok_or(Error::NotFound)?;
    let role = change.role.unwrap_or(before.role);
    let mut status = change.status.unwrap_or(before.status);
    require_role(before.reseller_id, role)?;

    if before.is_provided() {
        if role != before.role || status == MemberStatus::Removed {
            return Err(RefusalKind::Conflict.because("managed-by-provider"));
        }

        let provided = sqlx::query_scalar!(
            r#"UPDATE identities SET barred = coalesce($2, barred), daily_cap = CASE
                 WHEN $3 THEN $4::numeric ELSE daily_cap END WHERE member_id = $1
               RETURNING CASE WHEN barred THEN 'suspended'
                 ELSE status END AS "status!: MemberStatus""#,
            id.0,
            change
                .status
                .map(|status| status == MemberStatus::Suspended),
            role == TeamRole::Seller && change.daily_cap.is_some(),
            change.daily_cap.flatten().map(Money::decimal),
        );
        status = provided.fetch_one(&mut *tx).await?;
    }

    let is_owner = |role: TeamRole, status: MemberStatus| {
        (role, status) == (TeamRole::Owner, MemberStatus::Active)
    };
    let can_lead = |each: &Teammate| {
        each.id != id && is_owner(each.role, each.status) && each.has_access != Some(false)
    };

    let has_another = read(&mut *tx, before.reseller_id, None)
        .await?
        .iter()
        .any(can_lead);
    if !has_another && is_owner(before.role, before.status) && !is_owner(role, status) {
        return Err(RefusalKind::Conflict.because("last-owner"));
    }

    store(
        &mut tx,
        app.stamp(by.id),
        id,
        (role, status),
        change.daily_cap.unwrap_or(before.daily_cap),
    )
    .await?;

    Ok(tx.commit().await?)
}

/// Does nothing if nothing changes. Only a seller has a cap. Links that someone gave out last as
/// long as they could give them.
pub async fn store(
    db: &mut PgConnection,
    stamp: Stamp,
    id: MemberId,
    (role, status): (TeamRole, MemberStatus),
    daily_cap: Option<Money>,
) -> Result<()> {
    let changed = sqlx::query!(
        "UPDATE members SET role = $2, status = $3, daily_cap = $4::numeric
         WHERE id = $1
           AND (role, status, daily_cap::numeric) IS DISTINCT FROM ($2, $3, $4::numeric)",
        id.0,
        role.as_str(),
        status.as_str(),
        daily_cap
            .filter(|_| role == TeamRole::Seller)
            .map(Money::decimal),
    );
    if changed.execute(&mut *db).await?.rows_affected() == 0 {
        return Ok(());
    }

    if status != MemberStatus::Active {
        sessions::end_all(db, id).await?;
    }

    sqlx::query!(
        "WITH invited AS (DELETE FROM invitations WHERE made_by = $1 AND NOT $2)
         DELETE FROM reset_links WHERE (made_by = $1 AND NOT $2) OR member_id = $1",
        id.0,
        (role, status) == (TeamRole::Owner, MemberStatus::Active),
    )
    .execute(&mut *db)
    .await?;

    if status == MemberStatus::Removed {
        shut_out(db, id).await?;
    }

    note_change(db, stamp, id).await
}

pub async fn note_change(db: &mut PgConnection, stamp: Stamp, member: MemberId) -> Result<()> {
    let row = sqlx::query!(
        "SELECT reseller_id, role, status, daily_cap FROM members WHERE id = $1",
        member.0
    )
    .fetch_one(&mut *db)
    .await?;
    let event = Event::MemberSaved {
        member,
        role: row.role.to_string(),
        status: row.status.to_string(),
        daily_cap: row.daily_cap,
    };
    events::record(db, stamp, About::reseller(row.reseller_id), event).await
}

/// Ends their logins, API tokens and Telegram chats for good.
pub async fn shut_out(db: &mut PgConnection, id: MemberId) -> Result<()> {
    sessions::end_all(db, id).await?;

    sqlx::query!(
        "WITH chats AS (DELETE FROM member_chats WHERE member_id = $1) DELETE FROM api_tokens
         WHERE member_id = $1",
        id.0
    )
    .execute(db)
    .await?;

    Ok(())
}
