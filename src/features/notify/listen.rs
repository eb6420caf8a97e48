//! Listening to Telegram by long polling, from one instance at a time. An update is handled and
//! marked as handled in one transaction.

use std::time::Duration;

use chrono::TimeDelta;
use sqlx::types::Json;

use super::answers;
use super::bot::{self, Bot};
use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::services::telegram::{Client, Said, TelegramError, Update};

/// Two pollers take turns at cutting each other off, so one good poll does not show that a rival
/// has gone.
const RIVAL_GONE_AFTER: TimeDelta = TimeDelta::minutes(5);

/// The background job that listens for as long as there is a bot.
pub async fn listen(app: App) -> Result<()> {
    if bot::get(&app.db).await?.is_none() {
        return Ok(());
    }

    db::with_lease(&app.db, "listen", app.instance, async {
        while let Some((bot, client)) = bot::connect(&app).await? {
            tokio::select! {
                polled = poll(&app, &bot, &client) => polled?,
                edited = until_edited(&app, &bot) => edited?,
            }
        }

        Ok(())
    })
    .await
}

async fn until_edited(app: &App, bot: &Bot) -> Result<()> {
    while let Some(current) = bot::get(&app.db).await?
        && current.revision == bot.revision
    {
        tokio::time::sleep(app.config.tick * 4).await;
    }

    Ok(())
}

async fn poll(app: &App, bot: &Bot, client: &Client) -> Result<()> {
    // A poll that is held open says nothing until it ends. Asking for the bot's name shows at once
    // that Telegram is back.
    let has_failed = bot
        .fault
        .as_ref()
        .is_some_and(|fault| *fault != TelegramError::Rival);
    let mut username = None;
    let mut updates = Vec::new();
    if bot.username.is_none() || has_failed {
        match client.username().await {
            Ok(name) => username = Some(name),
            Err(error) => return back_off(app, bot, error).await,
        }
    } else {
        match client.updates(bot.last_update).await {
            Ok(received) => updates = received,
            Err(error) => return back_off(app, bot, error).await,
        }
    }

    sqlx::query!(
        "UPDATE bot SET username = coalesce($2, username), fault = NULL
         WHERE revision = $1 AND ($2::text IS NOT NULL OR (fault IS NOT NULL AND fault_at < $3))",
        bot.revision,
        username,
        app.now() - RIVAL_GONE_AFTER,
    )
    .execute(&app.db)
    .await?;

    handle_updates(app, bot, client, &updates).await?;

    // Not every server holds an empty poll open.
    if updates.is_empty() {
        tokio::time::sleep(app.config.tick).await;
    }

    Ok(())
}

/// Stops early if the bot has been edited, or another listener has taken an update.
async fn handle_updates(app: &App, bot: &Bot, client: &Client, updates: &[Update]) -> Result<()> {
    let mut last_update = bot.last_update;

    for update in updates {
        let mut tx = app.db.begin().await?;

        let claimed = sqlx::query!(
            "UPDATE bot SET last_update = $3
             WHERE revision = $1 AND last_update IS NOT DISTINCT FROM $2",
            bot.revision,
            last_update,
            update.id,
        );
        if claimed.execute(&mut *tx).await?.rows_affected() == 0 {
            break;
        }
        last_update = Some(update.id);

        if let Some(heard) = &update.heard {
            answers::answer(app, &mut tx, bot, heard).await?;
        }

        tx.commit().await?;

        if let Some(heard) = &update.heard
            && let Said::Press { id, .. } = &heard.said
        {
            // Telegram refuses this for a press that is too old, and nothing depends on it.
            let _ = client.acknowledge(id).await;
        }
    }

    Ok(())
}

/// Records why the bot cannot listen, and waits before the next try.
async fn back_off(app: &App, bot: &Bot, fault: TelegramError) -> Result<()> {
    let pause = match fault {
        TelegramError::TooFast { seconds } => Duration::from_secs(seconds.into()),
        TelegramError::Rival | TelegramError::TokenRefused => app.config.tick * 60,
        _ => app.config.tick * 10,
    };

    if bot.fault.as_ref() != Some(&fault) {
        tracing::warn!(?fault, "the bot cannot listen");
    }

    sqlx::query!(
        "UPDATE bot SET fault = $2, fault_at = $3 WHERE revision = $1",
        bot.revision,
        Json(fault) as _,
        app.now()
    )
    .execute(&app.db)
    .await?;

    tokio::time::sleep(pause).await;

    Ok(())
}
