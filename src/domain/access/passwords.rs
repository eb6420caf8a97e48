//! Passwords: the rule for new ones, and argon2id off the async threads.

use anyhow::anyhow;
use argon2::password_hash::phc::PasswordHash;
use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use unicode_normalization::UnicodeNormalization;

use crate::base::memory;
use crate::base::units::{Invalid, digits};
use crate::base::vault::same_secret;

/// Bounds the memory that hashing uses: each hash takes about 19 MiB.
static HASHES_AT_ONCE: Semaphore = Semaphore::const_new(2);

#[derive(Clone, Debug)]
pub struct Password(SecretString);

impl Password {
    const SHORTEST: usize = 8;
    const LONGEST: usize = 256;

    pub fn new(typed: &str) -> Result<Self, Invalid> {
        match typed.chars().count() {
            ..Self::SHORTEST => Err(Invalid::TooShort {
                least: Self::SHORTEST,
            }),
            Self::SHORTEST..=Self::LONGEST => Ok(Self::attempt(typed)),
            _ => Err(Invalid::TooLong {
                most: Self::LONGEST,
            }),
        }
    }

    /// A password as typed at login, of any length. A digit is the same digit on a Persian and a
    /// Latin keyboard. Nothing is trimmed or dropped.
    pub fn attempt(typed: &str) -> Self {
        let normalised: String = typed.nfc().map(digits::ascii_digit).collect();
        Self(normalised.into())
    }

    pub(super) async fn hash(&self) -> anyhow::Result<String> {
        let params = Params::default();
        let salt = rand::random::<[u8; 16]>();
        let costs = format!(
            "m={},t={},p={}",
            params.m_cost(),
            params.t_cost(),
            params.p_cost()
        );

        let output = self
            .blocking(move |bytes| derive(bytes, &salt, params))
            .await??;

        Ok(format!(
            "$argon2id$v=19${costs}${}${}",
            STANDARD_NO_PAD.encode(salt),
            STANDARD_NO_PAD.encode(output)
        ))
    }

    /// With no hash to compare with it still does the work of hashing, so that the time taken does
    /// not reveal which names exist.
    pub(super) async fn matches(&self, hash: Option<String>) -> anyhow::Result<bool> {
        let Some(hash) = hash else {
            self.hash().await?;
            return Ok(false);
        };

        let damaged = || anyhow!("a stored password hash is damaged");
        let hash = PasswordHash::new(&hash).map_err(|_| damaged())?;
        let params = Params::try_from(&hash).map_err(|_| damaged())?;
        let (salt, stored) = hash.salt.zip(hash.hash).ok_or_else(damaged)?;
        let output = self
            .blocking(move |bytes| derive(bytes, salt.as_ref(), params))
            .await??;
        Ok(same_secret(output, stored.as_bytes()))
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&[u8]) -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let permit = HASHES_AT_ONCE.acquire().await?;
        let secret = self.0.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _until_done = permit;
            work(secret.expose_secret().as_bytes())
        });
        Ok(task.await?)
    }
}

fn derive(password: &[u8], salt: &[u8], params: Params) -> anyhow::Result<[u8; 32]> {
    let mut blocks = memory::returnable(params.block_count());
    blocks.resize(params.block_count(), Block::default());

    let mut output = [0; 32];
    Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
        .hash_password_into_with_memory(password, salt, &mut output, blocks)
        .map_err(|error| anyhow!("could not hash a password: {error}"))?;

    Ok(output)
}

#[cfg(test)]
mod tests {
    use argon2::password_hash::{PasswordHasher, PasswordVerifier};

    use super::*;

    #[tokio::test]
    async fn hashes_are_the_usual_argon2id_strings_both_ways() {
        let right = Password::attempt("correct horse");
        let wrong = Password::attempt("correct house");

        let usual = Argon2::default()
            .hash_password(b"correct horse")
            .unwrap()
            .to_string();

        let ours = PasswordHash::new(&right.hash().await.unwrap()).unwrap();

        assert!(
            Argon2::default()
                .verify_password(b"correct horse", &ours)
                .is_ok()
        );
        assert!(right.matches(Some(usual.clone())).await.unwrap());
        assert!(!wrong.matches(Some(usual)).await.unwrap());
    }
}
