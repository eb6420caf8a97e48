//! The installation's bot: how it is set, reached and tested.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use sqlx::types::Json;
use tokio::sync::Mutex;
use uuid::Uuid;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::{Locale, Message};
use crate::base::outbound::{Address, Proxy};
use crate::domain::access::Operator;
use crate::domain::events::{self, About, Event};
use crate::services::telegram::{BotToken, Client, Endpoint, Html, TelegramError};

/// Stands for the one row, to which the secrets are sealed.
const ROW: Uuid = Uuid::nil();

/// The client, with the revision that it was made for.
#[derive(Default)]
pub struct Connection(Mutex<Option<(i32, Arc<Client>)>>);

/// What the operator sets. With no token there is no bot.
#[derive(Clone, Default)]
pub struct Setup {
    pub secrets: Secrets,
    pub api_url: Option<Address>,
}

/// Stored encrypted.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Secrets {
    pub token: Option<BotToken>,
    pub proxy: Option<Proxy>,
}

pub struct Bot {
    /// `None` until Telegram has answered once.
    pub username: Option<String>,
    /// Why it cannot listen.
    pub fault: Option<TelegramError>,
    pub(super) revision: i32,
    pub(super) last_update: Option<i64>,
}

impl Bot {
    pub fn is_deaf(&self) -> bool {
        self.fault.is_some()
    }

    /// Opens the bot's chat, where Start sends it the payload.
    pub fn link(&self, payload: &str) -> Option<String> {
        self.username
            .as_ref()
            .map(|name| format!("https://t.me/{name}?start={payload}"))
    }
}

pub async fn get(db: impl PgExecutor<'_>) -> Result<Option<Bot>> {
    let row = sqlx::query!(
        r#"SELECT username, fault AS "fault: Json<TelegramError>", revision, last_update FROM bot
           WHERE id IS NOT NULL"#
    );
    Ok(row.fetch_optional(db).await?.map(|row| Bot {
        username: row.username,
        fault: row.fault.map(|fault| fault.0),
        revision: row.revision,
        last_update: row.last_update,
    }))
}

pub async fn setup(app: &App, _: &Operator) -> Result<Setup> {
    stored(app).await
}

async fn stored(app: &App) -> Result<Setup> {
    let row = sqlx::query!(r#"SELECT secrets, api_url AS "api_url: Address" FROM bot"#)
        .fetch_one(&app.db)
        .await?;
    let secrets = row
        .secrets
        .map(|sealed| app.vault.open(ROW, &sealed))
        .transpose()?
        .unwrap_or_default();
    Ok(Setup {
        secrets,
        api_url: row.api_url,
    })
}

fn client_for(app: &App, setup: &Setup) -> Result<Option<Client>> {
    let Secrets {
        token: Some(token),
        proxy,
    } = setup.secrets.clone()
    else {
        return Ok(None);
    };

    let endpoint = Endpoint {
        token,
        address: setup.api_url.clone(),
        proxy,
        timeout: app.config.service_timeout,
    };
    Ok(Some(Client::new(endpoint)?))
}

/// The bot and its shared client, which is made anew if it has been edited on any instance.
pub(super) async fn connect(app: &App) -> Result<Option<(Bot, Arc<Client>)>> {
    let Some(bot) = get(&app.db).await? else {
        return Ok(None);
    };

    let mut known = app.state::<Connection>().0.lock().await;
    if known
        .as_ref()
        .is_none_or(|(revision, _)| *revision < bot.revision)
    {
        *known =
            client_for(app, &stored(app).await?)?.map(|client| (bot.revision, Arc::new(client)));
    }

    Ok(known.as_ref().map(|(_, client)| (bot, client.clone())))
}

/// Refuses a token that Telegram refuses. One that it cannot be asked about is kept, with that
/// fault.
pub async fn set(app: &App, operator: &Operator, setup: &Setup) -> Result<()> {
    let (username, fault) = match client_for(app, setup)? {
        None => (None, None),
        Some(client) => match client.username().await {
            Ok(name) => (Some(name), None),
            Err(fault @ TelegramError::TokenRefused) => {
                return Err(RefusalKind::Invalid.at("telegram_token", fault.message()));
            }
            Err(fault) => (None, Some(fault)),
        },
    };

    let mut tx = app.db.begin().await?;
    let id = setup.secrets.token.as_ref().map(BotToken::id);

    // Whoever blocked the last bot has not blocked this one.
    sqlx::query!(
        "UPDATE chats SET unreachable = false FROM bot
         WHERE unreachable AND bot.id IS DISTINCT FROM $1",
        id
    )
    .execute(&mut *tx)
    .await?;

    let api_url = setup.api_url.as_ref().map(Address::as_str);
    sqlx::query!(
        "UPDATE bot SET secrets = $1, api_url = $2, id = $3,
             username = coalesce($4, CASE WHEN id = $3 THEN username END),
           last_update = CASE WHEN id = $3 THEN last_update END, fault = $5, fault_at = $6,
           paused_until = '-infinity', revision = revision + 1",
        app.vault.seal(ROW, &setup.secrets)?,
        api_url,
        id,
        username,
        fault.map(Json) as _,
        app.now(),
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::BotSet {
        bot: id,
        api_url: api_url.map(str::to_owned),
    };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    Ok(tx.commit().await?)
}

/// Not through the queue: the operator waits to see what Telegram says.
pub async fn send_test(app: &App, _: &Operator, chat: i64, locale: &Locale) -> Result<()> {
    let (_, client) = connect(app)
        .await?
        .ok_or_else(|| RefusalKind::Conflict.because("bot-missing"))?;
    let text = Html::default().text(&locale.plain(Message::new("bot-test-text")));
    client
        .send(chat, &text.into())
        .await
        .map_err(|fault| RefusalKind::Conflict.at("chat_id", fault.message()))
}
