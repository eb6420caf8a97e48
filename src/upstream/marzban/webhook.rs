//! Reading the body of a webhook as Marzban sends it.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;

use crate::base::units::printable;
use crate::upstream::webhook::Event;

/// Each part is read by itself, so that one of the wrong shape costs only that part.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Parts<'a> {
    #[serde(borrow)]
    action: Option<&'a RawValue>,
    username: Option<&'a RawValue>,
    user: Option<&'a RawValue>,
    by: Option<&'a RawValue>,
}

/// Counts the events in a body without keeping any of them. Anything but a list counts as one.
pub fn count(body: &[u8]) -> usize {
    serde_json::from_slice::<Vec<IgnoredAny>>(body).map_or(1, |events| events.len())
}

/// Reads a batch or a single event. Only a body that is not JSON fails.
pub fn parse(body: &[u8]) -> serde_json::Result<Vec<Event>> {
    let whole: &RawValue = serde_json::from_slice(body)?;
    let items: Vec<&RawValue> = read(Some(whole)).unwrap_or_else(|| vec![whole]);
    Ok(items.into_iter().map(event).collect())
}

fn event(raw: &RawValue) -> Event {
    let parts: Parts<'_> = read(Some(raw)).unwrap_or_default();
    let name = |raw: Option<&RawValue>| read::<String>(raw).map(|name| printable(&name, 128));
    let name_in = |raw: Option<&RawValue>| name(read::<Parts<'_>>(raw)?.username);

    Event {
        action: read(parts.action),
        username: name(parts.username).or_else(|| name_in(parts.user)),
        user: read(parts.user),
        by: name_in(parts.by),
    }
}

fn read<'a, T: Deserialize<'a>>(raw: Option<&'a RawValue>) -> Option<T> {
    serde_json::from_str(raw?.get()).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::upstream::UserStatus;
    use crate::upstream::webhook::{Action, Snapshot};

    #[test]
    fn a_single_event_with_a_partial_user_is_read() {
        let events = parse(
            br#"{"action": "user_limited", "user": {"username": "alice", "status": "limited"}}"#,
        )
        .unwrap();

        let user = Snapshot {
            status: Some(UserStatus::Limited),
            used_traffic: None,
            data_limit: None,
            expire: None,
        };

        let event = Event {
            action: Some(Action::UserLimited),
            username: Some("alice".into()),
            user: Some(user),
            by: None,
        };
        assert_eq!(events, [event]);
    }

    #[test]
    fn an_odd_event_does_not_spoil_its_batch() {
        let body = br#"[
            7,
            {"action": "new", "username": "a"},
            {"action": "user_expired", "username": "b", "user": 3}
        ]"#;
        let events = parse(body).unwrap();
        let seen: Vec<_> = events
            .iter()
            .map(|event| (event.action, event.username.as_deref()))
            .collect();
        assert_eq!(
            seen,
            [
                (None, None),
                (None, Some("a")),
                (Some(Action::UserExpired), Some("b"))
            ]
        );
    }

    fn any_json() -> impl Strategy<Value = serde_json::Value> {
        let leaf = prop_oneof![
            any::<i64>().prop_map_into(),
            any::<f64>().prop_map_into(),
            "(?s)[\\x00a]{0,3}.{0,200}|user_limited".prop_map_into()
        ];
        leaf.prop_recursive(3, 24, 4, |inner| {
            let fields = prop::collection::vec(
                ("action|username|user|by|status|expire", inner.clone()),
                0..4,
            );
            prop_oneof![
                fields.prop_map(serde_json::Value::from_iter),
                prop::collection::vec(inner, 0..5).prop_map_into()
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_json_is_read_with_printable_names_and_spoils_no_neighbour(odd in any_json()) {
            let neighbour = serde_json::json!({"action": "user_expired", "username": "alice"});
            let body = serde_json::json!([odd, neighbour]).to_string();
            let events = parse(body.as_bytes()).unwrap();

            prop_assert_eq!(
                (events.len(), count(body.as_bytes()), events[1].username.as_deref()),
                (2, 2, Some("alice"))
            );

            let is_printable = |name: &String| !name.contains('\0') && name.chars().count() <= 128;
            prop_assert!(events[0].username.iter().chain(&events[0].by).all(is_printable));
        }

        #[test]
        fn a_body_that_is_cut_off_is_refused(odd in any_json(), at: prop::sample::Index) {
            let body = serde_json::json!([odd]).to_string();
            prop_assert!(parse(&body.as_bytes()[..at.index(body.len())]).is_err());
        }
    }
}
