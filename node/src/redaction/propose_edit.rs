//! The paper's *propose an edit*: from a target and pockets to a candidate.

use std::sync::Arc;

use redact_primitives::redaction::{
    CutError, Edit, MAX_POCKETS, Pocket, Record, cut, default_pockets, pockets,
};
use redact_primitives::{SealedTx, Transaction, Txid};

use super::{ChainState, Refusal, TargetTx, protection};

/// A redaction that derives from its target's current version.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draft {
    /// What an editTx must carry to propose it.
    pub edit: Edit,
    /// The target as it is stored now.
    pub current: Arc<SealedTx>,
    /// What the target would become.
    pub candidate: Arc<SealedTx>,
    /// The pockets that this step cuts, spelled out even where the edit lists none.
    pub pockets: Vec<Pocket>,
}

impl Draft {
    /// How many bytes this step removes, push opcodes included.
    pub fn removed_bytes(&self) -> usize {
        let cuts = self.candidate.record().into_iter().flat_map(|record| &record.cuts);
        let own = cuts.filter(|cut| self.pockets.binary_search(&cut.pocket).is_ok());
        own.map(|cut| cut.len as usize).sum()
    }
}

/// Works out the redaction that cuts `pockets`, in any order, from `txid`. An empty list
/// means all but evidence.
pub(crate) fn propose_edit(
    chain: &impl ChainState,
    txid: Txid,
    pockets: &[Pocket],
) -> Result<Draft, Refusal> {
    let mut pockets = pockets.to_vec();
    pockets.sort_unstable();
    pockets.dedup();
    if pockets.len() > MAX_POCKETS {
        return Err(Refusal::TooManyPockets(pockets.len()));
    }
    derive(chain, &TargetTx::find(chain, txid)?, &pockets)
}

/// Works out the redaction that makes `txid` read as `wanted`, if that only empties pockets.
pub(crate) fn propose_candidate(
    chain: &impl ChainState,
    txid: Txid,
    wanted: &Transaction,
) -> Result<Draft, Refusal> {
    let target = TargetTx::find(chain, txid)?;
    let mut chosen = emptied_pockets(&target.stored, wanted)?;
    chosen.extend(target.cut_ahead());
    chosen.sort_unstable();
    match chosen.len() {
        0 => Err(CutError::Nothing.into()),
        // The same redaction gets the same id, whichever way it is asked for.
        _ if chosen == all_pockets(&target) => derive(chain, &target, &[]),
        _ => propose_edit(chain, txid, &chosen),
    }
}

/// Derives the candidate for `listed`, an editTx's pockets. It is a pure function of the
/// target's current version, the outputs that it spent, its history and the pockets.
pub(super) fn derive(
    chain: &impl ChainState,
    target: &TargetTx,
    listed: &[Pocket],
) -> Result<Draft, Refusal> {
    let pockets = if listed.is_empty() { all_pockets(target) } else { listed.to_vec() };
    let ahead = target.cut_ahead();
    if let Some(&lost) = ahead.iter().find(|pocket| pockets.binary_search(pocket).is_err()) {
        return Err(Refusal::Erased(lost));
    }
    let fresh: Vec<_> =
        pockets.iter().copied().filter(|pocket| ahead.binary_search(pocket).is_err()).collect();
    protection::check(chain, target, &fresh)?;

    let history = target.history_ids();
    let candidate = match target.stored.record() {
        None => {
            let residue = chain.pool().residue(chain.tables(), &target.stored, target.location)?;
            cut(&target.stored, &fresh, &history, residue)?
        }
        Some(record) if ahead.is_empty() => {
            cut(&target.stored, &fresh, &history, record.residue.clone())?
        }
        Some(record) if fresh.is_empty() => adopt_cuts(target, record)?,
        Some(record) => {
            cut(&adopt_cuts(target, record)?, &fresh, &history, record.residue.clone())?
        }
    };

    let id = candidate.candidate_id().unwrap_or_default();
    Ok(Draft {
        edit: Edit { target: target.stored.txid(), candidate: id, pockets: listed.to_vec() },
        current: target.stored.clone(),
        candidate: Arc::new(candidate),
        pockets,
    })
}

/// What an editTx with no pockets cuts from the current version.
fn all_pockets(target: &TargetTx) -> Vec<Pocket> {
    let mut pockets = default_pockets(&target.stored);
    pockets.extend(target.cut_ahead());
    pockets.sort_unstable();
    pockets
}

/// Credits the cuts that are ahead of the chain to the next approval. Their bytes are gone,
/// but the record still holds all that deriving would take from them.
fn adopt_cuts(target: &TargetTx, record: &Record) -> Result<SealedTx, CutError> {
    let mut record = Record { history: target.history_ids(), ..record.clone() };
    for cut in &mut record.cuts {
        cut.step = target.step_of(cut.pocket).unwrap_or(target.history.len()) as u32;
    }
    Ok(SealedTx::redacted(target.stored.transaction().clone(), record)?)
}

/// The pockets that `wanted` empties, if it differs from `current` in nothing else.
fn emptied_pockets(current: &Transaction, wanted: &Transaction) -> Result<Vec<Pocket>, Refusal> {
    let mut expected = current.clone();
    let mut emptied = Vec::new();
    for content in pockets(current).filter(|content| !content.data.is_empty()) {
        if content.pocket.script(wanted) == Some(content.kept)
            && let Some(script) = content.pocket.script_mut(&mut expected)
        {
            script.truncate(content.kept.len());
            emptied.push(content.pocket);
        }
    }
    first_difference(&expected, wanted).map_or(Ok(emptied), |what| Err(Refusal::Alters(what)))
}

fn first_difference(a: &Transaction, b: &Transaction) -> Option<String> {
    let whole = [
        (a.version != b.version, "the version"),
        (a.lock_time != b.lock_time, "the locktime"),
        (a.inputs.len() != b.inputs.len(), "the number of inputs"),
        (a.outputs.len() != b.outputs.len(), "the number of outputs"),
    ];
    if let Some((_, what)) = whole.iter().find(|(differs, _)| *differs) {
        return Some((*what).to_owned());
    }
    if let Some(i) = a.inputs.iter().zip(&b.inputs).position(|(a, b)| a != b) {
        let part = if a.inputs[i].witness == b.inputs[i].witness { "" } else { "the witness of " };
        return Some(format!("{part}input {i}"));
    }
    let i = a.outputs.iter().zip(&b.outputs).position(|(a, b)| a != b)?;
    let part = if a.outputs[i].value == b.outputs[i].value { "script" } else { "amount" };
    Some(format!("the {part} of output {i}"))
}
