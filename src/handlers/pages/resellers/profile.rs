//! Adding a reseller, and changing its terms.

use askama::Template;

use crate::base::error::{AtField, Result};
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
    if let (Some(profile), Some(name), Some(password), Some(quota)) =
        (profile, name, password, quota)
    {
        let owner = NewMember::new(name, &password).await?;
        if let Some(id) = form
            .accept(resellers::create(&page.app, &operator, &profile, &owner, quota.into()).await)?
        {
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
    let mut form = Form::of([
        ("billing", payment.billing.to_string()),
        ("quota_counts", payment.quota_counts.to_string()),
        (
            "metered_per_gb",
            payment.metered_per_gb.rate_to_type(&page.locale.currency),
        ),
        (
            "identity_tenant_id",
            reseller.identity_tenant.unwrap_or_default(),
        ),
        ("name", reseller.name),
        ("prefix", reseller.prefix.as_str().to_owned()),
        (
            "tier_id",
            reseller
                .tier_id
                .map(|tier| tier.to_string())
                .unwrap_or_default(),
        ),
        (
            "credit_limit",
            reseller.credit_limit.plain(&page.locale.currency),
        ),
        (
            "max_subscribers",
            reseller
                .max_subscribers
                .map(|cap| cap.to_string())
                .unwrap_or_default(),
        ),
    ]);

    form.tick("can_delete", payment.can_delete);

    editor(&page, &operator, &form, Some(id)).await
}

pub async fn update(
    As(page, operator): As<Operator>,
    Id(id): Id<ResellerId>,
    mut form: Form,
) -> PageResult {
    let tenant = resellers::get(&page.app.db, Scope::All, id)
        .await?
        .identity_tenant;

    if let Some(profile) = read(&mut form, &page)
        && form
            .accept(billing::change_terms(&page.app, &operator, id, &profile).await)?
            .is_some()
    {
        if profile.tenant != tenant {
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
    let reset: Result<()> = async {
        let new = Password::new(form.get("password")).at("password")?;
        access::reset_member_password(&page.app, &operator, id, form.get("member"), &new).await
    }
    .await;
    page.report(
        reset,
        &format!("/resellers/{id}/edit"),
        "member-password-set",
    )
    .await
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

    let has_provider = identity::setup::get(&page.app, &page.app.db)
        .await?
        .issuer
        .is_some()
        && page.may_open("/settings/identity");

    page.render_form(
        form,
        &Editor {
            page,
            form,
            existing,
            members,
            has_provider,
            tiers: tiers::all(&page.app.db, operator).await?,
        },
    )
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
