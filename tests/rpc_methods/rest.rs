//! The REST interface.

use std::io::Read;

use super::*;

/// A node that serves REST and keeps block filters.
fn scene() -> Scene {
    let mut scene = Scene::new();
    scene.node.restart_with(&[POLICY, &["-rest", "-blockfilterindex"]].concat());
    scene
}

/// The body of a successful `GET /rest/PATH`, which carries no credentials.
#[track_caller]
fn get(node: &TestNode, path: &str, content_type: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut stream = node.send_http(&format!("GET /rest/{path}"), &["Connection: close"], "");
    stream.read_to_end(&mut bytes).unwrap();
    let body = bytes.split_off(bytes.windows(4).position(|it| it == b"\r\n\r\n").unwrap() + 4);
    let head = String::from_utf8(bytes).unwrap();
    for part in ["200 OK", "Cache-Control: no-store", &format!("Content-Type: {content_type}\r")] {
        assert!(head.contains(part), "{path}: {head}{}", String::from_utf8_lossy(&body));
    }
    body
}

/// What `path` gives with `EXT` as `bin`, having checked that `hex` gives the same.
#[track_caller]
fn bytes(node: &TestNode, path: &str) -> Vec<u8> {
    let bytes = get(node, &path.replace("EXT", "bin"), "application/octet-stream");
    let hex = get(node, &path.replace("EXT", "hex"), "text/plain");
    assert_eq!(String::from_utf8(hex).unwrap(), hex::encode(&bytes) + "\n");
    bytes
}

#[track_caller]
fn object(node: &TestNode, path: &str) -> Value {
    let body = get(node, &path.replace("EXT", "json"), "application/json");
    serde_json::from_slice(body.strip_suffix(b"\n").unwrap()).unwrap()
}

#[test]
fn rest_is_off_unless_it_is_asked_for() {
    let node = TestNode::start(&[]);
    assert_eq!(node.http("GET /rest/chaininfo.json", &[&node.cookie_auth()], "").status, 404);
}

#[test]
fn blocks_and_transactions_are_as_rpc_gives_them_before_and_after_a_redaction() {
    let scene = scene();
    let (node, hash, txid) = (&scene.node, &scene.block, &scene.txid);
    for tx in [scene.target.clone(), scene.cut(&[1, 2])] {
        let path = format!("block/{hash}.EXT");
        let raw = bytes(node, &path);
        assert_eq!(bitcoin::consensus::deserialize::<Block>(&raw).unwrap().txdata[1], tx);
        assert_eq!(object(node, &path), node.call("getblock", json!([hash, 3])));
        assert_eq!(
            object(node, &format!("block/notxdetails/{hash}.EXT")),
            node.call("getblock", json!([hash]))
        );
        let part = format!("blockpart/{hash}.EXT?offset=81&size={}", raw.len() - 81);
        assert_eq!(bytes(node, &part), raw[81..]);

        let path = format!("tx/{txid}.EXT");
        assert_eq!(bytes(node, &path), serialize(&tx));
        assert!(fields(&object(node, &path)).ends_with("blockhash hex"));
        assert_has(&node.call("getrawtransaction", json!([txid, 1])), object(node, &path));

        let spent = block(node, &hash_at(node, 2)).txdata[0].output[0].clone();
        let path = format!("spenttxouts/{hash}.EXT");
        assert_eq!(bytes(node, &path), [&[2, 0, 1][..], &serialize(&spent)].concat());
        assert_eq!(fields(&object(node, &path)[1][0]), "value scriptPubKey");
        if tx == scene.target {
            scene.redact(json!(null));
        }
    }
    assert_eq!(bytes(node, &format!("spenttxouts/{}.EXT", hash_at(node, 0))), [1, 0]);
}

#[test]
fn headers_filters_and_status_are_as_rpc_gives_them() {
    let Scene { node, block: tip, .. } = &scene();
    let (parent, genesis) = (hash_at(node, 101), hash_at(node, 0));
    let headers = [&parent, tip].map(|hash| serialize(&block(node, hash).header)).concat();
    assert_eq!(bytes(node, &format!("headers/{parent}.EXT")), headers);
    assert_eq!(bytes(node, &format!("headers/1/{parent}.EXT")), headers[..80]);
    assert_eq!(list(&object(node, &format!("headers/{genesis}.EXT"))).len(), 5);
    let described = json!([node.call("getblockheader", json!([parent]))]);
    assert_eq!(object(node, &format!("headers/{parent}.EXT?count=1")), described);
    assert_eq!(object(node, &format!("headers/{UNKNOWN}.EXT")), json!([]));

    assert_eq!(
        get(node, "blockhashbyheight/102.bin", "application/octet-stream"),
        wire(&json!(tip))
    );
    assert_eq!(get(node, "blockhashbyheight/102.hex", "text/plain"), format!("{tip}\n").as_bytes());
    assert_eq!(object(node, "blockhashbyheight/102.EXT"), json!({"blockhash": tip}));

    let filter = node.call("getblockfilter", json!([tip]));
    let encoded = serialize(&hex::decode(text(&filter["filter"])).unwrap());
    let path = format!("blockfilter/basic/{tip}.EXT");
    assert_eq!(bytes(node, &path), [vec![0], wire(&json!(tip)), encoded].concat());
    assert_eq!(object(node, &path), json!({"filter": filter["filter"]}));
    let path = format!("blockfilterheaders/basic/{tip}.EXT");
    assert_eq!(bytes(node, &path), wire(&filter["header"]));
    assert_eq!(object(node, &path), json!([filter["header"]]));

    assert_eq!(object(node, "chaininfo.EXT")["bestblockhash"], json!(tip));
    assert_eq!(object(node, "deploymentinfo.EXT")["height"], 102);
    assert_eq!(object(node, &format!("deploymentinfo/{parent}.EXT"))["height"], 101);
}

#[test]
fn the_mempool_counts_for_getutxos_only_when_asked() {
    let Scene { node, target, txid, block: tip } = &scene();
    let child = spend(target);
    let pooled = text(&node.call("sendrawtransaction", json!([serialize_hex(&child)])));
    assert_eq!(object(node, "mempool/contents.EXT"), node.call("getrawmempool", json!([true])));
    assert_eq!(object(node, "mempool/contents.EXT?verbose=false"), json!([pooled]));
    assert_eq!(object(node, "mempool/info.EXT")["size"], 1);
    assert!(object(node, &format!("tx/{pooled}.EXT")).get("blockhash").is_none());

    let outpoints = format!("{txid}-0/{txid}-1/{pooled}-0.EXT");
    assert_eq!(object(node, &format!("getutxos/{outpoints}"))["bitmap"], "100");
    let path = format!("getutxos/checkmempool/{outpoints}");
    assert_has(
        &object(node, &path),
        json!({"chainHeight": 102, "chaintipHash": tip, "bitmap": "001"}),
    );
    assert_eq!(fields(&object(node, &path)["utxos"][0]), "height value scriptPubKey");
    let coin = serialize(&(0_u32, i32::MAX, child.output[0].clone()));
    let expected = [serialize(&102_u32), wire(&json!(tip)), vec![1, 0b100, 1], coin].concat();
    assert_eq!(bytes(node, &path), expected);

    let asked = [(target, 0), (target, 1), (&child, 0)]
        .map(|(tx, n)| serialize_hex(&OutPoint::new(tx.compute_txid(), n)));
    let posted = node.http("POST /rest/getutxos.hex", &[], &format!("0103{}", asked.concat()));
    assert_eq!(posted.body, hex::encode(expected) + "\n");
    assert_eq!(node.http("POST /rest/getutxos.bin", &[], &"0".repeat((64 << 10) + 1)).status, 413);
}

#[test]
fn bad_requests_get_cores_statuses_and_words() {
    let node = TestNode::start(&["-rest"]);
    let sixteen = format!("getutxos{}.json", "/UNKNOWN-0".repeat(16));
    for (path, status, message) in [
        ("block/abc.bin", 400, "Invalid hash: abc"),
        ("block/UNKNOWN.bin", 404, "UNKNOWN not found"),
        ("block/GENESIS", 404, "output format not found (available: .bin, .hex, .json)"),
        ("chaininfo.bin", 404, "output format not found (available: json)"),
        ("tx/UNKNOWN.json", 404, "UNKNOWN not found"),
        ("blockpart/GENESIS.bin?size=1", 400, "Block part offset missing or invalid"),
        ("blockpart/GENESIS.bin?offset=0&size=-1", 400, "Block part size missing or invalid"),
        (
            "blockpart/GENESIS.bin?offset=1&size=285",
            400,
            "Bad block part offset/size 1/285 for GENESIS",
        ),
        (
            "blockpart/GENESIS.json?offset=0&size=1",
            400,
            "JSON output is not supported for this request type",
        ),
        (
            "headers/GENESIS.bin?count=2001",
            400,
            "Header count is invalid or out of acceptable range (1-2000): 2001",
        ),
        ("blockhashbyheight/+0.bin", 400, "Invalid height: +0"),
        ("blockhashbyheight/1.bin", 404, "Block height out of range"),
        ("blockfilter/basic/GENESIS.bin", 400, "Index is not enabled for filtertype basic"),
        ("deploymentinfo/UNKNOWN.json", 400, "Block not found"),
        ("getutxos/checkmempool.json", 400, "Error: empty request"),
        ("getutxos/UNKNOWN-x.json", 400, "Parse error"),
        (&sixteen, 400, "Error: max outpoints exceeded (max: 15, tried: 16)"),
    ] {
        let fill =
            |text: &str| text.replace("UNKNOWN", UNKNOWN).replace("GENESIS", &hash_at(&node, 0));
        let response = node.http(&format!("GET /rest/{}", fill(path)), &[], "");
        assert_eq!((response.status, response.body), (status, fill(message) + "\r\n"));
    }
}
