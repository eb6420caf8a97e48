//! Roles, invitations, second factors and the audit log.

mod audit;
mod members;
pub mod routes;
mod two_factor;

use serde_json::{Value, json};

use crate::harness::{Client, PASSWORD, TestPanel, Visitor, text};

/// A member at both doors.
pub struct Person {
    pub api: Client,
    pub pages: Visitor,
    /// Theirs, in the API.
    pub path: String,
}

impl TestPanel {
    /// The path of a link that Komaki has made.
    fn path_of<'a>(&self, link: &'a Value) -> &'a str {
        text(&link["url"]).strip_prefix(&self.url).unwrap()
    }

    /// Joins by an invitation from `by`.
    pub async fn joins(&self, by: &Client, name: &str, invitation: Value) -> Person {
        let (link, pages) = (
            by.post("/invitations", invitation).await.ok(),
            Visitor::new(&self.url),
        );
        let home = pages
            .submit(
                self.path_of(&link),
                &[
                    ("username", name),
                    ("password", PASSWORD),
                    ("password_again", PASSWORD),
                ],
            )
            .await;
        assert_eq!(home.path, "/", "{}", home.text("main"));
        let api = self.client(name).await;
        Person {
            path: format!("/members/{}", text(&api.get("/me").await.ok()["id"])),
            api,
            pages,
        }
    }

    pub async fn joins_as(&self, by: &Client, name: &str, role: &str) -> Person {
        self.joins(by, name, json!({"role": role})).await
    }
}
