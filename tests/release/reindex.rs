//! `-reindex` on the directories that the release wrote.

use redact_harness::{json, text};

use crate::stored::{MOCK_TIME, Stored};

#[test]
fn everything_is_found_whether_or_not_the_directory_was_upgraded_first() {
    let stored = Stored::named("format_1");
    for is_upgraded in [false, true] {
        let mut node = stored.copy();
        if is_upgraded {
            node.restart_with(&[MOCK_TIME]);
        }
        node.restart_with(&[MOCK_TIME, "-reindex"]);
        stored.assert_answers_alike(&node);
        let applied = node.call("listredactions", json!(["applied"]))[0]["id"].take();
        let target = node.call("getredaction", json!([applied]))["targets"][0].take();
        assert!(
            target["status"] == "applied" && target.get("checkedagainst").is_none(),
            "{target}"
        );
        assert_eq!(node.call("getblockchaininfo", json!([]))["trustedredactions"], 1);
        node.generate(5);
        node.wait_until_erased(&stored.fact("open"));
        assert_eq!(node.call("verifychain", json!([])), true);
    }
}

#[test]
fn a_body_that_lacks_its_trailer_is_dropped_and_the_warning_ends() {
    let stored = Stored::named("bit_11");
    let mut node = stored.copy();
    node.restart_with(&[MOCK_TIME]);
    let block = node.call("getblockheader", json!([stored.fact("redactedblock")]));
    node.restart_with(&[MOCK_TIME, "-reindex"]);
    assert_eq!(text(&node.call("getbestblockhash", json!([]))), block["previousblockhash"]);
    assert!(node.try_call("getblock", json!([block["hash"]])).is_err());
    assert_eq!(node.log().matches("restart with -reindex").count(), 1);
}

/// The release counted no writes, so the upgrade itself must notice what a lost log has done.
#[test]
fn tables_that_end_at_different_blocks_are_refused_and_rebuilt() {
    let stored = Stored::named("format_1");
    for family in ["coins", "transactions", "undo"] {
        let mut node = stored.copy();
        let (dir, options) = (node.datadir().join("regtest/chain"), rocksdb::Options::default());
        let names = rocksdb::DB::list_cf(&options, &dir).unwrap();
        let mut options = options.clone();
        options.set_disable_auto_compactions(true);
        let families = names.iter().map(|name| (name, options.clone()));
        let db = rocksdb::DB::open_cf_with_opts(&options, &dir, families).unwrap();
        db.delete_range_cf(db.cf_handle(family).unwrap(), [0], [0xff]).unwrap();
        drop(db);

        let refusal = node.try_restart_with(&[MOCK_TIME]).unwrap_err().to_string();
        assert!(refusal.contains("different blocks") && refusal.contains("-reindex"), "{refusal}");
        node.restart_with(&[MOCK_TIME, "-reindex"]);
        stored.assert_answers_alike(&node);
    }
}
