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
    /// This field and those below it are set only for members who come from an identity provider.
    pub full_name: Option<String>,
    pub has_access: Option<bool>,
    pub barred: Option<bool>,
}

impl Teammate {
    pub fn is_provided(&self) -> bool {
        self.has_access.is_some()
    }
}

/// A field that is `None` is left as it is.
#[derive(Default)]
pub struct Change {
    pub role: Option<TeamRole>,
    pub daily_cap: Option<Option<Money>>,
    pub status: Option<MemberStatus>,
}

/// The team that a request by `member` is about: the named reseller's, or else their own.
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
    let found = found.fetch_optional(db).await?.ok_or(Error::NotFound)?;

    Ok(Some(found))
}

/// The caller must have checked that the asker may see this team.
pub async fn list(db: &PgPool, team: Option<ResellerId>) -> Result<Vec<Teammate>> {
    read(db, team, None).await
}

pub async fn get(db: &PgPool, scope: Scope, id: MemberId) -> Result<Teammate> {
    let teammate = read_one(db, id).await?;
    let is_in_scope = match scope {
        Scope::All => true,
        Scope::Reseller(own) => teammate.reseller_id == Some(own),
    };
    if !is_in_scope {
        return Err(Error::NotFound);
    }

    Ok(teammate)
}

async fn read_one(db: impl PgExecutor<'_>, id: MemberId) -> Result<Teammate> {
    read(db, None, Some(id)).await?.pop().ok_or(Error::NotFound)
}

/// Reads the member `only` if one is named, whatever their team, and otherwise all of `team`.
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
           FROM members m
           LEFT JOIN identities i ON i.member_id = m.id
           WHERE (m.id = $2 OR $2 IS NULL AND m.reseller_id IS NOT DISTINCT FROM $1)
             AND m.role <> 'bot' AND m.status <> 'removed'
           ORDER BY m.created_at, m.username"#,
        team as _,
        only as _,
    );
    Ok(members.fetch_all(db).await?)
}

pub(super) fn require_role(team: Option<ResellerId>, role: TeamRole) -> Result<()> {
    if !Side::of_team(team).roles().contains(&role) {
        return Err(RefusalKind::Invalid.at("role", Invalid::NotAChoice));
    }

    Ok(())
}

/// Only a seller has a daily cap.
pub(super) fn cap_for(role: TeamRole, cap: Option<Money>) -> Option<Money> {
    if role == TeamRole::Seller { cap } else { None }
}

fn is_active_owner(role: TeamRole, status: MemberStatus) -> bool {
    role == TeamRole::Owner && status == MemberStatus::Active
}

/// Changes of members are made one at a time, so that two owners cannot remove each other.
pub async fn lock(db: &mut PgConnection) -> Result<()> {
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('komaki: changing a team'))")
        .execute(db)
        .await?;
    Ok(())
}

/// Takes the lock, then checks again that `owner` may manage the team: they may have been removed
/// or demoted since their request began.
pub(super) async fn lock_as(db: &mut PgConnection, owner: MemberId) -> Result<()> {
    lock(db).await?;

    let owner = members::member(db, owner).await?.ok_or(Error::Forbidden)?;
    owner.require(Permission::Manage)
}

pub async fn change(app: &App, by: &Member, id: MemberId, change: &Change) -> Result<()> {
    // This refuses a member whom `by` may not see.
    get(&app.db, by.scope(), id).await?;
    let mut tx = app.db.begin().await?;
    lock_as(&mut tx, by.id).await?;

    let before = read_one(&mut *tx, id).await?;
    let role = change.role.unwrap_or(before.role);
    let mut status = change.status.unwrap_or(before.status);
    require_role(before.reseller_id, role)?;

    if before.is_provided() {
        if role != before.role || status == MemberStatus::Removed {
            return Err(RefusalKind::Conflict.because("managed-by-provider"));
        }

        status = restrict_provided(&mut tx, id, role, change).await?;
    }

    let team = read(&mut *tx, before.reseller_id, None).await?;
    let has_another_owner = team.iter().any(|other| {
        other.id != id
            && is_active_owner(other.role, other.status)
            && other.has_access != Some(false)
    });
    let steps_down = is_active_owner(before.role, before.status) && !is_active_owner(role, status);
    if steps_down && !has_another_owner {
        return Err(RefusalKind::Conflict.because("last-owner"));
    }

    let daily_cap = change.daily_cap.unwrap_or(before.daily_cap);
    store(&mut tx, app.stamp(by.id), id, (role, status), daily_cap).await?;

    Ok(tx.commit().await?)
}

/// Stores a suspension or a cap for a member who comes from an identity provider, where the
/// provider's updates cannot undo it. Returns the status that the member has as a result.
async fn restrict_provided(
    db: &mut PgConnection,
    id: MemberId,
    role: TeamRole,
    change: &Change,
) -> Result<MemberStatus> {
    let barred = change
        .status
        .map(|status| status == MemberStatus::Suspended);
    let sets_cap = role == TeamRole::Seller && change.daily_cap.is_some();

    let status = sqlx::query_scalar!(
        r#"UPDATE identities
           SET barred = coalesce($2, barred),
               daily_cap = CASE WHEN $3 THEN $4::numeric ELSE daily_cap END
           WHERE member_id = $1
           RETURNING CASE WHEN barred THEN 'suspended' ELSE status END
                     AS "status!: MemberStatus""#,
        id.0,
        barred,
        sets_cap,
        change.daily_cap.flatten().map(Money::decimal),
    );
    Ok(status.fetch_one(db).await?)
}

/// Stores a member's role, status and cap, and does nothing if none of them changes. Invitations
/// and reset links that the member gave out end when they stop being an active owner.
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
        cap_for(role, daily_cap).map(Money::decimal),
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
        is_active_owner(role, status),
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

/// Ends the member's logins, API tokens and Telegram chat for good.
pub async fn shut_out(db: &mut PgConnection, id: MemberId) -> Result<()> {
    sessions::end_all(db, id).await?;

    sqlx::query!(
        "WITH chats AS (DELETE FROM member_chats WHERE member_id = $1)
         DELETE FROM api_tokens WHERE member_id = $1",
        id.0
    )
    .execute(db)
    .await?;

    Ok(())
}
