//! Connecting a server, and changing how it is reached.

use askama::Template;

use crate::base::ids::ServerId;
use crate::base::outbound::{Address, CaCertificate, Proxy};
use crate::base::units::Name;
use crate::domain::access::Operator;
use crate::domain::servers::{self, ServerDetails};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "servers/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    existing: Option<ServerId>,
}

pub async fn new(As(page, _): As<Operator>) -> PageResult {
    editor(
        &page,
        &Form::of([("calls_at_once", ServerDetails::USUAL_CALLS_AT_ONCE)]),
        None,
    )
}

pub async fn create(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(draft) = read(&mut form)
        && let Some(id) = form.accept(servers::add(&page.app, &operator, draft).await)?
    {
        return page.done(&format!("/servers/{id}"), "server-added").await;
    }

    editor(&page, &form, None)
}

pub async fn edit(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let server = servers::get(&page.app.db, &operator, id).await?;
    let (username, proxy) = servers::shown_credentials(&page.app, &operator, id).await?;

    let form = Form::of([
        ("name", server.name.as_str()),
        ("url", server.url.as_str()),
        ("username", &username),
        (
            "link_url",
            server.link_url.as_ref().map_or("", Address::as_str),
        ),
        ("proxy", &proxy),
        (
            "ca_certificate",
            server
                .ca_certificate
                .as_ref()
                .map_or("", CaCertificate::as_str),
        ),
        ("calls_at_once", &server.calls_at_once.to_string()),
    ]);

    editor(&page, &form, Some(id))
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    if let Some(draft) = read(&mut form)
        && form
            .accept(servers::update(&page.app, &operator, id, draft).await)?
            .is_some()
    {
        return page.done(&format!("/servers/{id}"), "saved").await;
    }

    editor(&page, &form, Some(id))
}

fn editor(page: &Page, form: &Form, existing: Option<ServerId>) -> PageResult {
    page.render_form(
        form,
        &Editor {
            page,
            form,
            existing,
        },
    )
}

fn read(form: &mut Form) -> Option<ServerDetails> {
    let name = form.field("name", Name::parse);
    let url = form.field("url", Address::parse);
    let username = form.field("username", Name::parse);
    let link_url = form.optional("link_url", Address::parse);
    let proxy = form.optional("proxy", Proxy::parse);
    let ca_certificate = form.optional("ca_certificate", CaCertificate::parse);
    let calls_at_once = form.optional("calls_at_once", ServerDetails::parse_calls_at_once);

    Some(ServerDetails {
        name: name?,
        url: url?,
        username: username?,
        password: form.get("password").into(),
        link_url: link_url?,
        ca_certificate: ca_certificate?,
        proxy: proxy?,
        calls_at_once: calls_at_once?,
    })
}
