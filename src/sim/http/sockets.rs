//! The log sockets. They meet no fault switch, and every refusal is a bare 403.

use std::collections::HashMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use crate::sim::{NodeStatus, Shared};

pub fn routes() -> Router<Arc<Shared>> {
    Router::new()
        .route("/api/core/logs", get(open))
        .route("/api/node/{id}/logs", get(open))
}

async fn open(
    State(shared): State<Arc<Shared>>,
    node: Option<Path<i64>>,
    Query(query): Query<HashMap<String, String>>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Response {
    let bearer = headers
        .get("authorization")
        .and_then(|value| value.to_str().ok()?.strip_prefix("Bearer "));
    let token = query.get("token").map(String::as_str).or(bearer);

    let server = shared.server();
    let caller = token.and_then(|token| server.caller_of(token));
    if !caller.is_some_and(|caller| caller.is_sudo) {
        return StatusCode::FORBIDDEN.into_response();
    }

    let log = match node {
        None => Some(&server.log),
        Some(Path(id)) => server
            .nodes
            .get(&id)
            .filter(|node| node.status == NodeStatus::Connected)
            .map(|node| &node.log),
    };
    let Some(log) = log else {
        return StatusCode::FORBIDDEN.into_response();
    };

    // A node sends its recent lines in one frame, and the master sends a frame for each.
    let (mut recent, fresh) = log.follow();
    if node.is_some() && !recent.is_empty() {
        recent = vec![recent.join("\n")];
    }

    upgrade.on_upgrade(async |socket| {
        send(socket, recent, fresh).await;
    })
}

/// Sends the log until the socket or the log ends. The `Option` only lets `?` leave early.
async fn send(
    mut socket: WebSocket,
    recent: Vec<String>,
    mut fresh: Receiver<String>,
) -> Option<()> {
    for frame in recent {
        socket.send(Message::text(frame)).await.ok()?;
    }

    loop {
        tokio::select! {
            // What the client sends is ignored. It is read only to notice that the client has gone.
            received = socket.recv() => drop(received?.ok()?),
            line = fresh.recv() => match line {
                Ok(line) => socket.send(Message::text(line)).await.ok()?,
                Err(RecvError::Lagged(_)) => {}
                Err(RecvError::Closed) => return None,
            },
        }
    }
}
