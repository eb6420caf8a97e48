//! Members, invitations, and one's own tokens.

use axum::Json;
use axum::http::{StatusCode, Uri};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::api_logins::cap;
use super::caller::Caller;
use super::input::{Body, Number, optional, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::{AtField, Result};
use crate::base::ids::{InvitationId, MemberId, ResellerId, TokenId};
use crate::base::units::Name;
use crate::domain::access::invitations::{self, Offer};
use crate::domain::access::team::{self, Change, Teammate};
use crate::domain::access::{
    Member, MemberStatus, Operator, Permission, TeamRole, reset_links, tokens,
};
use crate::features::identity::{self, InviteState};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::needs;

pub fn routes() -> ApiRoutes {
    ApiRoutes::new()
        .routes(needs(Permission::Look), routes!(get_me))
        .routes(needs(Permission::Look), routes!(list_tokens))
        .routes(needs(Permission::Look), routes!(revoke_token))
        .routes(needs(Permission::Look), routes!(list_members))
        .routes(needs(Permission::Manage), routes!(list_own_team))
        .routes(
            needs(Permission::Manage),
            routes!(change_member, remove_member),
        )
        .routes(needs(Permission::Administer), routes!(make_reset_link))
        .routes(needs(Permission::Manage), routes!(list_invitations, invite))
        .routes(needs(Permission::Manage), routes!(withdraw_invitation))
}

#[derive(Serialize, ToSchema)]
struct TeamMember {
    id: MemberId,
    /// Null for an operator.
    reseller_id: Option<ResellerId>,
    username: String,
    role: TeamRole,
    /// `active` or `suspended`.
    status: MemberStatus,
    daily_cap: Option<String>,
    two_factor: bool,
    /// These two are null unless an identity provider keeps the member.
    full_name: Option<String>,
    panel_access: Option<bool>,
}

fn show(caller: &Caller<Member>, member: Teammate) -> TeamMember {
    TeamMember {
        id: member.id,
        reseller_id: member.reseller_id,
        username: member.username,
        role: member.role,
        status: member.status,
        daily_cap: member.daily_cap.map(|cap| caller.money(cap)),
        two_factor: member.has_second_factor,
        full_name: member.full_name,
        panel_access: member.has_access,
    }
}

async fn members(
    caller: &Caller<Member>,
    named: Option<ResellerId>,
) -> Result<Json<Items<TeamMember>>> {
    let members = team::list(
        &caller.app.db,
        team::meant(&caller.app.db, &caller.who, named).await?,
    )
    .await?;
    Ok(Json(Items::all(
        members.into_iter().map(|member| show(caller, member)),
    )))
}

/// Whose token this is
#[utoipa::path(get, path = "/me", tag = "team", responses((status = OK, body = TeamMember)))]
async fn get_me(caller: Caller<Member>) -> Result<Json<TeamMember>> {
    Ok(Json(show(
        &caller,
        team::get(&caller.app.db, caller.who.scope(), caller.who.id).await?,
    )))
}

#[derive(Serialize, ToSchema)]
struct Token {
    id: TokenId,
    name: String,
    created_at: i64,
    /// To the hour.
    used_at: Option<i64>,
}

/// List one's own API tokens
#[utoipa::path(get, path = "/me/tokens", tag = "team", responses((status = OK, body = Items<Token>)))]
async fn list_tokens(Caller { app, who, .. }: Caller<Member>) -> Result<Json<Items<Token>>> {
    let show = |token: tokens::Token| Token {
        id: token.id,
        name: token.name,
        created_at: token.created_at.timestamp(),
        used_at: token.used_at.map(|at| at.timestamp()),
    };
    Ok(Json(Items::all(
        tokens::list(&app.db, &who).await?.into_iter().map(show),
    )))
}

/// Revoke one of one's own API tokens
#[utoipa::path(delete, path = "/me/tokens/{id}", tag = "team", params(("id" = TokenId, Path)), responses((status = NO_CONTENT)))]
async fn revoke_token(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<TokenId>,
) -> Result<StatusCode> {
    tokens::revoke(&app, &who, id)
        .await
        .map(|()| StatusCode::NO_CONTENT)
}

/// List a reseller's members
#[utoipa::path(get, path = "/resellers/{id}/members", tag = "team", params(("id" = ResellerId, Path)), responses((status = OK, body = Items<TeamMember>)))]
async fn list_members(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
) -> Result<Json<Items<TeamMember>>> {
    members(&caller, Some(id)).await
}

/// List one's own team
#[utoipa::path(get, path = "/members", tag = "team", responses((status = OK, body = Items<TeamMember>)))]
async fn list_own_team(caller: Caller<Member>) -> Result<Json<Items<TeamMember>>> {
    members(&caller, None).await
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct MemberChange {
    role: Option<TeamRole>,
    suspended: Option<bool>,
    /// For a seller.
    #[serde(default, deserialize_with = "sent")]
    daily_cap: Option<Option<Number>>,
}

/// Change a member's role or cap, or suspend or restore them
#[utoipa::path(patch, path = "/members/{id}", tag = "team", params(("id" = MemberId, Path)), request_body = MemberChange, responses((status = OK, body = TeamMember)))]
async fn change_member(
    caller: Caller<Member>,
    Id(id): Id<MemberId>,
    Body(input): Body<MemberChange>,
) -> Result<Json<TeamMember>> {
    let change = Change {
        role: input.role,
        status: input.suspended.map(|suspended| {
            if suspended {
                MemberStatus::Suspended
            } else {
                MemberStatus::Active
            }
        }),
        daily_cap: input
            .daily_cap
            .map(|sent| optional(&sent, "daily_cap", cap(&caller.locale)))
            .transpose()?,
    };

    team::change(&caller.app, &caller.who, id, &change).await?;

    Ok(Json(show(
        &caller,
        team::get(&caller.app.db, caller.who.scope(), id).await?,
    )))
}

/// Remove a member
#[utoipa::path(delete, path = "/members/{id}", tag = "team", params(("id" = MemberId, Path)), responses((status = NO_CONTENT)))]
async fn remove_member(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<MemberId>,
) -> Result<StatusCode> {
    team::change(
        &app,
        &who,
        id,
        &Change {
            status: Some(MemberStatus::Removed),
            ..Change::default()
        },
    )
    .await
    .map(|()| StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
struct ResetLink {
    url: String,
}

/// Make a one-time link for a member who is locked out
#[utoipa::path(post, path = "/members/{id}/reset-link", tag = "team", params(("id" = MemberId, Path)), responses((status = CREATED, body = ResetLink)))]
async fn make_reset_link(
    Caller { app, who, .. }: Caller<Operator>,
    Id(id): Id<MemberId>,
) -> Result<(StatusCode, Json<ResetLink>)> {
    Ok((
        StatusCode::CREATED,
        Json(ResetLink {
            url: reset_links::make(&app, &who, id).await?,
        }),
    ))
}

#[derive(Serialize, ToSchema)]
struct Invitation {
    id: String,
    /// Whom it is for. The provider's have an email here, and no role.
    name: String,
    role: Option<TeamRole>,
    state: InviteState,
    expires_at: Option<i64>,
    /// Only in the answer that makes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
}

impl From<invitations::Invitation> for Invitation {
    fn from(made: invitations::Invitation) -> Self {
        let id = made.id.to_string();
        let expires_at = Some(made.expires_at.timestamp());

        Self {
            id,
            name: made.name,
            role: Some(made.role),
            state: InviteState::Pending,
            expires_at,
            url: None,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct TeamParams {
    /// Left out, one's own team.
    reseller_id: Option<ResellerId>,
}

/// List a team's open invitations, and those made at the identity provider
#[utoipa::path(get, path = "/invitations", tag = "team", params(TeamParams), responses((status = OK, body = Items<Invitation>)))]
async fn list_invitations(
    Caller { app, who, .. }: Caller<Member>,
    uri: Uri,
) -> Result<Json<Items<Invitation>>> {
    let params: TeamParams = super::input::query(&uri)?;
    let team = team::meant(&app.db, &who, params.reseller_id).await?;
    let provided = if let Some(reseller) = team {
        identity::invitations(&app, reseller).await?
    } else {
        Vec::new()
    };
    let provided = provided.into_iter().map(|invite| Invitation {
        id: invite.id,
        name: invite.email,
        role: None,
        state: invite.state,
        expires_at: invite.expires_at.map(|at| at.timestamp()),
        url: None,
    });

    Ok(Json(Items::all(
        invitations::list(&app, team)
            .await?
            .into_iter()
            .map(Invitation::from)
            .chain(provided),
    )))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InvitationInput {
    role: TeamRole,
    /// Left out, one's own team.
    reseller_id: Option<ResellerId>,
    name: Option<String>,
    daily_cap: Option<Number>,
}

/// Invite someone by a one-time link
#[utoipa::path(post, path = "/invitations", tag = "team", request_body = InvitationInput, responses((status = CREATED, body = Invitation)))]
async fn invite(
    caller: Caller<Member>,
    Body(input): Body<InvitationInput>,
) -> Result<(StatusCode, Json<Invitation>)> {
    let offer = Offer {
        name: input
            .name
            .as_deref()
            .map(Name::parse)
            .transpose()
            .at("name")?,
        role: input.role,
        daily_cap: optional(&input.daily_cap, "daily_cap", cap(&caller.locale))?,
    };

    let team = team::meant(&caller.app.db, &caller.who, input.reseller_id).await?;
    let (made, url) = invitations::make(&caller.app, &caller.who, team, &offer).await?;

    Ok((
        StatusCode::CREATED,
        Json(Invitation {
            url: Some(url),
            ..made.into()
        }),
    ))
}

/// Withdraw an invitation
#[utoipa::path(delete, path = "/invitations/{id}", tag = "team", params(("id" = InvitationId, Path)), responses((status = NO_CONTENT)))]
async fn withdraw_invitation(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<InvitationId>,
) -> Result<StatusCode> {
    invitations::withdraw(&app, &who, id)
        .await
        .map(|_| StatusCode::NO_CONTENT)
}
