//! Writes the chain files that the benchmarks validate. The same flags give the same bytes.

mod chain;
mod floor;
mod lock;
mod shape;
mod votes;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use serde_json::json;

use self::chain::ChainWriter;
use self::floor::SignatureFile;
use self::shape::{Economy, Shape};
use self::votes::{Redactions, Variant};

#[derive(Parser)]
enum Command {
    /// Write chain files, and print what is in them as JSON
    Chain(Flags),
    /// Check the signatures in a file on all cores, and print the seconds that took
    Floor { file: PathBuf },
}

#[derive(clap::Args)]
struct Flags {
    /// Where the files go
    dir: PathBuf,
    #[arg(long, default_value = "payments")]
    shape: Shape,
    /// Blocks of payments, after those that make the coins
    #[arg(long)]
    blocks: u32,
    /// Transactions in each, except for the shape `mainnet`
    #[arg(long, default_value = "1000")]
    transactions: usize,
    /// The size of the UTXO set; with none, every block is empty
    #[arg(long, default_value = "10000")]
    coins: usize,
    /// Proposals that are open throughout
    #[arg(long, default_value = "0")]
    proposals: u32,
    /// Write PERCENT-WINDOW.dat: the same payments, with that share of the blocks redacted.
    /// With `-plain` after it, the blocks of payments have no payment commitment
    #[arg(long, value_name = "PERCENT-WINDOW", default_value = "0-1024")]
    variant: Vec<Variant>,
    /// End with the vote that redacts this many payments of each block. The file has them whole
    #[arg(long, default_value = "0")]
    targets: usize,
    /// Take those from only this many blocks, the first
    #[arg(long, requires = "targets")]
    target_blocks: Option<u32>,
    /// Write signatures.dat, for `floor`
    #[arg(long)]
    signatures: bool,
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Chain(flags) => write_chains(&flags),
        Command::Floor { file } => {
            floor::time(&file).map(|took| println!("{}", took.as_secs_f64()))
        }
    }
}

fn write_chains(flags: &Flags) -> Result<()> {
    let mut economy = Economy::new(flags.shape, flags.transactions);
    let mut chains = Vec::new();
    for variant in &flags.variant {
        let writer = ChainWriter::create(&flags.dir.join(format!("{variant}.dat")))?;
        chains.push((writer, Redactions::new(*variant, flags.blocks)?));
    }
    let path = flags.signatures.then(|| flags.dir.join("signatures.dat"));
    let mut signatures = path.as_deref().map(SignatureFile::create).transpose()?;

    // Every variant starts with the same blocks, so the coins that they make are the same.
    let mut funding = None;
    for (writer, redactions) in &mut chains {
        if flags.coins > 0 {
            writer.mature()?;
            let funding =
                funding.get_or_insert_with(|| economy.fund(flags.coins, writer.clone_coinbases()));
            for tx in funding.iter() {
                writer.take_coinbase();
                writer.mine(vec![tx.clone()], &[], None)?;
            }
            redactions.open_idle(flags.proposals, writer)?;
        }
    }
    let setup = chains[0].0.height();
    for ((writer, _), variant) in chains.iter_mut().zip(&flags.variant) {
        writer.commits_payments = variant.committed;
    }

    let (mut transactions, mut inputs, mut edits) = (0, 0, Vec::new());
    for block in 0..flags.blocks {
        let payments = if flags.coins > 0 { economy.next_block()? } else { Vec::new() };
        transactions += payments.len();
        inputs += payments.iter().map(|payment| payment.spent.len()).sum::<usize>();
        signatures.as_mut().map(|file| file.add(&payments)).transpose()?;
        let has_targets = flags.target_blocks.is_none_or(|count| block < count);
        for payment in payments.iter().take(if has_targets { flags.targets } else { 0 }) {
            edits.push(votes::propose(payment)?.0);
        }
        for (writer, redactions) in &mut chains {
            redactions.mine(&payments, writer)?;
        }
    }
    for (writer, redactions) in &mut chains {
        redactions.decide(&edits, writer)?;
    }

    signatures.map(SignatureFile::finish).transpose()?;
    let height = chains[0].0.height();
    chains.into_iter().try_for_each(|(writer, _)| writer.finish())?;
    let summary = json!({"setup": setup.0, "height": height.0, "transactions": transactions, "inputs": inputs});
    println!("{summary}");
    Ok(())
}
