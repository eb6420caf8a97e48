//! Getting the server's own profile for an app: from memory if it has just been asked, else from
//! the server, else the last good copy.
//!
//! The server is asked at the link that was stored with the subscriber's secrets. A revoke kills
//! that link, so it can never bring the secrets of the next one.

use std::time::{Duration, Instant};

use chrono::TimeDelta;
use moka::future::Cache;

use super::outcomes::{self, Answer, Outcome, Reply};
use super::server_calls::{self, Need};
use super::{CACHED_BYTES, Holder};
use crate::app::App;
use crate::base::error::{Error, Result};
use crate::base::units::Time;
use crate::domain::servers;
use crate::domain::subscribers;
use crate::domain::subscribers::copies::{self, CopyKey, Kept, ServerProfile};
use crate::features::sync;
use crate::upstream::{ProfileRequest, ServerLink, Urgency};

/// For this long, fetches of one link by one kind of app share a result.
const SHARED_FOR: TimeDelta = TimeDelta::seconds(30);
/// With no profile at all it is shorter, since a slow answer may be about to be stored.
const RETRY_AFTER: TimeDelta = TimeDelta::seconds(2);
/// A server that is up but gives no profiles may stay so. Its copies then serve only this long,
/// because the converter at least follows its hosts.
const OUTLIVES_ITS_SOURCE: TimeDelta = TimeDelta::days(7);

#[derive(Clone)]
pub(super) struct Obtained {
    pub profile: Option<ServerProfile>,
    /// A fetch that began before this has waited, and its subscriber may have changed meanwhile.
    pub at: Instant,
    /// The revision of the subscriber that it was asked for. Names of nodes may show what is left.
    revision: i32,
    shared_until: Time,
}

struct Recent(Cache<CopyKey, Obtained>);

impl Default for Recent {
    fn default() -> Self {
        let weight = |_: &CopyKey, obtained: &Obtained| {
            let bytes = obtained
                .profile
                .as_ref()
                .map_or(0, |profile| profile.body.len());
            u32::try_from(bytes + 512).unwrap_or(u32::MAX)
        };
        let cache = Cache::builder()
            .max_capacity(CACHED_BYTES)
            .weigher(weight)
            .time_to_live(Duration::from_secs(60));

        Self(cache.build())
    }
}

/// What came of asking the server for one subscriber's profile.
enum Asked {
    Profile(ServerProfile),
    /// The server has no config for this app, so a copy would be out of date.
    Nothing,
    /// The server answers, but not with profiles.
    Refused,
    /// The server did not answer, or its answer must not be used.
    Unknown,
}

pub(super) async fn get(app: &App, holder: &Holder, request: &ProfileRequest) -> Obtained {
    let key = CopyKey {
        subscriber: holder.id,
        salt: holder.salt,
        kind: request.kind,
    };
    let now = app.now();
    let is_outdated =
        |known: &Obtained| known.revision < holder.revision || known.shared_until < now;

    let obtain = async {
        // Boxed, so that the many fetches which find a result in memory do not carry this future.
        let profile = Box::pin(ask_or_recall(app, holder, request, key))
            .await
            .unwrap_or_else(|error| {
                tracing::error!(
                    error = format!("{error:#}"),
                    "a stored profile could not be read"
                );
                None
            });
        let shared_for = if profile.is_some() {
            SHARED_FOR
        } else {
            RETRY_AFTER
        };

        Obtained {
            profile,
            at: Instant::now(),
            revision: holder.revision,
            shared_until: app.now() + shared_for,
        }
    };

    let recent = &app.state::<Recent>().0;
    recent
        .entry(key)
        .or_insert_with_if(obtain, is_outdated)
        .await
        .into_value()
}

async fn ask_or_recall(
    app: &App,
    holder: &Holder,
    request: &ProfileRequest,
    key: CopyKey,
) -> Result<Option<ServerProfile>> {
    let copy = copies::get(app, key).await?;
    if holder.server_away {
        return Ok(copy);
    }

    let need = if copy.is_some() {
        Need::Update
    } else {
        Need::First
    };
    let asking = Asking {
        app: app.clone(),
        holder: holder.clone(),
        request: request.clone(),
        key,
    };
    let asked = server_calls::briefly(app, holder.server_id, need, asking.run()).await;

    Ok(match asked {
        Some(Asked::Profile(profile)) => Some(profile),
        Some(Asked::Nothing) => None,
        Some(Asked::Refused) => copy.filter(|copy| app.now() - copy.made_at < OUTLIVES_ITS_SOURCE),
        Some(Asked::Unknown) | None => copy,
    })
}

/// One request for a profile. It owns its parts, because it may outlive the fetch.
struct Asking {
    app: App,
    holder: Holder,
    request: ProfileRequest,
    key: CopyKey,
}

impl Asking {
    async fn run(self) -> Result<Asked> {
        match self.ask_and_store().await {
            // The link was revoked while this waited its turn.
            Err(Error::NotFound) => Ok(Asked::Unknown),
            asked => asked,
        }
    }

    async fn ask_and_store(&self) -> Result<Asked> {
        let Self {
            app,
            holder,
            request,
            key,
        } = self;
        let link = subscribers::server_link(app, holder.id, holder.salt).await?;

        let mut reply = self.call(&link).await?;
        if matches!(reply, Ok(None)) {
            match self.look_into_dead_link(link).await? {
                Some(second_reply) => reply = second_reply,
                None => return Ok(Asked::Unknown),
            }
        }

        let configs = holder.configs(app).await?.len();
        let mut answer = Answer::of(reply, configs, app.now()).await?;

        if let Some(profile) = &answer.profile {
            match copies::store(app, *key, profile).await? {
                Kept::Yes => {}
                Kept::TooLarge => {
                    answer.outcome = Outcome::TooLarge;
                    copies::remove(&app.db, holder.id, key.kind).await?;
                }
                Kept::LinkEnded => return Ok(Asked::Unknown),
            }
        } else if answer.outcome == Outcome::Empty {
            copies::remove(&app.db, holder.id, key.kind).await?;
        }
        outcomes::record(app, holder.server_id, request.kind, &answer).await?;

        Ok(match (answer.profile, answer.outcome) {
            (Some(profile), _) => Asked::Profile(profile),
            (None, Outcome::Empty) => Asked::Nothing,
            (None, Outcome::NotFound | Outcome::NotAProfile) => Asked::Refused,
            (None, _) => Asked::Unknown,
        })
    }

    async fn call(&self, link: &ServerLink) -> Result<Reply> {
        let server = servers::connect(&self.app, self.holder.server_id).await?;
        let mut permit = server.upstream.permit(Urgency::Background).await;

        Ok(permit.profile(link, &self.request).await)
    }

    /// The stored link does not answer. If the user is as it was, nothing was revoked, and this
    /// gives the reply at the link that the server hands out now. If it is not, a read sorts out
    /// what happened, and this gives `None`.
    async fn look_into_dead_link(&self, dead: ServerLink) -> Result<Option<Reply>> {
        let app = &self.app;
        let record = subscribers::record(&app.db, self.holder.id).await?;
        let known_secrets = record.secrets_digest(app)?;

        let server = servers::connect(app, record.server_id).await?;
        let permit = server.upstream.permit(Urgency::Background);
        let Ok(user) = permit.await.user(&record.username).await else {
            return Ok(None);
        };

        let unchanged = user.filter(|user| {
            user.was_made_at(record.marzban_created_at) && user.secrets_digest == known_secrets
        });
        let Some(user) = unchanged else {
            sync::read_now(app, record.server_id, &record.username).await?;
            return Ok(None);
        };

        let present = ServerLink {
            url: user.subscription_url.clone(),
            ..dead
        };
        let reply = self.call(&present).await?;
        if matches!(reply, Ok(Some(_))) {
            record.replace_server_link(app, &user).await?;
        }

        Ok(Some(reply))
    }
}
