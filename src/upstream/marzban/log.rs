//! The WebSocket on which Marzban gives the log of its core or of a node.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use reqwest::{Method, StatusCode, Upgraded, header};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Bytes, Message};

use super::Client;
use crate::base::units::printable;
use crate::upstream::{Login, UpstreamError, UpstreamFault};

const LARGEST_FRAME: usize = 4 << 20;
const LONGEST_LINE: usize = 2_000;
/// A socket that is quiet for this long is pinged, and has as long again to answer.
const QUIET: Duration = Duration::from_secs(20);

/// An open log. It holds no permit, so a reader of logs keeps no sale waiting.
pub struct Log(WebSocketStream<Upgraded>);

impl Client {
    /// `None` is the master. Marzban begins with its latest hundred lines.
    pub async fn open_log(&self, sudo: &Login, node: Option<i64>) -> Result<Log, UpstreamError> {
        // The socket refuses everything with the same 403, so a plain call makes sure of the token.
        self.current_admin(sudo).await?;
        let token = self.token(sudo, None).await?;

        let path = match node {
            Some(id) => format!("/api/node/{id}/logs"),
            None => "/api/core/logs".to_owned(),
        };
        let request = self
            .request(Method::GET, &path)
            .bearer_auth(token)
            .header(header::CONNECTION, "Upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_VERSION, "13")
            .header(header::SEC_WEBSOCKET_KEY, generate_key());
        let response = request
            .send()
            .await
            .map_err(|error| self.fault_of(&error))?;

        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            let status = response.status().as_u16();
            return Err(UpstreamFault::NoSocket { status }.into());
        }

        let stream = response
            .upgrade()
            .await
            .map_err(|_| UpstreamFault::BrokenReply)?;
        let limits = WebSocketConfig::default()
            .max_message_size(Some(LARGEST_FRAME))
            .max_frame_size(Some(LARGEST_FRAME));
        let socket = WebSocketStream::from_raw_socket(stream, Role::Client, Some(limits)).await;

        Ok(Log(socket))
    }
}

impl Log {
    /// The next lines, or `None` once the socket is closed or dead.
    pub async fn lines(&mut self) -> Option<Vec<String>> {
        loop {
            let message = match tokio::time::timeout(QUIET, self.0.next()).await {
                Ok(message) => message,
                Err(_) => {
                    self.0.send(Message::Ping(Bytes::new())).await.ok()?;
                    tokio::time::timeout(QUIET, self.0.next()).await.ok()?
                }
            };

            if let Message::Text(text) = message?.ok()? {
                let lines = text.lines().filter(|line| !line.trim().is_empty());
                return Some(lines.map(|line| printable(line, LONGEST_LINE)).collect());
            }
        }
    }
}
