//! NOWPayments signs a notification as JavaScript would write it, with its keys sorted at every
//! depth.

use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::Sha512;

pub(super) fn is_valid(secret: &str, body: &Value, signature: &[u8]) -> bool {
    let (Ok(mac), Ok(signature)) = (
        Hmac::<Sha512>::new_from_slice(secret.as_bytes()),
        hex::decode(signature.trim_ascii()),
    ) else {
        return false;
    };

    mac.chain_update(written(body))
        .verify_slice(&signature)
        .is_ok()
}

fn written(value: &Value) -> String {
    match value {
        Value::Number(number) => ryu_js::Buffer::new()
            .format(number.as_f64().unwrap_or_default())
            .to_owned(),
        Value::Array(items) => format!(
            "[{}]",
            items.iter().map(written).collect::<Vec<_>>().join(",")
        ),
        Value::Object(fields) => {
            let mut fields: Vec<_> = fields.iter().collect();
            fields.sort_by_key(|(key, _)| *key);
            let fields = fields
                .iter()
                .map(|(key, value)| format!("{}:{}", Value::from(key.as_str()), written(value)));
            format!("{{{}}}", fields.collect::<Vec<_>>().join(","))
        }
        plain => plain.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_floats_small_numbers_slashes_persian_nesting_and_null_are_signed_as_javascript_writes_them()
     {
        let body = r#"{"payment_status":"finished","payment_id":5100000001,"price_amount":10.0,"order_description":"شارژ a/b","fee":{"serviceFee":0.0000005,"currency":"trx","depositFee":0.00005},"parent_payment_id":null}"#;
        let signature = b"9fdcbaec2ce08ac4a807cd16bcb17b4934623181cd405482e90119e048be8cfbb6fe52f412cd4cfe45d4f8907da37bc3a1e26786b5ba8b6d1988407dd4ec9532";
        let parsed = |body: &str| serde_json::from_str::<Value>(body).unwrap();

        assert!(is_valid("test-ipn-secret", &parsed(body), signature));
        assert!(!is_valid("another-secret", &parsed(body), signature));

        assert!(!is_valid(
            "test-ipn-secret",
            &parsed(&body.replace("10.0", "10.1")),
            signature
        ));

        assert!(!is_valid("test-ipn-secret", &parsed(body), b""));
    }
}
