//! The operator's choices for links, kept in memory briefly because every fetch needs them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use moka::future::Cache;

use super::cached;
use crate::app::App;
use crate::base::error::Result;
use crate::base::ids::ServerId;
use crate::domain::access::Operator;
use crate::domain::events::{self, About, LinkEvent};
use crate::domain::servers::{self, ProfileSource};
use crate::domain::settings::{self, LinkRules, Settings};

/// How long another instance may take to learn of a change.
const REMEMBERED: Duration = Duration::from_secs(2);
/// How often apps fetch again, until a server has said how often it wants them to.
const USUAL_UPDATE_HOURS: i32 = 6;

/// All that holds for the links of one server.
pub(super) struct ServerRules {
    pub source: ProfileSource,
    pub update_hours: i32,
    pub links: LinkRules,
    /// Stands for `links.direct` in the key of a converted profile.
    pub direct_digest: u64,
    pub settings: Settings,
}

struct Remembered(Cache<ServerId, Arc<ServerRules>>);

impl Default for Remembered {
    fn default() -> Self {
        Self(Cache::builder().time_to_live(REMEMBERED).build())
    }
}

pub(super) async fn of_server(app: &App, server: ServerId) -> Result<Arc<ServerRules>> {
    cached(&app.state::<Remembered>().0, server, async {
        let update_hours = sqlx::query_scalar!(
            "SELECT update_hours FROM profile_outcomes
             WHERE server_id = $1 AND format IS NOT NULL
             ORDER BY outcome IN ('good', 'outdated', 'too_large') DESC, at DESC LIMIT 1",
            server.0
        );
        let update_hours = update_hours.fetch_optional(&app.db).await?.flatten();

        let links = settings::link_rules(&app.db).await?;
        let mut hasher = DefaultHasher::new();
        links.direct.hash(&mut hasher);

        Ok(Arc::new(ServerRules {
            source: servers::profile_source(&app.db, server).await?,
            update_hours: update_hours.unwrap_or(USUAL_UPDATE_HOURS),
            links,
            direct_digest: hasher.finish(),
            settings: settings::get(&app.db).await?,
        }))
    })
    .await
}

pub(super) async fn forget_server(app: &App, server: ServerId) {
    app.state::<Remembered>().0.invalidate(&server).await;
}

pub(crate) async fn set_source(
    app: &App,
    operator: &Operator,
    server: ServerId,
    source: ProfileSource,
) -> Result<()> {
    servers::set_profile_source(app, operator, server, source).await?;
    forget_server(app, server).await;

    Ok(())
}

pub(crate) async fn set(app: &App, operator: &Operator, rules: &LinkRules) -> Result<()> {
    let event = LinkEvent::LinkRulesSet {
        direct: rules.direct.entries(),
        serves_unnamed_devices: rules.serves_unnamed_devices,
    };

    let mut tx = app.db.begin().await?;
    settings::store_link_rules(&mut tx, rules).await?;
    events::record_for_links(&mut *tx, app.stamp(operator.id), About::PANEL, event).await?;
    tx.commit().await?;

    app.state::<Remembered>().0.invalidate_all();
    Ok(())
}
