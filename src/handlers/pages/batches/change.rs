//! One change to the subscribers that were ticked in the list, or to all that its filter matches.

use askama::Template;

use super::{Outlook, agreed};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::units::{Bytes, Days};
use crate::domain::access::Member;
use crate::domain::catalog::{self, Item, Offer};
use crate::domain::orders::Action;
use crate::domain::resellers;
use crate::features::bulk::{self, Chosen, Job, Kind};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

/// What says whom it is for. `all` stands for the filter, so that no tick never means everyone.
const WHOM: [&str; 5] = ["id", "all", "search", "filter", "reseller"];

#[derive(Template)]
#[template(path = "batches/change.html")]
struct ChangePage<'a> {
    page: &'a Page,
    form: &'a Form,
    kind: Kind,
    plans: Vec<Offer>,
    outlook: Outlook,
}

pub async fn start(As(page, member): As<Member>) -> PageResult {
    let mut form = Form::of(page.params.pairs().filter(|(name, _)| WHOM.contains(name)));
    if !form.is_filled("id") && !form.is_filled("all") {
        return page
            .refused(
                "/subscribers",
                RefusalKind::Invalid.because("nothing-ticked"),
            )
            .await;
    }

    form.new_key();

    submit(As(page, member), form).await
}

pub async fn submit(As(page, member): As<Member>, mut form: Form) -> PageResult {
    let app = &page.app;
    let kinds = Kind::changes_for(member.side());
    let kind = kinds
        .iter()
        .copied()
        .find(|kind| form.has("kind", kind))
        .unwrap_or(kinds[0]);
    form.set("kind", kind);
    let mut plans = Vec::new();
    if let Some(reseller) = member.reseller_id {
        plans = catalog::plan_offers(
            &app.db,
            resellers::terms(&app.db, reseller).await?.buyer(),
            &page.locale.currency,
        )
        .await?;
    }

    if let Some((first, _)) = plans
        .first()
        .and_then(|offer| offer.plan.as_ref())
        .filter(|_| !form.is_filled("plan_id"))
    {
        form.set("plan_id", first);
    }

    let mut outlook = Outlook::default();

    if let (Some(action), Some(key)) = (read_action(&mut form, kind), form.key()) {
        let job = Job::Change {
            action,
            chosen: read_chosen(&form)?,
        };

        if let Some(agreed) = agreed(&form) {
            if kind == Kind::Delete && !form.is_filled("sure") {
                form.refuse(RefusalKind::Invalid, None, "tick-to-delete");
            } else if let Some(batch) =
                form.accept(bulk::place(app, &member, &job, &key, &agreed).await)?
            {
                return page.go(&format!("/batches/{}", batch.id));
            }
        }

        outlook = Outlook::of(bulk::preview(app, &member, &job, &key).await)?;
    }

    page.render_form(
        &form,
        &ChangePage {
            page: &page,
            form: &form,
            kind,
            plans,
            outlook,
        },
    )
}

/// `None`, with no fault noted, while its amount has not been typed yet.
fn read_action(form: &mut Form, kind: Kind) -> Option<Action> {
    match kind {
        Kind::Renew if form.is_filled("plan_id") => form
            .choice("plan_id")
            .map(|plan| Action::Renew(Item::Plan(plan))),
        Kind::AddDays => form.optional("days", Days::parse)?.map(Action::AddDays),
        Kind::GiveDays => form.optional("days", Days::parse)?.map(Action::GiveDays),
        Kind::AddData => form
            .optional("data_gb", Bytes::parse_gb)?
            .map(Action::AddData),
        Kind::GiveData => form
            .optional("data_gb", Bytes::parse_gb)?
            .map(Action::GiveData),
        Kind::Disable => Some(Action::Disable),
        Kind::Enable => Some(Action::Enable),
        Kind::Delete => Some(Action::Delete),
        Kind::Create | Kind::Renew => None,
    }
}

fn read_chosen(form: &Form) -> Result<Chosen> {
    if !form.is_filled("all") {
        let ids = form
            .all("id")
            .map(|id| id.parse().map_err(|_| Error::NotFound));
        return ids.collect::<Result<_>>().map(Chosen::These);
    }

    let given = |name: &str| Some(form.get(name)).filter(|value| !value.is_empty());
    let reseller = given("reseller")
        .map(str::parse)
        .transpose()
        .map_err(|_| Error::NotFound)?;
    Ok(Chosen::Matching {
        reseller,
        search: form.get("search").to_owned(),
        filter: given("filter").map(str::to_owned),
    })
}

impl Page {
    /// Where to change all that this page of the subscriber list, and those after it, show.
    pub fn change_all(&self) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair("all", "1").extend_pairs(
            self.params
                .pairs()
                .filter(|(name, _)| WHOM[2..].contains(name)),
        );

        format!("/batches/change?{}", query.finish())
    }
}
