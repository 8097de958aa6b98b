//! Random traffic, blocks and reorgs, with the pool's bookkeeping recounted after each step.

use std::collections::BTreeSet;

use rand::prelude::*;
use redact_node::mempool::{Entry, Pool};
use redact_primitives::Txid;

use crate::support::*;

fn spends_from(child: &Entry, parent: &Entry) -> bool {
    child.tx.inputs.iter().any(|input| input.prevout.txid == parent.txid())
}

fn recount(pool: &Pool) {
    let entries: Vec<_> = pool.iter().collect();
    let mut lineages: Vec<BTreeSet<usize>> = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let parents = (0..entries.len()).filter(|other| spends_from(entry, entries[*other]));
        // Indexing fails if a parent comes later.
        lineages.push(parents.flat_map(|parent| lineages[parent].clone()).chain([index]).collect());
    }
    let sum = |indexes: Vec<usize>| {
        indexes.into_iter().map(|index| entries[index]).fold((0, 0, 0), |(count, vsize, fee), e| {
            (count + 1, vsize + e.vsize, fee + e.fee.to_sat())
        })
    };
    let related = |test: &dyn Fn(&Entry) -> bool| -> BTreeSet<Txid> {
        entries.iter().filter(|other| test(other)).map(|other| other.txid()).collect()
    };
    for (index, entry) in entries.iter().enumerate() {
        let descendants = (0..entries.len()).filter(|other| lineages[*other].contains(&index));
        assert_eq!(
            [entry.ancestors, entry.descendants].map(|t| (t.count, t.vsize, t.fee.to_sat())),
            [sum(lineages[index].iter().copied().collect()), sum(descendants.collect())]
        );
        assert_eq!(
            related(&|other| spends_from(entry, other)),
            entry.parents.iter().copied().collect()
        );
        assert_eq!(
            related(&|other| spends_from(other, entry)),
            entry.children.iter().copied().collect()
        );
        for input in &entry.tx.inputs {
            assert_eq!(pool.spender(&input.prevout).unwrap().txid(), entry.txid());
            assert!(pool.coin(&input.prevout).unwrap().is_some());
        }
    }
    let totals = pool.totals();
    assert_eq!((pool.len(), totals.vsize, totals.fee.to_sat()), sum((0..entries.len()).collect()));
}

#[test]
fn the_pool_stays_consistent_and_minable() {
    let mut rig = Rig::with(|config| config.max_usage = 60_000);
    let mut rng = StdRng::seed_from_u64(7);
    let (mut coins, mut blocks) = (Vec::new(), Vec::new());
    let (mut accepted, mut replaced, mut reorgs, mut deepest) = (0, 0, 0, 0);
    for step in 0..1500 {
        if step % 10 == 0 {
            coins.push(rig.coin());
        }
        match rng.gen_range(0..100) {
            0..=1 => {
                let template = rig.node.block_template().transactions;
                let some = &template[..rng.gen_range(0..=template.len())];
                blocks.push(rig.mine_only(&some.iter().map(|item| &item.tx).collect::<Vec<_>>()));
            }
            2 if !blocks.is_empty() => {
                let keep = blocks.len().saturating_sub(rng.gen_range(1..=2));
                rig.invalidate(blocks.split_off(keep)[0]);
                reorgs += 1;
            }
            _ => {
                let (count, recent) =
                    (rng.gen_range(1..=2), &coins[coins.len().saturating_sub(30)..]);
                let inputs: Vec<_> = recent.choose_multiple(&mut rng, count).copied().collect();
                let tx = seal(draft(&inputs, 3, rng.gen_range(100..2000) + 5 * step));
                if let Ok(outcome) = rig.node.mempool().submit(tx.clone()) {
                    coins.extend(
                        (0..3).map(|vout| utxo(&tx, vout)).filter(|coin| coin.value > 50_000),
                    );
                    accepted += 1;
                    replaced += outcome.replaced.len();
                    deepest = deepest.max(rig.entry(&tx).ancestors.count);
                }
            }
        }
        recount(&rig.node.mempool().read());
    }
    let coverage = (accepted, replaced, reorgs, deepest);
    assert!(accepted > 300 && replaced > 30 && reorgs > 5 && deepest > 5, "{coverage:?}");
    assert!(rig.node.mempool().min_fee_rate() > rig.config.mempool.min_relay_fee);

    rig.mine(1);
    let pool = rig.node.mempool().read();
    assert_eq!((pool.len(), pool.usage()), (0, 0));
}
