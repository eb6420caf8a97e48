//! A subscriber's devices and its limit on them.

use askama::Template;

use crate::base::ids::{DeviceId, SubscriberId};
use crate::base::units::DeviceLimit;
use crate::domain::access::Member;
use crate::domain::servers::Links;
use crate::domain::settings;
use crate::domain::subscribers::{self, Subscriber};
use crate::features::subscription::devices::{self, Device};
use crate::handlers::http::Id;
use crate::handlers::pages::kit::{As, Form, Page, PageResult};

#[derive(Template)]
#[template(path = "subscribers/devices.html")]
struct DevicesPage<'a> {
    page: &'a Page,
    form: &'a Form,
    subscriber: Subscriber,
    devices: Vec<Device>,
    serves_unnamed_devices: bool,
}

pub async fn show(
    As(page, member): As<Member>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    let db = &page.app.db;
    let subscriber = subscribers::get(db, member.scope(), id).await?;
    if !form.is_refused() {
        let is_set = subscriber
            .own_device_limit
            .or(subscriber.granted_device_limit)
            .is_some();
        let own = subscriber.device_limit.filter(|_| is_set);
        form.add_optional("device_limit", own.map(|limit| limit.0));
    }

    let template = DevicesPage {
        page: &page,
        form: &form,
        subscriber,
        devices: devices::list(db, id).await?,
        serves_unnamed_devices: settings::link_rules(db).await?.serves_unnamed_devices,
    };
    page.render_form(&form, &template)
}

pub async fn set_limit(
    As(page, member): As<Member>,
    Id(id): Id<SubscriberId>,
    mut form: Form,
) -> PageResult {
    if let Some(limit) = form.optional("device_limit", DeviceLimit::parse)
        && form.succeeded(subscribers::set_device_limit(&page.app, &member, id, limit).await)?
    {
        return page
            .done(&format!("/subscribers/{id}/devices"), "saved")
            .await;
    }

    show(As(page, member), Id(id), form).await
}

pub async fn free(
    As(page, member): As<Member>,
    Id((id, device)): Id<(SubscriberId, DeviceId)>,
) -> PageResult {
    let result = devices::free(&page.app, &member, id, device).await;

    page.report(
        result,
        &format!("/subscribers/{id}/devices"),
        "device-freed",
    )
    .await
}
