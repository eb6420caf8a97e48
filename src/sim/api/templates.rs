//! The routes that manage user templates. A 404 comes before any check of the token.

use serde_json::Value;

use super::fields::Fields;
use crate::sim::http::reply::{Answer, Reply};
use crate::sim::http::request::Request;
use crate::sim::server::templates::Template;
use crate::sim::server::{Server, next_id};

const AFFIX_LENGTH: usize = 20;

pub fn list(server: &Server, request: &Request) -> Answer {
    request.admin()?;

    let mut query = Fields::of_query(request.query());
    let page = query.page();
    query.finish()?;

    let templates = page.of(server.templates.values()).map(Template::show);
    Ok(Reply::json(templates.collect()))
}

pub fn get(server: &Server, request: &Request) -> Answer {
    let template = named(server, request)?;
    request.admin()?;
    Ok(Reply::json(template.show()))
}

pub fn create(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    request.sudo()?;

    let blank = Template {
        id: next_id(&server.templates),
        ..Template::default()
    };
    store(server, blank, body)
}

pub fn modify(server: &mut Server, request: &Request) -> Answer {
    let body = request.json()?;
    let template = named(server, request)?.clone();
    request.sudo()?;

    store(server, template, body)
}

pub fn delete(server: &mut Server, request: &Request) -> Answer {
    let id = named(server, request)?.id;
    request.sudo()?;
    server.templates.remove(&id);

    Ok(Reply::json(Value::Null))
}

fn named<'a>(server: &'a Server, request: &Request) -> Result<&'a Template, Reply> {
    let id = Fields::id("template_id", request.param(0))?;
    let template = server.templates.get(&id);
    template.ok_or_else(|| Reply::detail(404, "User Template not found"))
}

/// A missing name is reported as a taken one.
fn store(server: &mut Server, old: Template, body: Value) -> Answer {
    let mut fields = Fields::of_body(body)?;
    let new = Template {
        id: old.id,
        name: fields.text("name").unwrap_or(old.name),
        data_limit: amount(&mut fields, "data_limit").unwrap_or(old.data_limit),
        expire_duration: amount(&mut fields, "expire_duration").unwrap_or(old.expire_duration),
        username_prefix: affix(&mut fields, "username_prefix").or(old.username_prefix),
        username_suffix: affix(&mut fields, "username_suffix").or(old.username_suffix),
        tags: tags(&mut fields).unwrap_or(old.tags),
    };
    fields.finish()?;

    let mut others = server.templates.values().filter(|other| other.id != new.id);
    if new.name.is_empty() || others.any(|other| other.name == new.name) {
        return Err(Reply::detail(409, "Template by this name already exists"));
    }

    let shown = new.show();
    server.templates.insert(new.id, new);

    Ok(Reply::json(shown))
}

fn amount(fields: &mut Fields, name: &str) -> Option<i64> {
    let amount = fields.integer(name)?;
    fields.not_negative(name, amount)
}

fn affix(fields: &mut Fields, name: &str) -> Option<String> {
    let text = fields.text(name)?;
    match text.chars().count() {
        0 => fields.refuse(name, "String should have at least 1 character"),
        1..=AFFIX_LENGTH => Some(text),
        _ => fields.refuse(name, "String should have at most 20 characters"),
    }
}

fn tags(fields: &mut Fields) -> Option<Vec<String>> {
    let Value::Object(sent) = fields.raw("inbounds")? else {
        return fields.refuse("inbounds", "Input should be a valid dictionary");
    };

    if sent.is_empty() {
        return None;
    }

    let tags = sent.values().filter_map(Value::as_array).flatten();
    Some(tags.filter_map(Value::as_str).map(String::from).collect())
}
