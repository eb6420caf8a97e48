//! What each role may do. Pages, both APIs and the Telegram bot all ask this one table.

use super::Side;
use crate::base::string_enum;

string_enum! {
    /// An operator is an owner, an accountant or a viewer. In a reseller there are owners, sellers
    /// and viewers.
    #[schema(as = Role)]
    pub enum TeamRole { Owner, Accountant, Seller, Viewer, Bot }
}

impl Side {
    /// The roles that a person on this side can be given.
    pub fn roles(self) -> &'static [TeamRole] {
        match self {
            Self::Operator => &[TeamRole::Owner, TeamRole::Accountant, TeamRole::Viewer],
            Self::Reseller => &[TeamRole::Owner, TeamRole::Seller, TeamRole::Viewer],
        }
    }
}

string_enum! {
    pub enum Permission {
        /// Read what both sides have, within one's scope, and keep one's own account.
        Look,
        /// Read what only a reseller has.
        LookAsReseller,
        /// Read what only operators have, short of secrets.
        Inspect,
        /// Change subscribers.
        Serve,
        /// Sell, and pay into the wallet.
        Sell,
        /// Ask a gateway about a payment.
        CheckPayments,
        /// Wallets, receipts, vouchers, prices and resellers' terms.
        Money,
        /// Members, bots' logins and brands.
        Manage,
        /// Make bots' logins and set one's own brand.
        ManageAsReseller,
        Audit,
        /// Servers, nodes, settings, and where money is paid to.
        Administer,
        /// Call the Marzban-compatible API.
        Dialect,
    }
}

pub(super) fn allows(side: Side, role: TeamRole, permission: Permission) -> bool {
    use Permission::*;

    let granted: &[Permission] = match (side, role) {
        (Side::Operator, TeamRole::Owner) => &[
            Look,
            Inspect,
            Audit,
            CheckPayments,
            Money,
            Serve,
            Manage,
            Administer,
        ],
        (Side::Operator, TeamRole::Accountant) => &[Look, Inspect, Audit, CheckPayments, Money],
        (Side::Operator, TeamRole::Viewer) => &[Look, Inspect, Audit],
        (Side::Reseller, TeamRole::Owner) => &[
            Look,
            LookAsReseller,
            Serve,
            Sell,
            CheckPayments,
            Manage,
            ManageAsReseller,
            Audit,
        ],
        (Side::Reseller, TeamRole::Seller) => &[Look, LookAsReseller, Serve, Sell, CheckPayments],
        (Side::Reseller, TeamRole::Viewer) => &[Look, LookAsReseller],
        (Side::Reseller, TeamRole::Bot) => &[Serve, Sell, Dialect],
        (Side::Operator, TeamRole::Seller | TeamRole::Bot)
        | (Side::Reseller, TeamRole::Accountant) => &[],
    };

    granted.contains(&permission)
}
