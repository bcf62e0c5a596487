//! The routes and their handlers.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::Semaphore;

use super::access::{HEALTH_PATH, check_access, refuse};
use super::assets::ASSETS;
use super::sse::{self, SseStream};
use super::state::{ServerState, StateReceiver};
use super::{api, metrics};
use crate::handle::check_polling;
use crate::text::excerpt;
use crate::ups::Moment;

/// The most open event streams: half of the connections, so that open pages can't lock a scraper out.
pub const MAX_STREAMS: usize = 32;

#[derive(Clone)]
struct SseState {
    permits: Arc<Semaphore>,
    states: StateReceiver,
}

/// The state that [`check_access`] has checked the request against.
type Current = Extension<Arc<ServerState>>;

pub fn router(states: StateReceiver) -> Router {
    let page = ASSETS.iter().fold(Router::new(), |router, asset| {
        router.route(asset.path, get(move || async move { ([(header::CONTENT_TYPE, asset.media_type)], asset.text) }))
    });
    page.route("/page/feed", get(|sse, state| event_stream(sse, state, None)))
        .route("/page/feed/{id}", get(|sse, state, Path(id)| event_stream(sse, state, Some(id))))
        .route("/api/ups", get(all_upss))
        .route("/api/ups/{id}", get(one_ups))
        .route("/metrics", get(scrape))
        .route(HEALTH_PATH, get(healthz))
        .fallback(|| async { refuse(StatusCode::NOT_FOUND, "no such page; try /, /api/ups, /metrics or /healthz") })
        .layer(from_fn_with_state(states.clone(), check_access))
        .with_state(SseState { permits: Arc::new(Semaphore::new(MAX_STREAMS)), states })
}

/// Each chunk is made only when the client has taken the last. The task yields between chunks, so that the buses run.
fn chunked(media_type: &'static str, chunks: impl Stream<Item = String> + Send + 'static) -> Response {
    let chunks = chunks.then(|chunk| async {
        tokio::task::yield_now().await;
        Ok::<_, Infallible>(chunk)
    });
    ([(header::CONTENT_TYPE, media_type)], Body::from_stream(chunks)).into_response()
}

fn json(chunks: impl Iterator<Item = String> + Send + 'static) -> Response {
    chunked("application/json", stream::iter(chunks.chain(["\n".into()])))
}

async fn all_upss(Extension(state): Current) -> Response {
    json(api::documents(state.upss.clone()))
}

async fn one_ups(Extension(state): Current, Path(id): Path<String>) -> Response {
    match state.upss.iter().find(|ups| ups.settings.id == id) {
        Some(ups) => json(api::document(&ups.settings, ups.snapshot())),
        None => refuse(StatusCode::NOT_FOUND, &format!("no UPS has the id `{}`; /api/ups lists them", excerpt(&id))),
    }
}

async fn scrape(Extension(state): Current) -> Response {
    let upss = state.upss.iter().map(|ups| (ups.settings.clone(), ups.snapshot())).collect();
    chunked(metrics::CONTENT_TYPE, stream::iter(metrics::render(upss)))
}

async fn healthz(Extension(state): Current) -> Response {
    match check_polling(&state.upss, Instant::now()) {
        Ok(()) => "ok\n".into_response(),
        Err(stalled) => refuse(StatusCode::SERVICE_UNAVAILABLE, &stalled.to_string()),
    }
}

/// Streams the details of the UPS `id`, or only the overview if `id` names none. A sole UPS is always shown in detail.
async fn event_stream(State(sse): State<SseState>, Extension(state): Current, id: Option<String>) -> Response {
    let Ok(permit) = sse.permits.try_acquire_owned() else {
        return refuse(StatusCode::SERVICE_UNAVAILABLE, &format!("{MAX_STREAMS} pages are open; close one"));
    };
    let shown = state.upss.iter().position(|ups| state.upss.len() == 1 || Some(&ups.settings.id) == id.as_ref());
    let first = (SseStream::new(shown), state, sse.states, permit);
    let messages = stream::unfold(first, |(mut page, state, states, permit)| async move {
        // A reload ends the stream, because the page's UPSs or its right to see them may have changed.
        while states.has_changed().is_ok() && Arc::ptr_eq(&state, &states.borrow()) {
            let now = Moment { instant: Instant::now(), wall: jiff::Timestamp::now() };
            if let Some(message) = page.next_message(&state.upss, &state.histories, now) {
                return Some((format!("data: {message}\n\n"), (page, state, states, permit)));
            }
            tokio::time::sleep(sse::CHECK_PERIOD).await;
        }
        None
    });
    // Tells nginx to pass each message on at once.
    ([("x-accel-buffering", "no")], chunked("text/event-stream", messages)).into_response()
}
