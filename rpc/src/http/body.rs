//! Reads a request's body, within the limits.

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::body::Body as _;

use super::limits::{BODY_TIMEOUT, MAX_BODY_BYTES};

pub(crate) async fn read_body(body: Body) -> Result<Bytes, (StatusCode, String)> {
    read_at_most(body, MAX_BODY_BYTES).await
}

pub(crate) async fn read_at_most(
    body: Body,
    max_bytes: usize,
) -> Result<Bytes, (StatusCode, String)> {
    let too_large = || {
        let message = format!("A request may be at most {max_bytes} bytes long\n");
        (StatusCode::PAYLOAD_TOO_LARGE, message)
    };
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(BODY_TIMEOUT, Limited::new(body, max_bytes).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err((StatusCode::BAD_REQUEST, format!("{error}\n"))),
        Err(_) => Err((StatusCode::REQUEST_TIMEOUT, "The request's body came too slowly\n".into())),
    }
}
