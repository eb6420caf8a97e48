//! Reading a failed connection, or an answer other than 200, as an [`UpstreamFault`], and telling
//! what Marzban means by each.

use std::collections::BTreeMap;
use std::error::Error;

use serde_json::Value;

use super::client::Route;
use crate::base::units::printable;
use crate::upstream::UpstreamFault;

const LONGEST_DETAIL: usize = 300;
const MOST_FIELD_ERRORS: usize = 20;

impl UpstreamFault {
    /// Whether the call clashed with what is there, as when a name is taken.
    pub fn is_conflict(&self) -> bool {
        matches!(self, Self::Refused { status: 409, .. })
    }

    /// Whether Marzban itself says that there is no such user. Any other 404 may come from a wrong
    /// address or a proxy, and proves nothing.
    pub fn is_user_gone(&self) -> bool {
        matches!(self, Self::Refused { status: 404, detail, .. } if detail == "User not found")
    }

    /// Whether the fault may come from one user's bad data, with the server otherwise well.
    pub fn may_be_one_user(&self) -> bool {
        matches!(self, Self::ServerError { status: 500 } | Self::BrokenReply)
    }

    /// Whether a call to hand a user to an owner failed because that owner has been deleted.
    pub(crate) fn is_owner_gone(&self) -> bool {
        matches!(self, Self::Refused { status: 404, .. }) && !self.is_user_gone()
    }

    /// Whether Marzban itself refused to open a log.
    pub(in crate::upstream) fn is_log_refused(&self) -> bool {
        matches!(self, Self::NoSocket { status: 403 })
    }

    pub(super) fn of_transport(error: &reqwest::Error, route: Route) -> Self {
        if !error.is_connect() {
            return if error.is_timeout() {
                Self::Timeout
            } else {
                Self::BrokenReply
            };
        }

        if let Some(tls) = tls_error(error) {
            let detail = printable(&tls.to_string(), LONGEST_DETAIL);
            return Self::Tls { detail };
        }

        match route {
            Route::Direct => Self::Address,
            Route::Proxied => Self::Proxy,
        }
    }

    /// Reads any answer but a 200.
    pub(super) fn of_answer(status: u16, body: &[u8]) -> Self {
        let detail = match serde_json::from_slice::<Value>(body) {
            Ok(mut json) => json.get_mut("detail").map(Value::take),
            Err(_) => None,
        };

        match (status, detail) {
            (500.., _) => Self::ServerError { status },
            // "See other" is how a server says that it has carried a request out.
            (..300 | 303, _) => Self::BrokenReply,
            (401, Some(_)) => Self::Password,
            (400.., Some(Value::String(detail))) => Self::Refused {
                status,
                detail: printable(&detail, LONGEST_DETAIL),
                fields: BTreeMap::new(),
            },
            (400.., Some(detail)) => {
                let fields = field_errors(&detail);
                let each: Vec<String> = fields
                    .iter()
                    .map(|(field, text)| format!("{field}: {text}"))
                    .collect();
                Self::Refused {
                    status,
                    detail: printable(&each.join("; "), LONGEST_DETAIL),
                    fields,
                }
            }
            _ => Self::NotMarzban { status },
        }
    }
}

/// Reads the detail of a 422. Marzban sends `{field: text}`, but its OpenAPI document describes a
/// list of `{loc, msg}`, which is what its forks send.
fn field_errors(detail: &Value) -> BTreeMap<String, String> {
    let text = |value: &Value| match value.as_str() {
        Some(text) => printable(text, LONGEST_DETAIL),
        None => printable(&value.to_string(), LONGEST_DETAIL),
    };
    let listed = |item: &Value| {
        let field = item.get("loc")?.as_array()?.last()?;
        let message = item.get("msg")?;
        Some((text(field), text(message)))
    };

    match detail {
        Value::Object(fields) => fields
            .iter()
            .take(MOST_FIELD_ERRORS)
            .map(|(field, value)| (printable(field, 50), text(value)))
            .collect(),
        Value::Array(items) => items
            .iter()
            .take(MOST_FIELD_ERRORS)
            .filter_map(listed)
            .collect(),
        _ => BTreeMap::new(),
    }
}

fn tls_error<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a rustls::Error> {
    // An `io::Error` leaves the error that it wraps out of the chain of sources.
    let inner = match error
        .downcast_ref::<std::io::Error>()
        .and_then(std::io::Error::get_ref)
    {
        Some(wrapped) => Some(wrapped as &(dyn Error + 'static)),
        None => error.source(),
    };
    error.downcast_ref().or_else(|| tls_error(inner?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_shapes_of_422_become_field_errors() {
        let object = br#"{"detail": {"username": "too short"}}"#;
        let list = br#"{"detail": [
            {"loc": ["body", "username"], "msg": "too short", "type": "value_error"}
        ]}"#;

        let expected = UpstreamFault::Refused {
            status: 422,
            detail: "username: too short".into(),
            fields: [("username".into(), "too short".into())].into(),
        };
        assert_eq!(UpstreamFault::of_answer(422, object), expected);
        assert_eq!(UpstreamFault::of_answer(422, list), expected);
    }

    #[test]
    fn only_marzbans_own_words_mean_that_a_user_is_gone() {
        assert!(UpstreamFault::of_answer(404, br#"{"detail": "User not found"}"#).is_user_gone());
        assert!(!UpstreamFault::of_answer(404, br#"{"detail": "Not Found"}"#).is_user_gone());
        assert!(!UpstreamFault::of_answer(404, b"<html>nginx</html>").is_user_gone());
    }
}
