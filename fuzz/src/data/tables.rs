//! The keys and values of the database.

use redact_primitives::{Coin, ProposalId, Txid};
use redact_storage::rows::*;

use super::round_trip;

pub(crate) fn check(bytes: &[u8]) {
    redact_storage::fuzzing::check_keys(bytes);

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
