//! Sending the queue from one instance at a time, within Telegram's rates.

use std::time::Duration;

use chrono::TimeDelta;
use futures_util::future::join_all;
use sqlx::types::Json;
use tokio::sync::Mutex;

use super::answers::Answer;
use super::compose::Reader;
use super::messages::{self, State};
use super::{bot, chats, rules};
use crate::app::App;
use crate::base::db;
use crate::base::error::{Error, Result};
use crate::base::i18n::Language;
use crate::domain::settings::{self, Settings};
use crate::services::telegram::{Client, Outgoing, TelegramError};

/// Telegram takes about 30 a second in all, one a second in a chat, and 20 a minute in a group.
const BETWEEN_ANY: Duration = Duration::from_millis(45);
const BETWEEN_IN_CHAT: Duration = Duration::from_millis(1050);
const BETWEEN_IN_GROUP: Duration = Duration::from_millis(3050);
/// The most messages that are taken from the queue at once.
const MOST_AT_ONCE: i64 = 20;
/// A notice that has waited this long is given up.
const NOTICE_WAITS: TimeDelta = TimeDelta::days(2);
/// An answer that has waited this long is given up.
const ANSWER_WAITS: TimeDelta = TimeDelta::minutes(30);

/// A message that can be sent now, with what is known of its chat.
struct Due {
    id: i64,
    chat_id: i64,
    answer: Option<Json<Answer>>,
    language: Option<Language>,
    unreachable: bool,
}

/// The background job that sends until no message is due.
pub async fn send_due(app: App) -> Result<()> {
    let waiting = sqlx::query!("SELECT id FROM messages WHERE finished_at IS NULL LIMIT 1");
    if waiting.fetch_optional(&app.db).await?.is_none() {
        return Ok(());
    }

    db::with_lease(&app.db, "send", app.instance, async {
        give_up(&app).await?;

        while let Some((_, client)) = bot::connect(&app).await? {
            let settings = settings::get(&app.db).await?;
            let round = next_round(&app, &settings).await?;
            if round.is_empty() {
                break;
            }

            // Every send runs to its end even if another fails, or its outcome would be unknown.
            let gate = Mutex::new(());
            let sends = round
                .iter()
                .map(|due| send(&app, &client, &settings, &gate, due));
            for result in join_all(sends).await {
                result?;
            }
        }

        Ok(())
    })
    .await
}

/// Ends the messages that have waited too long, and those whose sender was cut off while sending.
async fn give_up(app: &App) -> Result<()> {
    let now = app.now();

    sqlx::query!(
        "UPDATE messages
         SET finished_at = $1,
             state = CASE WHEN state = 'sending' THEN 'unsure'
                          WHEN fault IS NULL THEN 'dropped'
                          ELSE 'failed' END
         WHERE finished_at IS NULL
           AND (
               state = 'sending'
               OR queued_at < CASE WHEN answer IS NULL THEN $2::timestamptz ELSE $3 END
           )",
        now,
        now - NOTICE_WAITS,
        now - ANSWER_WAITS,
    )
    .execute(&app.db)
    .await?;

    Ok(())
}

/// Takes one message for each chat that may be written to now: answers first, then members'
/// notices, then reminders. A reminder waits through quiet hours, and for an order that may make it
/// untrue.
async fn next_round(app: &App, settings: &Settings) -> Result<Vec<Due>> {
    let rules = rules::get(&app.db).await?;
    let is_quiet = rules.is_quiet(app.now(), settings.zone);

    let due = sqlx::query_as!(
        Due,
        r#"SELECT id AS "id!", chat_id AS "chat_id!", answer AS "answer: Json<Answer>",
                  language AS "language: Language", unreachable IS TRUE AS "unreachable!"
           FROM (
               SELECT DISTINCT ON (m.chat_id)
                      m.id, m.chat_id, m.answer, m.member_id, c.language, c.unreachable
               FROM messages m
               LEFT JOIN chats c ON c.id = m.chat_id
               LEFT JOIN notices n ON n.id = m.notice_id
               WHERE m.finished_at IS NULL
                 AND m.state = 'waiting'
                 AND (c.next_at > now()) IS NOT TRUE
                 AND (SELECT paused_until FROM bot) <= now()
                 AND (n.subscriber_id IS NULL OR NOT ($1 OR EXISTS (
                     SELECT FROM orders
                     WHERE subscriber_id = n.subscriber_id AND finished_at IS NULL
                 )))
               ORDER BY m.chat_id, m.answer IS NULL, m.id
           ) firsts
           ORDER BY answer IS NULL, member_id IS NULL, id
           LIMIT $2"#,
        is_quiet,
        MOST_AT_ONCE,
    );
    Ok(due.fetch_all(&app.db).await?)
}

async fn compose(app: &App, settings: &Settings, due: &Due) -> Result<Option<Outgoing>> {
    let reader = Reader {
        app,
        settings,
        chat: due.chat_id,
        language: due.language,
    };
    if let Some(answer) = &due.answer {
        return reader.answer(answer).await;
    }

    let delivery = messages::LIST.one(&app.db, None, due.id).await?;
    reader.notice(&delivery).await
}

/// Messages pass `gate` one at a time, which spaces them out. The calls to Telegram may overlap.
async fn send(
    app: &App,
    client: &Client,
    settings: &Settings,
    gate: &Mutex<()>,
    due: &Due,
) -> Result<()> {
    let permit = gate.lock().await;

    let message = match compose(app, settings, due).await {
        Ok(Some(_)) if due.unreachable => {
            return finish(app, due, State::Failed, Some(&TelegramError::Unreachable)).await;
        }
        Ok(Some(message)) => message,
        Ok(None) | Err(Error::NotFound) => return finish(app, due, State::Dropped, None).await,
        Err(error) => return Err(error),
    };

    tokio::time::sleep(BETWEEN_ANY).await;

    let claimed = sqlx::query!(
        "UPDATE messages SET state = 'sending'
         WHERE id = $1 AND state = 'waiting' AND (SELECT paused_until FROM bot) <= now()",
        due.id
    );
    if claimed.execute(&app.db).await?.rows_affected() == 0 {
        return Ok(());
    }

    drop(permit);

    let fault = client.send(due.chat_id, &message).await.err();
    let state = follow_up(app, due, fault.as_ref()).await?;
    finish(app, due, state, fault.as_ref()).await
}

/// Pauses the chat, or the whole bot, for as long as the outcome calls for. Returns the message's
/// new state.
async fn follow_up(app: &App, due: &Due, fault: Option<&TelegramError>) -> Result<State> {
    let is_group = due.chat_id < 0;
    let chat_pause = if is_group {
        BETWEEN_IN_GROUP
    } else {
        BETWEEN_IN_CHAT
    };
    sqlx::query!(
        "INSERT INTO chats AS c (id, unreachable, next_at)
         VALUES ($1, $2, now() + make_interval(secs => $3))
         ON CONFLICT (id) DO UPDATE
         SET unreachable = c.unreachable OR $2, next_at = excluded.next_at",
        due.chat_id,
        fault == Some(&TelegramError::Unreachable),
        chat_pause.as_secs_f64(),
    )
    .execute(&app.db)
    .await?;

    let bot_pause = match fault {
        None => return Ok(State::Sent),
        Some(TelegramError::NoAnswer) => return Ok(State::Unsure),
        Some(TelegramError::Unreachable | TelegramError::Refused { .. }) => {
            return Ok(State::Failed);
        }
        Some(TelegramError::Moved { to }) => {
            let mut tx = app.db.begin().await?;
            chats::moved(&mut tx, due.chat_id, *to).await?;
            tx.commit().await?;

            return Ok(State::Waiting);
        }
        Some(TelegramError::TooFast { seconds }) => Duration::from_secs((*seconds).into()),
        Some(TelegramError::TokenRefused) => app.config.tick * 120,
        Some(_) => app.config.tick * 20,
    };

    sqlx::query!(
        "UPDATE bot SET paused_until = greatest(paused_until, now() + make_interval(secs => $1))",
        bot_pause.as_secs_f64()
    )
    .execute(&app.db)
    .await?;

    Ok(State::Waiting)
}

async fn finish(app: &App, due: &Due, state: State, fault: Option<&TelegramError>) -> Result<()> {
    sqlx::query!(
        "UPDATE messages SET state = $2, fault = $3, finished_at = $4 WHERE id = $1",
        due.id,
        state.as_str(),
        fault.map(Json) as _,
        (state != State::Waiting).then(|| app.now()),
    )
    .execute(&app.db)
    .await?;

    Ok(())
}
