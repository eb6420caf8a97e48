//! Signing in with a browser, through the real `oidc-provider`.

use std::process::Command;

use serde_json::{Value, json};

use super::{TENANT, provided};
use crate::harness::{Browser, Process, TestPanel, Visitor, eventually, http, libraries};

impl Browser {
    /// As someone whom neither side knows yet.
    async fn signs_in(&self, login: &str) {
        self.go("/healthz").await;
        self.driver.delete_all_cookies().await.unwrap();
        self.go("/login?next=/orders").await;
        self.click("#provider").await;
        self.wait_for_text("h1", "Sign-in").await;
        self.run(&format!("document.querySelector('[name=login]').value = '{login}'; document.querySelector('[name=password]').value = 'x'")).await;
        self.click("button[type=submit]").await;
        self.wait_for_text("h1", "Authorize").await;
        self.click("button[type=submit]").await;
    }
}

#[tokio::test]
async fn a_person_signs_in_by_issuer_and_sub_with_the_roles_that_their_token_has_now() {
    let panel = TestPanel::start().await;
    let parsa = panel
        .reseller_with("parsa", 0, json!({"identity_tenant_id": TENANT}))
        .await;
    let installed = libraries();
    let (people, port) = (
        tempfile::NamedTempFile::new().unwrap(),
        std::net::TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port(),
    );
    let give = |claims: Value| {
        let email = "nima@parsanet.example";
        let all = json!({"nima": {"email": email, "claims": claims}, "lookalike": {"email": email, "claims": {"tenant_id": TENANT, "tenant_roles": ["owner"]}}});
        std::fs::write(people.path(), all.to_string()).unwrap();
    };
    let mut node = Command::new("node");
    node.arg("tests/panel/identity/provider.mjs")
        .arg(&installed)
        .arg(port.to_string())
        .arg(format!("{}/login/identity/callback", panel.url));
    let (_provider, issuer) = (
        Process::spawn(node.arg(people.path())),
        format!("http://127.0.0.1:{port}"),
    );
    eventually("the provider", async || {
        http().get(format!("{issuer}/jwks")).send().await.ok()
    })
    .await;
    assert_eq!(
        Visitor::new(&panel.url).get("/login/identity").await.status,
        404
    );
    let settings = json!({"identity_issuer": issuer, "identity_client_id": "panel", "identity_client_secret": "panel-secret"});
    panel.operator.patch("/settings", settings).await.ok();
    let (browser, refused) = (
        Browser::open(&panel.url, 360).await,
        "Your account has no access to this panel. Ask your organisation’s owner.",
    );

    give(json!({"tenant_id": TENANT, "tenant_roles": ["member"], "app_roles": ["seller"]}));
    browser.signs_in("nima").await;
    browser.wait_for_text("h1", "Orders").await;
    assert_eq!(
        provided(&parsa).await,
        ["nima@parsanet.example seller active"]
    );

    browser.signs_in("lookalike").await;
    browser.wait_for_text("[role=alert]", refused).await;
    give(json!({"tenant_id": TENANT, "tenant_roles": ["member"]}));
    browser.signs_in("nima").await;
    browser.wait_for_text("[role=alert]", refused).await;
    assert_eq!(
        provided(&parsa).await,
        [""; 0],
        "only a sign-in had made them a member"
    );

    let forged = Visitor::new(&panel.url)
        .get("/login/identity/callback?code=x&state=y")
        .await;
    assert_eq!(
        (
            forged.status,
            panel.logged_in("parsa").await.get("/").await.status
        ),
        (403, 200)
    );
}
