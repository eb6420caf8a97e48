//! Reading a failed connection, or an answer other than 200, as an [`UpstreamFault`].

use std::collections::BTreeMap;
use std::error::Error;

use serde_json::Value;

use crate::base::units::printable;
use crate::upstream::UpstreamFault;

const LONGEST_DETAIL: usize = 300;

impl UpstreamFault {
    pub(super) fn of_transport(error: &reqwest::Error, proxied: bool) -> Self {
        match tls_error(error) {
            _ if !error.is_connect() && error.is_timeout() => Self::Timeout,
            _ if !error.is_connect() => Self::BrokenReply,
            Some(tls) => Self::Tls {
                detail: printable(&tls.to_string(), LONGEST_DETAIL),
            },
            None if proxied => Self::Proxy,
            None => Self::Address,
        }
    }

    /// For any answer but a 200.
    pub(super) fn of_answer(status: u16, body: &[u8]) -> Self {
        let detail = serde_json::from_slice::<Value>(body)
            .ok()
            .and_then(|mut json| json.get_mut("detail").map(Value::take));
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

/// Marzban sends `{field: text}`; its OpenAPI document, and its forks, a list of `{loc, msg}`.
fn field_errors(detail: &Value) -> BTreeMap<String, String> {
    let text = |value: &Value| {
        printable(
            &value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned),
            LONGEST_DETAIL,
        )
    };
    let listed = |item: &Value| {
        Some((
            text(item.get("loc")?.as_array()?.last()?),
            text(item.get("msg")?),
        ))
    };

    match detail {
        Value::Object(fields) => fields
            .iter()
            .take(20)
            .map(|(field, value)| (printable(field, 50), text(value)))
            .collect(),
        Value::Array(items) => items.iter().take(20).filter_map(listed).collect(),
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
        let list = br#"{"detail": [{"loc": ["body", "username"], "msg": "too short", "type": "value_error"}]}"#;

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
