//! The navigation menu: the places that a member can go.

use super::Page;

pub struct Place {
    pub path: &'static str,
    /// Names both its text, `nav-…`, and its icon.
    pub name: &'static str,
    pub on: On,
}

/// The screens whose menu shows a place.
///
/// A phone's bar has room for five, so the rest are behind "More".
#[derive(Clone, Copy, PartialEq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum On {
    Both,
    Desktop,
    Phone,
}

const fn place(path: &'static str, name: &'static str, on: On) -> Place {
    Place { path, name, on }
}

const OPERATOR: &[&[Place]] = &[
    &[
        place("/", "home", On::Both),
        place("/resellers", "resellers", On::Both),
        place("/subscribers", "subscribers", On::Both),
        place("/orders", "orders", On::Both),
        place("/batches", "batches", On::Desktop),
    ],
    &[
        place("/payments", "payments", On::Desktop),
        place("/reports", "reports", On::Desktop),
        place("/plans", "plans", On::Desktop),
        place("/tiers", "tiers", On::Desktop),
    ],
    &[
        place("/servers", "servers", On::Desktop),
        place("/nodes", "nodes", On::Desktop),
        place("/drift", "drift", On::Desktop),
        place("/domains", "domains", On::Desktop),
        place("/convert", "convert", On::Desktop),
    ],
    &[
        place("/notices", "notices", On::Desktop),
        place("/team", "team", On::Desktop),
        place("/audit", "audit", On::Desktop),
        place("/settings", "settings", On::Desktop),
        place("/more", "more", On::Phone),
    ],
];

const RESELLER: &[&[Place]] = &[
    &[
        place("/", "home", On::Both),
        place("/subscribers", "subscribers", On::Both),
        place("/sell", "sell", On::Both),
        place("/orders", "orders", On::Both),
        place("/batches", "batches", On::Desktop),
    ],
    &[
        place("/statement", "statement", On::Desktop),
        place("/payments", "payments", On::Desktop),
        place("/reports", "reports", On::Desktop),
    ],
    &[
        place("/status", "status", On::Desktop),
        place("/brand", "brand", On::Desktop),
        place("/api-logins", "bots", On::Desktop),
        place("/convert", "convert", On::Desktop),
    ],
    &[
        place("/notices", "notices", On::Desktop),
        place("/team", "team", On::Desktop),
        place("/audit", "audit", On::Desktop),
        place("/more", "more", On::Phone),
    ],
];

impl Page {
    /// Returns the menu's groups, each with only the places that this member may open.
    pub fn place_groups(&self) -> impl Iterator<Item = Vec<&'static Place>> {
        let groups = if self.is_operator() {
            OPERATOR
        } else {
            RESELLER
        };

        groups.iter().map(|group| {
            group
                .iter()
                .filter(|place| self.may_open(place.path))
                .collect()
        })
    }

    pub fn more_places(&self) -> impl Iterator<Item = &'static Place> {
        self.place_groups()
            .flatten()
            .filter(|place| place.on == On::Desktop)
    }

    /// Whether the menu marks this place as the current one. "More" stands for all that it hides.
    pub fn is_at(&self, place: &Place) -> bool {
        let section = match self.path().split('/').nth(1) {
            Some("incidents") => Some("nodes"),
            Some("link-rules") => Some("domains"),
            section => section,
        };
        if section == place.path.strip_prefix('/') {
            return true;
        }

        place.on == On::Phone && self.more_places().any(|hidden| self.is_at(hidden))
    }
}
