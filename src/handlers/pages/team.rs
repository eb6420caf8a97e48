//! A team's members and invitations: one's own, or for an operator also a reseller's.

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Form, Page, PageResult};
use crate::base::ids::{InvitationId, MemberId, ResellerId};
use crate::base::units::{Money, Name};
use crate::domain::access::invitations::{self, Invitation, Offer};
use crate::domain::access::team::{self, Change, Teammate};
use crate::domain::access::{Member, MemberStatus, Operator, Permission, Side, reset_links};
use crate::domain::resellers::Reseller;
use crate::features::identity::{self, Invite};
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs};

pub fn routes() -> Routes {
    Routes::new()
        .route("/team", needs(Permission::Manage), get(list))
        .route(
            "/team/invitations",
            needs(Permission::Manage),
            get(new_invitation).post(invite),
        )
        .route(
            "/team/invitations/{id}/withdraw",
            needs(Permission::Manage),
            post(withdraw),
        )
        .route(
            "/team/{id}",
            needs(Permission::Manage),
            get(show).post(save),
        )
        .route(
            "/team/{id}/status",
            needs(Permission::Manage),
            post(set_status),
        )
        .route(
            "/team/{id}/reset-link",
            needs(Permission::Administer),
            post(reset_link),
        )
}

impl Page {
    /// One of the pages of this team.
    pub fn of_team(&self, path: &str, team: &Option<ResellerId>) -> String {
        team.filter(|_| self.is_operator())
            .map_or(path.to_owned(), |reseller| {
                format!("{path}?reseller={reseller}")
            })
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

    let made = match (
        form.optional("name", Name::parse),
        form.choice("role"),
        read_cap(&mut form, &page),
    ) {
        (Some(name), Some(role), Some(daily_cap)) => form.accept(
            invitations::make(
                &page.app,
                &member,
                team,
                &Offer {
                    name,
                    role,
                    daily_cap,
                },
            )
            .await,
        )?,
        _ => None,
    };

    page.render_form(
        &form,
        &InvitePage {
            page: &page,
            form: &form,
            team,
            made,
        },
    )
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

async fn show(As(page, by): As<Member>, Id(id): Id<MemberId>, form: Form) -> PageResult {
    render(
        &page,
        team::get(&page.app.db, by.scope(), id).await?,
        form,
        None,
    )
}

fn render(page: &Page, member: Teammate, mut form: Form, reset_link: Option<String>) -> PageResult {
    if !form.is_refused() {
        let cap = member.daily_cap.map(|cap| cap.plain(&page.locale.currency));
        form = Form::of([
            ("role", member.role.to_string()),
            ("daily_cap", cap.unwrap_or_default()),
        ]);
    }

    page.render_form(
        &form,
        &MemberPage {
            page,
            form: &form,
            team: member.reseller_id,
            member,
            reset_link,
        },
    )
}

async fn save(As(page, by): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    match (form.choice("role"), read_cap(&mut form, &page)) {
        (Some(role), Some(cap)) => {
            change(
                page,
                by,
                id,
                form,
                Change {
                    role: Some(role),
                    daily_cap: Some(cap),
                    status: None,
                },
            )
            .await
        }
        _ => show(As(page, by), Id(id), form).await,
    }
}

async fn set_status(As(page, by): As<Member>, Id(id): Id<MemberId>, mut form: Form) -> PageResult {
    let status = form.choice("status");
    change(
        page,
        by,
        id,
        form,
        Change {
            status,
            ..Change::default()
        },
    )
    .await
}

async fn change(page: Page, by: Member, id: MemberId, form: Form, change: Change) -> PageResult {
    let team = team::get(&page.app.db, by.scope(), id).await?.reseller_id;
    match team::change(&page.app, &by, id, &change).await {
        _ if form.is_refused() => show(As(page, by), Id(id), form).await,
        // They may no longer be allowed to see the team.
        Ok(()) if id == by.id => page.go("/"),
        Ok(()) => page.done(&page.of_team("/team", &team), "saved").await,
        Err(error) => page.refused(&format!("/team/{id}"), error).await,
    }
}

async fn reset_link(As(page, operator): As<Operator>, Id(id): Id<MemberId>) -> PageResult {
    match reset_links::make(&page.app, &operator, id).await {
        Ok(link) => render(
            &page,
            team::get(&page.app.db, crate::domain::access::Scope::All, id).await?,
            Form::default(),
            Some(link),
        ),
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
