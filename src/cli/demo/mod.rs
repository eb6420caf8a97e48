//! Sample data for `komaki demo`, made through the same functions as the real thing.

mod nodes;
mod payments;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use serde_json::json;

use crate::app::App;
use crate::base::error::{AtField, Result};
use crate::base::i18n::Language;
use crate::base::ids::{PlanId, ServerId, TierId};
use crate::base::outbound::Address;
use crate::base::units::{Bytes, Currency, Days, IdempotencyKey, Limit, Name, Note, Percent};
use crate::base::vault::random_token;
use crate::domain::access::{self, LoginName, NewMember, Operator, Password, Role, Seller};
use crate::domain::catalog::{Goods, Item, Rate, Start, plans, rates, tiers};
use crate::domain::ledger::{Adjustment, Amount, Direction};
use crate::domain::orders::{self, ExpectedPrice, Order, Sale};
use crate::domain::resellers::{self, Profile};
use crate::domain::settings::Settings;
use crate::domain::{servers, subscribers};
use crate::features::{bulk, installation};
use crate::sim::{self, Sim};
use crate::upstream::{Prefix, Protocols};

/// How far in the past the app's clock must start. Filling brings it up to the present.
pub const DAYS: u32 = 28;

pub struct Login {
    pub name: &'static str,
    pub about: &'static str,
}

pub const LOGINS: [Login; 4] = [
    Login {
        name: "operator",
        about: "the operator",
    },
    Login {
        name: "aftab",
        about: "a reseller with a quota and a discount",
    },
    Login {
        name: "baran",
        about: "a reseller who reads Persian",
    },
    Login {
        name: "kavir",
        about: "a reseller who buys on credit",
    },
];

/// Name, GB, days, price and start.
const PLANS: [(&str, Option<i64>, i32, i64, Start); 5] = [
    ("Starter", Some(10), 30, 30_000, Start::Now),
    ("Standard", Some(30), 30, 75_000, Start::Now),
    ("Family", Some(100), 60, 220_000, Start::FirstUse),
    ("Traveller", Some(5), 7, 18_000, Start::FirstUse),
    ("Unlimited", None, 30, 350_000, Start::Now),
];

/// Keeps the simulator alive.
pub struct Demo {
    pub password: String,
    _marzban: Sim,
}

pub async fn fill(app: &App, listening: SocketAddr) -> Result<Demo> {
    let password = format!("demo-{}", &random_token()[..8]);

    let member = access::add_operator(
        &app.db,
        app.now(),
        &new_member("operator", &password).await?,
    )
    .await?;
    let operator = Operator::admit(member)?;
    installation::change(
        app,
        &operator,
        &Settings {
            zone: chrono_tz::Asia::Tehran,
            ..Settings::default()
        },
    )
    .await?;

    let (marzban, server) = add_server(app, &operator).await?;
    let plans = add_catalog(app, &operator, server).await?;
    let sellers = add_resellers(app, &operator, &password).await?;

    let mut sold = Vec::new();
    for day in 0..=DAYS as usize {
        for nth in 0..1 + (day * 5 + day / 7) % 3 {
            let seller = &sellers[sold.len() % sellers.len()];
            let plan = plans[(day + nth * 3) % 7 % 4];
            sold.push(sell(app, seller, plan, sold.len()).await?);
        }

        if day < DAYS as usize {
            // The nodes' first polls make up for the first day being short.
            let early = if day == 0 {
                nodes::POLLED_MINUTES.unsigned_abs() * 60
            } else {
                0
            };
            app.clock.advance(Duration::from_secs(86_400 - early));
        }
    }

    use_some_data(app, &marzban, &sold).await?;
    sell_many(app, &sellers[0], plans[3]).await?;
    let network = nodes::Network::build(app, &operator, &marzban, server).await?;
    app.spawn("play the demo's nodes", network.play(app.clone()));
    payments::fill(app, &operator, &sellers[2]).await?;

    let reachable = SocketAddr::new(
        if listening.ip().is_unspecified() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            listening.ip()
        },
        listening.port(),
    );
    marzban.set_webhook(
        &format!("http://{reachable}/hooks/marzban/{server}"),
        &servers::webhook(app, server).await?.secret,
    );

    Ok(Demo {
        password,
        _marzban: marzban,
    })
}

async fn new_member(name: &str, password: &str) -> Result<NewMember> {
    NewMember::new(
        LoginName::parse(name).at("username")?,
        &Password::attempt(password),
    )
    .await
}

fn name(text: &str) -> Result<Name> {
    Name::parse(text).at("name")
}

async fn add_server(app: &App, operator: &Operator) -> Result<(Sim, ServerId)> {
    let options = sim::Options {
        password: random_token(),
        jobs_every: Some(Duration::from_secs(2)),
        ..sim::Options::default()
    };
    let marzban = Sim::start(options.clone())
        .await
        .map_err(anyhow::Error::from)?;
    marzban.add_template(json!({"name": "Quarterly 150", "data_limit": Bytes::gb(150), "expire_duration": Days(90).seconds(), "inbounds": {}}));

    let draft = servers::ServerDetails {
        name: name("Frankfurt")?,
        url: Address::parse(&marzban.url()).at("url")?,
        username: name(&options.username)?,
        password: options.password.into(),
        link_url: None,
        ca_certificate: None,
        proxy: None,
        calls_at_once: None,
    };

    let server = servers::add(app, operator, draft).await?;
    Ok((marzban, server))
}

async fn add_catalog(app: &App, operator: &Operator, server: ServerId) -> Result<Vec<PlanId>> {
    let mut drafts = Vec::new();

    for (title, gb, days, price, start) in PLANS {
        let data_limit = gb.map(Bytes::gb).into();
        let days = Limit::Of(Days(days));
        let goods = Goods {
            start,
            ..Goods::of(data_limit, days)
        };
        drafts.push(plans::PlanInput {
            name: name(title)?,
            goods,
            price: price.into(),
            trial: None,
            steering: Default::default(),
        });
    }

    rates::set(
        app,
        operator,
        server,
        Rate {
            per_gb: 2_500.into(),
            per_day: 300.into(),
        },
        &Protocols::default(),
    )
    .await?;

    plans::add(app, operator, server, &drafts).await
}

async fn add_tier(app: &App, operator: &Operator) -> Result<TierId> {
    let name = name("Gold")?;
    let discount = Percent::parse("10").at("discount")?;
    let draft = tiers::TierInput {
        name,
        discount,
        offers_new_plans: true,
        offers_custom_sizes: true,
        exceptions: tiers::Exceptions::default(),
    };
    tiers::save(app, operator, None, &draft).await
}

async fn add_resellers(app: &App, operator: &Operator, password: &str) -> Result<Vec<Seller>> {
    let gold = add_tier(app, operator).await?;
    let mut sellers = Vec::new();

    for (login, title, tier, quota, credit, top_up, language) in [
        (
            "aftab",
            "Aftab Net",
            Some(gold),
            Some(1_500),
            0,
            4_000_000,
            Language::En,
        ),
        (
            "baran",
            "فروشگاه باران",
            None,
            None,
            0,
            3_500_000,
            Language::Fa,
        ),
        (
            "kavir",
            "Kavir Mobile",
            None,
            None,
            3_000_000,
            500_000,
            Language::En,
        ),
    ] {
        let prefix = Prefix::parse(&format!("{login}_")).at("prefix")?;

        let profile = Profile {
            tenant: None,
            name: name(title)?,
            tier,
            credit_limit: credit.into(),
            max_subscribers: None,
            prefix,
            payment: Default::default(),
        };

        let id = resellers::create(
            app,
            operator,
            &profile,
            &new_member(login, password).await?,
            quota.map(Bytes::gb).into(),
        )
        .await?;

        let adjustment = Adjustment {
            key: IdempotencyKey::random(),
            direction: Direction::Add,
            amount: Amount::Money(top_up.into()),
            reason: resellers::default_reason(app, "reason-top-up").await?,
            reference: Note::default(),
        };
        resellers::adjust(app, operator, id, &adjustment).await?;
        let owner = access::team::list(&app.db, Some(id)).await?.remove(0);
        let member = access::member(&app.db, owner.id)
            .await?
            .ok_or(crate::base::error::Error::NotFound)?;
        access::set_language(&app.db, &member, language).await?;
        sellers.push(Seller::admit(member)?);
    }

    Ok(sellers)
}

async fn sell(app: &App, seller: &Seller, plan: PlanId, nth: usize) -> Result<Order> {
    let username = (1001 + nth).to_string();

    let sale = Sale {
        key: IdempotencyKey::random(),
        item: Item::Plan(plan),
        username,
        note: Note::default(),
        agreed: ExpectedPrice::AnyPrice,
    };
    orders::place(app, seller, &sale, &Currency::default()).await
}

async fn sell_many(app: &App, seller: &Seller, plan: PlanId) -> Result<()> {
    let member = access::member(&app.db, seller.id)
        .await?
        .ok_or(crate::base::error::Error::NotFound)?;

    let pattern = bulk::Pattern {
        prefix: "shop_".to_owned(),
        endings: bulk::Endings::Numbered,
    };
    let job = bulk::Job::Sell {
        plan,
        names: bulk::Names::Pattern { pattern, count: 6 },
    };

    bulk::place(
        app,
        &member,
        &job,
        &IdempotencyKey::random(),
        &ExpectedPrice::AnyPrice,
    )
    .await
    .map(drop)
}

/// Older subscribers have used more, and a few have run out.
async fn use_some_data(app: &App, marzban: &Sim, sold: &[Order]) -> Result<()> {
    for (age, order) in sold.iter().rev().enumerate().skip(4) {
        let percent = (age * (5 + age * 7 % 6) / 4).min(100) as u64;

        let limit = order
            .goods
            .data_limit
            .finite()
            .unwrap_or_default()
            .0
            .unsigned_abs();
        marzban.use_traffic(order.username.as_str(), limit * percent / 100);
    }

    marzban.review();
    work_behind_the_panels_back(marzban, sold);

    for order in sold {
        subscribers::ask_for_read(&app.db, order.server_id, &order.username, app.now()).await?;
    }

    Ok(())
}

/// Something for the drift report, and users to adopt.
fn work_behind_the_panels_back(marzban: &Sim, sold: &[Order]) {
    let path =
        |back: usize, rest: &str| format!("/api/user/{}{rest}", sold[sold.len() - back].username);

    marzban.call_as(
        "root",
        "PUT",
        &path(7, ""),
        json!({"data_limit": Bytes::gb(120)}),
    );

    marzban.call_as("root", "POST", &path(12, "/reset"), serde_json::Value::Null);
    marzban.add_admin("old_shop", &random_token(), false);

    for nth in 1..=6 {
        let user = json!({"username": format!("old_{nth}"), "proxies": {"vless": {}}, "inbounds": {}, "data_limit": Bytes::gb(nth * 10)});
        marzban.call_as("old_shop", "POST", "/api/user", user);
    }
}
