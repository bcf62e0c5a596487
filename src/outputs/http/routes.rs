//! Which request gets which answer.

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

use super::assets::ASSETS;
use super::feed::{self, Feed};
use super::guard::{HEALTH_PATH, guard, refusal};
use super::site::{Site, Sites};
use super::{api, metrics};
use crate::handle::check_polling;
use crate::text::excerpt;
use crate::ups::Moment;

/// Half of the connections, so that open pages can't lock a scraper out.
pub const MAX_FEEDS: usize = 32;

#[derive(Clone)]
struct Feeds {
    seats: Arc<Semaphore>,
    sites: Sites,
}

type Shared = Extension<Arc<Site>>;

pub fn router(sites: Sites) -> Router {
    let page = ASSETS.iter().fold(Router::new(), |router, asset| {
        router.route(asset.path, get(move || async move { ([(header::CONTENT_TYPE, asset.media_type)], asset.text) }))
    });
    page.route("/page/feed", get(|feeds, site| follow(feeds, site, None)))
        .route("/page/feed/{id}", get(|feeds, site, Path(id)| follow(feeds, site, Some(id))))
        .route("/api/ups", get(all_upss))
        .route("/api/ups/{id}", get(one_ups))
        .route("/metrics", get(scrape))
        .route(HEALTH_PATH, get(healthz))
        .fallback(|| async { refusal(StatusCode::NOT_FOUND, "no such page; try /, /api/ups, /metrics or /healthz") })
        .layer(from_fn_with_state(sites.clone(), guard))
        .with_state(Feeds { seats: Arc::new(Semaphore::new(MAX_FEEDS)), sites })
}

/// Each piece is made only when the client has taken the last, and the buses get their turn in between.
fn in_pieces(media_type: &'static str, pieces: impl Stream<Item = String> + Send + 'static) -> Response {
    let pieces = pieces.then(|piece| async {
        tokio::task::yield_now().await;
        Ok::<_, Infallible>(piece)
    });
    ([(header::CONTENT_TYPE, media_type)], Body::from_stream(pieces)).into_response()
}

fn json(pieces: impl Iterator<Item = String> + Send + 'static) -> Response {
    in_pieces("application/json", stream::iter(pieces.chain(["\n".into()])))
}

async fn all_upss(Extension(site): Shared) -> Response {
    json(api::documents(site.upss.clone()))
}

async fn one_ups(Extension(site): Shared, Path(id): Path<String>) -> Response {
    match site.upss.iter().find(|ups| ups.settings.id == id) {
        Some(ups) => json(api::document(&ups.settings, ups.snapshot())),
        None => refusal(StatusCode::NOT_FOUND, &format!("no UPS has the id `{}`; /api/ups lists them", excerpt(&id))),
    }
}

async fn scrape(Extension(site): Shared) -> Response {
    let upss = site.upss.iter().map(|ups| (ups.settings.clone(), ups.snapshot())).collect();
    in_pieces(metrics::CONTENT_TYPE, stream::iter(metrics::render(upss)))
}

async fn healthz(Extension(site): Shared) -> Response {
    match check_polling(&site.upss, Instant::now()) {
        Ok(()) => "ok\n".into_response(),
        Err(stalled) => refusal(StatusCode::SERVICE_UNAVAILABLE, &stalled.to_string()),
    }
}

/// A page that names no UPS, or one that is gone, gets the overview; or the only UPS, if there is just one.
async fn follow(State(Feeds { seats, sites }): State<Feeds>, Extension(site): Shared, id: Option<String>) -> Response {
    let Ok(seat) = seats.try_acquire_owned() else {
        return refusal(StatusCode::SERVICE_UNAVAILABLE, &format!("{MAX_FEEDS} pages are open; close one"));
    };
    let shown = site.upss.iter().position(|ups| site.upss.len() == 1 || Some(&ups.settings.id) == id.as_ref());
    let messages = stream::unfold((Feed::new(shown), site, sites, seat), |(mut feed, site, sites, seat)| async move {
        // After a reload the page starts over, since its UPSs or its right to see them may have changed.
        while sites.has_changed().is_ok() && Arc::ptr_eq(&site, &sites.borrow()) {
            let now = Moment { instant: Instant::now(), wall: jiff::Timestamp::now() };
            if let Some(message) = feed.news(&site.upss, &site.histories, now) {
                return Some((format!("data: {message}\n\n"), (feed, site, sites, seat)));
            }
            tokio::time::sleep(feed::PERIOD).await;
        }
        None
    });
    // Tells nginx to pass each message on at once.
    ([("x-accel-buffering", "no")], in_pieces("text/event-stream", messages)).into_response()
}
