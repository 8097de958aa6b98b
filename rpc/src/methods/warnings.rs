//! What the operator should know, for every result that has `warnings`.

use crate::declaration::Call;

/// A warning names this many transactions, and counts the rest.
const MAX_NAMED: usize = 3;

const UNCHECKED_COMMITMENTS: &str = "An older release stored committed blocks here without checking \
    their commitments, and may have missed redactions. Restart once with -reindex.";

impl Call<'_> {
    pub(crate) fn warnings(&self) -> Vec<String> {
        let unbacked = match self.node().view().unbacked() {
            Ok(txids) if txids.is_empty() => None,
            Ok(txids) => {
                let mut names: Vec<_> =
                    txids.iter().take(MAX_NAMED).map(|t| t.to_string()).collect();
                if txids.len() > MAX_NAMED {
                    names.push(format!("and {} more", txids.len() - MAX_NAMED));
                }
                Some(format!(
                    "A reorg has left the redaction of {} unbacked. The data stays erased, and \
                     peers cannot fetch the block from this node until it is approved again. \
                     See `listredactions unbacked`.",
                    names.join(", ")
                ))
            }
            Err(error) => Some(error.to_string()),
        };
        let unchecked = match self.node().view().has_unchecked_commitments() {
            Ok(has_unchecked) => has_unchecked.then(|| UNCHECKED_COMMITMENTS.to_owned()),
            Err(error) => Some(error.to_string()),
        };
        let stopped = self.network().ok().and_then(|network| network.warning());
        unbacked
            .into_iter()
            .chain(unchecked)
            .chain(stopped)
            .chain(self.service.wallets.warnings())
            .collect()
    }
}
