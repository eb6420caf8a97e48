//! What the bot does with what it hears. Nothing in a message or a button is trusted but the
//! sender's id.

use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use sqlx::types::Json;

use super::bot::Bot;
use super::chats;
use super::receipts::{self, Verdict};
use crate::app::App;
use crate::base::error::Result;
use crate::base::i18n::Language;
use crate::base::ids::{MemberId, PaymentId, SubscriberId};
use crate::base::units::digits;
use crate::domain::subscribers::Token;
use crate::services::telegram::{Heard, Said, Sender};

/// A chat that writes faster than the bot may answer gets no more answers while this many wait.
const MOST_WAITING: i64 = 6;

/// A reply, which is queued as JSON. Whether `user` may see what it names is checked when it is
/// sent.
#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum Answer {
    Say { key: String },
    Languages,
    Subscriber { user: i64, id: SubscriberId },
    Subscribers { user: i64 },
    Account { user: i64, member: MemberId },
}

/// What a button does.
pub(super) enum Press {
    Show(SubscriberId),
    Stop(SubscriberId),
    Speak(Language),
    Review(PaymentId, Verdict),
    Home,
}

impl Press {
    pub fn data(&self) -> String {
        match self {
            Self::Show(id) => format!("show {id}"),
            Self::Stop(id) => format!("stop {id}"),
            Self::Speak(language) => format!("speak {language}"),
            Self::Review(id, verdict) => format!("{verdict} {id}"),
            Self::Home => "home".to_owned(),
        }
    }

    /// The reverse of [`Press::data`]. Anything that is not understood leads home.
    fn parse(data: &str) -> Self {
        let press = data.split_once(' ').and_then(|(verb, what)| match verb {
            "show" => what.parse().ok().map(Self::Show),
            "stop" => what.parse().ok().map(Self::Stop),
            "speak" => what.parse().ok().map(Self::Speak),
            _ => Some(Self::Review(what.parse().ok()?, verb.parse().ok()?)),
        });
        press.unwrap_or(Self::Home)
    }
}

fn say(key: &str) -> Answer {
    Answer::Say {
        key: key.to_owned(),
    }
}

/// Acts on what the bot has heard, and queues its replies.
pub(super) async fn answer(
    app: &App,
    db: &mut PgConnection,
    bot: &Bot,
    Heard { from, said }: &Heard,
) -> Result<()> {
    // Many who read Persian keep their phone in English, so a phone's language is taken as the
    // chat's only when it is Persian.
    sqlx::query!(
        "INSERT INTO chats AS c (id, language, unreachable) VALUES ($1, $2, $3)
         ON CONFLICT (id) DO UPDATE SET language = coalesce(c.language, $2), unreachable = $3",
        from.chat,
        from.reads_persian.then_some(Language::Fa.as_str()),
        matches!(said, Said::Blocked(true)),
    )
    .execute(&mut *db)
    .await?;

    let answers = match said {
        Said::Blocked(_) => return Ok(()),
        Said::MovedTo(to) => return chats::moved(db, from.chat, *to).await,
        Said::Text(text) => answer_text(app, db, bot, *from, text).await?,
        Said::Press { data, .. } => answer_press(app, db, *from, Press::parse(data)).await?,
    };

    for answer in answers {
        sqlx::query!(
            "INSERT INTO messages (chat_id, answer, queued_at)
             SELECT $1, $2, $3
             WHERE (
                 SELECT count(*) FROM messages
                 WHERE chat_id = $1 AND finished_at IS NULL AND answer IS NOT NULL
             ) < $4",
            from.chat,
            Json(answer) as _,
            app.now(),
            MOST_WAITING,
        )
        .execute(&mut *db)
        .await?;
    }

    Ok(())
}

async fn answer_text(
    app: &App,
    db: &mut PgConnection,
    bot: &Bot,
    from: Sender,
    text: &str,
) -> Result<Vec<Answer>> {
    let text = digits::plain(text);
    let (command, payload) = match text.strip_prefix('/') {
        Some(rest) => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        None if from.is_private() => ("", text.as_str()),
        None => return Ok(Vec::new()),
    };

    // In a group, a command may name the bot that it is for, as in `/start@some_bot`.
    let (command, addressee) = command.split_once('@').unwrap_or((command, ""));
    let is_addressed_to_us = bot
        .username
        .as_ref()
        .is_some_and(|name| name.eq_ignore_ascii_case(addressee));
    if !addressee.is_empty() && !is_addressed_to_us {
        return Ok(Vec::new());
    }

    match (command.to_lowercase().as_str(), payload.trim()) {
        ("stop", _) => {
            chats::unfollow(db, from, None).await?;
            Ok(vec![say("bot-stopped-all")])
        }
        ("language", _) => Ok(vec![Answer::Languages]),
        (command @ ("start" | ""), payload) if !payload.is_empty() => {
            match link(app, db, from, payload).await? {
                Some(answers) => Ok(answers),
                None if command == "start" || payload.contains("/s/") => {
                    Ok(vec![say("bot-dead-link")])
                }
                None => home(db, from).await,
            }
        }
        _ => home(db, from).await,
    }
}

/// Links the chat to what the payload names. That is a member's code, a subscription link's token,
/// or the whole link. Returns `None` if it is none of these, or no longer works.
async fn link(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    payload: &str,
) -> Result<Option<Vec<Answer>>> {
    let user = from.user;
    let token = payload
        .rsplit("/s/")
        .next()
        .and_then(|rest| Token::parse(rest.split(['/', '?', '#']).next()?));

    let Some(token) = token else {
        let member = chats::use_code(app, db, from, payload).await?;
        return Ok(member.map(|member| vec![say("bot-linked"), Answer::Account { user, member }]));
    };

    if !chats::follow(app, db, from, &token).await? {
        return Ok(None);
    }

    let id = token.subscriber;
    Ok(Some(vec![
        say("bot-following"),
        Answer::Subscriber { user, id },
    ]))
}

async fn answer_press(
    app: &App,
    db: &mut PgConnection,
    from: Sender,
    press: Press,
) -> Result<Vec<Answer>> {
    let Sender { chat, user, .. } = from;

    match press {
        Press::Show(id) => {
            if !chats::followed(&mut *db, chat, user).await?.contains(&id) {
                return home(db, from).await;
            }

            Ok(vec![Answer::Subscriber { user, id }])
        }
        Press::Stop(id) => {
            if !chats::followed(&mut *db, chat, user).await?.contains(&id) {
                return home(db, from).await;
            }

            chats::unfollow(db, from, Some(id)).await?;
            Ok(vec![say("bot-stopped")])
        }
        Press::Review(id, verdict) => match receipts::decide(app, db, from, id, verdict).await? {
            Some(key) => Ok(vec![say(key)]),
            None => home(db, from).await,
        },
        Press::Speak(language) => {
            sqlx::query!(
                "UPDATE chats SET language = $2 WHERE id = $1",
                chat,
                language.as_str()
            )
            .execute(&mut *db)
            .await?;

            home(db, from).await
        }
        Press::Home => home(db, from).await,
    }
}

/// Shows every account and subscriber that the sender may see in this chat.
async fn home(db: &mut PgConnection, Sender { chat, user, .. }: Sender) -> Result<Vec<Answer>> {
    let members = chats::members(&mut *db, chat, user).await?;
    let mut answers: Vec<Answer> = members
        .into_iter()
        .map(|member| Answer::Account { user, member })
        .collect();

    match chats::followed(db, chat, user).await?[..] {
        [] if answers.is_empty() => answers.push(say("bot-stranger")),
        [] => {}
        [id] => answers.push(Answer::Subscriber { user, id }),
        _ => answers.push(Answer::Subscribers { user }),
    }

    Ok(answers)
}
