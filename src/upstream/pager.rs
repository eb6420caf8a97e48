//! A place in an upstream's list of users.

use serde::{Deserialize, Serialize};

/// The size of the first page of a list, which every upstream can serve quickly.
const FIRST_PAGE: usize = 50;

/// A place in the list, which can be stored between pages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pager {
    pub(super) offset: usize,
    pub(super) size: usize,
    /// How many users were stepped over because the upstream could not show them.
    pub broken: i32,
    pub finished: bool,
}

impl Default for Pager {
    fn default() -> Self {
        Self {
            offset: 0,
            size: FIRST_PAGE,
            broken: 0,
            finished: false,
        }
    }
}
