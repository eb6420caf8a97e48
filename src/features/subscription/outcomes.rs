//! What came of asking each server for each kind of profile, and so what each app gets from where.

use std::collections::HashMap;

use chrono::TimeDelta;

use super::rules;
use super::server_profiles::Reply;
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::base::string_enum;
use crate::base::units::Time;
use crate::domain::access::{Operator, Scope};
use crate::domain::servers::{self, ProfileSource};
use crate::domain::subscribers::copies::ServerProfile;
use crate::domain::subscribers::{self, PROBE_MARK};
use crate::formats::convert::Format;
use crate::formats::profiles;
use crate::upstream::{ProfileRequest, Urgency};

/// An outcome that repeats is written again only this often.
const REWRITTEN_EVERY: TimeDelta = TimeDelta::minutes(10);

/// Other apps get the same profile, but only this one loads the whole of it.
const SING_BOX: &str = "sing-box";

/// The apps that a server's page lists, each group with the User-Agent of its first.
const APPS: &[(&str, &str)] = &[
    ("Happ", "Happ/3.13.0"),
    ("v2rayNG", "v2rayNG/1.10.24"),
    ("v2rayN", "v2rayN/7.16.3"),
    ("Streisand", "Streisand/1.6.76"),
    ("v2RayTun", "v2raytun/android"),
    ("V2Box", "V2Box/10.1.9"),
    ("Shadowrocket", "Shadowrocket/2678"),
    ("NekoBox", "NekoBox/Android/1.4.2"),
    ("Hiddify, Karing", "HiddifyNext/2.5.7"),
    (SING_BOX, "SFA/1.13.21 (1; sing-box 1.13.21)"),
    ("Clash Verge, FlClash, Stash", "clash-verge/v2.4.3"),
    ("Clash", "ClashforWindows/0.20.39"),
    ("Outline", "Outline/1.15"),
    ("Surfboard", "Surfboard/2.24.0"),
    ("Surge", "Surge iOS/3090"),
    ("Loon", "Loon/925"),
    ("Quantumult X", "Quantumult%20X/1.5.2"),
];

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

/// What one group of apps gets from the links of one server.
pub(crate) struct AppProfile {
    pub apps: &'static str,
    /// `None` while it is not known what the server chooses for them.
    pub format: Option<Format>,
    pub source: ProfileSource,
    /// What the operator should know about it.
    pub remark: Option<Message>,
    /// Whether the remark is about something that went wrong.
    pub has_trouble: bool,
}

struct Recorded {
    outcome: Outcome,
    format: Option<Format>,
    left_out: i32,
}

pub(crate) async fn by_app(app: &App, _: &Operator, server: ServerId) -> Result<Vec<AppProfile>> {
    let source = servers::profile_source(&app.db, server).await?;
    let rows = sqlx::query!(
        "SELECT kind, outcome, format, left_out FROM profile_outcomes WHERE server_id = $1",
        server.0
    );

    let mut recorded = HashMap::new();
    for row in rows.fetch_all(&app.db).await? {
        let format = row.format.and_then(|format| format.parse().ok());
        let left_out = row.left_out.unwrap_or(0);
        recorded.insert(
            row.kind,
            Recorded {
                outcome: row.outcome,
                format,
                left_out,
            },
        );
    }

    let describe = |&(apps, user_agent): &(&'static str, &str)| {
        let converted = AppProfile {
            apps,
            format: Some(Format::choose(None, user_agent)),
            source: ProfileSource::Converter,
            remark: None,
            has_trouble: false,
        };

        match ProfileRequest::new(None, user_agent) {
            Some(request) if source == ProfileSource::Server => {
                converted.or_from_server(&request, recorded.get(request.kind))
            }
            _ => converted,
        }
    };
    Ok(APPS.iter().map(describe).collect())
}

impl AppProfile {
    /// `self` is what the apps would get from the converter.
    fn or_from_server(self, request: &ProfileRequest, recorded: Option<&Recorded>) -> Self {
        let from_server = Self {
            format: request
                .format
                .or(recorded.and_then(|recorded| recorded.format)),
            source: ProfileSource::Server,
            remark: None,
            ..self
        };
        let Some(recorded) = recorded else {
            return from_server;
        };

        let remark = Some(Message::word("profile", recorded.outcome));

        match recorded.outcome {
            Outcome::Outdated if self.apps == SING_BOX => Self { remark, ..self },
            Outcome::Empty => Self { remark, ..self },
            Outcome::NotAProfile | Outcome::NotFound => Self {
                remark,
                has_trouble: true,
                ..self
            },
            Outcome::NoAnswer | Outcome::TooLarge => Self {
                remark,
                has_trouble: true,
                ..from_server
            },
            Outcome::Good | Outcome::Outdated => {
                let lacks_some = recorded.left_out > 0 && request.format != Some(Format::Outline);
                let remark = lacks_some
                    .then(|| Message::new("configs-left-out").with("value", recorded.left_out));

                Self {
                    remark,
                    ..from_server
                }
            }
        }
    }
}

/// Asks the server for its newest subscriber's profile as each kind of app, and records what came.
pub(crate) async fn check(app: &App, _: &Operator, server: ServerId) -> Result<()> {
    let newest = sqlx::query_scalar!(
        "SELECT id FROM subscribers WHERE server_id = $1 AND status <> 'deleted'
         ORDER BY created_at DESC LIMIT 1",
        server.0
    );
    let newest = newest.fetch_optional(&app.db).await?;
    let newest =
        newest.ok_or_else(|| RefusalKind::Conflict.because("profiles-need-a-subscriber"))?;

    let subscriber = subscribers::get(&app.db, Scope::All, newest).await?;
    let configs = subscriber.configs(app).await?.len();
    let link = subscribers::server_link(app, newest, subscriber.link_salt).await?;
    let connection = servers::connect(app, server).await?;

    let mut asked = Vec::new();
    for (_, user_agent) in APPS {
        let request = ProfileRequest::new(None, &format!("{user_agent}{PROBE_MARK}"));
        let Some(request) = request.filter(|request| !asked.contains(&request.kind)) else {
            continue;
        };
        asked.push(request.kind);

        let permit = connection.upstream.permit(Urgency::Person);
        let reply = permit.await.profile(&link, &request).await;

        // A server that fails one format may give the others, but one that is away gives none.
        if let Err(error) = &reply
            && !error.fault.may_be_one_user()
        {
            return Err(error.clone().into());
        }

        let answer = Answer::of(reply, configs, app.now()).await?;
        record(app, server, request.kind, &answer).await?;
    }

    Ok(())
}
