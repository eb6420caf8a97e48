//! Selling many at once: names from a pattern, or from a list that is pasted or uploaded.

use askama::Template;

use super::{Outlook, expected_price, preselect_first_plan};
use crate::base::error::{AtField, Error, RefusalKind, Result};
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
    let seller = Seller::admit(member.clone())?;
    let terms = resellers::terms(&app.db, seller.reseller).await?;
    let plans = catalog::plan_offers(&app.db, terms.buyer(), &page.locale.currency).await?;
    preselect_first_plan(&mut form, &plans);

    let mut names = None;
    let mut ignored_columns = Vec::new();
    if !listed {
        names = read_pattern(&mut form);
    } else if let Some(list) = read_list(&mut form).await? {
        names = Some(Names::Listed {
            rows: list.rows,
            skip_bad: form.is_filled("skip_bad"),
        });
        ignored_columns = list.ignored_columns;
    }

    let plan = if plans.is_empty() {
        None
    } else {
        form.choice("plan_id")
    };
    let key = form.key();

    let mut outlook = Outlook::default();
    if let Some(names) = names
        && let Some(plan) = plan
        && let Some(key) = key
    {
        let job = Job::Sell { plan, names };
        if let Some(price) = expected_price(&form)
            && let Some(batch) = form.accept(bulk::place(app, &member, &job, &key, &price).await)?
        {
            return page.go(&format!("/batches/{}", batch.id));
        }

        // A refusal may have given the form a new key.
        let key = form.key().unwrap_or(key);
        let preview = bulk::preview(app, &member, &job, &key).await;

        // A refusal that is about one field is shown beside it, not in place of the preview.
        let is_about_field =
            matches!(&preview, Err(Error::Refused(refusal)) if refusal.field.is_some());
        if is_about_field {
            form.accept(preview)?;
        } else {
            outlook = Outlook::of(preview)?;
        }
    }

    let template = SellPage {
        page: &page,
        form: &form,
        listed,
        prefix: terms.prefix,
        plans,
        ignored_columns,
        outlook,
    };
    page.render_form(&form, &template)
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

/// Reads the uploaded file, or else the pasted names. A file's rows become the form's text, where
/// the bad ones can be corrected. That text is what is then sold.
async fn read_list(form: &mut Form) -> Result<Option<NameList>> {
    if let Some(file) = form.file("file") {
        let parsed = tokio::task::spawn_blocking(move || name_list::read(&file))
            .await
            .map_err(anyhow::Error::from)?;
        let list = form.accept(parsed.at("file"))?;
        if let Some(list) = &list {
            form.set("names", list.to_text());
        }

        return Ok(list);
    }

    if form.is_filled("names") {
        return form.accept(name_list::read_text(form.get("names")).at("names"));
    }

    // Only a posted form has the field, so the first visit shows no error.
    if form.has_field("names") {
        form.refuse(
            RefusalKind::Invalid,
            Some("names"),
            Invalid::Rule("paste-or-upload"),
        );
    }

    Ok(None)
}
