//! The server speaks JSON-RPC as Bitcoin Core does.

use redact_harness::{TestNode, json, text};

const UNKNOWN: &str = "help: unknown command: x";

#[test]
fn each_version_has_its_own_envelope() {
    let node = TestNode::start(&[]);
    let not_found = json!({"code": -32601, "message": "Method not found"});
    for (request, status, reply) in [
        (
            json!({"method": "help", "params": ["x"], "id": "a"}),
            200,
            json!({"result": UNKNOWN, "error": null, "id": "a"}),
        ),
        (
            json!({"jsonrpc": "1.0", "method": "help", "params": {"command": "x"}}),
            200,
            json!({"result": UNKNOWN, "error": null}),
        ),
        (
            json!({"version": "1.1", "method": "nothing", "id": 1}),
            404,
            json!({"result": null, "error": not_found, "id": 1}),
        ),
        (
            json!({"jsonrpc": "2.0", "method": "help", "params": {"args": ["x"]}, "id": null}),
            200,
            json!({"jsonrpc": "2.0", "result": UNKNOWN, "id": null}),
        ),
        (
            json!({"jsonrpc": "2.0", "method": "nothing", "id": 1}),
            200,
            json!({"jsonrpc": "2.0", "error": not_found, "id": 1}),
        ),
    ] {
        let response = node.post(&request.to_string());
        assert_eq!((response.status, response.body), (status, format!("{reply}\n")));
        assert!(response.head.contains("content-type: application/json\n"));
    }
}

#[test]
fn faulty_requests_get_cores_statuses_and_codes() {
    let node = TestNode::start(&[]);
    for (request, status, code) in [
        ("", 500, -32700),
        (r#"{"method": "uptime""#, 500, -32700),
        ("7", 500, -32700),
        (r#"{"method": "help", "params": {"command": "a", "command": "b"}}"#, 500, -32700),
        ("{}", 400, -32600),
        (r#"{"method": 7}"#, 400, -32600),
        (r#"{"method": "uptime", "params": 7}"#, 400, -32600),
        (r#"{"method": "uptime", "jsonrpc": 2}"#, 400, -32600),
        (r#"{"method": "uptime", "jsonrpc": "3.0"}"#, 400, -32600),
        (r#"{"method": "uptime", "params": [1]}"#, 500, -1),
        (r#"{"method": "help", "params": [1]}"#, 500, -3),
        (r#"{"method": "help", "params": {"topic": "x"}}"#, 500, -8),
    ] {
        let response = node.post(request);
        assert_eq!(response.status, status, "{request}");
        assert_eq!(response.json()["error"]["code"], code, "{request}");
    }
    assert_eq!(node.http("PUT /", &[&node.cookie_auth()], "").status, 405);
}

#[test]
fn a_batch_answers_in_order_and_leaves_out_notifications() {
    let node = TestNode::start(&[]);
    let notification = json!({"jsonrpc": "2.0", "method": "nothing"});
    let response = node.post(
        &json!([
            {"method": "nothing", "id": 1},
            notification,
            7,
            {"jsonrpc": "2.0", "method": "help", "params": ["x"], "id": 2},
        ])
        .to_string(),
    );
    assert_eq!(response.status, 200);
    assert_eq!(
        response.json(),
        json!([
            {"result": null, "error": {"code": -32601, "message": "Method not found"}, "id": 1},
            {"result": null, "error": {"code": -32600, "message": "Invalid Request object"}, "id": null},
            {"jsonrpc": "2.0", "result": UNKNOWN, "id": 2},
        ])
    );
    assert_eq!(node.post("[]").body, "[]\n");
    assert_eq!(node.post(&json!([notification]).to_string()).status, 204);
}

#[test]
fn a_notification_is_run_and_not_answered() {
    let mut node = TestNode::start(&[]);
    let response = node.post(r#"{"jsonrpc": "2.0", "method": "stop"}"#);
    assert_eq!((response.status, response.body.as_str()), (204, ""));
    assert!(node.wait_for_exit().0.success());
}

#[test]
fn every_listed_method_has_help() {
    let node = TestNode::start(&[]);
    let overview = text(&node.call("help", json!([])));
    let usages: Vec<_> =
        overview.lines().filter(|it| !it.is_empty() && !it.starts_with("==")).collect();
    assert_eq!(usages.len(), redact_rpc::table::methods().count());
    for usage in usages {
        let help = text(&node.call("help", json!([usage.split(' ').next()])));
        assert!(help.starts_with(usage) && help.contains("\nResult:\n"), "{help}");
    }
}

#[test]
fn amounts_are_exact_to_eight_decimals() {
    let node = TestNode::start(&[]);
    let address = node.call("getnewaddress", json!([]));
    let create = |amount: &str| {
        let params = format!("[[], {{{address}: {amount}}}]");
        node.post(&format!(r#"{{"method": "createrawtransaction", "params": {params}}}"#)).json()
    };
    for (given, written) in [
        ("20999999.99999999", "20999999.99999999"),
        ("1e-8", "0.00000001"),
        ("\"0.29\"", "0.29000000"),
    ] {
        let params = json!([create(given)["result"], false]);
        let reply =
            node.post(&json!({"method": "decoderawtransaction", "params": params}).to_string());
        assert!(reply.body.contains(&format!("\"value\":{written},")), "{}", reply.body);
    }
    for given in ["0.000000011", "21000000.00000001", "-1", "true"] {
        assert_eq!(create(given)["error"]["code"], -3, "{given}");
    }
}

#[test]
fn the_path_names_the_wallet() {
    let node = TestNode::start(&[]);
    node.call("createwallet", json!(["my é"]));
    let ask = |path: &str| {
        let request = format!("POST {path}");
        node.http(&request, &[&node.cookie_auth()], r#"{"method": "getwalletinfo"}"#)
    };
    for (path, name) in
        [("/wallet/", ""), ("/wallet/my%20%C3%A9", "my é"), ("/wallet/my%20%C3%A9/", "my é")]
    {
        assert_eq!(ask(path).json()["result"]["walletname"], name, "{path}");
    }
    assert_eq!(ask("/wallet/other").json()["error"]["code"], -18);
    assert_eq!(ask("/wallets/my").status, 404);
}
