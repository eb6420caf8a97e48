//! Encrypts what must be stored and read back, and makes and hashes random tokens.

use anyhow::{Context, anyhow};
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use hmac::{Hmac, Mac};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use uuid::Uuid;

/// A sealed value is this byte, a 24-byte nonce, and its JSON or bytes under XChaCha20-Poly1305.
const FORMAT: u8 = 1;

pub struct Vault {
    cipher: XChaCha20Poly1305,
    signer: Hmac<Sha256>,
}

impl Vault {
    pub fn from_hex(key: &str) -> anyhow::Result<Self> {
        let mut bytes = [0; 32];
        hex::decode_to_slice(key.trim(), &mut bytes).map_err(|_| {
            anyhow!("the secret key must be 64 hex digits, such as `openssl rand -hex 32` prints")
        })?;

        let signing_key = digest([b"komaki signs:", &bytes[..]].concat());
        let signer = <Hmac<Sha256> as hmac::KeyInit>::new_from_slice(&signing_key)?;

        Ok(Self {
            cipher: XChaCha20Poly1305::new(&bytes.into()),
            signer,
        })
    }

    pub fn random_key() -> String {
        hex::encode(rand::random::<[u8; 32]>())
    }

    /// `owner` is the id of the row, so that a value copied to another row does not open.
    pub fn seal(&self, owner: Uuid, value: &impl Serialize) -> anyhow::Result<Vec<u8>> {
        self.seal_bytes(owner, &serde_json::to_vec(value)?)
    }

    pub(crate) fn seal_bytes(&self, owner: Uuid, bytes: &[u8]) -> anyhow::Result<Vec<u8>> {
        let nonce: [u8; 24] = rand::random();
        let payload = Payload {
            msg: bytes,
            aad: owner.as_bytes(),
        };
        let sealed = self
            .cipher
            .encrypt(&XNonce::from(nonce), payload)
            .map_err(|_| anyhow!("could not encrypt"))?;

        Ok([&[FORMAT][..], &nonce, &sealed].concat())
    }

    /// `purpose` keeps a signature that was made for one use from serving another.
    pub fn sign(&self, purpose: &str, message: &[u8]) -> [u8; 32] {
        self.signer
            .clone()
            .chain_update(purpose)
            .chain_update([0])
            .chain_update(message)
            .finalize()
            .into_bytes()
            .into()
    }

    /// A short mark that lets the audit log show that a secret has changed without revealing it.
    pub fn fingerprint(&self, secret: &impl Serialize) -> String {
        let json = serde_json::to_vec(secret).unwrap_or_default();
        let signature = self.sign("fingerprint", &json);
        hex::encode(&signature[..3])
    }

    pub fn open<T: DeserializeOwned>(&self, owner: Uuid, sealed: &[u8]) -> anyhow::Result<T> {
        let json = self.open_bytes(owner, sealed)?;

        // serde's own message would quote the secret.
        serde_json::from_slice(&json)
            .map_err(|_| anyhow!("an encrypted value has an unknown shape"))
    }

    pub(crate) fn open_bytes(&self, owner: Uuid, sealed: &[u8]) -> anyhow::Result<Vec<u8>> {
        let parts = sealed
            .strip_prefix(&[FORMAT])
            .and_then(<[u8]>::split_first_chunk::<24>);
        let (nonce, ciphertext) = parts.context("an encrypted value has an unknown format")?;
        let payload = Payload {
            msg: ciphertext,
            aad: owner.as_bytes(),
        };

        self.cipher
            .decrypt(&XNonce::from(*nonce), payload)
            .map_err(|_| {
                anyhow!("the secret key is not the one that this database was encrypted with")
            })
    }
}

/// 192 random bits, in characters that are safe in URLs, headers and `.env` files.
pub fn random_token() -> String {
    hex::encode(rand::random::<[u8; 24]>())
}

pub fn digest(value: impl AsRef<[u8]>) -> Vec<u8> {
    Sha256::digest(value).to_vec()
}

/// Compares in constant time, whatever the lengths.
pub fn same_secret(one: impl AsRef<[u8]>, other: impl AsRef<[u8]>) -> bool {
    digest(one).ct_eq(&digest(other)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sealed_value_opens_only_with_its_key_and_on_its_row() {
        let vault = Vault::from_hex(&Vault::random_key()).unwrap();
        let other_vault = Vault::from_hex(&Vault::random_key()).unwrap();
        let row = Uuid::new_v4();
        let sealed = vault.seal(row, &"hunter2").unwrap();

        assert_eq!(vault.open::<String>(row, &sealed).unwrap(), "hunter2");
        assert!(vault.open::<String>(Uuid::new_v4(), &sealed).is_err());
        assert!(other_vault.open::<String>(row, &sealed).is_err());
        assert!(vault.open::<String>(row, &sealed[..10]).is_err());
    }
}
