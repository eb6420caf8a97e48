//! What each role may do. Pages, both APIs and the Telegram bot all ask this one table.

use crate::base::string_enum;

string_enum! {
    /// An operator is an owner, an accountant or a viewer. In a reseller there are owners, sellers
    /// and viewers.
    #[schema(as = Role)]
    pub enum TeamRole { Owner, Accountant, Seller, Viewer, Bot }
}

impl TeamRole {
    /// Those that a person can be given.
    pub fn of_team(of_operators: bool) -> &'static [Self] {
        if of_operators {
            &[Self::Owner, Self::Accountant, Self::Viewer]
        } else {
            &[Self::Owner, Self::Seller, Self::Viewer]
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
        /// Call Marzban's dialect.
        Dialect,
    }
}

pub(super) fn allows(is_operator: bool, role: TeamRole, permission: Permission) -> bool {
    use Permission::*;

    let granted: &[Permission] = match (is_operator, role) {
        (true, TeamRole::Owner) => &[
            Look,
            Inspect,
            Audit,
            CheckPayments,
            Money,
            Serve,
            Manage,
            Administer,
        ],
        (true, TeamRole::Accountant) => &[Look, Inspect, Audit, CheckPayments, Money],
        (true, TeamRole::Viewer) => &[Look, Inspect, Audit],
        (false, TeamRole::Owner) => &[
            Look,
            LookAsReseller,
            Serve,
            Sell,
            CheckPayments,
            Manage,
            ManageAsReseller,
            Audit,
        ],
        (false, TeamRole::Seller) => &[Look, LookAsReseller, Serve, Sell, CheckPayments],
        (false, TeamRole::Viewer) => &[Look, LookAsReseller],
        (false, TeamRole::Bot) => &[Serve, Sell, Dialect],
        (true, TeamRole::Seller | TeamRole::Bot) | (false, TeamRole::Accountant) => &[],
    };

    granted.contains(&permission)
}
