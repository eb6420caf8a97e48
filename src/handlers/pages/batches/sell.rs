//! Selling many at once: names from a pattern, or from a list that is pasted or uploaded.

use askama::Template;

use super::{Outlook, agreed};
use crate::base::error::{AtField, Error, Result};
use crate::base::units::{Invalid, digits};
use crate::domain::access::{Member, Role, Seller};
use crate::domain::catalog::{self, Offer};
use crate::domain::resellers;
use crate::features::bulk::{self, Endings, Job, Kind, Names, Pattern};
use crate::formats::name_list::{self, NameList};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::upstream::Prefix;

#[derive(Template)]
#[template(path = "batches/sell.html")]
struct SellPage<'a> {
    page: &'a Page,
    form: &'a Form,
    listed: bool,
    prefix: Prefix,
    plans: Vec<Offer>,
    ignored_columns: Vec<String>,
    outlook: Outlook,
}

pub async fn start(visit: As<Member>) -> PageResult {
    let mut form = Form::of([
        ("count", "10"),
        ("prefix", "user_"),
        ("endings", Endings::Numbered.as_str()),
    ]);
    form.new_key();
    submit(visit, form).await
}

pub async fn submit(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let app = &page.app;
    let listed = page.path().ends_with("/list");
    let terms = resellers::terms(&app.db, Seller::admit(member.clone())?.reseller).await?;
    let plans = catalog::plan_offers(&app.db, terms.buyer(), &page.locale.currency).await?;
    if let Some((first, _)) = plans
        .first()
        .and_then(|offer| offer.plan.as_ref())
        .filter(|_| !form.is_filled("plan_id"))
    {
        form.set("plan_id", first);
    }

    let (names, ignored_columns) = if listed {
        read_list(&mut form).await?
    } else {
        (read_pattern(&mut form), Vec::new())
    };

    let plan = if plans.is_empty() {
        None
    } else {
        form.choice("plan_id")
    };

    let mut outlook = Outlook::default();

    if let (Some(names), Some(plan), Some(key)) = (names, plan, form.key()) {
        let job = Job::Sell { plan, names };
        if let Some(agreed) = agreed(&form)
            && let Some(batch) =
                form.accept(bulk::place(app, &member, &job, &key, &agreed).await)?
        {
            return page.go(&format!("/batches/{}", batch.id));
        }

        let key = form.key().unwrap_or(key);
        match bulk::preview(app, &member, &job, &key).await {
            Err(Error::Refused(refusal)) if refusal.field.is_some() => {
                drop(form.accept::<()>(Err(Error::Refused(refusal))))
            }
            preview => outlook = Outlook::of(preview)?,
        }
    }

    let prefix = terms.prefix;

    page.render_form(
        &form,
        &SellPage {
            page: &page,
            form: &form,
            listed,
            prefix,
            plans,
            ignored_columns,
            outlook,
        },
    )
}

fn read_pattern(form: &mut Form) -> Option<Names> {
    let count = form.field("count", |typed| digits::count(typed, bulk::MOST as i32));
    let endings = form.choice("endings");

    Some(Names::Pattern {
        pattern: Pattern {
            prefix: form.get("prefix").to_owned(),
            endings: endings?,
        },
        count: count? as usize,
    })
}

/// A file becomes the form's text, where its bad rows can be mended. That text is what is sold.
async fn read_list(form: &mut Form) -> Result<(Option<Names>, Vec<String>)> {
    let list = match form.file("file") {
        Some(file) => {
            let read = tokio::task::spawn_blocking(move || name_list::read(&file))
                .await
                .map_err(anyhow::Error::from)?;
            let list = form.accept(read.at("file"))?;
            list.iter()
                .for_each(|list| form.set("names", list.to_text()));

            list
        }
        None if form.is_filled("names") => {
            form.accept(name_list::read_text(form.get("names")).at("names"))?
        }
        // Only a form that was posted has the field.
        None if form.all("names").next().is_some() => {
            form.field("names", |_| Err(Invalid::Rule("paste-or-upload")))
        }
        None => None,
    };

    let skip_bad = form.is_filled("skip_bad");

    Ok(list.map_or_else(
        Default::default,
        |NameList {
             rows,
             ignored_columns,
         }| { (Some(Names::Listed { rows, skip_bad }), ignored_columns) },
    ))
}
