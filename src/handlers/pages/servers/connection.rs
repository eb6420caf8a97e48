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
    let form = Form::of([("calls_at_once", ServerDetails::USUAL_CALLS_AT_ONCE)]);
    editor(&page, &form, None)
}

pub async fn create(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    if let Some(details) = read(&mut form)
        && let Some(id) = form.accept(servers::add(&page.app, &operator, details).await)?
    {
        return page.done(&format!("/servers/{id}"), "server-added").await;
    }

    editor(&page, &form, None)
}

pub async fn edit(As(page, operator): As<Operator>, Id(id): Id<ServerId>) -> PageResult {
    let server = servers::get(&page.app.db, &operator, id).await?;
    let (username, proxy) = servers::shown_credentials(&page.app, &operator, id).await?;
    let link_url = server.link_url.as_ref().map(Address::as_str);
    let ca_certificate = server.ca_certificate.as_ref().map(CaCertificate::as_str);

    let mut form = Form::default();
    form.add("name", server.name.as_str());
    form.add("url", server.url.as_str());
    form.add("username", username);
    form.add_optional("link_url", link_url);
    form.add("proxy", proxy);
    form.add_optional("ca_certificate", ca_certificate);
    form.add("calls_at_once", server.calls_at_once);

    editor(&page, &form, Some(id))
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<ServerId>,
    mut form: Form,
) -> PageResult {
    if let Some(details) = read(&mut form)
        && form.succeeded(servers::update(&page.app, &operator, id, details).await)?
    {
        return page.done(&format!("/servers/{id}"), "saved").await;
    }

    editor(&page, &form, Some(id))
}

fn editor(page: &Page, form: &Form, existing: Option<ServerId>) -> PageResult {
    let template = Editor {
        page,
        form,
        existing,
    };
    page.render_form(form, &template)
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
