//! What each app gets from a server's links, and from where, as its operator is shown it.

use std::collections::HashMap;

use super::outcomes::{self, Answer, Outcome};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::ids::ServerId;
use crate::domain::access::{Operator, Scope};
use crate::domain::servers::{self, ProfileSource};
use crate::domain::subscribers::{self, PROBE_MARK, Subscriber};
use crate::formats::convert::{self, Direct, Format, Options, Skipped};
use crate::upstream::{ProfileRequest, Urgency};

/// Other apps get the same profile, but only this one loads the whole of it.
const SING_BOX: &str = "sing-box";

/// The apps that a server's page lists, each with its User-Agent.
const APPS: &[(&str, &str)] = &[
    ("Happ", "Happ/3.13.0"),
    ("v2rayNG", "v2rayNG/1.10.24"),
    ("v2rayN", "v2rayN/7.16.3"),
    ("Streisand", "Streisand/1.6.76"),
    ("v2RayTun", "v2raytun/android"),
    ("V2Box", "V2Box/10.1.9"),
    ("Shadowrocket", "Shadowrocket/2678"),
    ("NekoBox", "NekoBox/Android/1.4.2"),
    ("Hiddify", "HiddifyNext/2.5.7"),
    ("Karing", "Karing/1.2.26"),
    (SING_BOX, "SFA/1.13.21 (1; sing-box 1.13.21)"),
    ("Clash Verge", "clash-verge/v2.4.3"),
    ("FlClash", "FlClash/v0.8.90"),
    ("Stash", "Stash/3.2.0"),
    ("Clash", "ClashforWindows/0.20.39"),
    ("Outline", "Outline/1.15"),
    ("Surfboard", "Surfboard/2.24.0"),
    ("Surge", "Surge iOS/3090"),
    ("Loon", "Loon/925"),
    ("Quantumult X", "Quantumult%20X/1.5.2"),
];

/// Apps that all get the same.
pub(crate) struct AppGroup {
    pub apps: Vec<&'static str>,
    pub gets: Delivery,
}

#[derive(PartialEq)]
pub(crate) struct Delivery {
    /// `None` while it is not known what the server chooses.
    pub format: Option<Format>,
    pub source: ProfileSource,
    /// What the operator should know about it.
    pub remark: Option<Message>,
    /// Whether the remark is about something that went wrong.
    pub has_trouble: bool,
    /// The configs and parameters of the newest subscriber that the converter cannot carry.
    pub not_carried: Vec<Message>,
}

/// What came of the last request of one kind.
struct Recorded {
    outcome: Outcome,
    format: Option<Format>,
    left_out: i32,
}

pub(crate) async fn by_app(app: &App, _: &Operator, server: ServerId) -> Result<Vec<AppGroup>> {
    let source = servers::profile_source(&app.db, server).await?;
    let recorded = recorded(app, server).await?;
    let configs = match newest_subscriber(app, server).await? {
        Some(subscriber) => subscriber.configs(app).await?,
        None => Vec::new(),
    };

    let mut groups: Vec<AppGroup> = Vec::new();
    for &(name, user_agent) in APPS {
        let mut gets = Delivery::converted(Format::choose(None, user_agent), &configs);
        if source == ProfileSource::Server
            && let Some(request) = ProfileRequest::new(None, user_agent)
        {
            gets = gets.or_from_server(name, &request, recorded.get(request.kind));
        }

        match groups.iter_mut().find(|group| group.gets == gets) {
            Some(group) => group.apps.push(name),
            None => groups.push(AppGroup {
                apps: vec![name],
                gets,
            }),
        }
    }

    Ok(groups)
}

async fn recorded(app: &App, server: ServerId) -> Result<HashMap<String, Recorded>> {
    let rows = sqlx::query!(
        "SELECT kind, outcome, format, left_out FROM profile_outcomes WHERE server_id = $1",
        server.0
    );

    let by_kind = rows.fetch_all(&app.db).await?.into_iter().map(|row| {
        let recorded = Recorded {
            outcome: row.outcome,
            format: row.format.and_then(|format| format.parse().ok()),
            left_out: row.left_out.unwrap_or(0),
        };
        (row.kind, recorded)
    });
    Ok(by_kind.collect())
}

async fn newest_subscriber(app: &App, server: ServerId) -> Result<Option<Subscriber>> {
    let newest = sqlx::query_scalar!(
        "SELECT id FROM subscribers WHERE server_id = $1 AND status <> 'deleted'
         ORDER BY created_at DESC LIMIT 1",
        server.0
    );
    let Some(id) = newest.fetch_optional(&app.db).await? else {
        return Ok(None);
    };

    Ok(Some(subscribers::get(&app.db, Scope::All, id).await?))
}

impl Delivery {
    fn converted(format: Format, configs: &[String]) -> Self {
        let conversion =
            convert::convert_with(configs, format, &Options::default(), &Direct::default());
        let reported = conversion
            .profile
            .skipped
            .iter()
            .chain(&conversion.not_carried);

        Self {
            format: Some(format),
            source: ProfileSource::Converter,
            remark: None,
            has_trouble: false,
            not_carried: reported.map(Skipped::message).collect(),
        }
    }

    /// `self` is what the app would get from the converter.
    fn or_from_server(
        self,
        name: &str,
        request: &ProfileRequest,
        recorded: Option<&Recorded>,
    ) -> Self {
        let from_server = Self {
            format: request
                .format
                .or(recorded.and_then(|recorded| recorded.format)),
            source: ProfileSource::Server,
            remark: None,
            has_trouble: false,
            not_carried: Vec::new(),
        };
        let Some(recorded) = recorded else {
            return from_server;
        };

        let remark = Some(Message::word("profile", recorded.outcome));
        match recorded.outcome {
            Outcome::Outdated if name == SING_BOX => Self { remark, ..self },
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
                // Outline takes only one server, so the others are no loss.
                let lacks_some = recorded.left_out > 0 && request.format != Some(Format::Outline);
                let left_out = Message::new("configs-left-out").with("value", recorded.left_out);

                Self {
                    remark: lacks_some.then_some(left_out),
                    ..from_server
                }
            }
        }
    }
}

/// Asks the server for its newest subscriber's profile as each kind of app, and records what came.
pub(crate) async fn check(app: &App, _: &Operator, server: ServerId) -> Result<()> {
    let Some(subscriber) = newest_subscriber(app, server).await? else {
        return Err(RefusalKind::Conflict.because("profiles-need-a-subscriber"));
    };
    let configs = subscriber.configs(app).await?.len();
    let link = subscribers::server_link(app, subscriber.id, subscriber.link_salt).await?;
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
        outcomes::record(app, server, request.kind, &answer).await?;
    }

    Ok(())
}
