//! The identity provider's events, and signing in through it.

mod events;
mod signing_in;

use serde_json::Value;

use crate::harness::{Reseller, text};

const TENANT: &str = "6f1c2a54-8d3e-4b7a-9c10-2e5f7a9b4d61";

/// Those whom the provider keeps, each as name, role and status.
async fn provided(reseller: &Reseller) -> Vec<String> {
    let members = reseller
        .api
        .items("/members")
        .await
        .into_iter()
        .filter(|member| !member["panel_access"].is_null());
    members
        .map(|member: Value| {
            ["username", "role", "status"]
                .map(|field| text(&member[field]))
                .join(" ")
        })
        .collect()
}
