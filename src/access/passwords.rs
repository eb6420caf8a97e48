//! Passwords: the rule for new ones, and argon2id off the async threads.

use anyhow::anyhow;
use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use crate::units::{Invalid, digits};

/// Each hash takes about 19 MiB.
static HASHES_AT_ONCE: Semaphore = Semaphore::const_new(2);

#[derive(Clone, Debug)]
pub struct Password(SecretString);

impl Password {
    const SHORTEST: usize = 8;
    const LONGEST: usize = 256;

    pub fn new(typed: &str) -> Result<Self, Invalid> {
        match typed.chars().count() {
            ..Self::SHORTEST => Err(Invalid::TooShort { least: Self::SHORTEST }),
            Self::SHORTEST..=Self::LONGEST => Ok(Self::attempt(typed)),
            _ => Err(Invalid::TooLong { most: Self::LONGEST }),
        }
    }

    /// A digit is the same digit on a Persian and a Latin keyboard. Nothing is trimmed or dropped.
    pub fn attempt(typed: &str) -> Self {
        Self(typed.nfc().map(digits::ascii_digit).collect::<String>().into())
    }

    pub(super) async fn hash(&self) -> anyhow::Result<String> {
        let hash = self.blocking(|bytes| Argon2::default().hash_password(bytes).map(|hash| hash.to_string()));
        hash.await?.map_err(|error| anyhow!("could not hash a password: {error}"))
    }

    /// With no hash to compare with it does the same work, so that time does not reveal names.
    pub(super) async fn matches(&self, hash: Option<String>) -> anyhow::Result<bool> {
        let Some(hash) = hash else { return self.hash().await.map(|_| false) };
        let hash = PasswordHash::new(&hash).map_err(|error| anyhow!("a stored password hash is damaged: {error}"))?;
        self.blocking(move |bytes| Argon2::default().verify_password(bytes, &hash).is_ok()).await
    }

    async fn blocking<T: Send + 'static>(&self, work: impl FnOnce(&[u8]) -> T + Send + 'static) -> anyhow::Result<T> {
        let (permit, secret) = (HASHES_AT_ONCE.acquire().await?, self.0.clone());
        let task = tokio::task::spawn_blocking(move || {
            let _until_done = permit;
            work(secret.expose_secret().as_bytes())
        });
        Ok(task.await?)
    }
}
