//! NOWPayments signs a notification as JavaScript would write it, with its keys sorted at every
//! depth.

use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::Sha512;

pub(super) fn is_valid(secret: &str, body: &Value, signature: &[u8]) -> bool {
    let Ok(mut mac) = Hmac::<Sha512>::new_from_slice(secret.as_bytes()) else {
        return false;
    };
    let Ok(signature) = hex::decode(signature.trim_ascii()) else {
        return false;
    };

    mac.update(canonical_json(body).as_bytes());
    mac.verify_slice(&signature).is_ok()
}

fn canonical_json(value: &Value) -> String {
    match value {
        Value::Number(number) => {
            let float = number.as_f64().unwrap_or_default();
            ryu_js::Buffer::new().format(float).to_owned()
        }
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(canonical_json).collect();
            format!("[{}]", items.join(","))
        }
        Value::Object(fields) => {
            let mut fields: Vec<_> = fields.iter().collect();
            fields.sort_by_key(|(key, _)| *key);

            let mut members = Vec::new();
            for (key, value) in fields {
                let quoted_key = Value::from(key.as_str());
                members.push(format!("{quoted_key}:{}", canonical_json(value)));
            }

            format!("{{{}}}", members.join(","))
        }
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The body has a whole float, small numbers, a slash, Persian text, nesting and a null.
    #[test]
    fn a_notification_is_signed_as_javascript_writes_it() {
        let body = concat!(
            r#"{"payment_status":"finished","payment_id":5100000001,"price_amount":10.0,"#,
            r#""order_description":"شارژ a/b","#,
            r#""fee":{"serviceFee":0.0000005,"currency":"trx","depositFee":0.00005},"#,
            r#""parent_payment_id":null}"#,
        );
        let signature = b"9fdcbaec2ce08ac4a807cd16bcb17b4934623181cd405482e90119e048be8cfb\
                          b6fe52f412cd4cfe45d4f8907da37bc3a1e26786b5ba8b6d1988407dd4ec9532";
        let parsed = |body: &str| serde_json::from_str::<Value>(body).unwrap();
        let tampered = parsed(&body.replace("10.0", "10.1"));

        assert!(is_valid("test-ipn-secret", &parsed(body), signature));
        assert!(!is_valid("another-secret", &parsed(body), signature));
        assert!(!is_valid("test-ipn-secret", &tampered, signature));
        assert!(!is_valid("test-ipn-secret", &parsed(body), b""));
    }
}
