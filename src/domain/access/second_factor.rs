//! TOTP (RFC 6238: SHA-1, six digits, 30 seconds, one step either way) and recovery codes. Each
//! code works once.

use std::net::IpAddr;

use sqlx::PgConnection;
use totp_rs::{Builder, Secret, Totp};

use super::{Member, Password, Try, login, sessions};
use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::units::digits;
use crate::domain::events::{self, About, Event, Stamp};
use crate::domain::settings::TwoFactor;

const RECOVERY_CODES: usize = 10;

/// What an authenticator app is given.
pub struct Key {
    pub url: String,
    pub text: String,
}

pub fn is_required(member: &Member, rule: TwoFactor) -> bool {
    match rule {
        TwoFactor::Everyone => true,
        TwoFactor::Operators => member.is_operator(),
        TwoFactor::Optional => false,
    }
}

fn totp(app: &App, member: &Member, sealed: &[u8]) -> Result<Totp> {
    let secret = Secret::new_stack(app.vault.open(member.id.0, sealed)?);
    let totp = Builder::new()
        .with_secret(secret)
        .with_skew(1)
        .with_issuer(Some("Komaki"))
        .with_account_name(member.username.as_str())
        .build()
        .map_err(|_| anyhow::anyhow!("a TOTP secret is damaged"))?;

    Ok(totp)
}

/// A key for the member to set up. The same key is offered until it is confirmed, so that the page
/// can be loaded again.
pub async fn offer(app: &App, member: &Member) -> Result<Key> {
    let offered = sqlx::query_scalar!(
        r#"UPDATE members SET totp_offered = coalesce(totp_offered, $2) WHERE id = $1
           RETURNING totp_offered AS "offered!""#,
        member.id.0,
        app.vault.seal(member.id.0, &rand::random::<[u8; 20]>())?,
    );
    let offered = offered.fetch_one(&app.db).await?;
    let totp = totp(app, member, &offered)?;
    Ok(Key {
        url: totp.to_url().map_err(anyhow::Error::from)?,
        text: totp.secret().to_base32(),
    })
}

/// Takes the offered key into use, ends the logins that were made without it, and gives the
/// recovery codes. `password` is `None` for someone who has none.
pub async fn confirm(
    app: &App,
    member: &Member,
    password: Option<&Password>,
    code: &str,
    address: IpAddr,
) -> Result<Vec<String>> {
    if let Some(password) = password {
        login::verify(app, &member.username, password, address)
            .await?
            .ok_or_else(|| RefusalKind::Invalid.at("current", "password-wrong"))?;
    }

    let mut tx = app.db.begin().await?;

    let offered = sqlx::query_scalar!(
        "SELECT totp_offered FROM members WHERE id = $1 AND totp IS NULL FOR NO KEY UPDATE",
        member.id.0
    );
    let offered = offered
        .fetch_optional(&mut *tx)
        .await?
        .flatten()
        .ok_or_else(|| RefusalKind::Conflict.because("form-stale"))?;
    let step = step_of(app, &totp(app, member, &offered)?, code)
        .ok_or_else(|| RefusalKind::Invalid.at("code", "code-wrong"))?;

    sqlx::query!(
        "UPDATE members SET totp = totp_offered, totp_offered = NULL, totp_step = $2 WHERE id = $1",
        member.id.0,
        step
    )
    .execute(&mut *tx)
    .await?;

    let codes = store_new_codes(app, &mut tx, member).await?;
    sessions::end_all(&mut tx, member.id).await?;

    let about = About::reseller(member.reseller_id);
    let event = Event::SecondFactorSet {
        member: member.id,
        enabled: true,
    };
    events::record(&mut *tx, app.stamp(member.id), about, event).await?;
    tx.commit().await?;

    Ok(codes)
}

fn normalise(code: &str) -> String {
    digits::plain(code)
        .to_ascii_lowercase()
        .replace([' ', '-'], "")
}

/// The 30-second step that the code belongs to, if it is valid now.
fn step_of(app: &App, totp: &Totp, code: &str) -> Option<i64> {
    totp.check(&normalise(code), app.now().timestamp().unsigned_abs())
        .map(|step| step as i64)
}

/// Spends a code from the app, or a recovery code. Wrong ones are counted like wrong passwords.
pub async fn check(app: &App, member: &Member, code: &str, address: IpAddr) -> Result<()> {
    // Codes are counted under a name that nobody can type into the login form.
    let counter = hex::encode(app.vault.sign("code tries", member.id.0.as_bytes()));
    let attempt = Try::start(&app.db, &counter, address, app.now()).await?;

    let sealed = sqlx::query_scalar!("SELECT totp FROM members WHERE id = $1", member.id.0)
        .fetch_one(&app.db)
        .await?;
    let step = match sealed {
        Some(sealed) => step_of(app, &totp(app, member, &sealed)?, code),
        None => None,
    };

    let is_accepted = match step {
        Some(step) => spend_step(app, member, step).await?,
        None => spend_recovery_code(app, member, code).await?,
    };
    if !is_accepted {
        login::note_failure(app, member).await?;

        let key = if step.is_some() {
            "code-used"
        } else {
            "code-wrong"
        };
        return Err(RefusalKind::Invalid.at("code", key));
    }

    attempt.succeeded(&app.db).await
}

/// Returns false if the code of this step, or of a later one, has been used already.
async fn spend_step(app: &App, member: &Member, step: i64) -> Result<bool> {
    let spend = sqlx::query!(
        "UPDATE members SET totp_step = $2 WHERE id = $1 AND totp_step < $2",
        member.id.0,
        step
    );
    Ok(spend.execute(&app.db).await?.rows_affected() > 0)
}

/// Returns false if the member has no such recovery code.
async fn spend_recovery_code(app: &App, member: &Member, code: &str) -> Result<bool> {
    let spend = sqlx::query!(
        "DELETE FROM recovery_codes WHERE member_id = $1 AND code_hash = $2",
        member.id.0,
        hash(app, code)
    );
    Ok(spend.execute(&app.db).await?.rows_affected() > 0)
}

pub async fn codes_left(app: &App, member: &Member) -> Result<i64> {
    let count = sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM recovery_codes WHERE member_id = $1"#,
        member.id.0
    );
    Ok(count.fetch_one(&app.db).await?)
}

pub async fn renew_codes(
    app: &App,
    member: &Member,
    code: &str,
    address: IpAddr,
) -> Result<Vec<String>> {
    check(app, member, code, address).await?;
    let mut tx = app.db.begin().await?;
    let codes = store_new_codes(app, &mut tx, member).await?;

    let about = About::reseller(member.reseller_id);
    let event = Event::RecoveryCodesRenewed;
    events::record(&mut *tx, app.stamp(member.id), about, event).await?;
    tx.commit().await?;

    Ok(codes)
}

/// Removes the second factor. If the settings require one, the member is then led to set up
/// another.
pub async fn remove(app: &App, member: &Member, code: &str, address: IpAddr) -> Result<()> {
    check(app, member, code, address).await?;
    let mut tx = app.db.begin().await?;
    clear(&mut tx, app.stamp(member.id), member).await?;

    Ok(tx.commit().await?)
}

pub(super) async fn clear(db: &mut PgConnection, stamp: Stamp, member: &Member) -> Result<()> {
    sqlx::query!(
        "WITH codes AS (DELETE FROM recovery_codes WHERE member_id = $1)
         UPDATE members SET totp = NULL, totp_offered = NULL WHERE id = $1",
        member.id.0
    )
    .execute(&mut *db)
    .await?;

    if !member.has_second_factor {
        return Ok(());
    }

    let event = Event::SecondFactorSet {
        member: member.id,
        enabled: false,
    };
    events::record(db, stamp, About::reseller(member.reseller_id), event).await
}

/// Three groups of four hexadecimal digits.
fn new_recovery_code() -> String {
    let group = || hex::encode(rand::random::<[u8; 2]>());
    format!("{}-{}-{}", group(), group(), group())
}

async fn store_new_codes(app: &App, db: &mut PgConnection, member: &Member) -> Result<Vec<String>> {
    let codes: Vec<String> = (0..RECOVERY_CODES).map(|_| new_recovery_code()).collect();

    sqlx::query!(
        "DELETE FROM recovery_codes WHERE member_id = $1",
        member.id.0
    )
    .execute(&mut *db)
    .await?;

    let hashes: Vec<Vec<u8>> = codes.iter().map(|code| hash(app, code)).collect();
    sqlx::query!(
        "INSERT INTO recovery_codes SELECT $1, unnest($2::bytea[])",
        member.id.0,
        &hashes
    )
    .execute(db)
    .await?;

    Ok(codes)
}

/// The hash is keyed, so that someone with a copy of the database cannot try codes against it.
fn hash(app: &App, code: &str) -> Vec<u8> {
    app.vault
        .sign("recovery code", normalise(code).as_bytes())
        .to_vec()
}
