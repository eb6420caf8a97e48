//! What came of asking each server for each kind of profile.

use chrono::TimeDelta;

use super::rules;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::subscribers::copies::ServerProfile;
use crate::formats::convert::Format;
use crate::formats::profiles;
use crate::upstream::{RemoteProfile, UpstreamError};

/// `None` inside means that nothing is at the link.
pub(super) type Reply = Result<Option<RemoteProfile>, UpstreamError>;

/// An outcome that repeats is written again only this often.
const REWRITTEN_EVERY: TimeDelta = TimeDelta::minutes(10);

string_enum! {
    pub(crate) enum Outcome {
        Good,
        /// A sing-box profile that the newest sing-box cannot load.
        Outdated,
        /// It is served, but no copy is kept.
        TooLarge,
        /// A profile with no config in it.
        Empty,
        NotAProfile,
        NotFound,
        NoAnswer,
    }
}

/// A server's reply to a request for a profile, once it has been looked at.
pub(super) struct Answer {
    pub outcome: Outcome,
    pub profile: Option<ServerProfile>,
    update_hours: Option<i32>,
}

impl Answer {
    fn without_profile(outcome: Outcome) -> Self {
        Self {
            outcome,
            profile: None,
            update_hours: None,
        }
    }

    /// `configs` is how many share links the subscriber has.
    pub async fn of(reply: Reply, configs: usize, now: Time) -> Result<Self> {
        let remote = match reply {
            Ok(Some(remote)) => remote,
            Ok(None) => return Ok(Self::without_profile(Outcome::NotFound)),
            Err(_) => return Ok(Self::without_profile(Outcome::NoAnswer)),
        };

        let inspect = move || {
            let found = match profiles::inspect(&remote.body) {
                None => return Self::without_profile(Outcome::NotAProfile),
                // An empty body, for a subscriber that has configs, comes from a proxy.
                Some(_) if remote.body.trim().is_empty() && configs > 0 => {
                    return Self::without_profile(Outcome::NotAProfile);
                }
                Some(found) if found.nodes == 0 => return Self::without_profile(Outcome::Empty),
                Some(found) => found,
            };
            let is_outdated = found.format == Format::SingBox
                && !profiles::sing_box_can_load(&remote.body, Format::SingBox, "");

            Self {
                outcome: if is_outdated {
                    Outcome::Outdated
                } else {
                    Outcome::Good
                },
                profile: Some(ServerProfile {
                    body: profiles::repaired(remote.body, found.format, rand::random()).into(),
                    format: found.format,
                    left_out: i32::try_from(configs.saturating_sub(found.nodes))
                        .unwrap_or(i32::MAX),
                    made_at: now,
                }),
                update_hours: remote.update_hours,
            }
        };

        Ok(tokio::task::spawn_blocking(inspect)
            .await
            .map_err(anyhow::Error::from)?)
    }
}

pub(super) async fn record(app: &App, server: ServerId, kind: &str, answer: &Answer) -> Result<()> {
    let now = app.now();
    let profile = answer.profile.as_ref();

    // Most answers repeat the last one, and those take no lock.
    let written = sqlx::query!(
        "INSERT INTO profile_outcomes AS o
             (server_id, kind, outcome, format, left_out, update_hours, at)
         SELECT $1, $2, $3, $4, $5, $6, $7
         WHERE NOT EXISTS (
             SELECT FROM profile_outcomes
             WHERE server_id = $1 AND kind = $2 AND outcome = $3 AND at > $8
               AND ($4::text IS NULL
                    OR (format, left_out, update_hours) IS NOT DISTINCT FROM ($4, $5::int, $6::int))
         )
         ON CONFLICT (server_id, kind) DO UPDATE SET
             outcome = $3, format = coalesce($4, o.format), left_out = coalesce($5, o.left_out),
             update_hours = CASE WHEN $4 IS NULL THEN o.update_hours ELSE $6 END, at = $7",
        server.0,
        kind,
        answer.outcome.as_str(),
        profile.map(|profile| profile.format.as_str()),
        profile.map(|profile| profile.left_out),
        answer.update_hours,
        now,
        now - REWRITTEN_EVERY,
    );

    if written.execute(&app.db).await?.rows_affected() > 0 {
        rules::forget_server(app, server).await;
    }

    Ok(())
}
