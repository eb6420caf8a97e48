//! Sample data for `komaki demo`, made through the same functions as the real thing.

mod nodes;
mod payments;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use serde_json::{Value, json};

use crate::app::App;
use crate::base::error::{AtField, Error, Result};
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

struct SamplePlan {
    name: &'static str,
    /// `None` is unlimited data.
    gb: Option<i64>,
    days: i32,
    price: i64,
    start: Start,
}

const PLANS: [SamplePlan; 5] = [
    SamplePlan {
        name: "Starter",
        gb: Some(10),
        days: 30,
        price: 30_000,
        start: Start::Now,
    },
    SamplePlan {
        name: "Standard",
        gb: Some(30),
        days: 30,
        price: 75_000,
        start: Start::Now,
    },
    SamplePlan {
        name: "Family",
        gb: Some(100),
        days: 60,
        price: 220_000,
        start: Start::FirstUse,
    },
    SamplePlan {
        name: "Traveller",
        gb: Some(5),
        days: 7,
        price: 18_000,
        start: Start::FirstUse,
    },
    SamplePlan {
        name: "Unlimited",
        gb: None,
        days: 30,
        price: 350_000,
        start: Start::Now,
    },
];

struct SampleReseller {
    login: &'static str,
    name: &'static str,
    tier: Option<TierId>,
    quota_gb: Option<i64>,
    credit_limit: i64,
    top_up: i64,
    language: Language,
}

/// A filled demo. Its simulated Marzban runs for as long as this is kept.
pub struct Demo {
    pub password: String,
    _marzban: Sim,
}

pub async fn fill(app: &App, listening: SocketAddr) -> Result<Demo> {
    let password = format!("demo-{}", &random_token()[..8]);

    let operator = add_operator(app, &password).await?;
    let settings = Settings {
        zone: chrono_tz::Asia::Tehran,
        ..Settings::default()
    };
    installation::change(app, &operator, &settings).await?;

    let (marzban, server) = add_server(app, &operator).await?;
    let plans = add_catalog(app, &operator, server).await?;
    let sellers = add_resellers(app, &operator, &password).await?;

    let sold = sell_day_by_day(app, &sellers, &plans).await?;
    use_some_data(app, &marzban, &sold).await?;
    sell_batch(app, &sellers[0], plans[3]).await?;

    let network = nodes::Network::build(app, &operator, &marzban, server).await?;
    app.spawn("play the demo's nodes", network.play(app.clone()));

    payments::fill(app, &operator, &sellers[2]).await?;
    connect_webhook(app, &marzban, server, listening).await?;

    Ok(Demo {
        password,
        _marzban: marzban,
    })
}

async fn add_operator(app: &App, password: &str) -> Result<Operator> {
    let now = app.now();
    let new_operator = new_member("operator", password).await?;
    let member = access::add_operator(&app.db, now, &new_operator).await?;

    Operator::admit(member)
}

/// Makes one to three sales a day, and moves the clock on until it is almost the present.
async fn sell_day_by_day(app: &App, sellers: &[Seller], plans: &[PlanId]) -> Result<Vec<Order>> {
    let mut sold = Vec::new();

    for day in 0..=DAYS as usize {
        let sales = 1 + (day * 5 + day / 7) % 3;
        for nth in 0..sales {
            let seller = &sellers[sold.len() % sellers.len()];
            let plan = plans[(day + nth * 3) % 7 % 4];
            sold.push(sell(app, seller, plan, sold.len()).await?);
        }

        if day < DAYS as usize {
            // The first day is cut short by the time that the nodes' first polls will take later.
            let cut_seconds = if day == 0 {
                nodes::POLLED_MINUTES.unsigned_abs() * 60
            } else {
                0
            };
            app.clock.advance(Duration::from_secs(86_400 - cut_seconds));
        }
    }

    Ok(sold)
}

async fn connect_webhook(
    app: &App,
    marzban: &Sim,
    server: ServerId,
    listening: SocketAddr,
) -> Result<()> {
    let ip = if listening.ip().is_unspecified() {
        Ipv4Addr::LOCALHOST.into()
    } else {
        listening.ip()
    };
    let reachable = SocketAddr::new(ip, listening.port());

    let url = format!("http://{reachable}/hooks/marzban/{server}");
    let webhook = servers::webhook(app, server).await?;
    marzban.set_webhook(&url, &webhook.secret);

    Ok(())
}

async fn new_member(name: &str, password: &str) -> Result<NewMember> {
    let login_name = LoginName::parse(name).at("username")?;
    NewMember::new(login_name, &Password::attempt(password)).await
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
    marzban.add_template(json!({
        "name": "Quarterly 150",
        "data_limit": Bytes::gb(150),
        "expire_duration": Days(90).seconds(),
        "inbounds": {},
    }));

    let details = servers::ServerDetails {
        name: name("Frankfurt")?,
        url: Address::parse(&marzban.url()).at("url")?,
        username: name(&options.username)?,
        password: options.password.into(),
        link_url: None,
        ca_certificate: None,
        proxy: None,
        calls_at_once: None,
    };

    let server = servers::add(app, operator, details).await?;
    Ok((marzban, server))
}

async fn add_catalog(app: &App, operator: &Operator, server: ServerId) -> Result<Vec<PlanId>> {
    let mut inputs = Vec::new();
    for plan in PLANS {
        let data_limit = plan.gb.map(Bytes::gb).into();
        let days = Limit::Of(Days(plan.days));
        let goods = Goods {
            start: plan.start,
            ..Goods::of(data_limit, days)
        };
        inputs.push(plans::PlanInput {
            name: name(plan.name)?,
            goods,
            price: plan.price.into(),
            trial: None,
            steering: Default::default(),
        });
    }

    let rate = Rate {
        per_gb: 2_500.into(),
        per_day: 300.into(),
    };
    rates::set(app, operator, server, rate, &Protocols::default()).await?;

    plans::add(app, operator, server, &inputs).await
}

async fn add_tier(app: &App, operator: &Operator) -> Result<TierId> {
    let input = tiers::TierInput {
        name: name("Gold")?,
        discount: Percent::parse("10").at("discount")?,
        offers_new_plans: true,
        offers_custom_sizes: true,
        exceptions: tiers::Exceptions::default(),
    };
    tiers::save(app, operator, None, &input).await
}

async fn add_resellers(app: &App, operator: &Operator, password: &str) -> Result<Vec<Seller>> {
    let gold = add_tier(app, operator).await?;
    let samples = [
        SampleReseller {
            login: "aftab",
            name: "Aftab Net",
            tier: Some(gold),
            quota_gb: Some(1_500),
            credit_limit: 0,
            top_up: 4_000_000,
            language: Language::En,
        },
        SampleReseller {
            login: "baran",
            name: "فروشگاه باران",
            tier: None,
            quota_gb: None,
            credit_limit: 0,
            top_up: 3_500_000,
            language: Language::Fa,
        },
        SampleReseller {
            login: "kavir",
            name: "Kavir Mobile",
            tier: None,
            quota_gb: None,
            credit_limit: 3_000_000,
            top_up: 500_000,
            language: Language::En,
        },
    ];

    let mut sellers = Vec::new();
    for sample in &samples {
        sellers.push(add_reseller(app, operator, sample, password).await?);
    }

    Ok(sellers)
}

/// Adds a reseller, tops up its wallet, and returns its owner.
async fn add_reseller(
    app: &App,
    operator: &Operator,
    sample: &SampleReseller,
    password: &str,
) -> Result<Seller> {
    let prefix = Prefix::parse(&format!("{}_", sample.login)).at("prefix")?;
    let profile = Profile {
        tenant: None,
        name: name(sample.name)?,
        tier: sample.tier,
        credit_limit: sample.credit_limit.into(),
        max_subscribers: None,
        prefix,
        payment: Default::default(),
    };
    let new_owner = new_member(sample.login, password).await?;
    let quota = sample.quota_gb.map(Bytes::gb).into();
    let id = resellers::create(app, operator, &profile, &new_owner, quota).await?;

    let top_up = Adjustment {
        key: IdempotencyKey::random(),
        direction: Direction::Add,
        amount: Amount::Money(sample.top_up.into()),
        reason: resellers::default_reason(app, "reason-top-up").await?,
        reference: Note::default(),
    };
    resellers::adjust(app, operator, id, &top_up).await?;

    let owner = access::team::list(&app.db, Some(id)).await?.remove(0);
    let member = access::member(&app.db, owner.id)
        .await?
        .ok_or(Error::NotFound)?;
    access::set_language(&app.db, &member, sample.language).await?;

    Seller::admit(member)
}

async fn sell(app: &App, seller: &Seller, plan: PlanId, nth: usize) -> Result<Order> {
    let sale = Sale {
        key: IdempotencyKey::random(),
        item: Item::Plan(plan),
        username: (1001 + nth).to_string(),
        note: Note::default(),
        agreed: ExpectedPrice::AnyPrice,
    };
    orders::place(app, seller, &sale, &Currency::default()).await
}

async fn sell_batch(app: &App, seller: &Seller, plan: PlanId) -> Result<()> {
    let member = access::member(&app.db, seller.id)
        .await?
        .ok_or(Error::NotFound)?;

    let pattern = bulk::Pattern {
        prefix: "shop_".to_owned(),
        endings: bulk::Endings::Numbered,
    };
    let job = bulk::Job::Sell {
        plan,
        names: bulk::Names::Pattern { pattern, count: 6 },
    };

    let key = IdempotencyKey::random();
    bulk::place(app, &member, &job, &key, &ExpectedPrice::AnyPrice).await?;

    Ok(())
}

/// Older subscribers have used more, and a few have run out.
async fn use_some_data(app: &App, marzban: &Sim, sold: &[Order]) -> Result<()> {
    for (age, order) in sold.iter().rev().enumerate().skip(4) {
        let percent = (age * (5 + age * 7 % 6) / 4).min(100) as u64;
        let limit = order.goods.data_limit.finite().unwrap_or_default();
        let used = limit.0.unsigned_abs() * percent / 100;
        marzban.use_traffic(order.username.as_str(), used);
    }

    marzban.review();
    change_marzban_directly(marzban, sold);

    for order in sold {
        subscribers::ask_for_read(&app.db, order.server_id, &order.username, app.now()).await?;
    }

    Ok(())
}

/// Makes changes that Komaki did not order, so that there is drift to report and users to adopt.
fn change_marzban_directly(marzban: &Sim, sold: &[Order]) {
    let user_path = |from_end: usize| format!("/api/user/{}", sold[sold.len() - from_end].username);

    let more_data = json!({"data_limit": Bytes::gb(120)});
    marzban.call_as("root", "PUT", &user_path(7), more_data);

    let reset_path = format!("{}/reset", user_path(12));
    marzban.call_as("root", "POST", &reset_path, Value::Null);

    marzban.add_admin("old_shop", &random_token(), false);
    for nth in 1..=6 {
        let user = json!({
            "username": format!("old_{nth}"),
            "proxies": {"vless": {}},
            "inbounds": {},
            "data_limit": Bytes::gb(nth * 10),
        });
        marzban.call_as("old_shop", "POST", "/api/user", user);
    }
}
