//! What sales need to know of a server's nodes. `nodes` works it out, and the catalog steers by it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use sqlx::types::Json;

use crate::base::error::Result;
use crate::base::ids::ServerId;

/// The score of a server that has not been sampled yet.
const UNKNOWN_SCORE: i64 = 50;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fitness {
    /// The mean score of the master and its nodes.
    pub score: Option<i64>,
    /// For each inbound whose nodes are known, the mean score of those nodes.
    pub inbounds: BTreeMap<String, i64>,
    /// The inbounds that lead only to nodes that new subscribers should not get.
    pub avoided: Vec<String>,
}

impl Fitness {
    /// How well a subscriber with these inbounds would be served, from 0 to 100.
    pub fn score_of<'a>(&self, tags: impl Iterator<Item = &'a str>) -> i64 {
        let server_score = self.score.unwrap_or(UNKNOWN_SCORE);
        let scores = tags.map(|tag| self.inbounds.get(tag).copied().unwrap_or(server_score));

        Self::mean(scores).unwrap_or(0)
    }

    pub fn mean(scores: impl Iterator<Item = i64>) -> Option<i64> {
        let (sum, count) = scores.fold((0, 0), |(sum, count), score| (sum + score, count + 1));
        i64::checked_div(sum, count)
    }

    pub async fn store(&self, db: impl PgExecutor<'_>, server: ServerId) -> Result<()> {
        sqlx::query!(
            "UPDATE servers SET fitness = $2 WHERE id = $1 AND fitness <> $2",
            server.0,
            Json(self) as _
        )
        .execute(db)
        .await?;

        Ok(())
    }
}
