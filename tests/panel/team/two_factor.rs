//! TOTP, recovery codes, and getting back in.

use hmac::{Hmac, KeyInit, Mac};
use serde_json::json;

use crate::harness::{PASSWORD, Shown, TestPanel, Visitor, text};

/// An authenticator app, by RFC 6238.
struct Authenticator(Vec<u8>);

impl Authenticator {
    fn of(key: &str) -> Self {
        Self(
            totp_rs::Secret::try_from_base32(key)
                .unwrap()
                .as_bytes()
                .to_vec(),
        )
    }

    fn code(&self, panel: &TestPanel) -> String {
        let step = panel.clock.now().timestamp() / 30;
        let hash = Hmac::<sha1::Sha1>::new_from_slice(&self.0)
            .unwrap()
            .chain_update(step.to_be_bytes())
            .finalize()
            .into_bytes();
        let at = usize::from(hash[19] & 15);
        format!(
            "{:06}",
            (u32::from_be_bytes(hash[at..at + 4].try_into().unwrap()) & 0x7fff_ffff) % 1_000_000
        )
    }
}

impl TestPanel {
    /// Gives the app and the recovery codes.
    async fn sets_up(&self, visitor: &Visitor) -> (Authenticator, Vec<String>) {
        let page = visitor.get("/account/two-factor").await;
        let app = Authenticator::of(&page.text("#totp-key"));
        assert!(
            !visitor
                .post(&page.form(&[("code", &app.code(self)), ("current", "a guess")]))
                .await
                .fault("current")
                .is_empty()
        );
        let codes = visitor
            .post(&page.form(&[("code", &app.code(self)), ("current", PASSWORD)]))
            .await
            .text("#codes");
        self.pass(30);
        (app, codes.split_whitespace().map(str::to_owned).collect())
    }

    async fn logs_in_with(&self, name: &str, code: &str) -> Shown {
        let visitor = Visitor::new(&self.url);
        let asked = visitor
            .submit(
                "/login?next=/orders",
                &[("username", name), ("password", PASSWORD)],
            )
            .await;
        assert!(visitor.get("/orders").await.path.starts_with("/login?"));
        visitor.post(&asked.form(&[("code", code)])).await
    }
}

#[tokio::test]
async fn a_login_needs_a_code_and_each_code_works_once() {
    let panel = TestPanel::start().await;
    let (app, recovery) = panel.sets_up(&panel.logged_in("boss").await).await;
    let code = app.code(&panel);

    let (one, other) = tokio::join!(
        panel.logs_in_with("boss", &code),
        panel.logs_in_with("boss", &code)
    );
    let mut outcomes = [one.status, other.status];
    outcomes.sort();
    assert_eq!((outcomes, recovery.len()), ([200, 422], 10));
    assert_eq!(
        panel
            .logs_in_with("boss", &recovery[0].to_uppercase())
            .await
            .path,
        "/orders"
    );
    assert_eq!(panel.logs_in_with("boss", &recovery[0]).await.status, 422);
    panel.pass(30);
    assert_eq!(
        panel
            .logs_in_with("boss", &komaki::units::digits::persian(&app.code(&panel)))
            .await
            .path,
        "/orders"
    );
}

#[tokio::test]
async fn wrong_codes_are_throttled_though_the_password_is_right_each_time() {
    let panel = TestPanel::start().await;
    let (app, _) = panel.sets_up(&panel.logged_in("boss").await).await;
    for _ in 0..5 {
        assert_eq!(panel.logs_in_with("boss", "abc").await.status, 422);
    }
    assert_eq!(
        panel.logs_in_with("boss", &app.code(&panel)).await.status,
        429
    );
}

#[tokio::test]
async fn once_it_is_required_a_member_can_do_nothing_else_first() {
    let panel = TestPanel::start().await;
    panel.reseller("sara", 100_000).await;
    let (desk, phone) = (panel.logged_in("boss").await, panel.logged_in("sara").await);
    let sale = phone.get("/sell").await.form(&[]);

    panel
        .operator
        .patch("/settings", json!({"two_factor": "operators"}))
        .await
        .ok();
    assert_eq!(
        [desk.get("/").await.path, phone.get("/").await.path],
        ["/account/two-factor", "/"]
    );
    panel
        .operator
        .patch("/settings", json!({"two_factor": "everyone"}))
        .await
        .ok();
    assert_eq!(
        (
            phone.post(&sale).await.path.as_str(),
            panel.count("orders").await
        ),
        ("/account/two-factor", 0)
    );

    let by_password_alone = Visitor::new(&panel.url);
    by_password_alone
        .submit("/login", &[("username", "sara"), ("password", PASSWORD)])
        .await;
    panel.sets_up(&phone).await;
    assert_eq!(
        [
            phone.get("/sell").await.path,
            by_password_alone.get("/").await.path
        ],
        ["/sell", "/login"]
    );
}

#[tokio::test]
async fn a_reset_link_lets_someone_in_once_who_has_lost_both_password_and_phone() {
    let panel = TestPanel::start().await;
    let sara = panel.reseller("sara", 0).await;
    let lost = panel.logged_in("sara").await;
    panel.sets_up(&lost).await;
    let path = format!(
        "/members/{}/reset-link",
        text(&sara.api.get("/me").await.ok()["id"])
    );
    let (replaced, link) = (
        panel.operator.post(&path, json!({})).await.ok(),
        panel.operator.post(&path, json!({})).await.ok(),
    );
    let phone = Visitor::new(&panel.url);

    let home = phone
        .submit(
            panel.path_of(&link),
            &[("password", "a new one"), ("password_again", "a new one")],
        )
        .await;

    assert_eq!([home.path, lost.get("/").await.path], ["/", "/login"]);
    assert_eq!(
        [
            phone.get(panel.path_of(&link)).await.status,
            phone.get(panel.path_of(&replaced)).await.status
        ],
        [409; 2]
    );
    assert_eq!(
        Visitor::new(&panel.url)
            .submit("/login", &[("username", "sara"), ("password", "a new one")])
            .await
            .path,
        "/"
    );
}
