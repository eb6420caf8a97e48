//! Slows the guessing of passwords and codes. The counts are in PostgreSQL, so they hold on every
//! instance.

use std::net::IpAddr;

use chrono::TimeDelta;
use ipnet::IpNet;
use sqlx::{PgConnection, PgPool};

use crate::base::error::{RefusalKind, Result};
use crate::base::i18n::Message;
use crate::base::units::{Time, digits};
use crate::base::vault::digest;

const WINDOW: TimeDelta = TimeDelta::minutes(15);
/// The tightest count is for one name from one address, so a stranger cannot easily lock a member
/// out.
const MOST_FOR_NAME_AND_ADDRESS: i32 = 5;
const MOST_FOR_ADDRESS: i32 = 30;
const MOST_FOR_NAME: i32 = 20;

/// One try at a password. It is counted before the password is checked, so that guesses sent
/// together cannot slip past the count.
pub struct Try {
    name_hash: String,
    address: String,
}

impl Try {
    pub async fn start(db: &PgPool, name: &str, address: IpAddr, now: Time) -> Result<Self> {
        let attempt = Self {
            name_hash: name_hash(name),
            address: network(address),
        };

        let mut tx = db.begin().await?;

        // An empty name stands for every name, and an empty address for every address.
        let counters = [
            ("", &*attempt.address, MOST_FOR_ADDRESS),
            (&attempt.name_hash, "", MOST_FOR_NAME),
            (
                &attempt.name_hash,
                &attempt.address,
                MOST_FOR_NAME_AND_ADDRESS,
            ),
        ];
        for (name_hash, address, most) in counters {
            let count = sqlx::query!(
                "INSERT INTO login_tries AS t (name_hash, address, tries, ends_at)
                 VALUES ($1, $2, 1, $4)
                 ON CONFLICT (name_hash, address) DO UPDATE SET
                     tries = CASE WHEN t.ends_at <= $3 THEN 1 ELSE t.tries + 1 END,
                     ends_at = CASE WHEN t.ends_at <= $3 THEN $4 ELSE t.ends_at END
                 RETURNING tries, ends_at",
                name_hash,
                address,
                now,
                now + WINDOW,
            );
            let count = count.fetch_one(&mut *tx).await?;
            if count.tries > most {
                // Returning rolls the counts back, so a refused try counts against nobody.
                let minutes = ((count.ends_at - now).num_seconds() + 59) / 60;
                let message = Message::new("login-throttled").with("minutes", minutes.max(1));
                return Err(RefusalKind::Throttled.because(message));
            }
        }

        tx.commit().await?;

        Ok(attempt)
    }

    /// Takes this try back, and forgives earlier wrong tries with this name from this address.
    pub async fn succeeded(self, db: &PgPool) -> Result<()> {
        let counters = [
            ("", &*self.address, 1),
            (&self.name_hash, "", 1),
            (&self.name_hash, &self.address, MOST_FOR_NAME_AND_ADDRESS),
        ];
        for (name_hash, address, forgiven) in counters {
            sqlx::query!(
                "UPDATE login_tries SET tries = greatest(tries - $3, 0)
                 WHERE name_hash = $1 AND address = $2",
                name_hash,
                address,
                forgiven,
            )
            .execute(db)
            .await?;
        }

        Ok(())
    }
}

pub(super) async fn forget(db: &mut PgConnection, name: &str) -> Result<()> {
    sqlx::query!(
        "DELETE FROM login_tries WHERE name_hash = $1",
        name_hash(name)
    )
    .execute(db)
    .await?;

    Ok(())
}

/// Names are stored hashed, because people type their password into the wrong field.
fn name_hash(name: &str) -> String {
    hex::encode(digest(digits::plain(name).to_lowercase()))
}

/// What tries are counted under: an IPv4 address, or an IPv6 /64, since one customer has all of it.
fn network(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V4(v4) => v4.to_string(),
        v6 => IpNet::new_assert(v6, 64).trunc().to_string(),
    }
}
