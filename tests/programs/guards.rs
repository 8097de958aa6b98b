//! Who may call, and how much the server takes.

use redact_harness::{Response, TestNode, basic_auth, json, wait_until};
use redact_rpc::server::limits::*;

const UPTIME: &str = r#"{"method": "uptime"}"#;
const STOP: &str = r#"{"method": "stop"}"#;

#[test]
fn no_call_runs_without_credentials() {
    let node = TestNode::start(&[]);
    let wrong = [basic_auth("__cookie__:"), basic_auth(":"), "Authorization: Basic !".into()];
    for header in wrong.iter().map(String::as_str).chain(["X-None: 1"]) {
        for path in ["POST /", "POST /wallet/w"] {
            let response = node.http(path, &[header], STOP);
            assert_eq!(response.status, 401);
            assert!(response.head.contains("www-authenticate: basic realm=\"jsonrpc\""));
        }
    }
    assert_eq!(node.post(UPTIME).status, 200);
    assert!(node.rpc_address().ip().is_loopback());
}

#[test]
fn the_cookie_is_private_and_lasts_one_run() {
    let mut node = TestNode::start(&[]);
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(node.cookie_path().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    let old = node.cookie_auth();
    node.kill();
    node.restart();
    assert_eq!(node.http("POST /", &[&old], UPTIME).status, 401);
    node.stop();
    assert!(!node.cookie_path().exists());
}

#[test]
fn a_password_replaces_the_cookie() {
    // HMAC-SHA256 of the message "password" under the key "salt".
    let hashed = "-rpcauth=b:salt$84ec44c7d6fc41917953a1dafca3c7d7856f7a9d0328b991b76f0d36be1224b9";
    let node = TestNode::start(&["-rpcuser=a", "-rpcpassword=x:é", hashed]);
    assert!(!node.cookie_path().exists());
    let statuses = ["a:x:é", "b:password", "a:x", "a:password", "b:x:é"]
        .map(|pair| node.http("POST /", &[&basic_auth(pair)], UPTIME).status);
    assert_eq!(statuses, [200, 200, 401, 401, 401]);
}

#[test]
fn another_origins_page_cannot_act_even_with_credentials() {
    let node = TestNode::start(&[]);
    let auth = node.cookie_auth();
    for header in [
        "Origin: http://example.com",
        "Origin: http://127.0.0.1:1",
        "Origin: null",
        "Sec-Fetch-Site: same-site",
    ] {
        let response = node.http("POST /", &[&auth, header], STOP);
        assert_eq!(response.status, 403, "{header}");
        assert!(!response.head.contains("access-control"));
    }
    for header in [&format!("Origin: http://{}", node.rpc_address()), "Host: node.example"] {
        assert_eq!(node.http("POST /", &[&auth, header], UPTIME).status, 200, "{header}");
    }
}

#[test]
fn no_response_may_be_cached() {
    let node = TestNode::start(&[]);
    for response in [node.post(UPTIME), node.http("POST /", &[], ""), node.http("GET /x", &[], "")]
    {
        assert!(response.head.contains("cache-control: no-store"), "{response:?}");
    }
}

#[test]
fn a_long_body_is_refused() {
    let node = TestNode::start(&[]);
    let (auth, too_long) = (node.cookie_auth(), MAX_BODY_BYTES + 1);
    let body = " ".repeat(too_long);
    let chunked = format!("{too_long:x}\r\n{body}\r\n0\r\n\r\n");
    for response in [
        node.http("POST /", &[&auth, &format!("Content-Length: {too_long}")], ""),
        node.post(&body),
        node.http("POST /", &[&auth, "Transfer-Encoding: chunked"], &chunked),
    ] {
        assert_eq!(response.status, 413);
        assert!(response.body.contains(&MAX_BODY_BYTES.to_string()));
    }
    let header = format!("X-Long: {}", "x".repeat(2 * MAX_HEADER_BYTES));
    assert_eq!(node.http("POST /", &[&auth, &header], UPTIME).status, 431);
}

#[test]
fn batches_depth_and_values_have_exact_limits() {
    let node = TestNode::start(&[]);
    let batch = |length| format!("[{}]", vec![UPTIME; length].join(","));
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert_eq!(
        node.post(&batch(MAX_BATCH_LENGTH)).json().as_array().unwrap().len(),
        MAX_BATCH_LENGTH
    );
    assert_eq!(node.post(&nested(MAX_JSON_DEPTH)).status, 200);
    for (body, limit) in [
        (batch(MAX_BATCH_LENGTH + 1), MAX_BATCH_LENGTH),
        (nested(MAX_JSON_DEPTH + 1), MAX_JSON_DEPTH),
        (format!("[[{}0]]", "0,".repeat(MAX_JSON_VALUES)), MAX_JSON_VALUES),
    ] {
        let response = node.post(&body);
        assert_eq!(response.status, 400);
        assert!(response.body.contains(&format!("at most {limit} ")), "{}", response.body);
    }
}

#[test]
fn a_connection_over_the_limit_is_told_so() {
    let node = TestNode::start(&[]);
    let auth = node.cookie_auth();
    // Unlike an idle connection, one that owes a body is kept for a full minute.
    let hold = |_| node.send_http("POST /", &[&auth, "Content-Length: 1"], "");
    let mut held: Vec<_> = (1..MAX_CONNECTIONS).map(hold).collect();
    let last = node.send_http("POST /", &[&auth], UPTIME);
    assert_eq!(Response::read(&last).status, 200);

    let response = node.post(UPTIME);
    assert_eq!(response.status, 503);
    assert!(response.body.contains(&MAX_CONNECTIONS.to_string()));
    held.clear();
    wait_until("a free connection", || node.client().call("uptime", json!([])).is_ok());
}

#[test]
fn slow_calls_hold_up_no_other_and_no_stop() {
    let mut node = TestNode::start(&["-debug=rpc"]);
    let wait_for_height = |height: u32| {
        let call = json!({"method": "waitforblockheight", "params": [height]});
        node.send_http("POST /", &[&node.cookie_auth()], &call.to_string())
    };
    // Twice as many as Core has threads.
    let waiting: Vec<_> = (0..32).map(|_| wait_for_height(1)).collect();
    let endless = wait_for_height(2);
    wait_until("every call to start", || node.log().matches("waitforblockheight").count() == 33);

    node.generate(1);
    for stream in &waiting {
        assert_eq!(Response::read(stream).json()["result"]["height"], 1);
    }
    node.stop();
    assert_eq!(Response::read(&endless).json()["result"]["height"], 1);
}

#[test]
fn a_caller_that_hangs_up_frees_its_connection() {
    let node = TestNode::start(&["-debug=rpc"]);
    let call = r#"{"method": "waitfornewblock"}"#;
    let wait = |_| node.send_http("POST /", &[&node.cookie_auth()], call);
    let waiting: Vec<_> = (0..MAX_CONNECTIONS).map(wait).collect();
    wait_until("every call to start", || {
        node.log().matches("waitfornewblock").count() == MAX_CONNECTIONS
    });
    assert_eq!(node.post(UPTIME).status, 503);
    drop(waiting);
    wait_until("a free connection", || node.client().call("uptime", json!([])).is_ok());
}
