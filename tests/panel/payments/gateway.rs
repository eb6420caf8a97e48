//! A stand-in for Zarinpal and NOWPayments, with their quirks.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Json, Router};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use crate::harness::{http, over, text};

pub const MERCHANT: &str = "11111111-2222-3333-4444-555555555555";
pub const API_KEY: &str = "n0w-api-key";
pub const IPN_SECRET: &str = "test-ipn-secret";

type Reply = (StatusCode, Json<Value>);

#[derive(Default)]
pub struct World {
    /// What Komaki asked for, by authority or invoice id.
    pub asked: BTreeMap<String, Value>,
    /// Rials, by authority.
    pub paid: BTreeMap<String, i64>,
    /// The code of each verify that was answered or held.
    pub verifies: Vec<i64>,
    pub deposits: BTreeMap<String, Value>,
    pub sandbox: bool,
    pub down: bool,
    /// The next verify that succeeds is carried out and never answered.
    pub hang: bool,
    verified: Vec<String>,
}

#[derive(Clone)]
pub struct Gateway {
    pub url: String,
    world: Arc<Mutex<World>>,
}

impl Gateway {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let gateway = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            world: Arc::default(),
        };
        let routes = Router::new()
            .route("/pg/v4/payment/request.json", post(request))
            .route("/pg/v4/payment/verify.json", post(verify))
            .route("/v1/invoice", post(invoice))
            .route("/v1/payment/{id}", get(deposit));
        let both = routes.clone().nest("/sandbox", routes);
        tokio::spawn(axum::serve(listener, both.with_state(gateway.clone())).into_future());
        gateway
    }

    pub fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// The gateway's name for one of Komaki's payments, and what it was asked.
    pub fn invoice_of(&self, payment: &Value) -> (String, Value) {
        let is_it = |asked: &Value| {
            [&asked["order_id"], &asked["metadata"]["order_id"]].contains(&&payment["id"])
        };
        self.world()
            .asked
            .iter()
            .find(|(_, asked)| is_it(asked))
            .map(|(name, asked)| (name.clone(), asked.clone()))
            .unwrap()
    }

    /// The payer pays what was asked at the bank.
    pub fn pays(&self, payment: &Value) {
        let (authority, asked) = self.invoice_of(payment);
        self.world()
            .paid
            .insert(authority, asked["amount"].as_i64().unwrap());
    }

    /// Where the payer's browser is sent afterwards.
    pub fn way_back(&self, payment: &Value, status: &str) -> String {
        let (authority, asked) = self.invoice_of(payment);
        format!(
            "{}?Authority={authority}&Status={status}",
            text(&asked["callback_url"])
        )
    }

    /// Makes or changes a deposit, which is whole and finished but for `changes`. Gives its notification.
    pub fn deposits(&self, payment: &Value, id: u64, changes: Value) -> Value {
        let (invoice, asked) = self.invoice_of(payment);
        let whole = json!({
            "payment_id": id, "parent_payment_id": null, "invoice_id": invoice.parse::<u64>().unwrap(), "order_id": payment["id"],
            "payment_status": "finished", "price_amount": asked["price_amount"], "price_currency": "usd",
            "pay_amount": 41.5, "actually_paid": 41.5, "pay_currency": "trx", "fee": {"serviceFee": 0.25, "currency": "trx"},
        });
        let deposit = over(whole, changes);
        self.world()
            .deposits
            .insert(id.to_string(), deposit.clone());
        deposit
    }

    /// Gives the status of Komaki's answer.
    pub async fn notifies(&self, payment: &Value, body: &Value, secret: &str) -> u16 {
        let mut sorted = body.clone();
        sorted.sort_all_objects();
        let signature = Hmac::<sha2::Sha512>::new_from_slice(secret.as_bytes())
            .unwrap()
            .chain_update(sorted.to_string())
            .finalize();
        let post = http()
            .post(text(&self.invoice_of(payment).1["ipn_callback_url"]))
            .json(body);
        post.header("x-nowpayments-sig", hex::encode(signature.into_bytes()))
            .send()
            .await
            .unwrap()
            .status()
            .as_u16()
    }
}

fn success(data: Value) -> Reply {
    (StatusCode::OK, Json(json!({"data": data, "errors": []})))
}

fn failure(code: i64) -> Reply {
    (
        StatusCode::UNAUTHORIZED,
        Json(
            json!({"data": [], "errors": {"code": code, "message": format!("Error {code}"), "validations": []}}),
        ),
    )
}

fn outage() -> Reply {
    (StatusCode::BAD_GATEWAY, Json(json!("Bad gateway")))
}

async fn request(State(gateway): State<Gateway>, Json(asked): Json<Value>) -> Reply {
    let mut world = gateway.world();
    match asked["amount"].as_i64() {
        _ if world.down => outage(),
        _ if asked["merchant_id"] != MERCHANT => failure(-10),
        Some(10_000..) if asked["currency"] == "IRR" && asked["description"].is_string() => {
            let authority = format!(
                "{}{:035}",
                if world.sandbox { 'S' } else { 'A' },
                world.asked.len()
            );
            world.asked.insert(authority.clone(), asked);
            success(
                json!({"code": 100, "message": "Success", "authority": authority, "fee_type": "Merchant", "fee": 0}),
            )
        }
        _ => failure(-9),
    }
}

async fn verify(State(gateway): State<Gateway>, Json(asked): Json<Value>) -> Reply {
    let authority = text(&asked["authority"]).to_owned();
    let (code, hangs) = {
        let mut world = gateway.world();
        let code = match world.paid.get(&authority) {
            _ if world.down => return outage(),
            _ if asked["merchant_id"] != MERCHANT => -53,
            None => -51,
            Some(paid) if asked["amount"] != *paid => -50,
            _ if world.verified.contains(&authority) => 101,
            _ => 100,
        };
        world
            .verified
            .extend((code == 100).then(|| authority.clone()));
        world.verifies.push(code);
        (code, code == 100 && std::mem::take(&mut world.hang))
    };
    let reference = 7_000 + authority[1..].parse::<i64>().unwrap();
    match code {
        _ if hangs => std::future::pending().await,
        100 => success(json!({"code": 100, "message": "Paid", "ref_id": reference})),
        // Both types have been seen for both fields.
        101 => {
            success(json!({"code": "101", "message": "Verified", "ref_id": reference.to_string()}))
        }
        code => failure(code),
    }
}

async fn invoice(
    State(gateway): State<Gateway>,
    headers: HeaderMap,
    Json(asked): Json<Value>,
) -> Reply {
    if headers["x-api-key"] != API_KEY {
        return (
            StatusCode::FORBIDDEN,
            Json(
                json!({"message": format!("Invalid api key {}", headers["x-api-key"].to_str().unwrap())}),
            ),
        );
    }
    let id = (4_500_000_000 + gateway.world().asked.len()).to_string();
    gateway.world().asked.insert(id.clone(), asked.clone());
    let made = json!({"id": id, "invoice_url": format!("{}/payment/?iid={id}", gateway.url), "price_amount": asked["price_amount"].to_string()});
    (StatusCode::CREATED, Json(over(asked, made)))
}

async fn deposit(
    State(gateway): State<Gateway>,
    headers: HeaderMap,
    Path(id): Path<String>,
) -> Reply {
    let world = gateway.world();
    match world
        .deposits
        .get(id.trim_start_matches('0'))
        .filter(|_| headers["x-api-key"] == API_KEY)
    {
        _ if world.down => outage(),
        Some(deposit) => (StatusCode::OK, Json(deposit.clone())),
        None => (
            StatusCode::NOT_FOUND,
            Json(json!({"message": "Payment not found"})),
        ),
    }
}
