//! A second policy, written outside the node.

use redact_node::consensus::BlockError;
use redact_node::redaction::{Majority, Parameters, Policy, Status, Tally, Verdict};
use redact_node::{Node, chain};
use redact_primitives::redaction::vote;
use redact_primitives::{Block, ProposalId, script};
use tempfile::TempDir;

use crate::support::{funded_chain, mine, open, payment, submit, tip_height};

/// Approves what two blocks in a row vote for, however few that is of the window.
#[derive(Debug)]
struct TwoInARow;

impl Policy for TwoInARow {
    fn parameters(&self) -> Parameters {
        Parameters::new(0, 5, None).unwrap()
    }

    fn judge(&self, tally: &Tally<'_>) -> Verdict {
        if tally.votes.windows(2).any(|pair| pair[0] + 1 == pair[1]) {
            Verdict::Accept
        } else if tally.tip < tally.schedule.window_end {
            Verdict::Voting
        } else {
            Verdict::Reject
        }
    }
}

/// Mines data and a proposal to redact it, and then a window that votes as `ballots` say.
fn hold_vote(node: &Node, chain: &mut Vec<Block>, ballots: [bool; 5]) -> ProposalId {
    let coin = 2 * chain.len() as u32;
    let target = payment(chain, coin, &[script::op_return(b"to be removed")]);
    chain.push(mine(chain, 0, &[], std::slice::from_ref(&target)));
    submit(node, &chain[1..]);

    let edit = node.view().propose_edit(target.txid(), &[]).unwrap().edit;
    chain.push(mine(chain, 0, &[], &[payment(chain, coin + 1, &[edit.to_script()])]));
    for votes in ballots {
        chain.push(mine(chain, 0, votes.then(|| vote::to_script(edit.id())).as_slice(), &[]));
    }
    submit(node, &chain[1..]);
    edit.id()
}

#[test]
fn another_policy_decides_votes_proves_imports_and_verifies() {
    let (dir, mut chain) = (TempDir::new().unwrap(), funded_chain());
    let node = open(&dir.path().join("first"), TwoInARow);
    let minority = hold_vote(&node, &mut chain, [false, true, true, false, false]);
    let majority = hold_vote(&node, &mut chain, [true, false, true, false, true]);
    let statuses = |node: &Node| {
        [minority, majority].map(|id| node.view().proposal(id).unwrap().unwrap().status)
    };
    assert_eq!(statuses(&node), [Status::Applied, Status::Rejected]);
    assert_eq!(node.verify_chain().unwrap(), Ok(tip_height(&chain)));

    let file = dir.path().join("chain.dat");
    node.export_chain(&file).unwrap();
    let newcomer = open(&dir.path().join("second"), TwoInARow);
    newcomer.import_file(&file).unwrap();
    assert_eq!(statuses(&newcomer), [Status::Applied, Status::Rejected]);

    // The default policy reads the same blocks the other way round.
    let default = Majority(TwoInARow.parameters());
    let usual = open(&dir.path().join("third"), default);
    submit(&usual, &chain[1..]);
    assert_eq!(statuses(&usual), [Status::Rejected, Status::Applied]);
    let fault = chain::verify_file(&file, node.params(), &default).unwrap().unwrap_err();
    assert!(matches!(fault.error, BlockError::RedactionNotPerformed(_)), "{fault}");
}
