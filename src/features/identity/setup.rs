//! Which provider is trusted, and what its roles and licences mean here.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::PgExecutor;
use uuid::Uuid;

use super::apply;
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
    /// Without an issuer, no provider is used.
    pub issuer: Option<String>,
    /// Needed for events.
    pub application_id: Option<String>,
    /// Needed for signing in.
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
    /// The team role for each application role, by the application role's slug.
    pub roles: BTreeMap<String, TeamRole>,
    /// The tier for each licence type, by the type's name or id.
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

        Self {
            issuer: None,
            application_id: None,
            client_id: None,
            client_secret: None,
            licenses: BTreeMap::new(),
            roles: roles.map(|(slug, role)| (slug.to_owned(), role)).into(),
        }
    }
}

impl Setup {
    /// Keeps a final slash if one was typed, since a token's issuer must match to the letter.
    pub fn parse_issuer(typed: &str) -> Result<String, Invalid> {
        let address = Address::parse(typed)?;
        if !address.as_str().starts_with("https:") && !address.is_loopback() {
            return Err(Invalid::Rule("invalid-issuer"));
        }

        let slash = if typed.trim().ends_with('/') { "/" } else { "" };
        Ok(format!("{}{slash}", address.as_str()))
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

    match sealed {
        Some(sealed) => Ok(app.vault.open(Uuid::nil(), &sealed)?),
        None => Ok(Setup::default()),
    }
}

/// Refuses unknown roles and tiers, and returns each mapped licence with the name of its tier. A
/// mapping that is stored already is let through even if its tier has been removed since.
pub async fn check(
    app: &App,
    operator: &Operator,
    setup: &Setup,
) -> Result<BTreeMap<String, String>> {
    let team_roles = Side::Reseller.roles();
    if setup.roles.values().any(|role| !team_roles.contains(role)) {
        return Err(RefusalKind::Invalid.at("identity_roles", Invalid::NotAChoice));
    }

    let tiers = tiers::all(&app.db, operator).await?;
    let before = get(app, &app.db).await?;

    let mut tier_names = BTreeMap::new();
    for (license, id) in &setup.licenses {
        if let Some(tier) = tiers.iter().find(|tier| tier.id == *id) {
            tier_names.insert(license.clone(), tier.name.clone());
        } else if before.licenses.get(license) != Some(id) {
            return Err(RefusalKind::Invalid.at("identity_licenses", Invalid::NotAChoice));
        }
    }

    Ok(tier_names)
}

/// Stores the setup, and brings members and tiers in line with it at once. Members who came from
/// another issuer lose their access.
pub async fn set(app: &App, operator: &Operator, setup: &Setup) -> Result<()> {
    let tier_names = check(app, operator, setup).await?;
    let secret = setup.client_secret.as_ref();
    let terms = json!({
        "issuer": setup.issuer,
        "application_id": setup.application_id,
        "client_id": setup.client_id,
        "credentials": secret.map(|secret| app.vault.fingerprint(secret)),
        "role_mapping": setup.roles,
        "license_mapping": tier_names,
    });

    let mut tx = app.db.begin().await?;
    sqlx::query!(
        "UPDATE identity_setup SET sealed = $1",
        app.vault.seal(Uuid::nil(), setup)?
    )
    .execute(&mut *tx)
    .await?;

    let event = Event::IdentitySet { terms };
    events::record(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;

    apply::everything(app, &mut tx).await?;

    Ok(tx.commit().await?)
}
