//! Money coming in, against stand-ins for the gateways. No live gateway is called.

mod buying;
mod crypto;
pub mod gateway;
mod receipts;
mod reports;
mod vouchers;
mod zarinpal;

use gateway::{API_KEY, Gateway, IPN_SECRET, MERCHANT};
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Answer, Reseller, TestPanel, eventually, text};

pub const CARD: &str = "0000111122223337";

/// A panel that offers every way to pay, at 100,000 toman a dollar, and a reseller with an empty wallet.
struct Scene {
    panel: TestPanel,
    gateway: Gateway,
    sara: Reseller,
}

impl Scene {
    async fn start() -> Self {
        let panel = TestPanel::start().await;
        Self {
            gateway: panel.offer_payments().await,
            sara: panel.reseller("sara", 0).await,
            panel,
        }
    }

    async fn opens(&self, gateway: &str, amount: i64) -> Value {
        self.sara
            .api
            .post(
                "/payments",
                json!({"gateway": gateway, "amount": amount.to_string()}),
            )
            .await
            .ok()
    }

    async fn read(&self, payment: &Value) -> Value {
        self.sara.api.get(&path(payment)).await.ok()
    }

    /// Has the gateway asked now, and gives the payment as it is then.
    async fn checked(&self, payment: &Value) -> Value {
        self.sara
            .api
            .post(&format!("{}/check", path(payment)), json!({}))
            .await
            .ok()
    }

    /// Waits, with nobody asking, until the payment is in this state.
    async fn becomes(&self, payment: &Value, state: &str) -> Value {
        eventually(state, async || {
            Some(self.read(payment).await).filter(|payment| payment["state"] == state)
        })
        .await
    }

    /// The balance, once the ledger is known to add up.
    async fn balance(&self) -> i64 {
        assert_eq!(self.panel.differences().await, [""; 0]);
        self.sara.wallet().await.0
    }
}

impl TestPanel {
    pub async fn offer_payments(&self) -> Gateway {
        let gateway = Gateway::start().await;
        let settings = json!({
            "card_number": CARD, "card_holder": "The operator",
            "zarinpal_merchant_id": MERCHANT, "zarinpal_url": gateway.url,
            "nowpayments_api_key": API_KEY, "nowpayments_ipn_secret": IPN_SECRET, "nowpayments_url": gateway.url, "usd_rate": "100000",
        });
        self.operator.patch("/settings", settings).await.ok();
        gateway
    }
}

impl Reseller {
    pub async fn sends_receipt(&self, amount: i64, tracking: &str, file: Vec<u8>) -> Answer {
        let post = self
            .api
            .request(Method::POST, "/payments/receipts")
            .query(&[("amount", &*amount.to_string()), ("tracking", tracking)]);
        Answer::to(
            post.header("Idempotency-Key", uuid::Uuid::new_v4().to_string())
                .body(file),
        )
        .await
    }
}

fn path(payment: &Value) -> String {
    format!("/payments/{}", text(&payment["id"]))
}

/// A picture that differs for each `seed`.
pub fn picture(seed: u8, format: image::ImageFormat) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    image::RgbImage::from_fn(120, 160, |x, y| image::Rgb([x as u8, y as u8, seed]))
        .write_to(&mut file, format)
        .unwrap();
    file.into_inner()
}

pub fn png(seed: u8) -> Vec<u8> {
    picture(seed, image::ImageFormat::Png)
}
