//! The keys and values of the database.

use redact_primitives::encoding::Reader;
use redact_primitives::{BlockHash, Coin, Height, OutPoint, ProposalId, Txid};

use crate::key::{Key, KeyBytes};
use crate::round_trip;
use crate::rows::*;

pub(crate) fn check(bytes: &[u8]) {
    check_key::<(Height, BlockHash)>(bytes);
    check_key::<(ProposalId, Height)>(bytes);
    check_key::<OutPoint>(bytes);
    check_key::<BodyId>(bytes);

    round_trip::<SettingsRow>(bytes);
    round_trip::<HeaderRow>(bytes);
    round_trip::<TxLocation>(bytes);
    round_trip::<Present>(bytes);
    round_trip::<Vec<Vec<Coin>>>(bytes);
    round_trip::<Vec<ProposalRow>>(bytes);
    round_trip::<Vec<ProposalId>>(bytes);
    round_trip::<Vec<Txid>>(bytes);
    round_trip::<Vec<Decision>>(bytes);
    round_trip::<Vec<Approval>>(bytes);
    round_trip::<Vec<PerformedRow>>(bytes);
}

fn check_key<K: Key>(bytes: &[u8]) {
    if let Ok(key) = K::read(&mut Reader::new(bytes)) {
        let mut written = KeyBytes::new();
        key.write(&mut written);
        assert!(bytes.starts_with(&written));
    }
}
