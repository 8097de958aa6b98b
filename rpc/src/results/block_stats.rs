//! The statistics of a block, by Bitcoin Core's definitions. Averages and medians round down.

use redact_node::chain::BlockInfo;
use redact_primitives::encoding::compact_len;
use redact_primitives::{Amount, Block, BlockHash, Coin, Height, SealedTx, script};
use serde::Serialize;

/// What Core counts for a coin besides its script: its outpoint, height, coinbase flag and value.
const COIN_OVERHEAD: usize = 36 + 4 + 1 + 8;
const PERCENTILES: [i64; 5] = [10, 25, 50, 75, 90];

/// The result of `getblockstats`. Only the counts of outputs and `txs` include the coinbase.
#[derive(Serialize)]
pub(crate) struct BlockStats {
    avgfee: i64,
    avgfeerate: i64,
    avgtxsize: i64,
    blockhash: BlockHash,
    feerate_percentiles: [i64; 5],
    height: Height,
    ins: i64,
    maxfee: i64,
    maxfeerate: i64,
    maxtxsize: i64,
    medianfee: i64,
    mediantime: u32,
    mediantxsize: i64,
    minfee: i64,
    minfeerate: i64,
    mintxsize: i64,
    outs: i64,
    subsidy: i64,
    swtotal_size: i64,
    swtotal_weight: i64,
    swtxs: usize,
    time: u32,
    total_out: i64,
    total_size: i64,
    total_weight: i64,
    totalfee: i64,
    txs: usize,
    utxo_increase: i64,
    utxo_size_inc: i64,
    utxo_increase_actual: i64,
    utxo_size_inc_actual: i64,
}

/// The figures of one transaction that is not the coinbase.
struct TxFigures {
    paid: i64,
    fee: i64,
    fee_rate: i64,
    size: i64,
    weight: i64,
    is_segwit: bool,
}

impl TxFigures {
    fn new(tx: &SealedTx, spent: &[Coin]) -> Self {
        let paid = tx.outputs.iter().map(|output| output.value.to_sat()).sum();
        let fee = spent.iter().map(|coin| coin.output.value.to_sat()).sum::<i64>() - paid;
        let (size, weight) = (tx.total_size() as i64, tx.weight() as i64);
        // A redaction may have emptied the witnesses, but the sizes are those as mined.
        let is_segwit = tx.total_size() > tx.base_size();
        Self { paid, fee, fee_rate: divide(4 * fee, weight), size, weight, is_segwit }
    }
}

impl BlockStats {
    /// `undo` holds the coins that each transaction of `block`, which is valid, spent.
    pub(crate) fn new(
        info: &BlockInfo,
        block: &Block,
        undo: &[Vec<Coin>],
        subsidy: Amount,
    ) -> Self {
        let payments = block.transactions.iter().zip(undo).skip(1);
        let txs: Vec<_> = payments.map(|(tx, spent)| TxFigures::new(tx, spent)).collect();
        let sorted = |figure: fn(&TxFigures) -> i64| {
            let mut figures: Vec<_> = txs.iter().map(figure).collect();
            figures.sort_unstable();
            figures
        };
        let (fees, rates, sizes) =
            (sorted(|tx| tx.fee), sorted(|tx| tx.fee_rate), sorted(|tx| tx.size));
        let (totalfee, total_size) = (fees.iter().sum(), sizes.iter().sum());
        let total_weight = txs.iter().map(|tx| tx.weight).sum();
        let segwit = || txs.iter().filter(|tx| tx.is_segwit);

        let spent = tally(undo.iter().flatten().map(|coin| coin.output.script_pubkey.len()));
        let made = tally(block.transactions.iter().flat_map(|tx| script_lengths_as_mined(tx)));
        // The outputs of genesis cannot be spent either.
        let coins = block.transactions.iter().filter(|_| info.height > Height::GENESIS);
        let coins = coins.flat_map(|tx| &tx.outputs).map(|output| &output.script_pubkey);
        let coins = tally(coins.filter(|script| !script::is_unspendable(script)).map(Vec::len));
        Self {
            avgfee: divide(totalfee, txs.len() as i64),
            avgfeerate: divide(4 * totalfee, total_weight),
            avgtxsize: divide(total_size, txs.len() as i64),
            blockhash: info.hash,
            feerate_percentiles: fee_rate_percentiles(&txs, total_weight),
            height: info.height,
            ins: spent.count,
            maxfee: *fees.last().unwrap_or(&0),
            maxfeerate: *rates.last().unwrap_or(&0),
            maxtxsize: *sizes.last().unwrap_or(&0),
            medianfee: median(&fees),
            mediantime: info.median_time,
            mediantxsize: median(&sizes),
            minfee: *fees.first().unwrap_or(&0),
            minfeerate: *rates.first().unwrap_or(&0),
            mintxsize: *sizes.first().unwrap_or(&0),
            outs: made.count,
            subsidy: subsidy.to_sat(),
            swtotal_size: segwit().map(|tx| tx.size).sum(),
            swtotal_weight: segwit().map(|tx| tx.weight).sum(),
            swtxs: segwit().count(),
            time: info.header.time,
            total_out: txs.iter().fold(0, |total, tx| tx.paid.saturating_add(total)),
            total_size,
            total_weight,
            totalfee,
            txs: block.transactions.len(),
            utxo_increase: made.count - spent.count,
            utxo_size_inc: made.size - spent.size,
            utxo_increase_actual: coins.count - spent.count,
            utxo_size_inc_actual: coins.size - spent.size,
        }
    }
}

#[derive(Default)]
struct OutputTotals {
    count: i64,
    size: i64,
}

fn tally(script_lengths: impl Iterator<Item = usize>) -> OutputTotals {
    script_lengths.fold(OutputTotals::default(), |totals, len| OutputTotals {
        count: totals.count + 1,
        size: totals.size + (COIN_OVERHEAD + compact_len(len) + len) as i64,
    })
}

fn script_lengths_as_mined(tx: &SealedTx) -> Vec<usize> {
    let mut lengths: Vec<_> = tx.outputs.iter().map(|output| output.script_pubkey.len()).collect();
    for cut in tx.record().into_iter().flat_map(|record| &record.cuts) {
        if let Some(length) = cut.pocket.output_index().and_then(|index| lengths.get_mut(index)) {
            *length += cut.len as usize;
        }
    }
    lengths
}

fn divide(total: i64, count: i64) -> i64 {
    total.checked_div(count).unwrap_or(0)
}

fn median(sorted: &[i64]) -> i64 {
    let middle = |len: usize| sorted.get(len / 2).copied().unwrap_or(0);
    (middle(sorted.len().saturating_sub(1)) + middle(sorted.len())) / 2
}

/// For each percentile, the rate of the transaction that holds that unit of the block's weight,
/// counting from the cheapest.
fn fee_rate_percentiles(txs: &[TxFigures], total_weight: i64) -> [i64; 5] {
    let mut by_rate: Vec<_> = txs.iter().collect();
    by_rate.sort_unstable_by_key(|tx| tx.fee_rate);
    PERCENTILES.map(|percent| {
        let mut weight = 0;
        let holder = by_rate.iter().find(|tx| {
            weight += tx.weight;
            100 * weight >= percent * total_weight
        });
        holder.map_or(0, |tx| tx.fee_rate)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_weight_and_a_boundary_belongs_to_the_cheaper() {
        let tx = |(fee_rate, weight)| TxFigures {
            paid: 0,
            fee: 0,
            fee_rate,
            size: 0,
            weight,
            is_segwit: false,
        };
        let txs = [(9, 11), (1, 10), (5, 64), (2, 15)].map(tx);
        assert_eq!(fee_rate_percentiles(&txs, 100), [1, 2, 5, 5, 9]);
        assert_eq!([median(&[]), median(&[1, 4]), median(&[1, 4, 9])], [0, 2, 4]);
    }
}
