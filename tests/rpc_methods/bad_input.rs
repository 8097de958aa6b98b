//! Odd values for every parameter of these methods.

use redact_harness::Code;
use redact_rpc::table;

use super::*;

#[test]
fn no_value_of_a_parameter_is_an_internal_error() {
    let scene = Scene::new();
    let (node, txid, hash) = (&scene.node, &scene.txid, &scene.block);
    scene.redact(json!([1]));
    let id = scene.propose(json!(null));
    let proof = node.call("gettxoutproof", json!([[txid]]));
    let raw = node.call("getblock", json!([hash, 0, true]));
    let header = node.call("getblockheader", json!([hash, false]));
    let odd = r#"[null, true, -1, 0.5, 2147483648, 4294967295, 9223372036854775807, 1e400,
                  "", "é", "00", "ffffffffffffffffff", [], [null], [[]], ["é"], [{}], {}]"#;
    let odd: Value = odd.parse().unwrap();

    for (name, good) in [
        ("createredaction", json!([txid])),
        ("getblock", json!([hash])),
        ("getblockhash", json!([1])),
        ("getblockheader", json!([hash])),
        ("getcandidate", json!([id])),
        ("getdeploymentinfo", json!([])),
        ("getindexinfo", json!([])),
        ("getrawtransaction", json!([txid])),
        ("getredaction", json!([id])),
        ("gettxout", json!([txid, 0])),
        ("gettxoutproof", json!([[txid]])),
        ("gettxoutsetinfo", json!([])),
        ("listredactions", json!([])),
        ("reconsiderblock", json!([hash])),
        ("scantxoutset", json!(["start", []])),
        ("submitblock", json!([raw])),
        ("submitheader", json!([header])),
        ("verifyredactionclaim", json!([txid, "00"])),
        ("verifytxoutproof", json!([proof])),
        ("voteredaction", json!([id])),
        ("setmocktime", json!([0])),
    ] {
        node.call(name, good.clone());
        let count = table::find(name).unwrap().params.len();
        for (position, value) in (0..count).flat_map(|n| list(&odd).iter().map(move |v| (n, v))) {
            let mut params = list(&good).to_vec();
            params.resize(count, Value::Null);
            params[position] = value.clone();
            if let Err(error) = node.try_call(name, json!(params)) {
                let is_internal = [Code::INTERNAL, Code::DATABASE].contains(&error.code);
                assert!(!is_internal, "{name} with {value} at {position}: {error}");
            }
        }
    }
    assert_eq!(node.call("verifychain", json!([])), true);
}
