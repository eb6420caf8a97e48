//! Answering an app: whether its device is served, whose profile it gets, and what it is told.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Bytes as Body;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::brand::LONGEST_ANNOUNCEMENT;
use super::devices::{self, NamedDevice};
use super::rules::{self, ServerRules};
use super::{Holder, read_if_old, server_profiles};
use crate::app::App;
use crate::base::error::Result;
use crate::base::i18n::{Language, Message};
use crate::base::units::DeviceLimit;
use crate::domain::servers::ProfileSource;
use crate::domain::subscribers::copies::ServerProfile;
use crate::domain::subscribers::{Status, Token};
use crate::formats::convert::Format;
use crate::formats::profiles;
use crate::upstream::ProfileRequest;

/// An app that has been given a notice comes back this soon, to find that it has been lifted.
const UPDATE_HOURS_WITH_NOTICE: i32 = 1;

/// What an app's request says about it.
pub(crate) struct Fetch<'a> {
    /// The format that the address names.
    pub asked: Option<Format>,
    pub user_agent: &'a str,
    pub device: Option<NamedDevice>,
    /// The language that the app asks for, if it counts.
    pub language: Option<Language>,
}

/// Why a device gets a profile with no secrets in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TurnedAway {
    OverTheLimit(DeviceLimit),
    Unnamed,
}

pub(crate) struct Served {
    pub holder: Holder,
    pub profile: AppProfile,
    pub update_hours: i32,
    pub announcement: Option<String>,
    pub turned_away: Option<TurnedAway>,
}

pub(crate) struct AppProfile {
    pub body: Body,
    pub format: Format,
    /// How many of the subscriber's configs it lacks.
    pub left_out: usize,
}

pub(crate) async fn serve(app: &App, token: &Token, fetch: &Fetch<'_>) -> Result<Served> {
    let known = super::holder(app, token).await?;
    let rules = rules::of_server(app, known.server_id).await?;
    if let Some(why) = check_device(app, &known, &rules, fetch).await? {
        return Ok(turn_away(known, &rules, fetch, why));
    }

    let (holder, from_server) = ask_server(app, token, known, &rules, fetch).await?;
    let mut profile = match from_server.and_then(|profile| fit(&profile, &holder, fetch)) {
        Some(profile) => profile,
        None => converted(app, &holder, fetch).await?,
    };
    holder.note_app(app, fetch.user_agent).await?;

    // The server may just have said how often apps should come back.
    let mut update_hours = rules::of_server(app, holder.server_id).await?.update_hours;
    let mut notice = Vec::new();

    // The configs stay in the profile, so that a renewal works before the app has updated.
    if matches!(
        holder.status,
        Status::Expired | Status::Limited | Status::Disabled
    ) {
        notice = notice_lines(
            &holder,
            &rules,
            fetch,
            &[Message::word("app-notice", holder.status)],
        );
        update_hours = UPDATE_HOURS_WITH_NOTICE;

        profile = with_notice(profile, notice.clone()).await?;
    }

    Ok(Served {
        announcement: announcement(&holder, &notice),
        holder,
        profile,
        update_hours,
        turned_away: None,
    })
}

async fn check_device(
    app: &App,
    holder: &Holder,
    rules: &ServerRules,
    fetch: &Fetch<'_>,
) -> Result<Option<TurnedAway>> {
    let Some(limit) = holder.device_limit else {
        return Ok(None);
    };
    let Some(device) = &fetch.device else {
        return Ok((!rules.links.serves_unnamed_devices).then_some(TurnedAway::Unnamed));
    };

    let is_admitted = devices::admit(app, holder, limit, device, fetch.user_agent).await?;
    Ok((!is_admitted).then_some(TurnedAway::OverTheLimit(limit)))
}

fn turn_away(holder: Holder, rules: &ServerRules, fetch: &Fetch<'_>, why: TurnedAway) -> Served {
    let messages = match why {
        TurnedAway::OverTheLimit(limit) => [
            Message::new("app-notice-device-limit").with("value", limit.0),
            Message::new("app-notice-free-a-device"),
        ],
        TurnedAway::Unnamed => [
            Message::new("app-notice-unnamed-device"),
            Message::new("app-notice-use-another-app"),
        ],
    };
    let notice = notice_lines(&holder, rules, fetch, &messages);

    let format = Format::choose(fetch.asked, fetch.user_agent);
    let body = profiles::only_notice(format, &notice, &holder.options(format));

    Served {
        profile: AppProfile {
            body: body.into(),
            format,
            left_out: 0,
        },
        update_hours: UPDATE_HOURS_WITH_NOTICE,
        announcement: announcement(&holder, &notice),
        turned_away: Some(why),
        holder,
    }
}

/// Gets the server's profile and, if the mirror is old, reads the user, both within one wait. Gives
/// the subscriber as it is after that.
async fn ask_server(
    app: &App,
    token: &Token,
    known: Holder,
    rules: &ServerRules,
    fetch: &Fetch<'_>,
) -> Result<(Holder, Option<ServerProfile>)> {
    let began = Instant::now();

    // Naming the format keeps the server from recording a chat's link preview as the customer's
    // app.
    let mut asked = fetch.asked;
    if profiles::is_link_preview(fetch.user_agent) {
        asked.get_or_insert(Format::Base64);
    }

    let request = ProfileRequest::new(asked, fetch.user_agent)
        .filter(|_| rules.source == ProfileSource::Server);
    let obtain = async {
        let request = request.as_ref()?;
        Some(server_profiles::get(app, &known, request).await)
    };
    let (was_read, obtained) = tokio::join!(read_if_old(app, &known), obtain);

    let has_waited = was_read
        || obtained
            .as_ref()
            .is_some_and(|obtained| obtained.at >= began);
    let holder = if has_waited {
        super::holder(app, token).await?
    } else {
        known
    };

    Ok((holder, obtained.and_then(|obtained| obtained.profile)))
}

/// The server's profile as this app needs it. `None` if the app could not use it.
fn fit(profile: &ServerProfile, holder: &Holder, fetch: &Fetch<'_>) -> Option<AppProfile> {
    let wanted = Format::choose(fetch.asked, fetch.user_agent);
    let unchanged = || Body::from_owner(Arc::<[u8]>::from(profile.body.clone()));

    let (format, body) = match (profile.format, wanted) {
        (Format::Base64, Format::Links) => {
            (wanted, STANDARD.decode(profile.body.trim()).ok()?.into())
        }
        (Format::Mihomo, Format::Mihomo) if holder.mlkem => {
            (wanted, profiles::offering_mlkem(&profile.body)?.into())
        }
        (Format::Mihomo, Format::Clash | Format::Stash) => (wanted, unchanged()),
        (Format::SingBox, Format::SingBox | Format::SingBox111) => {
            if !profiles::sing_box_can_load(&profile.body, wanted, fetch.user_agent) {
                return None;
            }
            (wanted, unchanged())
        }
        (made, _) => (made, unchanged()),
    };

    Some(AppProfile {
        body,
        format,
        left_out: profile.left_out as usize,
    })
}

async fn converted(app: &App, holder: &Holder, fetch: &Fetch<'_>) -> Result<AppProfile> {
    let format = Format::choose(fetch.asked, fetch.user_agent);
    let profile = holder.profile(app, format).await?;

    Ok(AppProfile {
        body: profile.body,
        format,
        left_out: profile.left_out,
    })
}

/// A large profile takes a while to read, so this leaves the threads that answer requests.
async fn with_notice(mut profile: AppProfile, notice: Vec<String>) -> Result<AppProfile> {
    let insert = move || {
        let body = String::from_utf8_lossy(&profile.body);
        profile.body = profiles::with_notice(&body, profile.format, &notice).into();
        profile
    };

    Ok(tokio::task::spawn_blocking(insert)
        .await
        .map_err(anyhow::Error::from)?)
}

/// Puts the messages into the customer's language, and ends them with whom to ask.
fn notice_lines(
    holder: &Holder,
    rules: &ServerRules,
    fetch: &Fetch<'_>,
    messages: &[Message],
) -> Vec<String> {
    let locale = rules.settings.locale(fetch.language.or(holder.language));
    let contact = holder
        .support
        .as_ref()
        .map_or(holder.brand_name.as_str(), |support| support.as_str());
    let whom_to_ask = Message::new("app-notice-contact").with("contact", contact);

    messages
        .iter()
        .chain([&whom_to_ask])
        .map(|message| locale.plain(message))
        .collect()
}

/// The notice comes first, and the reseller's announcement follows if apps would show all of it.
fn announcement(holder: &Holder, notice: &[String]) -> Option<String> {
    if notice.is_empty() {
        return holder.announcement.clone();
    }

    let notice = notice.join("\n");
    let both = holder
        .announcement
        .as_ref()
        .map(|text| format!("{notice}\n{text}"));

    Some(
        both.filter(|both| both.chars().count() <= LONGEST_ANNOUNCEMENT)
            .unwrap_or(notice),
    )
}
