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

/// The table has one row and no id to seal the secrets to, so they are sealed to this.
const ROW: Uuid = Uuid::nil();

/// This instance's Telegram client, once one has been made.
#[derive(Default)]
pub struct Connection(Mutex<Option<CachedClient>>);

struct CachedClient {
    /// The revision of the bot's setup that the client was made from.
    revision: i32,
    client: Arc<Client>,
}

/// What the operator sets. With no token there is no bot.
#[derive(Clone, Default)]
pub struct Setup {
    pub secrets: Secrets,
    pub api_url: Option<Address>,
}

/// The part of the setup that is stored encrypted.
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

    /// A link that opens the bot's chat, where pressing Start sends the payload to the bot.
    pub fn link(&self, payload: &str) -> Option<String> {
        self.username
            .as_ref()
            .map(|name| format!("https://t.me/{name}?start={payload}"))
    }
}

pub async fn get(db: impl PgExecutor<'_>) -> Result<Option<Bot>> {
    let row = sqlx::query!(
        r#"SELECT username, fault AS "fault: Json<TelegramError>", revision, last_update
           FROM bot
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
    let secrets = match row.secrets {
        Some(sealed) => app.vault.open(ROW, &sealed)?,
        None => Secrets::default(),
    };

    Ok(Setup {
        secrets,
        api_url: row.api_url,
    })
}

fn client_for(app: &App, setup: &Setup) -> Result<Option<Client>> {
    let Some(token) = setup.secrets.token.clone() else {
        return Ok(None);
    };

    let endpoint = Endpoint {
        token,
        address: setup.api_url.clone(),
        proxy: setup.secrets.proxy.clone(),
        timeout: app.config.service_timeout,
    };
    Ok(Some(Client::new(endpoint)?))
}

/// Returns the bot and its shared client. The client is made anew if the setup has been edited on
/// any instance.
pub(super) async fn connect(app: &App) -> Result<Option<(Bot, Arc<Client>)>> {
    let Some(bot) = get(&app.db).await? else {
        return Ok(None);
    };

    let mut cache = app.state::<Connection>().0.lock().await;
    let is_current = cache
        .as_ref()
        .is_some_and(|cached| cached.revision >= bot.revision);
    if !is_current {
        let setup = stored(app).await?;
        *cache = client_for(app, &setup)?.map(|client| CachedClient {
            revision: bot.revision,
            client: Arc::new(client),
        });
    }

    Ok(cache.as_ref().map(|cached| (bot, cached.client.clone())))
}

/// Stores the setup, unless Telegram refuses its token. If Telegram cannot be asked, the token is
/// kept, together with the error.
pub async fn set(app: &App, operator: &Operator, setup: &Setup) -> Result<()> {
    let mut username = None;
    let mut fault = None;
    if let Some(client) = client_for(app, setup)? {
        match client.username().await {
            Ok(name) => username = Some(name),
            Err(error @ TelegramError::TokenRefused) => {
                return Err(RefusalKind::Invalid.at("telegram_token", error.message()));
            }
            Err(error) => fault = Some(error),
        }
    }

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
        "UPDATE bot
         SET secrets = $1,
             api_url = $2,
             id = $3,
             username = coalesce($4, CASE WHEN id = $3 THEN username END),
             last_update = CASE WHEN id = $3 THEN last_update END,
             fault = $5,
             fault_at = $6,
             paused_until = '-infinity',
             revision = revision + 1",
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

/// Sends a test message past the queue, because the operator is waiting for Telegram's answer.
pub async fn send_test(app: &App, _: &Operator, chat: i64, locale: &Locale) -> Result<()> {
    let (_, client) = connect(app)
        .await?
        .ok_or_else(|| RefusalKind::Conflict.because("bot-missing"))?;

    let text = Html::default().text(&locale.plain(Message::new("bot-test-text")));
    client
        .send(chat, &text.into())
        .await
        .map_err(|error| RefusalKind::Conflict.at("chat_id", error.message()))
}
