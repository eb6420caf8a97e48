//! Members, invitations, and one's own tokens.

use axum::Json;
use axum::http::{StatusCode, Uri};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::api_logins::daily_cap_parser;
use super::caller::Caller;
use super::input::{Body, Number, optional, optional_text, query, sent};
use super::lists::Items;
use super::routes::ApiRoutes;
use crate::base::error::Result;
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
    let look = needs(Permission::Look);
    let manage = needs(Permission::Manage);

    ApiRoutes::new()
        .routes(look, routes!(get_me))
        .routes(look, routes!(list_tokens))
        .routes(look, routes!(revoke_token))
        .routes(look, routes!(list_members))
        .routes(manage, routes!(list_own_team))
        .routes(manage, routes!(change_member, remove_member))
        .routes(needs(Permission::Administer), routes!(make_reset_link))
        .routes(manage, routes!(list_invitations, invite))
        .routes(manage, routes!(withdraw_invitation))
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

/// The members of this reseller, or of the caller's own team if none is named.
async fn list_team(
    caller: &Caller<Member>,
    reseller: Option<ResellerId>,
) -> Result<Json<Items<TeamMember>>> {
    let team = team::meant(&caller.app.db, &caller.who, reseller).await?;
    let members = team::list(&caller.app.db, team).await?;

    let items = members.into_iter().map(|member| show(caller, member));
    Ok(Json(Items::all(items)))
}

/// Whose token this is
#[utoipa::path(
    get,
    path = "/me",
    tag = "team",
    responses((status = OK, body = TeamMember)),
)]
async fn get_me(caller: Caller<Member>) -> Result<Json<TeamMember>> {
    let member = team::get(&caller.app.db, caller.who.scope(), caller.who.id).await?;
    Ok(Json(show(&caller, member)))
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
#[utoipa::path(
    get,
    path = "/me/tokens",
    tag = "team",
    responses((status = OK, body = Items<Token>)),
)]
async fn list_tokens(Caller { app, who, .. }: Caller<Member>) -> Result<Json<Items<Token>>> {
    let tokens = tokens::list(&app.db, &who).await?;
    let items = tokens.into_iter().map(|token| Token {
        id: token.id,
        name: token.name,
        created_at: token.created_at.timestamp(),
        used_at: token.used_at.map(|at| at.timestamp()),
    });

    Ok(Json(Items::all(items)))
}

/// Revoke one of one's own API tokens
#[utoipa::path(
    delete,
    path = "/me/tokens/{id}",
    tag = "team",
    params(("id" = TokenId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn revoke_token(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<TokenId>,
) -> Result<StatusCode> {
    tokens::revoke(&app, &who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// List a reseller's members
#[utoipa::path(
    get,
    path = "/resellers/{id}/members",
    tag = "team",
    params(("id" = ResellerId, Path)),
    responses((status = OK, body = Items<TeamMember>)),
)]
async fn list_members(
    caller: Caller<Member>,
    Id(id): Id<ResellerId>,
) -> Result<Json<Items<TeamMember>>> {
    list_team(&caller, Some(id)).await
}

/// List one's own team
#[utoipa::path(
    get,
    path = "/members",
    tag = "team",
    responses((status = OK, body = Items<TeamMember>)),
)]
async fn list_own_team(caller: Caller<Member>) -> Result<Json<Items<TeamMember>>> {
    list_team(&caller, None).await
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
#[utoipa::path(
    patch,
    path = "/members/{id}",
    tag = "team",
    params(("id" = MemberId, Path)),
    request_body = MemberChange,
    responses((status = OK, body = TeamMember)),
)]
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
            .map(|sent| optional(&sent, "daily_cap", daily_cap_parser(&caller.locale)))
            .transpose()?,
    };
    team::change(&caller.app, &caller.who, id, &change).await?;

    let member = team::get(&caller.app.db, caller.who.scope(), id).await?;
    Ok(Json(show(&caller, member)))
}

/// Remove a member
#[utoipa::path(
    delete,
    path = "/members/{id}",
    tag = "team",
    params(("id" = MemberId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn remove_member(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<MemberId>,
) -> Result<StatusCode> {
    let change = Change {
        status: Some(MemberStatus::Removed),
        ..Change::default()
    };
    team::change(&app, &who, id, &change).await?;

    Ok(StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
struct ResetLink {
    url: String,
}

/// Make a one-time link for a member who is locked out
#[utoipa::path(
    post,
    path = "/members/{id}/reset-link",
    tag = "team",
    params(("id" = MemberId, Path)),
    responses((status = CREATED, body = ResetLink)),
)]
async fn make_reset_link(
    Caller { app, who, .. }: Caller<Operator>,
    Id(id): Id<MemberId>,
) -> Result<(StatusCode, Json<ResetLink>)> {
    let url = reset_links::make(&app, &who, id).await?;
    Ok((StatusCode::CREATED, Json(ResetLink { url })))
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
    fn from(invitation: invitations::Invitation) -> Self {
        Self {
            id: invitation.id.to_string(),
            name: invitation.name,
            role: Some(invitation.role),
            state: InviteState::Pending,
            expires_at: Some(invitation.expires_at.timestamp()),
            url: None,
        }
    }
}

impl From<identity::Invite> for Invitation {
    fn from(invite: identity::Invite) -> Self {
        Self {
            id: invite.id,
            name: invite.email,
            role: None,
            state: invite.state,
            expires_at: invite.expires_at.map(|at| at.timestamp()),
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
#[utoipa::path(
    get,
    path = "/invitations",
    tag = "team",
    params(TeamParams),
    responses((status = OK, body = Items<Invitation>)),
)]
async fn list_invitations(
    Caller { app, who, .. }: Caller<Member>,
    uri: Uri,
) -> Result<Json<Items<Invitation>>> {
    let params: TeamParams = query(&uri)?;
    let team = team::meant(&app.db, &who, params.reseller_id).await?;

    let at_provider = match team {
        Some(reseller) => identity::invitations(&app, reseller).await?,
        None => Vec::new(),
    };
    let own = invitations::list(&app, team).await?;

    let items = own
        .into_iter()
        .map(Invitation::from)
        .chain(at_provider.into_iter().map(Invitation::from));
    Ok(Json(Items::all(items)))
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
#[utoipa::path(
    post,
    path = "/invitations",
    tag = "team",
    request_body = InvitationInput,
    responses((status = CREATED, body = Invitation)),
)]
async fn invite(
    caller: Caller<Member>,
    Body(input): Body<InvitationInput>,
) -> Result<(StatusCode, Json<Invitation>)> {
    let offer = Offer {
        name: optional_text(&input.name, "name", Name::parse)?,
        role: input.role,
        daily_cap: optional(
            &input.daily_cap,
            "daily_cap",
            daily_cap_parser(&caller.locale),
        )?,
    };

    let team = team::meant(&caller.app.db, &caller.who, input.reseller_id).await?;
    let (invitation, url) = invitations::make(&caller.app, &caller.who, team, &offer).await?;
    let created = Invitation {
        url: Some(url),
        ..invitation.into()
    };

    Ok((StatusCode::CREATED, Json(created)))
}

/// Withdraw an invitation
#[utoipa::path(
    delete,
    path = "/invitations/{id}",
    tag = "team",
    params(("id" = InvitationId, Path)),
    responses((status = NO_CONTENT)),
)]
async fn withdraw_invitation(
    Caller { app, who, .. }: Caller<Member>,
    Id(id): Id<InvitationId>,
) -> Result<StatusCode> {
    invitations::withdraw(&app, &who, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
