//! Long polling, from one instance at a time. An update is handled and marked as such in one
//! transaction.

use chrono::TimeDelta;
use sqlx::types::Json;

use super::answers;
use super::bot::{self, Bot};
use crate::app::App;
use crate::base::db;
use crate::base::error::Result;
use crate::services::telegram::{Client, Heard, Said, TelegramError};

/// Two pollers take turns at cutting each other off, so one good poll does not show that a rival
/// has gone.
const RIVAL_GONE_AFTER: TimeDelta = TimeDelta::minutes(5);

/// The background job.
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
    while bot::get(&app.db)
        .await?
        .is_some_and(|present| present.revision == bot.revision)
    {
        tokio::time::sleep(app.config.tick * 4).await;
    }

    Ok(())
}

async fn poll(app: &App, bot: &Bot, client: &Client) -> Result<()> {
    let polled = async {
        // A poll that is held open says nothing until it ends, so this is what shows that Telegram
        // is back.
        if bot.username.is_none()
            || bot
                .fault
                .as_ref()
                .is_some_and(|fault| *fault != TelegramError::Rival)
        {
            return client.username().await.map(|name| (Some(name), Vec::new()));
        }

        client
            .updates(bot.last_update)
            .await
            .map(|updates| (None, updates))
    };

    let (username, updates) = match polled.await {
        Ok(polled) => polled,
        Err(fault) => return back_off(app, bot, fault).await,
    };

    sqlx::query!(
        "UPDATE bot SET username = coalesce($2, username), fault = NULL
         WHERE revision = $1 AND ($2::text IS NOT NULL OR (fault IS NOT NULL AND fault_at < $3))",
        bot.revision,
        username,
        app.now() - RIVAL_GONE_AFTER,
    )
    .execute(&app.db)
    .await?;

    let mut last = bot.last_update;

    for update in &updates {
        let mut tx = app.db.begin().await?;

        let claimed = sqlx::query!(
            "UPDATE bot SET last_update = $3
             WHERE revision = $1 AND last_update IS NOT DISTINCT FROM $2",
            bot.revision,
            last.replace(update.id),
            update.id,
        );
        if claimed.execute(&mut *tx).await?.rows_affected() == 0 {
            break;
        }

        if let Some(heard) = &update.heard {
            answers::answer(app, &mut tx, bot, heard).await?;
        }

        tx.commit().await?;

        if let Some(Heard {
            said: Said::Press { id, .. },
            ..
        }) = &update.heard
        {
            // One that is too old is refused, and nothing depends on it.
            let _ = client.acknowledge(id).await;
        }
    }

    // Not every server holds an empty poll open.
    if updates.is_empty() {
        tokio::time::sleep(app.config.tick).await;
    }

    Ok(())
}

async fn back_off(app: &App, bot: &Bot, fault: TelegramError) -> Result<()> {
    let pause = match fault {
        TelegramError::TooFast { seconds } => std::time::Duration::from_secs(seconds.into()),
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
