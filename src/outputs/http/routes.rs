//! The routes and their handlers.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::Path;
use axum::http::{StatusCode, Uri, header};
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Router};
use futures_util::{Stream, StreamExt, stream};
use jiff::Timestamp;

use super::access::{HEALTH_PATH, check_access, refuse};
use super::assets::ASSETS;
use super::query::Parameters;
use super::state::{ServerState, StateReceiver};
use super::{api, feed, history, metrics};
use crate::handle::check_polling;
use crate::text::excerpt;
use crate::ups::Moment;

/// The state that [`check_access`] has checked the request against.
type Current = Extension<Arc<ServerState>>;

pub fn router(states: StateReceiver) -> Router {
    let page = ASSETS.iter().fold(Router::new(), |router, asset| {
        router.route(asset.path, get(move || async move { ([(header::CONTENT_TYPE, asset.media_type)], asset.text) }))
    });
    page.route("/page/feed", get(page_feed))
        .route("/api/ups", get(all_upss))
        .route("/api/ups/{id}", get(one_ups))
        .route("/api/ups/{id}/{route}", get(stored))
        .route("/api/servers", get(all_servers))
        .route("/api/notify", get(all_targets))
        .route("/metrics", get(scrape))
        .route(HEALTH_PATH, get(healthz))
        .fallback(|| async {
            refuse(
                StatusCode::NOT_FOUND,
                "no such page; try /, /api/ups, /api/servers, /api/notify, /metrics or /healthz",
            )
        })
        .layer(from_fn_with_state(states, check_access))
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
        None => no_such_ups(&id),
    }
}

async fn all_servers(Extension(state): Current) -> Response {
    json(std::iter::once(api::to_json(&api::servers(&state.bridge.servers.room()))))
}

async fn all_targets(Extension(state): Current) -> Response {
    json(std::iter::once(api::to_json(&state.bridge.targets())))
}

async fn scrape(Extension(state): Current) -> Response {
    let upss = state.upss.iter().map(|ups| (ups.settings.clone(), ups.snapshot())).collect();
    let store = state.upss.first().map(|ups| ups.store.health()).unwrap_or_default();
    let rest = [
        metrics::render_store(store),
        metrics::render_servers(state.bridge.servers.room()),
        metrics::render_targets(state.bridge.targets()),
    ];
    chunked(metrics::CONTENT_TYPE, stream::iter(metrics::render(upss).chain(rest)))
}

async fn healthz(Extension(state): Current) -> Response {
    match check_polling(&state.upss, Instant::now()) {
        Ok(()) => "ok\n".into_response(),
        Err(stalled) => refuse(StatusCode::SERVICE_UNAVAILABLE, &stalled.to_string()),
    }
}

async fn page_feed(Extension(state): Current, uri: Uri) -> Response {
    let (parameters, now) =
        (Parameters::parse(uri.query()), Moment { instant: Instant::now(), wall: Timestamp::now() });
    json(std::iter::once(feed::message(
        &state.upss,
        &state.bridge.servers.room(),
        &state.bridge.targets(),
        parameters.get("ups"),
        parameters.get("about"),
        now,
    )))
}

async fn stored(Extension(state): Current, Path((id, route)): Path<(String, String)>, uri: Uri) -> Response {
    match state.upss.iter().find(|ups| ups.settings.id == id) {
        Some(ups) => history::respond(ups, &route, &Parameters::parse(uri.query()), Timestamp::now()).await,
        None => no_such_ups(&id),
    }
}

fn no_such_ups(id: &str) -> Response {
    refuse(StatusCode::NOT_FOUND, &format!("no UPS has the id `{}`; /api/ups lists them", excerpt(id)))
}
