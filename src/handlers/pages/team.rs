//! A team's members and invitations: one's own, or for an operator also a reseller's.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, Page, PageResult};
use crate::base::ids::{InvitationId, MemberId, ResellerId};
use crate::base::units::{Money, Name};
use crate::domain::access::invitations::{self, Invitation, Offer};
use crate::domain::access::team::{self, Change, Teammate};
use crate::domain::access::{Member, MemberStatus, Operator, Permission, Scope, Side, reset_links};
use crate::domain::resellers::Reseller;
use crate::features::identity::{self, Invite};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    let manage = needs(Permission::Manage);

    Routes::new()
        .route("/team", manage, get(list))
        .route(
            "/team/invitations",
            manage,
            get(new_invitation).post(invite),
        )
        .route("/team/invitations/{id}/withdraw", manage, post(withdraw))
        .route("/team/{id}", manage, get(show).post(save))
        .route("/team/{id}/status", manage, post(set_status))
        .route(
            "/team/{id}/reset-link",
            needs(Permission::Administer),
            post(reset_link),
        )
}

impl Page {
    /// Returns the link to one of a team's pages. An operator's link must name the reseller.
    pub fn of_team(&self, path: &str, team: &Option<ResellerId>) -> String {
        if self.is_operator()
            && let Some(reseller) = team
        {
            format!("{path}?reseller={reseller}")
        } else {
            path.to_owned()
        }
    }
}

#[derive(Template)]
#[template(path = "team/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    team: Option<ResellerId>,
    owner: Option<Reseller>,
    members: Vec<Teammate>,
    invitations: Vec<Invitation>,
    provided: Vec<Invite>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let app = &page.app;
    let (_, owner) = page.list_scope(&member).await?;
    let team = team::meant(&app.db, &member, page.params.parsed("reseller")).await?;
    let provided = if let Some(reseller) = team {
        identity::invitations(app, reseller).await?
    } else {
        Vec::new()
    };

    let members = team::list(&app.db, team).await?;
    let invitations = invitations::list(app, team).await?;

    page.render(&ListPage {
        page: &page,
        team,
        owner,
        members,
        invitations,
        provided,
    })
}

#[derive(Template)]
#[template(path = "team/invite.html")]
struct InvitePage<'a> {
    page: &'a Page,
    form: &'a Form,
    team: Option<ResellerId>,
    made: Option<(Invitation, String)>,
}

async fn new_invitation(As(page, member): As<Member>) -> PageResult {
    let team = team::meant(&page.app.db, &member, page.params.parsed("reseller")).await?;
    page.render(&InvitePage {
        page: &page,
        form: &Form::of([("role", Side::of_team(team).roles()[1])]),
        team,
        made: None,
    })
}

async fn invite(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let team = team::meant(&page.app.db, &member, page.params.parsed("reseller")).await?;

    let name = form.optional("name", Name::parse);
    let role = form.choice("role");
    let daily_cap = read_cap(&mut form, &page);

    let made = if let Some(name) = name
        && let Some(role) = role
        && let Some(daily_cap) = daily_cap
    {
        let offer = Offer {
            name,
            role,
            daily_cap,
        };
        form.accept(invitations::make(&page.app, &member, team, &offer).await)?
    } else {
        None
    };

    let template = InvitePage {
        page: &page,
        form: &form,
        team,
        made,
    };
    page.render_form(&form, &template)
}

pub(super) fn read_cap(form: &mut Form, page: &Page) -> Option<Option<Money>> {
    form.optional("daily_cap", |typed| {
        Money::typed(typed, &page.locale.currency)?.positive()
    })
}

async fn withdraw(As(page, member): As<Member>, Id(id): Id<InvitationId>) -> PageResult {
    let team = invitations::withdraw(&page.app, &member, id).await?;
    page.done(&page.of_team("/team", &team), "invitation-withdrawn")
        .await
}

#[derive(Template)]
#[template(path = "team/member.html")]
struct MemberPage<'a> {
    page: &'a Page,
    form: &'a Form,
    team: Option<ResellerId>,
    member: Teammate,
    reset_link: Option<String>,
}

async fn show(As(page, actor): As<Member>, Id(id): Id<MemberId>, form: Form) -> PageResult {
    let member = team::get(&page.app.db, actor.scope(), id).await?;
    render(&page, member, form, None)
}

fn render(page: &Page, member: Teammate, mut form: Form, reset_link: Option<String>) -> PageResult {
    if !form.is_refused() {
        let cap = member.daily_cap.map(|cap| cap.plain(&page.locale.currency));
        form = Form::of([
            ("role", member.role.to_string()),
            ("daily_cap", cap.unwrap_or_default()),
        ]);
    }

    let template = MemberPage {
        page,
        form: &form,
        team: member.reseller_id,
        member,
        reset_link,
    };
    page.render_form(&form, &template)
}

async fn save(As(page, actor): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    let role = form.choice("role");
    let daily_cap = read_cap(&mut form, &page);
    if role.is_none() || daily_cap.is_none() {
        return show(As(page, actor), Id(id), form).await;
    }

    let change = Change {
        role,
        daily_cap,
        status: None,
    };
    apply(page, actor, id, form, change).await
}

async fn set_status(
    As(page, actor): As<Member>,
    Id(id): Id<MemberId>,
    mut form: Form,
) -> PageResult {
    let change = Change {
        status: form.choice("status"),
        ..Change::default()
    };
    apply(page, actor, id, form, change).await
}

async fn apply(page: Page, actor: Member, id: MemberId, form: Form, change: Change) -> PageResult {
    let team = team::get(&page.app.db, actor.scope(), id)
        .await?
        .reseller_id;
    let changed = team::change(&page.app, &actor, id, &change).await;
    if form.is_refused() {
        return show(As(page, actor), Id(id), form).await;
    }

    match changed {
        // A member who has changed their own role or status may no longer see the team's page.
        Ok(()) if id == actor.id => page.go("/"),
        Ok(()) => page.done(&page.of_team("/team", &team), "saved").await,
        Err(error) => page.refused(&format!("/team/{id}"), error).await,
    }
}

async fn reset_link(As(page, operator): As<Operator>, Id(id): Id<MemberId>) -> PageResult {
    match reset_links::make(&page.app, &operator, id).await {
        Ok(link) => {
            let member = team::get(&page.app.db, Scope::All, id).await?;
            render(&page, member, Form::default(), Some(link))
        }
        Err(error) => page.refused(&format!("/team/{id}"), error).await,
    }
}

impl InvitePage<'_> {
    fn side(&self) -> Side {
        Side::of_team(self.team)
    }
}

impl MemberPage<'_> {
    fn side(&self) -> Side {
        Side::of_team(self.team)
    }
}
