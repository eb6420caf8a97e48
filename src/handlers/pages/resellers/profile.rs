//! Adding a reseller, and changing its terms.

use askama::Template;

use crate::base::error::AtField;
use crate::base::ids::ResellerId;
use crate::base::units::{Bytes, Invalid, Money, Name};
use crate::domain::access::team::{self, Teammate};
use crate::domain::access::{self, LoginName, NewMember, Operator, Password, Scope};
use crate::domain::catalog::tiers::{self, Tier};
use crate::domain::catalog::{Billing, QuotaCounts};
use crate::domain::resellers::{self, Payment, Profile};
use crate::features::{billing, identity};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};
use crate::upstream::Prefix;

#[derive(Template)]
#[template(path = "resellers/edit.html")]
struct Editor<'a> {
    page: &'a Page,
    form: &'a Form,
    existing: Option<ResellerId>,
    members: Vec<Teammate>,
    has_provider: bool,
    tiers: Vec<Tier>,
}

pub async fn new(As(page, operator): As<Operator>) -> PageResult {
    editor(&page, &operator, &Form::of([("can_delete", "on")]), None).await
}

pub async fn create(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let name = form.field("username", LoginName::parse);
    let password = form.field("password", Password::new);
    let profile = read(&mut form, &page);
    let quota = form.optional("quota_gb", Bytes::parse_gb);

    if let Some(profile) = profile
        && let Some(name) = name
        && let Some(password) = password
        && let Some(quota) = quota
    {
        let owner = NewMember::new(name, &password).await?;
        let created = resellers::create(&page.app, &operator, &profile, &owner, quota.into()).await;
        if let Some(id) = form.accept(created)? {
            if profile.tenant.is_some() {
                identity::follow_mapping(&page.app).await?;
            }
            return page
                .done(&format!("/resellers/{id}"), "reseller-added")
                .await;
        }
    }

    editor(&page, &operator, &form, None).await
}

pub async fn edit(As(page, operator): As<Operator>, Id(id): Id<ResellerId>) -> PageResult {
    let reseller = resellers::get(&page.app.db, Scope::All, id).await?;
    let payment = reseller.payment;
    let currency = &page.locale.currency;
    let metered_per_gb = payment.metered_per_gb.rate_to_type(currency);

    let mut form = Form::default();
    form.add("billing", payment.billing);
    form.add("quota_counts", payment.quota_counts);
    form.add("metered_per_gb", metered_per_gb);
    form.add_optional("identity_tenant_id", reseller.identity_tenant);
    form.add("name", reseller.name);
    form.add("prefix", reseller.prefix.as_str());
    form.add_optional("tier_id", reseller.tier_id);
    form.add("credit_limit", reseller.credit_limit.plain(currency));
    form.add_optional("max_subscribers", reseller.max_subscribers);
    form.tick("can_delete", payment.can_delete);

    editor(&page, &operator, &form, Some(id)).await
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    mut form: Form,
) -> PageResult {
    let previous_tenant = resellers::get(&page.app.db, Scope::All, id)
        .await?
        .identity_tenant;

    if let Some(profile) = read(&mut form, &page)
        && form.succeeded(billing::change_terms(&page.app, &operator, id, &profile).await)?
    {
        if profile.tenant != previous_tenant {
            identity::follow_mapping(&page.app).await?;
        }
        return page.done(&format!("/resellers/{id}"), "saved").await;
    }

    editor(&page, &operator, &form, Some(id)).await
}

pub async fn reset_password(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    form: Form,
) -> PageResult {
    let result = match Password::new(form.get("password")).at("password") {
        Ok(password) => {
            let member = form.get("member");
            access::reset_member_password(&page.app, &operator, id, member, &password).await
        }
        Err(error) => Err(error),
    };

    let path = format!("/resellers/{id}/edit");
    page.report(result, &path, "member-password-set").await
}

async fn editor(
    page: &Page,
    operator: &Operator,
    form: &Form,
    existing: Option<ResellerId>,
) -> PageResult {
    let members = match existing {
        Some(id) => team::list(&page.app.db, Some(id)).await?,
        None => Vec::new(),
    };

    let provider = identity::setup::get(&page.app, &page.app.db).await?;
    let has_provider = provider.issuer.is_some() && page.may_open("/settings/identity");

    let template = Editor {
        page,
        form,
        existing,
        members,
        has_provider,
        tiers: tiers::all(&page.app.db, operator).await?,
    };
    page.render_form(form, &template)
}

fn read(form: &mut Form, page: &Page) -> Option<Profile> {
    let name = form.field("name", Name::parse);
    let prefix = form.field("prefix", Prefix::parse);
    let tier = form.optional("tier_id", |id| id.parse().map_err(|_| Invalid::NotAChoice));
    let credit_limit = form.optional("credit_limit", |typed| {
        Money::typed(typed, &page.locale.currency)
    });
    let max_subscribers = form.optional("max_subscribers", Profile::parse_cap);
    let billing = form.choice("billing");
    let quota_counts = form.choice("quota_counts");
    let per_gb = form.optional("metered_per_gb", |typed| {
        Money::typed_rate(typed, &page.locale.currency)
    });

    let payment = Payment {
        billing: billing?,
        quota_counts: quota_counts?,
        metered_per_gb: per_gb?.unwrap_or_default(),
        can_delete: form.is_filled("can_delete"),
    };

    let tenant = form.optional("identity_tenant_id", Profile::parse_tenant);

    Some(Profile {
        tenant: tenant?,
        payment,
        name: name?,
        tier: tier?,
        credit_limit: credit_limit?.unwrap_or_default(),
        max_subscribers: max_subscribers?,
        prefix: prefix?,
    })
}
