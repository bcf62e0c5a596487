//! Which request gets which answer, and who may ask.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::extract::{Path, Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::Semaphore;

use super::assets::ASSETS;
use super::feed::{self, Feed};
use super::history::History;
use super::{api, metrics};
use crate::outputs::{UpsHandle, check_polling};
use crate::text::{Secret, excerpt};
use crate::ups::Moment;

/// Half of the connections, so that open pages can't lock a scraper out.
pub const MAX_FEEDS: usize = 32;
const WRONG_PASSWORD_DELAY: Duration = Duration::from_secs(1);
const HEALTH_PATH: &str = "/healthz";

/// On every answer. Home Assistant's ingress frames the page from the same origin.
const HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

struct Site {
    upss: Vec<UpsHandle>,
    /// In the order of `upss`.
    histories: Arc<[Mutex<History>]>,
    feeds: Arc<Semaphore>,
}

type Shared = State<Arc<Site>>;

pub fn router(upss: Vec<UpsHandle>, histories: Arc<[Mutex<History>]>, password: Option<Secret>) -> Router {
    let page = ASSETS.iter().fold(Router::new(), |router, asset| {
        router.route(asset.path, get(move || async move { ([(header::CONTENT_TYPE, asset.media_type)], asset.text) }))
    });
    page.route("/page/feed", get(|site| follow(site, None)))
        .route("/page/feed/{id}", get(|site, Path(id)| follow(site, Some(id))))
        .route("/api/ups", get(all_upss))
        .route("/api/ups/{id}", get(one_ups))
        .route("/metrics", get(scrape))
        .route(HEALTH_PATH, get(healthz))
        .fallback(|| async { refusal(StatusCode::NOT_FOUND, "no such page; try /, /api/ups, /metrics or /healthz") })
        .layer(from_fn_with_state(password, guard))
        .with_state(Arc::new(Site { upss, histories, feeds: Arc::new(Semaphore::new(MAX_FEEDS)) }))
}

async fn guard(State(password): State<Option<Secret>>, request: Request, next: Next) -> Response {
    let offered = offered_password(request.headers());
    let is_let_in = |password: Secret| {
        request.uri().path() == HEALTH_PATH || offered.as_ref().is_some_and(|offered| password.matches(offered))
    };
    let may_read = password.is_none_or(is_let_in);
    let mut response = if ![Method::GET, Method::HEAD].contains(request.method()) {
        let refusal = refusal(StatusCode::METHOD_NOT_ALLOWED, "this server only reads; send commands over MQTT or NUT");
        ([(header::ALLOW, "GET, HEAD")], refusal).into_response()
    } else if !request.body().is_end_stream() {
        refusal(StatusCode::PAYLOAD_TOO_LARGE, "no route takes a body; send the request without one")
    } else if !may_read {
        if offered.is_some() {
            tokio::time::sleep(WRONG_PASSWORD_DELAY).await;
        }
        let refusal = refusal(StatusCode::UNAUTHORIZED, "give the password that is set under `http`, with any name");
        ([(header::WWW_AUTHENTICATE, r#"Basic realm="upsbridge", charset="UTF-8""#)], refusal).into_response()
    } else {
        next.run(request).await
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn offered_password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (scheme, encoded) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let mut login = BASE64_STANDARD.decode(encoded.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    let colon = login.iter().position(|&byte| byte == b':')?;
    Some(login.split_off(colon + 1))
}

fn refusal(status: StatusCode, reason: &str) -> Response {
    (status, format!("{reason}\n")).into_response()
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

async fn all_upss(State(site): Shared) -> Response {
    json(api::documents(site.upss.clone()))
}

async fn one_ups(State(site): Shared, Path(id): Path<String>) -> Response {
    match site.upss.iter().find(|ups| ups.settings.id == id) {
        Some(ups) => json(api::document(&ups.settings, ups.snapshot())),
        None => refusal(StatusCode::NOT_FOUND, &format!("no UPS has the id `{}`; /api/ups lists them", excerpt(&id))),
    }
}

async fn scrape(State(site): Shared) -> Response {
    let upss = site.upss.iter().map(|ups| (ups.settings.clone(), ups.snapshot())).collect();
    in_pieces(metrics::CONTENT_TYPE, stream::iter(metrics::render(upss)))
}

async fn healthz(State(site): Shared) -> Response {
    match check_polling(&site.upss, Instant::now()) {
        Ok(()) => "ok\n".into_response(),
        Err(stalled) => refusal(StatusCode::SERVICE_UNAVAILABLE, &stalled.to_string()),
    }
}

/// A page that names no UPS, or one that is gone, gets the overview; or the only UPS, if there is just one.
async fn follow(State(site): Shared, id: Option<String>) -> Response {
    let Ok(seat) = site.feeds.clone().try_acquire_owned() else {
        return refusal(StatusCode::SERVICE_UNAVAILABLE, &format!("{MAX_FEEDS} pages are open; close one"));
    };
    let shown = site.upss.iter().position(|ups| site.upss.len() == 1 || Some(&ups.settings.id) == id.as_ref());
    let messages = stream::unfold((Feed::new(shown), site, seat), |(mut feed, site, seat)| async move {
        loop {
            let now = Moment { instant: Instant::now(), wall: jiff::Timestamp::now() };
            if let Some(message) = feed.news(&site.upss, &site.histories, now) {
                return Some((format!("data: {message}\n\n"), (feed, site, seat)));
            }
            tokio::time::sleep(feed::PERIOD).await;
        }
    });
    // Tells nginx to pass each message on at once.
    ([("x-accel-buffering", "no")], in_pieces("text/event-stream", messages)).into_response()
}
