//! How much the server takes from a client.

use std::time::Duration;

use crate::error::{Code, RpcError, RpcResult};

/// The longest request body, as in Bitcoin Core. A full block in hex takes a quarter of it.
pub const MAX_BODY_BYTES: usize = 32 << 20;
/// The longest request line and headers.
pub const MAX_HEADER_BYTES: usize = 64 << 10;
/// The most calls in one batch.
pub const MAX_BATCH_LENGTH: usize = 10_000;
/// Once a batch's replies are this long, its remaining calls are refused.
pub const MAX_BATCH_REPLY_BYTES: usize = 256 << 20;
/// The deepest nesting of arrays and objects.
pub const MAX_JSON_DEPTH: usize = 64;
/// The most values in one request. A parsed value is far larger than its text.
pub const MAX_JSON_VALUES: usize = 1_000_000;
/// The most open connections. It is below tokio's 512 blocking threads, so no call queues.
/// The server takes fewer if the process may open few files.
pub const MAX_CONNECTIONS: usize = 256;
/// How long a connection may idle, or take over a request's headers, by default.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
/// How long a request's body may take.
pub const BODY_TIMEOUT: Duration = Duration::from_secs(60);

/// Checks a body's depth, batch length and number of values without parsing it.
pub(super) fn check_shape(body: &[u8]) -> RpcResult<()> {
    let refuse = |message: String| Err(RpcError::new(Code::INVALID_REQUEST, message));
    let is_batch = body.trim_ascii_start().starts_with(b"[");
    let (mut depth, mut calls, mut values) = (0usize, 1, 1);
    let mut rest = body;
    while let Some((&byte, tail)) = rest.split_first() {
        rest = tail;
        match byte {
            b'"' => rest = after_string(rest),
            b'[' | b'{' => (depth, values) = (depth + 1, values + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' => (calls, values) = (calls + usize::from(is_batch && depth == 1), values + 1),
            _ => continue,
        }
        if depth > MAX_JSON_DEPTH {
            return refuse(format!("JSON may be nested at most {MAX_JSON_DEPTH} deep"));
        }
        if calls > MAX_BATCH_LENGTH {
            return refuse(format!("A batch may hold at most {MAX_BATCH_LENGTH} calls"));
        }
        if values > MAX_JSON_VALUES {
            return refuse(format!("A request may hold at most {MAX_JSON_VALUES} values"));
        }
    }
    Ok(())
}

/// What follows the quote that closes the string in which `text` starts.
fn after_string(mut text: &[u8]) -> &[u8] {
    while let Some(index) = memchr::memchr2(b'"', b'\\', text) {
        if text[index] == b'"' {
            return &text[index + 1..];
        }
        text = text.get(index + 2..).unwrap_or_default();
    }
    &[]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_in_strings_do_not_count() {
        let brackets = "[".repeat(MAX_JSON_DEPTH);
        assert!(check_shape(format!(r#"["\"{brackets}"]"#).as_bytes()).is_ok());
        assert!(check_shape(format!(r#"["\\",{brackets}"#).as_bytes()).is_err());
        assert!(check_shape(br#"]]"\"#).is_ok());
    }
}
