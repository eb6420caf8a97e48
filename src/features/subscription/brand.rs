//! How a reseller appears to its customers: a name, a colour, a logo, whom to ask for help, and
//! what it announces.

use axum::body::Bytes;
use sqlx::PgPool;

use super::parse_url;
use crate::app::App;
use crate::base::error::{AtField, Error, Result};
use crate::base::i18n::Language;
use crate::base::ids::{MemberId, ResellerId};
use crate::base::units::{Colour, Invalid, Name, Note, digits};
use crate::domain::access::Scope;
use crate::domain::events::{self, About, Event, LinkEvent};
use crate::formats::picture;

#[derive(Clone, Debug)]
pub struct Brand {
    pub name: String,
    pub colour: Colour,
    pub support: Option<Support>,
    /// The language of the customer's page, unless their browser asks for Persian. `None` stands
    /// for the installation's language.
    pub language: Option<Language>,
    pub has_logo: bool,
}

/// A Telegram name, a phone number, an email address or a web address, as it is shown.
#[derive(Clone, Debug, sqlx::Type)]
#[sqlx(transparent)]
pub struct Support(String);

impl Support {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let text = Name::at_most(&digits::plain(typed), 200)?;
        let support = Self(text.as_str().to_owned());
        if support.link().is_none() {
            return Err(Invalid::Rule("invalid-support"));
        }

        Ok(support)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The link that opens the contact. It is always ASCII, and its scheme never runs anything.
    pub fn link(&self) -> Option<String> {
        let text = self.0.as_str();
        if let Some(name) = text.strip_prefix('@') {
            return telegram_link(name);
        }

        if let Some(link) = phone_link(text) {
            return Some(link);
        }

        if text.contains('@') && !text.contains('/') {
            return email_link(text);
        }

        web_link(text)
    }
}

fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn telegram_link(name: &str) -> Option<String> {
    let is_valid = name.len() >= 4 && name.chars().all(is_word_char);
    is_valid.then(|| format!("https://t.me/{name}"))
}

fn phone_link(text: &str) -> Option<String> {
    let phone: String = text.chars().filter(|c| !" -()".contains(*c)).collect();
    let number = phone.strip_prefix('+').unwrap_or(&phone);

    let is_valid = number.len() >= 5 && number.bytes().all(|byte| byte.is_ascii_digit());
    is_valid.then(|| format!("tel:{phone}"))
}

fn email_link(text: &str) -> Option<String> {
    let (_, host) = text.split_once('@')?;
    let is_plain = text.chars().all(|c| is_word_char(c) || "@.+-".contains(c));

    let is_valid = is_plain && host.contains('.') && !host.contains('@');
    is_valid.then(|| format!("mailto:{text}"))
}

fn web_link(text: &str) -> Option<String> {
    let url = parse_url(text, "https")?;
    let is_web = matches!(url.scheme(), "http" | "https");
    let has_domain = url.host_str().is_some_and(|host| host.contains('.'));

    let is_valid = is_web && has_domain && url.username().is_empty();
    is_valid.then(|| url.into())
}

/// Until a brand is set, it is the reseller's own name in Komaki's colour.
pub async fn get(db: &PgPool, scope: Scope, reseller: ResellerId) -> Result<Brand> {
    let row = sqlx::query!(
        r#"SELECT coalesce(b.name, r.name) AS "name!", b.colour AS "colour?",
                  b.support AS "support?: Support", b.language AS "language?: Language",
                  b.logo IS NOT NULL AS "has_logo!"
           FROM resellers r
           LEFT JOIN brands b ON b.reseller_id = r.id
           WHERE r.id = $1"#,
        scope.allow(reseller)?.0,
    );
    let row = row.fetch_optional(db).await?.ok_or(Error::NotFound)?;
    let colour = row
        .colour
        .and_then(|colour| Colour::parse(&colour).ok())
        .unwrap_or_default();

    Ok(Brand {
        name: row.name,
        colour,
        support: row.support,
        language: row.language,
        has_logo: row.has_logo,
    })
}

pub async fn logo(db: &PgPool, scope: Scope, reseller: ResellerId) -> Result<Vec<u8>> {
    let logo = sqlx::query_scalar!(
        "SELECT logo FROM brands WHERE reseller_id = $1",
        scope.allow(reseller)?.0
    );
    logo.fetch_optional(db)
        .await?
        .flatten()
        .ok_or(Error::NotFound)
}

/// The stored logo stays while `brand.has_logo`, unless an `upload` takes its place.
pub async fn set(
    app: &App,
    (by, scope): (MemberId, Scope),
    reseller: ResellerId,
    brand: &Brand,
    upload: Option<Bytes>,
) -> Result<()> {
    get(&app.db, scope, reseller).await?;

    let logo = match upload {
        Some(upload) => Some(picture::logo(upload).await?.at("logo")?),
        None => None,
    };

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "INSERT INTO brands AS b (reseller_id, name, colour, support, language, logo)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (reseller_id) DO UPDATE
            SET name = $2, colour = $3, support = $4, language = $5,
                logo = coalesce($6, CASE WHEN $7 THEN b.logo END)",
        reseller.0,
        brand.name,
        brand.colour.to_string(),
        brand.support.as_ref().map(Support::as_str),
        brand.language.map(Language::as_str),
        logo,
        brand.has_logo,
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::BrandSaved {
        name: brand.name.clone(),
        support: brand.support.clone().map(|support| support.0),
    };
    events::record(&mut *tx, app.stamp(by), About::reseller(reseller), event).await?;

    Ok(tx.commit().await?)
}

/// The apps that show announcements cut them off here.
pub(super) const LONGEST_ANNOUNCEMENT: usize = 200;

/// A text that customers see in their apps and on their page.
pub(crate) struct Announcement(String);

impl Announcement {
    pub fn parse(typed: &str) -> Result<Self, Invalid> {
        let text = Note::required(typed)?;
        if text.as_str().chars().count() > LONGEST_ANNOUNCEMENT {
            return Err(Invalid::TooLong {
                most: LONGEST_ANNOUNCEMENT,
            });
        }

        Ok(Self(text.as_str().to_owned()))
    }
}

pub(crate) async fn announcement(
    db: &PgPool,
    scope: Scope,
    reseller: ResellerId,
) -> Result<Option<String>> {
    let text = sqlx::query_scalar!(
        "SELECT announcement FROM brands WHERE reseller_id = $1",
        scope.allow(reseller)?.0
    );

    Ok(text.fetch_optional(db).await?.flatten())
}

/// The brand must have been [`set`] before.
pub(crate) async fn announce(
    app: &App,
    (by, scope): (MemberId, Scope),
    reseller: ResellerId,
    announcement: Option<Announcement>,
) -> Result<()> {
    let announcement = announcement.map(|announcement| announcement.0);

    let mut tx = app.db.begin().await?;
    let changed = sqlx::query!(
        "UPDATE brands SET announcement = $2
         WHERE reseller_id = $1 AND announcement IS DISTINCT FROM $2",
        scope.allow(reseller)?.0,
        announcement,
    );

    if changed.execute(&mut *tx).await?.rows_affected() > 0 {
        let event = LinkEvent::AnnouncementSet { announcement };
        events::record_for_links(&mut *tx, app.stamp(by), About::reseller(reseller), event).await?;
    }

    Ok(tx.commit().await?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contact_becomes_a_link_that_can_only_be_followed() {
        for (typed, link) in [
            ("\u{200F}@aftab_help", "https://t.me/aftab_help"),
            ("t.me/aftab_help", "https://t.me/aftab_help"),
            ("۰۹۱۲ ۳۴۵-۶۷۸۹", "tel:09123456789"),
            ("help@example.com", "mailto:help@example.com"),
            (
                "https://example.com/راهنما",
                "https://example.com/%D8%B1%D8%A7%D9%87%D9%86%D9%85%D8%A7",
            ),
        ] {
            assert_eq!(Support::parse(typed).unwrap().link().unwrap(), link);
        }

        for typed in [
            "javascript:alert(1)",
            "javascript://a.b/%0aalert(1)",
            "data:text/html,x",
            "@a b",
            "call me",
            "a@b\r\nc.d",
        ] {
            assert!(Support::parse(typed).is_err(), "{typed}");
        }
    }
}
