//! One change to the subscribers that were ticked in the list, or to all that its filter matches.

use askama::Template;

use super::{Outlook, expected_price, preselect_first_plan};
use crate::base::error::{Error, RefusalKind, Result};
use crate::base::units::{Bytes, Days};
use crate::domain::access::Member;
use crate::domain::catalog::{self, Item, Offer};
use crate::domain::orders::Action;
use crate::domain::resellers;
use crate::features::bulk::{self, Chosen, Job, Kind};
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

/// The fields that say which subscribers to change. Choosing all that the filter matches takes an
/// explicit `all`, so that ticking nobody never means everyone.
const SELECTION_FIELDS: [&str; 5] = ["id", "all", "search", "filter", "reseller"];

/// The subscriber list's parameters that decide which rows it matches.
const FILTER_FIELDS: [&str; 3] = ["search", "filter", "reseller"];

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
    let mut form = Form::of(
        page.params
            .pairs()
            .filter(|(name, _)| SELECTION_FIELDS.contains(name)),
    );
    if !form.is_filled("id") && !form.is_filled("all") {
        let error = RefusalKind::Invalid.because("nothing-ticked");
        return page.refused("/subscribers", error).await;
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
        let buyer = resellers::terms(&app.db, reseller).await?.buyer();
        plans = catalog::plan_offers(&app.db, buyer, &page.locale.currency).await?;
    }
    preselect_first_plan(&mut form, &plans);

    let action = read_action(&mut form, kind);
    let key = form.key();

    let mut outlook = Outlook::default();
    if let Some(action) = action
        && let Some(key) = key
    {
        let job = Job::Change {
            action,
            chosen: read_chosen(&form)?,
        };

        if let Some(price) = expected_price(&form) {
            if kind == Kind::Delete && !form.is_filled("sure") {
                form.refuse(RefusalKind::Invalid, None, "tick-to-delete");
            } else if let Some(batch) =
                form.accept(bulk::place(app, &member, &job, &key, &price).await)?
            {
                return page.go(&format!("/batches/{}", batch.id));
            }
        }

        outlook = Outlook::of(bulk::preview(app, &member, &job, &key).await)?;
    }

    let template = ChangePage {
        page: &page,
        form: &form,
        kind,
        plans,
        outlook,
    };
    page.render_form(&form, &template)
}

/// Returns `None` without recording an error while the action's amount has not been typed yet.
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
    /// Returns the link that changes every subscriber that this list matches, on all of its pages.
    pub fn change_all(&self) -> String {
        let filters = self
            .params
            .pairs()
            .filter(|(name, _)| FILTER_FIELDS.contains(name));

        let mut query = form_urlencoded::Serializer::new(String::new());
        query.append_pair("all", "1").extend_pairs(filters);

        format!("/batches/change?{}", query.finish())
    }
}
