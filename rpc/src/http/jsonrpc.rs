//! JSON-RPC 1.0 and 2.0 envelopes, with the HTTP statuses that Bitcoin Core gives them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::limits::{self, MAX_BATCH_REPLY_BYTES};
use crate::error::{Code, RpcError, RpcResult};
use crate::json::parse_json;
use crate::reply::Reply;
use crate::text::ChunkedText;

/// The status and body that answer `body`, where `run` performs one call.
pub(crate) fn answer(
    body: &[u8],
    run: impl Fn(&str, Value) -> RpcResult<Reply>,
) -> (StatusCode, ChunkedText) {
    let (status, reply) = match parse(body) {
        Ok(Value::Array(calls)) => (StatusCode::OK, batch(calls, run, MAX_BATCH_REPLY_BYTES)),
        Ok(call) => single(call, &run),
        Err(error) => (status_of(&error), Some(Envelope::unknown().wrap(Err(error)))),
    };
    match reply {
        Some(mut reply) => {
            reply.push(b"\n");
            (status, reply)
        }
        None => (StatusCode::NO_CONTENT, ChunkedText::default()),
    }
}

pub(crate) fn parse(body: &[u8]) -> RpcResult {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    limits::check_shape(body)?;
    match parse_json(body) {
        Ok(value @ (Value::Array(_) | Value::Object(_))) => Ok(value),
        Ok(_) => Err(RpcError::new(Code::PARSE, "Top-level object parse error")),
        Err(error) => Err(RpcError::new(Code::PARSE, format!("Parse error: {error}"))),
    }
}

/// A batch that holds only notifications has no reply.
fn batch(
    calls: Vec<Value>,
    run: impl Fn(&str, Value) -> RpcResult<Reply>,
    reply_limit: usize,
) -> Option<ChunkedText> {
    let is_empty = calls.is_empty();
    let (mut replies, mut length) = (ChunkedText::from("["), 0);
    for call in calls {
        let (_, reply) = single(call, &|method, params| match length < reply_limit {
            true => run(method, params),
            false => Err(RpcError::misc(format!(
                "Not run: this batch's replies already exceed {reply_limit} bytes"
            ))),
        });
        if let Some(reply) = reply {
            replies.push(if length == 0 { b"" } else { b"," });
            length += reply.len();
            replies.append(reply);
        }
    }
    replies.push(b"]");
    (is_empty || length > 0).then_some(replies)
}

fn single(
    call: Value,
    run: &dyn Fn(&str, Value) -> RpcResult<Reply>,
) -> (StatusCode, Option<ChunkedText>) {
    let mut envelope = Envelope::unknown();
    let (method, params) = match envelope.open(call) {
        Ok(request) => request,
        Err(error) => return (status_of(&error), Some(envelope.wrap(Err(error)))),
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| run(&method, params)))
        .unwrap_or_else(|_| Err(RpcError::new(Code::INTERNAL, "Internal bug detected")));
    let status = match &outcome {
        _ if envelope.is_v2 && envelope.id.is_none() => return (StatusCode::NO_CONTENT, None),
        // Version 2.0 keeps a method's errors out of the HTTP status.
        Err(error) if !envelope.is_v2 => status_of(error),
        _ => StatusCode::OK,
    };
    (status, Some(envelope.wrap(outcome)))
}

fn status_of(error: &RpcError) -> StatusCode {
    match error.code {
        Code::INVALID_REQUEST => StatusCode::BAD_REQUEST,
        Code::METHOD_NOT_FOUND => StatusCode::NOT_FOUND,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// What a reply must repeat of its request.
struct Envelope {
    is_v2: bool,
    id: Option<Value>,
}

impl Envelope {
    fn unknown() -> Self {
        Self { is_v2: false, id: Some(Value::Null) }
    }

    /// Takes out the method and parameters. What was read before a fault shapes its reply.
    fn open(&mut self, call: Value) -> RpcResult<(String, Value)> {
        let invalid = |message| Err(RpcError::new(Code::INVALID_REQUEST, message));
        let Value::Object(mut call) = call else { return invalid("Invalid Request object") };
        let mut take = |key| call.swap_remove(key);
        self.id = take("id");
        self.is_v2 = match take("jsonrpc").unwrap_or_default() {
            Value::Null => false,
            Value::String(version) if version == "1.0" || version == "2.0" => version == "2.0",
            Value::String(_) => return invalid("JSON-RPC version not supported"),
            _ => return invalid("jsonrpc field must be a string"),
        };
        match (take("method").unwrap_or_default(), take("params").unwrap_or_default()) {
            (
                Value::String(method),
                params @ (Value::Null | Value::Array(_) | Value::Object(_)),
            ) => Ok((method, params)),
            (Value::String(_), _) => invalid("Params must be an array or object"),
            (Value::Null, _) => invalid("Missing method"),
            _ => invalid("Method must be a string"),
        }
    }

    fn wrap(self, outcome: RpcResult<Reply>) -> ChunkedText {
        let (before, after) = match (self.is_v2, outcome.is_ok()) {
            (true, true) => (r#"{"jsonrpc":"2.0","result":"#, ""),
            (true, false) => (r#"{"jsonrpc":"2.0","error":"#, ""),
            (false, true) => (r#"{"result":"#, r#","error":null"#),
            (false, false) => (r#"{"result":null,"error":"#, ""),
        };
        let mut text = ChunkedText::from(before);
        match outcome {
            Ok(result) => text.append(result.into_text()),
            Err(error) => text.push(json!(error).to_string().as_bytes()),
        }
        text.push(after.as_bytes());
        if let Some(id) = self.id.or(self.is_v2.then_some(Value::Null)) {
            text.push(format!(r#","id":{id}"#).as_bytes());
        }
        text.push(b"}");
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_stops_running_once_its_replies_are_too_long() {
        let calls = vec![json!({"method": "m", "id": 1}); 3];
        let replies = batch(calls, |_, _| Reply::of(&"x".repeat(100)), 200).unwrap();
        let replies: Vec<Value> = serde_json::from_slice(&replies.to_vec()).unwrap();
        let refused: Vec<_> = replies.iter().map(|reply| reply["error"].is_object()).collect();
        assert_eq!(refused, [false, false, true]);
    }

    #[test]
    fn a_panic_fails_only_its_own_call() {
        let run = |method: &str, _| if method == "bad" { panic!() } else { Reply::of(&1) };
        let (_, replies) = answer(br#"[{"method":"bad"},{"method":"good"}]"#, run);
        let replies: Value = serde_json::from_slice(&replies.to_vec()).unwrap();
        assert_eq!(replies[0]["error"]["code"], -32603);
        assert_eq!(replies[1]["result"], 1);
    }
}
