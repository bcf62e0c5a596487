//! Middleware that checks each request's client, host, method and password, and adds security headers to the response.

use std::net::IpAddr;
use std::time::Duration;

use axum::body::HttpBody;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::hosts::is_allowed;
use super::state::StateReceiver;
use super::{Access, Settings};
use crate::text::excerpt;

pub const HEALTH_PATH: &str = "/healthz";
const WRONG_PASSWORD_DELAY: Duration = Duration::from_secs(1);

/// Sent with every response. `frame-ancestors 'self'` lets Home Assistant's ingress frame the page.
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

/// Takes the client's address from the request's extensions, and adds the current `ServerState` for the handlers.
pub async fn check_access(State(states): State<StateReceiver>, mut request: Request, next: Next) -> Response {
    let state = states.borrow().clone();
    let settings = &state.settings;
    // The health check needs no password: it reveals nothing about a UPS, and its callers seldom have one.
    let access = if request.uri().path() == HEALTH_PATH { None } else { Some(&settings.access) };
    let offered = basic_auth_password(request.headers());
    // DNS rebinding (see `hosts`) can't get past a login, so behind one the host is checked only if `hosts` is set.
    let checks_host = settings.hosts.is_some() || (access == Some(&Access::Open) && !settings.is_behind_login);
    let admitted = (request.extensions().get::<IpAddr>().map_or(Ok(()), |client| settings.check_client(*client)))
        .and_then(|()| if checks_host { check_host(&request, settings) } else { Ok(()) });
    let mut response = if let Err(reason) = admitted {
        refuse(StatusCode::FORBIDDEN, &reason)
    } else if ![Method::GET, Method::HEAD].contains(request.method()) {
        let error = refuse(StatusCode::METHOD_NOT_ALLOWED, "this server only reads; send commands over MQTT or NUT");
        ([(header::ALLOW, "GET, HEAD")], error).into_response()
    } else if !request.body().is_end_stream() {
        refuse(StatusCode::PAYLOAD_TOO_LARGE, "no route takes a body; send the request without one")
    } else if access == Some(&Access::Locked) {
        refuse(StatusCode::FORBIDDEN, "the page is locked by an error in its settings; see the bridge's log")
    } else if access == Some(&Access::AwaitingPassword) {
        refuse(
            StatusCode::SERVICE_UNAVAILABLE,
            "the page is closed until its `password_file` can be read; see the bridge's log",
        )
    } else if let Some(Access::Password(password)) = access
        && !offered.as_ref().is_some_and(|offered| password.matches(offered))
    {
        if offered.is_some() {
            tokio::time::sleep(WRONG_PASSWORD_DELAY).await;
        }
        let error = refuse(StatusCode::UNAUTHORIZED, "give the password that is set under `http`, with any name");
        ([(header::WWW_AUTHENTICATE, r#"Basic realm="upsbridge", charset="UTF-8""#)], error).into_response()
    } else {
        request.extensions_mut().insert(state.clone());
        next.run(request).await
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn check_host(request: &Request, settings: &Settings) -> Result<(), String> {
    let hosts = [settings.hosts.as_deref().unwrap_or_default(), &settings.own_names].concat();
    let in_headers =
        request.headers().get_all(header::HOST).iter().map(|host| String::from_utf8_lossy(host.as_bytes()));
    let asked: Vec<_> = in_headers.chain(request.uri().authority().map(|host| host.as_str().into())).collect();
    match asked.iter().find(|asked| !is_allowed(&hosts, asked)) {
        Some(other) => {
            Err(format!("this page does not answer to `{}`; add that to `hosts` under `http`", excerpt(other)))
        }
        None if asked.is_empty() && settings.hosts.is_some() => {
            Err("`hosts` is set under `http`, so send a Host header".into())
        }
        None => Ok(()),
    }
}

fn basic_auth_password(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (scheme, encoded) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    if !scheme.eq_ignore_ascii_case("basic") {
        return None;
    }
    let mut login = BASE64_STANDARD.decode(encoded.trim()).ok()?;
    let colon = login.iter().position(|&byte| byte == b':')?;
    Some(login.split_off(colon + 1))
}

/// An error response, with the reason as plain text.
pub fn refuse(status: StatusCode, reason: &str) -> Response {
    (status, format!("{reason}\n")).into_response()
}
