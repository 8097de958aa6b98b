//! `dumpchain` and `verifychain`.

use std::fs;
use std::path::Path;

use redactchain::sandbox::files_containing;

use super::*;

#[test]
fn a_dump_is_a_copy_that_no_erasure_reaches_and_says_so() {
    let (scene, dir) = (Scene::new(), tempfile::tempdir().unwrap());
    let (node, early, late) = (&scene.node, dir.path().join("early"), dir.path().join("late"));
    let dump = node.call("dumpchain", json!([early]));
    assert_eq!(fields(&dump), "path height warnings");
    assert_has(&dump, json!({"path": early, "height": 102}));
    assert!(text(&dump["warnings"][0]).contains("copy that no erasure reaches"), "{dump}");
    let frame = |height| {
        let bytes = serialize(&block(node, &hash_at(node, height)));
        [serialize(&(Network::Regtest.magic(), bytes.len() as u32)), bytes].concat()
    };
    let expected = Vec::from_iter((0..=102).flat_map(frame));
    assert_eq!(fs::read(&early).unwrap(), expected);

    scene.redact(json!(null));
    node.assert_fails("dumpchain", json!([early]), -8, "already exists");
    node.assert_fails("dumpchain", json!([dir.path()]), -8, "already exists");
    node.assert_fails("dumpchain", json!([dir.path().join("no/such")]), -8, "No such file");
    node.assert_fails("dumpchain", json!([""]), -8, "Invalid path");
    assert_eq!(fs::read(&early).unwrap(), expected);
    node.call("dumpchain", json!([late]));
    assert_eq!(files_containing(dir.path(), DATA[0]).unwrap(), [Path::new("early")]);

    let load = format!("-loadblock={}", late.display());
    let copy = TestNode::start(&[POLICY, &[&load]].concat());
    copy.call("waitforblockheight", json!([111]));
    for node in [node, &copy] {
        assert_eq!(node.call("verifychain", json!([4, 0])), true);
        let verdict = node.call("verifychain", json!({"verbose": true}));
        assert_eq!(verdict, json!({"valid": true, "height": 111}));
        assert_eq!(block(node, &scene.block).txdata[1], scene.cut(&[1, 2]));
    }
}

#[cfg(unix)]
#[test]
fn no_spelling_puts_a_dump_in_the_data_directory() {
    let (node, outside) = (TestNode::start(&[]), tempfile::tempdir().unwrap());
    let (inside, link) = (node.datadir(), outside.path().join("link"));
    std::os::unix::fs::symlink(inside.join("regtest"), &link).unwrap();
    for dir in [inside, &inside.join("regtest/chain"), &link, &link.join("..")] {
        node.assert_fails("dumpchain", json!([dir.join("dump")]), -8, "in the data directory");
    }
    let dangling = outside.path().join("dangling");
    std::os::unix::fs::symlink(inside.join("dump"), &dangling).unwrap();
    node.assert_fails("dumpchain", json!([dangling]), -8, "already exists");
    assert!(!inside.join("dump").exists());
}

#[test]
fn verifychain_looks_only_at_the_last_blocks_that_it_is_given() {
    let scene = Scene::new();
    scene.redact(json!(null));
    let node = &scene.node;
    let verdict = |count: u64| node.call("verifychain", json!([3, count, true]));
    let depth = node.height() - 101;
    assert_eq!(verdict(depth), json!({"valid": true, "height": node.height()}));

    // The redaction at height 102 loses its decision.
    node.call("invalidateblock", json!([hash_at(node, node.height())]));
    assert_eq!(verdict(depth - 2)["valid"], true);
    for count in [depth - 1, 0, 1_000_000] {
        assert_has(&verdict(count), json!({"height": 102, "reason": "redaction-not-approved"}));
    }
}
