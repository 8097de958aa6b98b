//! Faults of the disk that no test of the programs can cause.

use super::file::FAILING_SYNCS;
use super::{AddressType, Wallets};
use crate::{Config, Node};

#[test]
fn nothing_acknowledged_is_lost_when_a_rewrite_cannot_sync_its_folder() {
    let dir = tempfile::tempdir().unwrap();
    let wallets = Wallets::new(Node::open(Config::new(dir.path())).unwrap());
    let wallet = wallets.create("wallet").unwrap();
    let mut session = wallet.session().unwrap();
    // The rewritten file is shorter than this one, in which a label was changed often.
    let before = session.new_script(AddressType::Bech32, false, "").unwrap();
    for label in ["long".repeat(250), "longer".repeat(150), "before".into()] {
        session.set_label(&before, &label).unwrap();
    }

    FAILING_SYNCS.set(2);
    assert!(session.rewrite_file().is_err());
    // The new file might not outlast a power cut, so nothing is acknowledged until it will.
    assert!(session.new_script(AddressType::Bech32, false, "refused").is_err());
    let after = session.new_script(AddressType::Bech32, false, "after").unwrap();
    drop(session);

    wallets.unload("wallet").unwrap();
    let wallet = wallets.load("wallet").unwrap();
    let session = wallet.session().unwrap();
    let labels = [&before, &after].map(|script| session.label_of(script));
    assert_eq!((labels, wallet.warnings()), ([Some("before"), Some("after")], vec![]));
}
