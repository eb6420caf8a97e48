//! The record of requests received, for tests that ask what a client sent.

use std::collections::{HashMap, VecDeque};

use serde_json::Value;

use super::request::Request;
use super::route::Route;

const KEPT: usize = 10_000;

#[derive(Clone, Debug)]
pub struct Call {
    pub route: Route,
    /// As sent, with the query if there was one.
    pub path: String,
    /// Whose valid token came with it.
    pub admin: Option<String>,
    /// `None` unless the body was JSON.
    pub body: Option<Value>,
}

#[derive(Default)]
pub struct CallLog {
    /// Bodies are kept as bytes and parsed when asked for, which a benchmark never does.
    recent: VecDeque<(Call, Vec<u8>)>,
    counts: HashMap<Route, usize>,
    at_once: usize,
    most_at_once: usize,
}

impl CallLog {
    pub fn begin(&mut self, request: &Request) {
        if self.recent.len() == KEPT {
            self.recent.pop_front();
        }

        let call = Call {
            route: request.route,
            path: request.target.clone(),
            admin: request.admin().ok().map(|admin| admin.username.clone()),
            body: None,
        };
        self.recent.push_back((call, request.body.to_vec()));
        *self.counts.entry(request.route).or_default() += 1;

        self.at_once += 1;
        self.most_at_once = self.most_at_once.max(self.at_once);
    }

    pub fn end(&mut self) {
        self.at_once -= 1;
    }

    pub fn recent(&self) -> Vec<Call> {
        let parsed = |(call, body): &(Call, Vec<u8>)| Call {
            body: serde_json::from_slice(body).ok(),
            ..call.clone()
        };
        self.recent.iter().map(parsed).collect()
    }

    pub fn count(&self, route: Route) -> usize {
        match route {
            Route::Any => self.counts.values().sum(),
            _ => self.counts.get(&route).copied().unwrap_or(0),
        }
    }

    pub fn most_at_once(&self) -> usize {
        self.most_at_once
    }
}
