//! The provider's events. What it really sends lacks fields that its reference calls required, so
//! only `sub` or `invite_id` is needed, and absent, null and empty are all the same.

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::base::units::{Time, printable};

#[derive(Deserialize)]
pub(super) struct Envelope {
    #[serde(deserialize_with = "needed")]
    pub id: String,
    #[serde(rename = "type", deserialize_with = "needed")]
    pub kind: String,
    pub timestamp: Time,
    #[serde(default, deserialize_with = "text")]
    pub tenant_id: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub application_id: Option<String>,
    #[serde(default)]
    pub data: Value,
}

/// An event that Komaki understands. It is stored, so a released variant keeps its shape.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "type", content = "data")]
pub(super) enum News {
    #[serde(rename = "subject.created")]
    SubjectCreated(Person),
    #[serde(rename = "subject.updated")]
    SubjectUpdated(Person),
    #[serde(rename = "subject.deleted")]
    SubjectDeleted(Person),
    #[serde(rename = "subject.deactivated")]
    SubjectDeactivated(Person),
    #[serde(rename = "invite.created")]
    InviteCreated(Invited),
    #[serde(rename = "invite.accepted")]
    InviteAccepted(Invited),
    #[serde(rename = "invite.deleted")]
    InviteDeleted(Invited),
    #[serde(rename = "invite.expired")]
    InviteExpired(Invited),
    #[serde(rename = "member.joined")]
    MemberJoined(Person),
    #[serde(rename = "member.left")]
    MemberLeft(Person),
    #[serde(rename = "member.role_changed")]
    MemberRoleChanged(Person),
    #[serde(rename = "member.suspended")]
    MemberSuspended(Person),
    #[serde(rename = "member.activated")]
    MemberActivated(Person),
    #[serde(rename = "app_access.granted")]
    AccessGranted(Person),
    #[serde(rename = "app_access.revoked")]
    AccessRevoked(Person),
    #[serde(rename = "app_access.role_changed")]
    AccessRoleChanged(Person),
    #[serde(rename = "license.assigned")]
    LicenseAssigned(Person),
    #[serde(rename = "license.revoked")]
    LicenseRevoked(Person),
    #[serde(rename = "license.changed")]
    LicenseChanged(Person),
    /// Komaki's own event, which holds what the provider's tokens said at the last sign-in.
    #[serde(rename = "sign_in")]
    SignedIn {
        person: Person,
        app_roles: Vec<String>,
        has_access: bool,
    },
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Person {
    #[serde(deserialize_with = "needed")]
    pub sub: String,
    #[serde(default, deserialize_with = "text")]
    pub email: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub given_name: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub family_name: Option<String>,
    /// `None` means that the event does not mention roles, not that the person has none.
    #[serde(default, deserialize_with = "words")]
    pub tenant_roles: Option<Vec<String>>,
    #[serde(default, deserialize_with = "text")]
    pub role_slug: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub assignment_id: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub license_type_id: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub license_type_name: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Invited {
    #[serde(deserialize_with = "needed")]
    pub invite_id: String,
    #[serde(default, deserialize_with = "text")]
    pub email: Option<String>,
    #[serde(default, deserialize_with = "text")]
    pub expires_at: Option<String>,
}

impl Envelope {
    /// `None` for a type that is unknown, or data that lacks what its type needs.
    pub fn news(&self) -> Option<News> {
        let tagged = json!({"type": self.kind, "data": self.data});
        let news = serde_json::from_value(tagged).ok();

        // Only Komaki itself may record a sign-in.
        news.filter(|news| !matches!(news, News::SignedIn { .. }))
    }
}

impl News {
    pub fn person(&self) -> Option<&Person> {
        use News::*;

        match self {
            InviteCreated(_) | InviteAccepted(_) | InviteDeleted(_) | InviteExpired(_) => None,
            SubjectCreated(person)
            | SubjectUpdated(person)
            | SubjectDeleted(person)
            | SubjectDeactivated(person)
            | MemberJoined(person)
            | MemberLeft(person)
            | MemberRoleChanged(person)
            | MemberSuspended(person)
            | MemberActivated(person)
            | AccessGranted(person)
            | AccessRevoked(person)
            | AccessRoleChanged(person)
            | LicenseAssigned(person)
            | LicenseRevoked(person)
            | LicenseChanged(person)
            | SignedIn { person, .. } => Some(person),
        }
    }
}

/// The printable start of a string, or `None` if the value is blank or no string.
fn clean(value: &Value) -> Option<String> {
    value
        .as_str()
        .map(|text| printable(text, 255))
        .filter(|text| !text.trim().is_empty())
}

fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(clean(&Value::deserialize(deserializer)?))
}

fn needed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    text(deserializer)?.ok_or_else(|| serde::de::Error::custom("it is empty"))
}

fn words<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<String>>, D::Error> {
    Ok(string_list(&Value::deserialize(deserializer)?))
}

/// The strings of an array that are not blank, or `None` if the value is no array.
pub(super) fn string_list(value: &Value) -> Option<Vec<String>> {
    value
        .as_array()
        .map(|words| words.iter().filter_map(clean).collect())
}
