//! A listening port that can be closed, with all its connections, and opened again.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::serve::Listener;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Mutex;
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tokio_util::task::TaskTracker;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::dispatch;
use crate::sim::Shared;

const BACKLOG: u32 = 1024;

pub struct Port {
    address: SocketAddr,
    state: Mutex<State>,
}

enum State {
    Open(Sockets),
    /// Bound but not listening: callers are refused, and the system gives the port to nobody else.
    Closed(Option<TcpSocket>),
}

/// The listener and its connections, from one opening of the port until it is closed.
#[derive(Clone)]
struct Sockets {
    cut: CancellationToken,
    open: TaskTracker,
}

impl Port {
    pub fn open(address: SocketAddr, shared: &Arc<Shared>) -> io::Result<Port> {
        let socket = bind(address)?;
        Ok(Port {
            address: socket.local_addr()?,
            state: Mutex::new(State::Open(serve(socket, shared)?)),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub async fn close(&self) {
        let mut state = self.state.lock().await;
        if let State::Open(sockets) = &*state {
            sockets.cut.cancel();
            sockets.open.close();
            sockets.open.wait().await;
            *state = State::Closed(bind(self.address).ok());
        }
    }

    pub async fn reopen(&self, shared: &Arc<Shared>) -> io::Result<()> {
        let mut state = self.state.lock().await;
        if let State::Closed(kept) = &mut *state {
            let socket = match kept.take() {
                Some(socket) => socket,
                None => bind(self.address)?,
            };
            *state = State::Open(serve(socket, shared)?);
        }

        Ok(())
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;

    Ok(socket)
}

fn serve(socket: TcpSocket, shared: &Arc<Shared>) -> io::Result<Sockets> {
    let sockets = Sockets {
        cut: shared.ended.child_token(),
        open: TaskTracker::new(),
    };
    let listener = PortListener {
        listener: socket.listen(BACKLOG)?,
        sockets: sockets.clone(),
    };

    let router = super::sockets::routes()
        .fallback(dispatch::receive)
        .with_state(shared.clone());
    let serving = axum::serve(listener, router).into_future();
    sockets
        .open
        .spawn(sockets.cut.clone().run_until_cancelled_owned(serving));

    Ok(sockets)
}

/// Accepts connections that can be cut when the port is closed.
struct PortListener {
    listener: TcpListener,
    sockets: Sockets,
}

impl Listener for PortListener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let (stream, peer) = Listener::accept(&mut self.listener).await;

        // Fails only when the peer has already gone.
        let _ = stream.set_nodelay(true);

        let connection = Connection {
            stream,
            cut: Box::pin(self.sockets.cut.clone().cancelled_owned()),
            _open: self.sockets.open.token(),
        };
        (connection, peer)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}

/// A stream whose reads and writes fail once the port is closed. `stream` comes first, so that it
/// is closed by the time `_open` lets [`Port::close`] return.
struct Connection {
    stream: TcpStream,
    cut: Pin<Box<WaitForCancellationFutureOwned>>,
    _open: TaskTrackerToken,
}

impl Connection {
    fn uncut(&mut self, cx: &mut Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        match self.cut.as_mut().poll(cx) {
            Poll::Ready(()) => Err(io::ErrorKind::ConnectionAborted.into()),
            Poll::Pending => Ok(Pin::new(&mut self.stream)),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.uncut(cx)?.poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.uncut(cx)?.poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
