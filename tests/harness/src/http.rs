//! HTTP by hand, for requests that a well-behaved client would not make.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;

use crate::{PATIENCE, TestNode};

/// An HTTP response.
#[derive(Debug)]
pub struct Response {
    /// Its status.
    pub status: u16,
    /// Its status line and headers, in lower case.
    pub head: String,
    /// Its body.
    pub body: String,
}

impl Response {
    /// Reads one response.
    pub fn read(stream: &TcpStream) -> Self {
        let mut reader = BufReader::new(stream);
        let lines = reader.by_ref().lines().map(|line| line.expect("a response").to_lowercase());
        let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
        let status = head.split(' ').nth(1).and_then(|it| it.parse().ok()).expect("a status");
        let length =
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = String::new();
        reader.take(length.unwrap_or(0)).read_to_string(&mut body).expect("a body");
        Self { status, head, body }
    }

    /// The body as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        self.body.parse().unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

/// The header that signs in as `USER:PASSWORD`.
pub fn basic_auth(pair: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(pair))
}

impl TestNode {
    /// The header that signs in with this node's cookie.
    pub fn cookie_auth(&self) -> String {
        basic_auth(&std::fs::read_to_string(self.cookie_path()).expect("a cookie"))
    }

    /// Opens a connection to the RPC port.
    pub fn connect_rpc(&self) -> TcpStream {
        let stream = TcpStream::connect(self.rpc_address()).expect("a listening node");
        stream.set_read_timeout(Some(PATIENCE)).expect("a valid timeout");
        stream
    }

    /// Sends a request such as `POST /` on a new connection, without waiting for its response.
    /// `Host` and `Content-Length` are added unless `headers` settles them.
    pub fn send_http(&self, request: &str, headers: &[&str], body: &str) -> TcpStream {
        let mut head: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        if !head.contains("Host:") {
            head += &format!("Host: {}\r\n", self.rpc_address());
        }
        if !head.contains("Content-Length:") && !head.contains("Transfer-Encoding:") {
            head += &format!("Content-Length: {}\r\n", body.len());
        }
        let mut stream = self.connect_rpc();
        let message = format!("{request} HTTP/1.1\r\n{head}\r\n{body}");
        stream.write_all(message.as_bytes()).expect("the node reads the whole request");
        stream
    }

    /// The same, and reads the response.
    pub fn http(&self, request: &str, headers: &[&str], body: &str) -> Response {
        Response::read(&self.send_http(request, headers, body))
    }

    /// Posts `body` with the cookie.
    pub fn post(&self, body: &str) -> Response {
        self.http("POST /", &[&self.cookie_auth()], body)
    }
}
