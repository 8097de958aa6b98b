//! What an endpoint is asked, and the forms of its answer. Statuses and messages are Core's.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use redact_node::{Node, StorageError};

use crate::error::{RpcError, RpcResult};
use crate::reply::Reply;
use crate::service::Service;

/// The most headers in one answer.
const MAX_HEADERS: u32 = 2000;

/// The form of an answer, which the path's extension names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Binary,
    Hex,
    Json,
}

pub(super) struct RestRequest<'a> {
    pub(super) service: &'a Service,
    /// The path after the endpoint's prefix, without its extension if that is a known one.
    pub(super) path: &'a str,
    pub(super) format: Option<Format>,
    query: &'a str,
    pub(super) body: &'a [u8],
}

impl<'a> RestRequest<'a> {
    pub(super) fn new(service: &'a Service, path: &'a str, query: &'a str, body: &'a [u8]) -> Self {
        let (path, format) = match path.rsplit_once('.') {
            Some((stem, "bin")) => (stem, Some(Format::Binary)),
            Some((stem, "hex")) => (stem, Some(Format::Hex)),
            Some((stem, "json")) => (stem, Some(Format::Json)),
            _ => (path, None),
        };
        Self { service, path, format, query, body }
    }

    pub(super) fn node(&self) -> &Node {
        &self.service.state.node
    }

    pub(super) fn segments(&self) -> Vec<&'a str> {
        self.path.split('/').collect()
    }

    /// The first value of the query's parameter `name`.
    pub(super) fn parameter(&self, name: &str) -> Option<Cow<'a, str>> {
        let value =
            self.query.split('&').find_map(|it| it.strip_prefix(name)?.strip_prefix('='))?;
        Some(percent_decode_str(value).decode_utf8_lossy())
    }

    /// How many headers are asked for, in the path as older clients do or else in the query.
    pub(super) fn header_count(&self, in_path: Option<&str>) -> RestResult<u32> {
        let text = in_path.map(Cow::from).or_else(|| self.parameter("count")).unwrap_or("5".into());
        number(&text).filter(|count| (1..=MAX_HEADERS).contains(count)).ok_or_else(|| {
            RestError::bad_request(format!(
                "Header count is invalid or out of acceptable range (1-{MAX_HEADERS}): {text}"
            ))
        })
    }

    /// The answer in the format asked for. Only the form that is needed is made.
    pub(super) fn answer(
        &self,
        bytes: impl FnOnce() -> Vec<u8>,
        json: impl FnOnce() -> RpcResult<Reply>,
    ) -> RestResult {
        match self.format {
            Some(Format::Binary) => Ok(bytes().into_response()),
            Some(Format::Hex) => Ok(plain_text(const_hex::encode(bytes()) + "\n")),
            Some(Format::Json) => self.answer_json(json),
            None => {
                Err(RestError::not_found("output format not found (available: .bin, .hex, .json)"))
            }
        }
    }

    /// The answer of an endpoint that has no other format.
    pub(super) fn answer_json(&self, json: impl FnOnce() -> RpcResult<Reply>) -> RestResult {
        self.require_json()?;
        let mut text = json()?.into_text();
        text.push(b"\n");
        Ok(([(header::CONTENT_TYPE, "application/json")], Body::new(text)).into_response())
    }

    pub(super) fn require_json(&self) -> RestResult<()> {
        let refusal = || RestError::not_found("output format not found (available: json)");
        (self.format == Some(Format::Json)).then_some(()).ok_or_else(refusal)
    }
}

pub(super) fn plain_text(text: String) -> Response {
    ([(header::CONTENT_TYPE, "text/plain")], text).into_response()
}

/// The hash that 64 hexadecimal digits stand for.
pub(super) fn hash<T: FromStr>(text: &str) -> RestResult<T> {
    let hash = text.parse().ok().filter(|_| text.len() == 64);
    hash.ok_or_else(|| RestError::bad_request(format!("Invalid hash: {text}")))
}

/// A decimal number. Unlike Rust, Core takes no plus sign.
pub(super) fn number<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

pub(super) struct RestError(StatusCode, String);

pub(super) type RestResult<T = Response> = Result<T, RestError>;

impl RestError {
    pub(super) fn bad_request(message: impl Display) -> Self {
        Self(StatusCode::BAD_REQUEST, message.to_string())
    }

    pub(super) fn not_found(message: impl Display) -> Self {
        Self(StatusCode::NOT_FOUND, message.to_string())
    }

    pub(super) fn internal(message: impl Display) -> Self {
        Self(StatusCode::INTERNAL_SERVER_ERROR, message.to_string())
    }
}

impl From<StorageError> for RestError {
    fn from(error: StorageError) -> Self {
        Self::internal(error)
    }
}

impl From<RpcError> for RestError {
    fn from(error: RpcError) -> Self {
        Self::internal(error.message)
    }
}

impl IntoResponse for RestError {
    fn into_response(self) -> Response {
        (self.0, plain_text(self.1 + "\r\n")).into_response()
    }
}
