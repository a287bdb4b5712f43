//! Requests over WebSockets, one at a time on each. reqwest opens them, so TLS, proxies and passwords work as for HTTP.

use std::sync::{Mutex, PoisonError};

use base64::{Engine, prelude::BASE64_STANDARD};
use futures::{SinkExt, StreamExt};
use reqwest::{RequestBuilder, Response, Upgraded, header};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::{Message, Role, WebSocketConfig};

/// The most idle sockets to keep open. Providers limit the connections for each API key.
const MAX_IDLE: usize = 4;

/// The open sockets that have no request under way.
#[derive(Default)]
pub(crate) struct Pool(Mutex<Vec<WebSocketStream<Upgraded>>>);

/// Makes `get` the opening handshake of RFC 6455.
pub(crate) fn handshake(get: RequestBuilder) -> RequestBuilder {
    get.header(header::CONNECTION, "upgrade")
        .header(header::UPGRADE, "websocket")
        .header(header::SEC_WEBSOCKET_VERSION, "13")
        .header(header::SEC_WEBSOCKET_KEY, BASE64_STANDARD.encode(rand::random::<[u8; 16]>()))
}

impl Pool {
    /// Sends `request` on an idle socket, and returns the reply. `None` if no socket is idle, or the node has closed
    /// it.
    pub(crate) async fn reuse(&self, request: &str) -> Option<Vec<u8>> {
        let socket = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop()?;
        self.exchange(socket, request).await.ok()
    }

    /// Upgrades the handshake's response `accepted` to a socket, sends `request` on it, and returns the reply.
    pub(crate) async fn open(&self, accepted: Response, request: &str, limit: usize) -> Result<Vec<u8>, String> {
        let stream = accepted.upgrade().await.map_err(crate::reply::root_cause)?;
        let config = WebSocketConfig::default().max_message_size(Some(limit)).max_frame_size(Some(limit));
        self.exchange(WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await, request).await
    }

    /// A socket returns to the pool only with its reply read, so no reply can be taken for another request's.
    async fn exchange(&self, mut socket: WebSocketStream<Upgraded>, request: &str) -> Result<Vec<u8>, String> {
        socket.send(Message::text(request)).await.map_err(|error| error.to_string())?;
        while let Some(message) = socket.next().await {
            if let reply @ (Message::Text(_) | Message::Binary(_)) = message.map_err(|error| error.to_string())? {
                let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
                if idle.len() < MAX_IDLE {
                    idle.push(socket);
                }
                return Ok(reply.into_data().into());
            }
        }
        Err("it closed the WebSocket".into())
    }
}
