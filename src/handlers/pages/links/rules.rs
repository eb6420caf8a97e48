//! The operator's rules for all links: what goes direct, and which apps a device limit serves.

use askama::Template;

use crate::base::error::AtField;
use crate::domain::access::Operator;
use crate::domain::settings::{self, LinkRules};
use crate::features::subscription::rules;
use crate::formats::convert::Direct;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "links/rules.html")]
struct RulesPage<'a> {
    page: &'a Page,
    form: &'a Form,
}

pub async fn show(As(page, _): As<Operator>, mut form: Form) -> PageResult {
    if !form.is_refused() {
        let rules = settings::link_rules(&page.app.db).await?;
        form.add("direct", rules.direct.entries().join("\n"));
        form.add("unnamed_served", rules.serves_unnamed_devices);
    }

    page.render_form(
        &form,
        &RulesPage {
            page: &page,
            form: &form,
        },
    )
}

pub async fn save(As(page, operator): As<Operator>, mut form: Form) -> PageResult {
    let direct = form.accept(Direct::parse(form.get("direct")).at("direct"))?;
    let (Some(direct), Some(serves_unnamed_devices)) = (direct, form.choice("unnamed_served"))
    else {
        return show(As(page, operator), form).await;
    };

    let rules = LinkRules {
        direct,
        serves_unnamed_devices,
    };
    rules::set(&page.app, &operator, &rules).await?;

    page.done("/link-rules", "saved").await
}
