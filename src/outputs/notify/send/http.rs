//! Delivers to ntfy, a webhook or a heartbeat's URL.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use ureq::http::{Method, Request, Response, StatusCode, header};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, Error};

use super::explain::{NO_ANSWER, NO_SUCH_HOST, explain_io, explain_tls};
use super::{header_text, trusted};
use crate::mapping::Severity;
use crate::outputs::notify::message::Message;
use crate::outputs::notify::retries::{Failure, FailureKind};
use crate::outputs::notify::settings::{Endpoint, Kind};

const TIMEOUT: Duration = Duration::from_secs(15);
/// Only an answer's head is read.
const BUFFER_BYTES: usize = 32 << 10;

/// `message` is `None` for a heartbeat.
pub fn send(endpoint: &Endpoint, kind: Kind, message: Option<&Message>) -> Result<String, Failure> {
    let mut request = Request::builder().uri(endpoint.url.expose());
    if let Some(authorization) = &endpoint.authorization {
        request = request.header(header::AUTHORIZATION, authorization.expose());
    }
    let agent = agent(endpoint);
    let response = match message {
        None => request.body(()).map(|request| agent.run(request)),
        Some(message) if kind == Kind::Ntfy => {
            let (priority, tag) = match message.severity {
                Severity::Critical => ("5", "rotating_light"),
                Severity::Warning => ("4", "warning"),
                Severity::Info => ("3", "information_source"),
            };
            let request = request.method(Method::POST).header(header::CONTENT_TYPE, "text/plain; charset=utf-8");
            let request =
                request.header("Title", header_text(&message.title)).header("Priority", priority).header("Tags", tag);
            request.body(message.text.clone()).map(|request| agent.run(request))
        }
        Some(message) => {
            let request = request.method(Method::POST).header(header::CONTENT_TYPE, "application/json");
            request.body(message.json.to_string()).map(|request| agent.run(request))
        }
    };
    judge(
        &response.unwrap_or_else(|error| Err(error.into())).map_err(|error| Failure::temporary(explain(&error)))?,
        kind,
    )
}

fn agent(endpoint: &Endpoint) -> Agent {
    let roots = if endpoint.url.expose().starts_with("https:") { trusted(&endpoint.authorities) } else { Vec::new() };
    let roots = roots.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small and builds anywhere")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(provider)
        .root_certs(RootCerts::Specific(Arc::new(roots)));
    Agent::config_builder()
        .tls_config(tls.build())
        // A redirect would take the token, or the message, to a host that the user has not named.
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(TIMEOUT))
        .input_buffer_size(BUFFER_BYTES)
        .output_buffer_size(BUFFER_BYTES)
        .user_agent(concat!("upsbridge/", env!("CARGO_PKG_VERSION")))
        .build()
        .new_agent()
}

/// The answer's body is never read, because an error page may repeat the URL.
fn judge(response: &Response<Body>, target: Kind) -> Result<String, Failure> {
    let status = response.status();
    let answer =
        format!("{} {}", status.as_u16(), status.canonical_reason().unwrap_or_default()).trim_end().to_string();
    let is_page =
        response.headers().get(header::CONTENT_TYPE).is_some_and(|it| it.as_bytes().starts_with(b"text/html"));
    let (kind, advice) = match status.as_u16() {
        // ntfy answers with JSON.
        200 if target == Kind::Ntfy && is_page => {
            (FailureKind::TargetRefuses, " with a web page, as a login page does; check the URL and the token")
        }
        _ if status.is_success() => return Ok(answer),
        408 | 425 | 429 | 500.. => (FailureKind::Temporary { retry_after: retry_after(response) }, ""),
        400 | 413 | 422 => (FailureKind::MessageRefused, "; check that the URL is right for this `type`"),
        401 | 403 => (FailureKind::TargetRefuses, "; check the token or the login"),
        _ if StatusCode::is_redirection(&status) => {
            (FailureKind::TargetRefuses, ", and redirects are not followed; set `url` to the final address")
        }
        _ => (FailureKind::TargetRefuses, "; check the URL"),
    };
    Err(Failure::new(kind, format!("it answered {answer}{advice}")))
}

/// `Retry-After` is a number of seconds, or a date.
fn retry_after(response: &Response<Body>) -> Option<Duration> {
    let text = response.headers().get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let until_date =
        || jiff::fmt::rfc2822::parse(text).ok()?.timestamp().duration_since(Timestamp::now()).try_into().ok();
    text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).or_else(until_date)
}

fn explain(error: &Error) -> String {
    match error {
        Error::Io(error) => return explain_io(error),
        Error::Rustls(error) => explain_tls(error),
        Error::Timeout(_) | Error::ConnectionFailed => NO_ANSWER,
        Error::HostNotFound => NO_SUCH_HOST,
        Error::ConnectProxyFailed(_) | Error::InvalidProxyUrl => "the proxy has failed; check HTTPS_PROXY and NO_PROXY",
        _ => "its answer is not valid HTTP; check the port, and whether the URL must start with https://",
    }
    .into()
}
