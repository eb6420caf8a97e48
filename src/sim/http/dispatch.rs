//! Takes a request through its steps: the call log, a delay, a gate, a fault and the answer.
//!
//! A request that has arrived is carried out even if the caller hangs up, as in Marzban.
//! So whatever has to wait does so in a task of its own, which no disconnection cancels.

use std::io;
use std::sync::Arc;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use futures_util::stream;

use super::faults::{Fault, Moment, Treatment};
use super::reply::Reply;
use super::request::Request;
use crate::sim::{Shared, api};

const BODY_LIMIT: usize = 16 << 20;

pub async fn receive(State(shared): State<Arc<Shared>>, raw: axum::extract::Request) -> Response {
    let (head, body) = raw.into_parts();
    let Ok(body) = to_bytes(body, BODY_LIMIT).await else {
        return Reply::detail(413, "The body is cut short or over 16 MiB").into_response();
    };

    let request = Request::read(head, body, &shared.server());
    let treatment = shared.switches().take_treatment(request.route);
    let in_flight = InFlight::begin(shared, &request);

    let waits = treatment.waits();
    let work = async move { carry_out(&in_flight.0, request, treatment).await };
    let reply = if waits {
        tokio::spawn(work).await.ok().flatten()
    } else {
        work.await
    };

    reply.map_or_else(broken_connection, Reply::into_response)
}

/// Gives `None` if the connection is to be broken.
async fn carry_out(shared: &Shared, request: Request, treatment: Treatment) -> Option<Reply> {
    if !treatment.delay.is_zero() {
        tokio::time::sleep(treatment.delay).await;
    }

    treatment.pass_gate(Moment::BeforeActing).await?;
    let reply = act(shared, request, treatment.fault.as_ref());
    treatment.pass_gate(Moment::AfterActing).await?;

    reply
}

fn act(shared: &Shared, mut request: Request, fault: Option<&Fault>) -> Option<Reply> {
    match fault {
        None | Some(Fault::Delay(_)) => Some(api::answer(&mut shared.server(), &request)),
        Some(Fault::LostReply) => {
            api::answer(&mut shared.server(), &request);
            None
        }
        Some(Fault::ErrorBefore) => Some(Reply::crash()),
        Some(Fault::ErrorAfter) => {
            request.crashes_once_stored = true;
            api::answer(&mut shared.server(), &request);
            Some(Reply::crash())
        }
        Some(Fault::LandLate) => {
            shared.switches().parked.push(request);
            None
        }
        Some(Fault::StaleToken) => Some(Reply::stale_token()),
        Some(Fault::Reply { status, body }) => Some(Reply::verbatim(*status, body)),
    }
}

/// A body that fails at once makes the HTTP server drop the connection before it writes the head.
fn broken_connection() -> Response {
    let error = io::Error::from(io::ErrorKind::ConnectionAborted);
    let body = Body::from_stream(stream::iter([Err::<Bytes, _>(error)]));
    (StatusCode::INTERNAL_SERVER_ERROR, body).into_response()
}

/// Counts a request as in progress until it is dropped.
struct InFlight(Arc<Shared>);

impl InFlight {
    fn begin(shared: Arc<Shared>, request: &Request) -> Self {
        shared.calls().begin(request);
        Self(shared)
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.0.calls().end();
    }
}
