//! An admin's login, and the admins that Komaki makes so that each reseller's users have an owner.

use std::collections::HashMap;
use std::sync::Arc;

use secrecy::SecretString;
use tokio::sync::Mutex;

use super::{CallPermit, UpstreamError, UpstreamFault};
use crate::base::error::Result;
use crate::base::ids::ResellerId;

/// One admin's name and password, and the token that all its calls share.
#[derive(Clone)]
pub struct Login {
    pub username: String,
    pub(super) password: SecretString,
    pub(super) token: Arc<Mutex<Option<Arc<str>>>>,
}

impl Login {
    pub fn new(username: String, password: SecretString) -> Self {
        Self {
            username,
            password,
            token: Arc::default(),
        }
    }
}

/// A reseller's own admin, which has no rights over others' users. It is known to be logged in.
pub(crate) struct Owner(pub(crate) Arc<Login>);

impl Owner {
    pub fn name(&self) -> &str {
        &self.0.username
    }
}

/// What Komaki has stored of a reseller's admin.
pub(crate) struct StoredOwner {
    pub username: String,
    pub password: SecretString,
    /// It has been made on the upstream at some time.
    pub made: bool,
}

/// The login of each reseller's admin. An entry is empty until that admin is known to exist.
#[derive(Default)]
pub(super) struct Owners(Mutex<HashMap<ResellerId, Arc<OwnerEntry>>>);

type OwnerEntry = Mutex<Option<Arc<Login>>>;

impl Owners {
    async fn entry_of(&self, reseller: ResellerId) -> Arc<OwnerEntry> {
        let mut entries = self.0.lock().await;
        entries.entry(reseller).or_default().clone()
    }
}

impl CallPermit<'_> {
    /// The reseller's admin. It is made on first use, and made again if someone has deleted it or
    /// changed its password. A failure here never means that a user was written.
    ///
    /// `load` is run only if this upstream has not seen the admin yet, and `note_made` only once a
    /// new admin exists.
    pub async fn owner(
        &mut self,
        reseller: ResellerId,
        load: impl Future<Output = Result<StoredOwner>>,
        note_made: impl Future<Output = Result<()>>,
    ) -> Result<Result<Owner, UpstreamError>> {
        let entry = self.upstream.owners.entry_of(reseller).await;
        // The lock is held throughout, so that a reseller's first sales make only one admin.
        let mut known = entry.lock().await;

        let (login, was_made) = match &*known {
            Some(login) => (login.clone(), true),
            None => {
                let stored = load.await?;
                let login = Login::new(stored.username, stored.password);
                (Arc::new(login), stored.made)
            }
        };

        let ready = if was_made {
            self.log_in_or_remake(&login).await
        } else {
            self.client().ensure_admin(self.sudo(), &login).await
        };
        if let Err(error) = ready {
            return Ok(Err(error.before_sending()));
        }

        if !was_made {
            note_made.await?;
        }
        *known = Some(login.clone());

        Ok(Ok(Owner(login)))
    }

    async fn log_in_or_remake(&mut self, admin: &Login) -> Result<(), UpstreamError> {
        match self.client().log_in(admin).await {
            Err(error) if error.fault == UpstreamFault::Password => {
                self.client().ensure_admin(self.sudo(), admin).await
            }
            other => other,
        }
    }

    /// Uses the owner's token. If the admin is gone the token is dropped, so the next call of
    /// [`Self::owner`] makes the admin again.
    pub async fn recheck_owner(&mut self, owner: &Owner) {
        let _ = self.client().current_admin(&owner.0).await;
    }
}
