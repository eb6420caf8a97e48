//! Which provider is trusted, and what its roles and licences mean here.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::PgExecutor;
use uuid::Uuid;

use crate::app::App;
use crate::base::error::{RefusalKind, Result};
use crate::base::ids::TierId;
use crate::base::outbound::Address;
use crate::base::units::{Invalid, Name};
use crate::domain::access::{Operator, Side, TeamRole};
use crate::domain::catalog::tiers;
use crate::domain::events::{self, About, Event};

/// It holds a secret, so it has no `Debug`. It is stored, so a released field keeps its shape.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Setup {
    /// `None`: off.
    pub issuer: Option<String>,
    /// Needed for events.
    pub application_id: Option<String>,
    /// Needed for signing in.
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
    /// By the slug of an application role.
    pub roles: BTreeMap<String, TeamRole>,
    /// By the name or id of a licence type.
    pub licenses: BTreeMap<String, TierId>,
}

impl Default for Setup {
    fn default() -> Self {
        use TeamRole::{Owner, Seller, Viewer};

        let roles = [
            ("owner", Owner),
            ("admin", Owner),
            ("manager", Owner),
            ("seller", Seller),
            ("viewer", Viewer),
        ];

        let (issuer, application_id, client_id, client_secret, licenses) = Default::default();

        Self {
            issuer,
            application_id,
            client_id,
            client_secret,
            licenses,
            roles: roles.map(|(slug, role)| (slug.to_owned(), role)).into(),
        }
    }
}

impl Setup {
    /// As typed, since a token names its issuer to the letter.
    pub fn parse_issuer(typed: &str) -> Result<String, Invalid> {
        let address = Address::parse(typed)?;
        if !address.as_str().starts_with("https:") && !address.is_loopback() {
            return Err(Invalid::Rule("invalid-issuer"));
        }

        Ok(format!(
            "{}{}",
            address.as_str(),
            if typed.trim().ends_with('/') { "/" } else { "" }
        ))
    }

    pub fn parse_id(typed: &str) -> Result<String, Invalid> {
        Name::at_most(typed, 200).map(|id| id.as_str().to_owned())
    }

    pub fn signs_in(&self) -> bool {
        self.issuer.is_some() && self.client_id.is_some()
    }

    pub(super) fn role_of(&self, slug: &str) -> Option<TeamRole> {
        self.roles
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(slug))
            .map(|(_, &role)| role)
    }

    pub(super) fn tier_of(&self, name_or_id: &str) -> Option<TierId> {
        self.licenses
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name_or_id))
            .map(|(_, &tier)| tier)
    }
}

pub async fn get(app: &App, db: impl PgExecutor<'_>) -> Result<Setup> {
    let sealed = sqlx::query_scalar!("SELECT sealed FROM identity_setup")
        .fetch_one(db)
        .await?;
    Ok(sealed
        .map(|sealed| app.vault.open(Uuid::nil(), &sealed))
        .transpose()?
        .unwrap_or_default())
}

/// Gives each mapped licence with the name of its tier. One that was mapped before may have lost
/// its tier since.
pub async fn check(
    app: &App,
    operator: &Operator,
    setup: &Setup,
) -> Result<BTreeMap<String, String>> {
    if setup
        .roles
        .values()
        .any(|role| !Side::Reseller.roles().contains(role))
    {
        return Err(RefusalKind::Invalid.at("identity_roles", Invalid::NotAChoice));
    }

    let tiers = tiers::all(&app.db, operator).await?;
    let before = get(app, &app.db).await?;
    let mut named = BTreeMap::new();
    for (license, id) in &setup.licenses {
        match tiers.iter().find(|tier| tier.id == *id) {
            Some(tier) => _ = named.insert(license.clone(), tier.name.clone()),
            None if before.licenses.get(license) == Some(id) => {}
            None => return Err(RefusalKind::Invalid.at("identity_licenses", Invalid::NotAChoice)),
        }
    }

    Ok(named)
}

/// Members and tiers follow at once. Those of another issuer lose their access.
pub async fn set(app: &App, operator: &Operator, setup: &Setup) -> Result<()> {
    let terms = json!({
        "issuer": setup.issuer, "application_id": setup.application_id, "client_id": setup.client_id,
        "credentials": setup.client_secret.as_ref().map(|secret| app.vault.fingerprint(secret)),
        "role_mapping": setup.roles, "license_mapping": check(app, operator, setup).await?,
    });

    let mut tx = app.db.begin().await?;

    sqlx::query!(
        "UPDATE identity_setup SET sealed = $1",
        app.vault.seal(Uuid::nil(), setup)?
    )
    .execute(&mut *tx)
    .await?;

    events::record(
        &mut *tx,
        app.stamp(operator.id),
        About::PANEL,
        Event::IdentitySet { terms },
    )
    .await?;

    super::apply::everything(app, &mut tx).await?;

    Ok(tx.commit().await?)
}
