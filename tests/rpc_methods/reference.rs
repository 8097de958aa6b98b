//! `docs/rpc.md`, which must say what the method table says.

use std::{env, fs};

use redact_rpc::table;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/rpc.md");
const COMMAND: &str = "UPDATE_DOCS=1 cargo test --workspace --test rpc_methods reference";

#[test]
fn the_reference_is_current() {
    let page = fs::read_to_string(PATH).unwrap();
    let marker = format!("<!-- The rest is generated from the code: {COMMAND} -->\n\n");
    let (introduction, methods) = page.split_once(&marker).expect("the marker");
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(PATH, [introduction, &marker, &table::reference()].concat()).unwrap();
    } else {
        assert!(methods == table::reference(), "docs/rpc.md is out of date. Run: {COMMAND}");
    }

    let (_, absent) = introduction.split_once("### Not implemented").unwrap();
    let names = Vec::from_iter(absent.split('`').skip(1).step_by(2));
    assert!(!names.is_empty());
    for name in names {
        assert!(table::find(name).is_none(), "docs/rpc.md lists {name} as not implemented");
    }
}
