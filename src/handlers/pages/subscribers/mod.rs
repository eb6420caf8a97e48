//! The list of subscribers, and one subscriber with all that its customer needs.

mod change;
mod devices;
mod upkeep;

use askama::Template;
use axum::routing::{get, post};

use super::kit::{As, Chart, ListView, Page, PageResult};
use crate::base::i18n::Message;
use crate::base::ids::{OrderId, SubscriberId};
use crate::base::units::{Days, Limit, Time};
use crate::domain::access::{Member, Permission};
use crate::domain::events::{self, About, Moment};
use crate::domain::orders;
use crate::domain::resellers::{self, Reseller};
use crate::domain::subscribers::lots::{self, ListedLot};
use crate::domain::subscribers::{self, Service, Status, Subscriber};
use crate::features::{subscription, sync};
use crate::formats::convert;
use crate::handlers::http::Id;
use crate::handlers::route_permissions::{Routes, needs, read_write};

pub fn routes() -> Routes {
    let look = needs(Permission::Look);

    Routes::new()
        .route("/subscribers", look, get(list))
        .route("/subscribers/{id}", look, get(show))
        .route(
            "/subscribers/{id}/orders/{kind}",
            needs(Permission::Serve),
            get(change::show).post(change::submit),
        )
        .route(
            "/subscribers/{id}/auto-renew",
            needs(Permission::Sell),
            get(upkeep::auto_renew).post(upkeep::set_auto_renew),
        )
        .route(
            "/subscribers/{id}/move",
            needs(Permission::Administer),
            get(upkeep::move_page).post(upkeep::move_to),
        )
        .route(
            "/subscribers/{id}/devices",
            read_write(Permission::Look, Permission::Serve),
            get(devices::show).post(devices::set_limit),
        )
        .route(
            "/subscribers/{id}/devices/{device}/free",
            needs(Permission::Serve),
            post(devices::free),
        )
        .route("/subscribers/{id}/nodes", look, get(upkeep::nodes))
}

#[derive(Template)]
#[template(path = "subscribers/list.html")]
struct ListPage<'a> {
    page: &'a Page,
    list: ListView<Subscriber>,
    owner: Option<Reseller>,
}

async fn list(As(page, member): As<Member>) -> PageResult {
    let (scope, owner) = page.list_scope(&member).await?;

    let listing = subscribers::list(&page.app, scope, &page.list_query()).await?;
    let list = ListView::new(&page, &subscribers::LIST, listing);
    page.render(&ListPage {
        page: &page,
        list,
        owner,
    })
}

#[derive(Template)]
#[template(path = "subscribers/show.html")]
struct SubscriberPage<'a> {
    page: &'a Page,
    subscriber: Subscriber,
    /// A deleted subscriber has nothing to hand over.
    handover: Option<Handover>,
    lots: Vec<ListedLot>,
    timeline: Vec<Moment>,
    chart: Chart,
    pending: Option<OrderId>,
    can_delete: bool,
    devices: usize,
}

/// What goes to the customer.
struct Handover {
    link: String,
    message: String,
    configs: Vec<Config>,
}

/// A subscriber's data and time, as the customer is told them.
pub(super) struct CustomerTerms {
    pub data: Message,
    pub time: Message,
}

pub(super) struct Config {
    pub protocol: String,
    pub name: String,
    pub link: String,
}

async fn show(As(page, member): As<Member>, Id(id): Id<SubscriberId>) -> PageResult {
    let app = &page.app;
    let subscriber = subscribers::get(&app.db, member.scope(), id).await?;
    sync::freshen(app, &subscriber).await?;

    let handover = if subscriber.status == Status::Deleted {
        None
    } else {
        let link = subscriber.subscription_url(app)?;
        let configs = subscriber.configs(app).await?;
        Some(Handover::new(&page, &subscriber, link, configs))
    };

    let about = About {
        subscriber: Some(id),
        ..About::reseller(member.reseller_id)
    };
    let timeline = events::timeline(&app.db, about).await?;
    let lots = lots::list(&app.db, id, page.now).await?;
    let chart = Chart::of_usage(&page, &subscriber).await?;
    let pending = orders::pending_for(&app.db, id).await?;

    let can_delete = member.is_operator()
        || resellers::terms(&app.db, subscriber.reseller_id)
            .await?
            .payment
            .can_delete;

    page.render(&SubscriberPage {
        page: &page,
        subscriber,
        handover,
        lots,
        timeline,
        chart,
        pending,
        can_delete,
        devices: subscription::devices::list(&app.db, id).await?.len(),
    })
}

impl Handover {
    fn new(page: &Page, subscriber: &Subscriber, link: String, configs: Vec<String>) -> Self {
        let CustomerTerms { data, time } = page.customer_terms(subscriber);
        let message = Message::new("customer-message")
            .with("name", subscriber.username.as_str())
            .with("data", data)
            .with("time", time)
            .with("link", &link);
        Self {
            message: page.locale.plain(message),
            link,
            configs: configs.into_iter().map(Config::new).collect(),
        }
    }
}

impl Config {
    pub fn new(link: String) -> Self {
        let name = convert::name_of(&link);
        let scheme = link.split_once("://").map_or("", |(scheme, _)| scheme);

        Self {
            protocol: scheme.to_owned(),
            name,
            link,
        }
    }
}

impl Page {
    pub(super) fn customer_terms(&self, subscriber: &Subscriber) -> CustomerTerms {
        let time = match (subscriber.held_days(), subscriber.expire) {
            (Some(days), _) => Message::new("days-from-first-use").with("value", days),
            (None, Limit::Of(end)) => Message::new("until").with("value", self.locale.date(end)),
            (None, Limit::Unlimited) => Message::new("no-expiry"),
        };

        let data = match subscriber.paid.refill {
            Some(refill) => Message::new("data-refilled")
                .with("data", refill.allowance)
                .with("every", refill.every),
            None => Message::data(subscriber.data_limit),
        };

        CustomerTerms { data, time }
    }

    /// Says how long a service has left or, while it is on hold, how long it will last.
    pub fn length(&self, service: &Service) -> Message {
        match service.seconds_left(self.now).map(Days::about) {
            Limit::Of(days) if service.is_held() => {
                Message::new("days-from-first-use").with("value", days)
            }
            Limit::Of(days) => Message::new("just").with("value", days),
            Limit::Unlimited => Message::new("no-expiry"),
        }
    }

    /// How long it is until `end`, with no word for "left".
    pub fn until(&self, end: &Time) -> String {
        self.show(Message::span(*end - self.now))
    }

    /// How long a subscriber has left, in a few words.
    pub fn time_left(&self, subscriber: &Subscriber) -> String {
        match (subscriber.held_days(), subscriber.expire) {
            (Some(days), _) => self.t1("days-from-first-use", days),
            (None, Limit::Unlimited) => self.t("no-expiry"),
            (None, Limit::Of(end)) if end <= self.now => self.t1("ended-on", self.date(&end)),
            // To the nearest day, so that 30 days just bought read as 30.
            (None, Limit::Of(end)) => match (end - self.now).num_hours() {
                ..24 => self.t("under-a-day-left"),
                hours => self.t1("time-left", Days(((hours + 12) / 24) as i32)),
            },
        }
    }
}
