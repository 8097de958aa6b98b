//! Who may use the explorer's API, and what it does with bad input. `js/explorer.test.js` has
//! the page itself.
#![allow(clippy::unwrap_used)]

use redact_harness::{Response, TestNode, json};
use serde_json::Value;

const QUERIES: &str = "pulse overview search blocks block mempool transaction content proposals \
                       redactions proposal find preview draft propose vote claim";

fn bearer(secret: &str) -> String {
    format!("Authorization: Bearer {secret}")
}

fn link_code(node: &TestNode) -> String {
    let link = node.call("createexplorerlink", json!([]));
    bearer(link["path"].as_str().unwrap().rsplit('/').next().unwrap())
}

fn sign_in(node: &TestNode) -> String {
    let session = node.http("POST /explorer/sign-in", &[&link_code(node)], "").json();
    bearer(session["token"].as_str().unwrap())
}

fn ask(node: &TestNode, token: &str, query: &str, args: Value) -> Response {
    node.http(&format!("POST /explorer/{query}"), &[token], &args.to_string())
}

#[test]
fn every_query_needs_a_session_and_a_session_is_no_password() {
    let node = TestNode::start(&[]);
    let (token, ended) = (sign_in(&node), sign_in(&node));
    assert_eq!(ask(&node, &ended, "sign-out", json!({})).status, 200);
    for header in [&ended, &link_code(&node), &bearer(""), "X-None: 1"] {
        for query in QUERIES.split(' ') {
            assert_eq!(ask(&node, header, query, json!({})).status, 401, "{query} {header}");
        }
    }
    assert_eq!(ask(&node, &token, "overview", json!({})).status, 200);
    assert_eq!(ask(&node, &token, "sign-in", json!({})).status, 401);
    assert_eq!(node.http("POST /", &[&token], r#"{"method": "uptime"}"#).status, 401);
}

#[test]
fn a_read_only_session_can_neither_vote_nor_pay() {
    let node = TestNode::start(&[]);
    node.generate(102);
    let [proposed, other] = [b"one", b"two"].map(|data| node.send_data(data));
    node.generate(1);
    let id = node.call("proposeredaction", json!([proposed]))["id"].take();
    let link = node.cli(&["-explorer", "-readonly"]).ok();
    let session =
        node.http("POST /explorer/sign-in", &[&bearer(link.rsplit('/').next().unwrap())], "");
    let (read_only, full) = (bearer(session.json()["token"].as_str().unwrap()), sign_in(&node));
    let draft = node.call("createredaction", json!([other]));
    let requests = [json!({"id": id, "approve": true}), json!({"id": draft["id"], "txid": other})];
    let effects = || {
        let choice = node.call("getredaction", json!([id]))["choice"].take();
        (choice, node.call("getmempoolinfo", json!([]))["size"].take())
    };

    for (query, args) in
        QUERIES.split(' ').flat_map(|query| requests.iter().map(move |it| (query, it)))
    {
        let is_refused = ask(&node, &read_only, query, args.clone()).status == 403;
        assert_eq!(is_refused, ["preview", "draft", "propose", "vote"].contains(&query), "{query}");
    }
    assert_eq!(ask(&node, &read_only, "proposal", requests[0].clone()).status, 200);
    assert_eq!(ask(&node, &read_only, "sign-in", json!({})).status, 401);
    assert_eq!(effects(), (Value::Null, json!(1)));

    ask(&node, &full, "vote", requests[0].clone());
    ask(&node, &full, "propose", requests[1].clone());
    assert_eq!(effects(), (json!("approve"), json!(2)));
}

#[test]
fn a_browser_needs_a_known_name_and_the_same_origin() {
    let node = TestNode::start(&["-explorerhost=Mine.test"]);
    let (token, cookie) = (sign_in(&node), node.cookie_auth());
    for (host, status) in [
        ("localhost:1", 200),
        ("[::1]:1", 200),
        ("mine.test", 200),
        ("rebound.test", 403),
        ("localhost.rebound.test", 403),
        ("127.0.0.1.rebound.test", 403),
    ] {
        let (origin, host) = (format!("Origin: http://{host}"), format!("Host: {host}"));
        let uptime = r#"{"method": "uptime"}"#;
        let statuses = [
            node.http("GET /", &[&host], "").status,
            node.http("POST /explorer/overview", &[&host, &origin, &token], "{}").status,
            node.http("POST /", &[&host, &origin, &cookie], uptime).status,
            node.http("POST /", &[&host, &cookie], uptime).status,
        ];
        assert_eq!(statuses, [status, status, status, 200], "{host}");
    }
    let foreign = node.http("POST /explorer/overview", &["Origin: http://a.test", &token], "{}");
    assert_eq!(foreign.status, 403);
}

#[test]
fn every_response_is_confined_and_never_cached() {
    let node = TestNode::start(&[]);
    let token = sign_in(&node);
    for (request, status) in [
        ("GET /", 200),
        ("GET /assets/main.js", 200),
        ("GET /assets/types.d.ts", 404),
        ("POST /explorer/blocks", 200),
        ("POST /explorer/block", 400),
    ] {
        let response = node.http(request, &[&token], "{}");
        assert_eq!(response.status, status, "{request}");
        for header in ["cache-control: no-store", "content-security-policy: default-src 'none';"] {
            assert!(response.head.contains(header), "{request}: {}", response.head);
        }
        assert!(!response.head.contains("unsafe-"));
    }
}

#[test]
fn only_the_content_query_gives_data_and_only_until_it_is_erased() {
    let node = TestNode::start(&["-redactwindow=3", "-redactdepth=1"]);
    node.generate(101);
    let (token, txid) = (sign_in(&node), node.send_data(b"secret"));
    let hash = node.generate(1).remove(0);
    let id = node.call("proposeredaction", json!([txid]))["id"].take();
    node.call("voteredaction", json!([id]));
    let args = json!({
        "txid": txid, "id": id, "hash": hash, "text": txid, "pocket": 0, "offset": 0,
        "query": "ecre", "format": "text",
    });
    let givers = || {
        let reads = QUERIES.split(' ').filter(|it| !["propose", "vote", "claim"].contains(it));
        Vec::from_iter(reads.filter(|query| {
            let mut args = args.clone();
            if *query == "draft" {
                args["targets"] = json!([txid]);
            }
            let Response { status, body, .. } = ask(&node, &token, query, args);
            assert!(status == 200 || ["content", "draft"].contains(query), "{query}: {body}");
            body.contains("secret") || body.contains("736563726574")
        }))
    };
    assert_eq!(givers(), ["content"]);
    node.generate(6);
    assert_eq!(givers(), [""; 0]);
}

#[test]
fn data_comes_16_kib_at_a_time() {
    let node = TestNode::start(&[]);
    node.generate(101);
    let (token, txid) = (sign_in(&node), node.send_data(&[7; 16_384]));
    node.generate(1);
    let portion = |offset: usize| {
        let args = json!({"txid": txid, "pocket": 0, "offset": offset});
        ask(&node, &token, "content", args).json()["hex"].as_str().unwrap().len() / 2
    };
    // The pocket has three bytes of push opcode too.
    assert_eq!([0, 16_384].map(portion), [16_384, 3]);
}

#[test]
fn odd_arguments_get_an_answer_or_a_reason() {
    let node = TestNode::start(&[]);
    node.generate(101);
    let (token, txid) = (sign_in(&node), node.send_data(b"data"));
    node.generate(1);
    let keys = "text page height hash id target pocket offset chosen wallet status hex approve \
                targets reason query format start";
    let odd =
        json!([null, 0, -1, u32::MAX, u64::MAX, "", "\u{202e}", [0, 0], [u32::MAX], {}, txid]);
    for value in odd.as_array().unwrap() {
        for key in keys.split(' ') {
            let mut args =
                json!({ "txid": txid, "pocket": 0, "offset": 0, "query": "a", "format": "text" });
            args[key] = value.clone();
            for query in QUERIES.split(' ').filter(|it| !["pulse", "overview"].contains(it)) {
                let response = ask(&node, &token, query, args.clone());
                let has_reason = response.json()["message"].is_string();
                let is_refusal = [400, 404].contains(&response.status) && has_reason;
                assert!(response.status == 200 || is_refusal, "{query} {args}: {response:?}");
            }
        }
    }
    assert_eq!(node.call("getrawmempool", json!([])), json!([]));
}
