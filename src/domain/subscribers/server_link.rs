//! The server's own link for a subscriber, and telling a revoke from an edit by asking it.
//!
//! A revoke and an edit can change a user's secrets in just the same way, but only a revoke kills
//! the links that the server gave out earlier. So the earliest one is kept. New secrets are not
//! stored until it has been asked, and so they never reach the holder of a revoked link.

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;

use super::{Record, copies, revoke_link};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::ids::SubscriberId;
use crate::domain::servers;
use crate::upstream::{Credentials, LinkState, RemoteUser, ServerLink, Urgency};

/// The link, and the secrets that it is known to give. It is stored encrypted.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredLink {
    pub url: String,
    secrets_digest: String,
}

impl StoredLink {
    pub fn of(user: &RemoteUser) -> Self {
        Self {
            url: user.subscription_url.clone(),
            secrets_digest: user.secrets_digest.clone(),
        }
    }

    /// The same token at the address that the server now puts before its tokens.
    fn readdressed(&self, user: &RemoteUser) -> String {
        match (
            user.subscription_url.rsplit_once('/'),
            self.url.rsplit_once('/'),
        ) {
            (Some((base, _)), Some((_, token))) => format!("{base}/{token}"),
            _ => self.url.clone(),
        }
    }
}

/// Why a user has other secrets than those stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SecretsChange {
    /// Both links live on.
    Edited,
    /// Both links are replaced.
    Revoked,
    /// The user was put back after a delete. It has a new link on the server, and keeps Komaki's.
    Remade,
}

/// The server's link of the subscriber that has Komaki's link with this salt.
pub(crate) async fn server_link(
    app: &App,
    id: SubscriberId,
    salt: uuid::Uuid,
) -> Result<ServerLink> {
    let row = sqlx::query!(
        "SELECT t.link, s.link_url FROM subscribers t JOIN servers s ON s.id = t.server_id
         WHERE t.id = $1 AND t.link_salt = $2",
        id.0,
        salt
    );
    let row = row.fetch_optional(&app.db).await?.ok_or(Error::NotFound)?;
    let stored: StoredLink = app.vault.open(id.0, &row.link)?;

    Ok(ServerLink {
        url: stored.url,
        public_address: row.link_url,
    })
}

impl Record {
    fn stored_link(&self, app: &App) -> Result<StoredLink> {
        Ok(app.vault.open(self.id.0, &self.link)?)
    }

    /// The digest of the secrets that the subscriber's links give.
    pub(crate) fn secrets_digest(&self, app: &App) -> Result<String> {
        Ok(self.stored_link(app)?.secrets_digest)
    }

    /// Asks the server why `user` has new secrets. `None` if it does not answer.
    pub(super) async fn ask_about_secrets(
        &self,
        app: &App,
        user: &RemoteUser,
    ) -> Result<Option<SecretsChange>> {
        let row = sqlx::query!(
            "SELECT t.credentials, s.link_url FROM subscribers t
             JOIN servers s ON s.id = t.server_id
             WHERE t.id = $1",
            self.id.0
        );
        let row = row.fetch_one(&app.db).await?;
        let known: Credentials = match &row.credentials {
            Some(sealed) => app.vault.open(self.id.0, sealed)?,
            None => Credentials::default(),
        };
        let earlier = self.stored_link(app)?.url;
        let present = ServerLink {
            url: user.subscription_url.clone(),
            public_address: row.link_url,
        };

        let server = servers::connect(app, self.server_id).await?;
        let mut permit = server.upstream.permit(Urgency::Background).await;

        Ok(
            match permit.link_state(&earlier, &present, &user.username).await {
                Ok(LinkState::Dead) => Some(SecretsChange::Revoked),
                // All that is left to go by is that a revoke replaces every secret.
                Ok(LinkState::Hidden) if known.are_all_replaced_in(&user.credentials) => {
                    Some(SecretsChange::Revoked)
                }
                Ok(LinkState::Alive | LinkState::Hidden) => Some(SecretsChange::Edited),
                Err(error) => {
                    tracing::warn!(
                        subscriber = %self.id,
                        fault = ?error.fault,
                        "new secrets are held back until the server answers at its links"
                    );
                    None
                }
            },
        )
    }

    /// Makes the user's secrets those that the subscriber's links give. The caller must then take
    /// the user in.
    pub(crate) async fn take_secrets(
        &mut self,
        app: &App,
        db: &mut PgConnection,
        user: &RemoteUser,
        change: SecretsChange,
    ) -> Result<()> {
        let mut link = StoredLink::of(user);
        match change {
            SecretsChange::Edited => {
                link.url = self.stored_link(app)?.url;
                copies::keep_those_with(app, db, self.id, &user.credentials).await?;
            }
            SecretsChange::Revoked => revoke_link(db, self.id).await?,
            SecretsChange::Remade => copies::remove_all(db, self.id).await?,
        }
        self.link = app.vault.seal(self.id.0, &link)?;

        Ok(())
    }

    /// Follows a change of the server's address for links. Says whether the user's secrets are
    /// those that the links give, and so may be stored.
    pub(super) fn follow_link(&mut self, app: &App, user: &RemoteUser) -> Result<bool> {
        let mut link = self.stored_link(app)?;

        let url = link.readdressed(user);
        if url != link.url {
            link.url = url;
            self.link = app.vault.seal(self.id.0, &link)?;
        }

        Ok(link.secrets_digest == user.secrets_digest)
    }

    /// Stores the link that the server gives now, in place of one that stopped answering with no
    /// revoke, as all do when the server gets a new signing key. Nothing is stored if the
    /// subscriber has been written since this record was read.
    pub(crate) async fn replace_server_link(&self, app: &App, user: &RemoteUser) -> Result<()> {
        sqlx::query!(
            "UPDATE subscribers SET link = $3 WHERE id = $1 AND revision = $2",
            self.id.0,
            self.revision,
            app.vault.seal(self.id.0, &StoredLink::of(user))?,
        )
        .execute(&app.db)
        .await?;

        Ok(())
    }
}
