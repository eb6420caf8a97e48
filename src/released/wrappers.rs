//! Released functions whose signatures have changed. Each calls the one that took its place.

pub(super) mod audit_log {
    use crate::app::App;
    use crate::base::db::{List, ListQuery, Listing};
    use crate::base::error::Result;
    use crate::domain::access::Scope;
    use crate::features::audit_log::{self, Entry};
    use crate::released::methods::side;

    pub fn spec(for_operator: bool) -> &'static List {
        audit_log::spec(side(for_operator))
    }

    pub async fn list(
        app: &App,
        for_operator: bool,
        scope: Scope,
        query: &ListQuery,
    ) -> Result<Listing<Entry>> {
        audit_log::list(app, side(for_operator), scope, query).await
    }
}

pub(super) mod identity {
    use crate::app::App;
    use crate::base::error::Result;
    use crate::features::identity;

    pub async fn follow_mapping(app: &App, has_changed: bool) -> Result<()> {
        if has_changed {
            identity::follow_mapping(app).await?;
        }

        Ok(())
    }
}

pub(super) mod manage {
    use crate::app::App;
    use crate::base::error::Result;
    use crate::base::ids::ServerId;
    use crate::domain::access::Operator;
    use crate::features::nodes::manage::{self, Added, NodeDetails};
    use crate::upstream::InLinks;

    pub async fn add(
        app: &App,
        operator: &Operator,
        server: ServerId,
        draft: &NodeDetails,
        as_host: bool,
    ) -> Result<Added> {
        let in_links = if as_host { InLinks::Yes } else { InLinks::No };
        manage::add(app, operator, server, draft, in_links).await
    }
}

pub(super) mod orders {
    use crate::app::App;
    use crate::base::error::Result;
    use crate::base::ids::{ResellerId, SubscriberId};
    use crate::domain::access::Operator;
    use crate::domain::orders;
    use crate::upstream::Switch;

    pub async fn set_suspended(app: &App, id: SubscriberId, suspended: bool) -> Result<()> {
        if suspended {
            orders::suspend(app, id).await
        } else {
            orders::resume(app, id).await
        }
    }

    pub async fn switch_all(
        app: &App,
        operator: &Operator,
        reseller: ResellerId,
        enabled: bool,
    ) -> Result<()> {
        orders::switch_all(app, operator, reseller, Switch::on_if(enabled)).await
    }
}

pub(super) mod payments {
    use crate::app::App;
    use crate::base::error::Result;
    use crate::base::ids::PaymentId;
    use crate::features::payments::{self, Checkout};

    pub async fn returned(
        app: &App,
        id: PaymentId,
        authority: &str,
        cancelled: bool,
    ) -> Result<()> {
        let checkout = if cancelled {
            Checkout::Cancelled
        } else {
            Checkout::Completed
        };
        payments::returned(app, id, authority, checkout).await
    }
}

pub(super) mod rules {
    use crate::domain::access::Member;
    use crate::handlers::route_permissions::{self, Access};

    pub fn allows(member: &Member, route: &str, writes: bool) -> bool {
        let access = if writes { Access::Write } else { Access::Read };
        route_permissions::allows(member, route, access)
    }
}

pub(super) mod servers {
    use std::sync::Arc;

    use crate::app::App;
    use crate::base::error::Result;
    use crate::base::ids::{ResellerId, ServerId};
    use crate::domain::servers;
    use crate::released::marzban::{Client, Failure, Login, Turn};
    use crate::upstream::CallPermit;
    use crate::upstream::slots::Slot;

    /// It shares its token and its cap on calls with the panel's own connection.
    pub struct Connection {
        pub id: ServerId,
        pub client: Client,
        pub sudo: Login,
        shared: Arc<servers::Connection>,
    }

    pub async fn connect(app: &App, id: ServerId) -> Result<Arc<Connection>> {
        let shared = servers::connect(app, id).await?;
        let (client, slots, sudo) = shared.upstream.released_parts();

        Ok(Arc::new(Connection {
            id,
            client: Client { client, slots },
            sudo,
            shared,
        }))
    }

    pub async fn owner_login(
        app: &App,
        server: &Connection,
        _turn: &mut Turn<'_>,
        reseller: ResellerId,
    ) -> Result<Result<Arc<Login>, Failure>> {
        // The caller's turn is the slot that these calls take.
        let mut permit = CallPermit::new(&server.shared.upstream, Slot::none());
        let owner = servers::owner_of(app, server.id, &mut permit, reseller).await?;

        Ok(owner.map(|owner| owner.0))
    }
}

pub(super) mod subscribers {
    use sqlx::PgConnection;

    use crate::base::error::Result;
    use crate::base::ids::SubscriberId;
    use crate::domain::access::Scope;
    use crate::domain::subscribers::{self, Locking, Record};

    pub async fn records(
        db: &mut PgConnection,
        scope: Scope,
        ids: &[SubscriberId],
        lock: bool,
    ) -> Result<Vec<Record>> {
        let locking = if lock {
            Locking::Lock
        } else {
            Locking::ReadOnly
        };
        subscribers::records(db, scope, ids, locking).await
    }
}
