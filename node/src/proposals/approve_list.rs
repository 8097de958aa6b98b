//! Voting by a list of known files, so that nobody has to look at what a proposal removes.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use foldhash::{HashMap, HashSet};
use parking_lot::{Mutex, RwLock};
use redact_primitives::redaction::PocketFile;
use redact_primitives::{Height, ProposalId};
use redact_storage::StorageError;
use redact_storage::rows::{Outcome, ProposalRow, TxLocation};
use redact_storage::tables::Decisions;

use super::edit_tx_reader::first_open_height;
use super::entries::Entries;
use super::hash_list::HashList;
use crate::chain::{BlockInfo, ChainView};
use crate::redaction::{Refusal, targets_of};

/// One review starts on no further proposal after this long, so that a flood of them cannot keep
/// the miner from its block. The next review goes on from there.
const REVIEW_TIME: Duration = Duration::from_secs(1);
/// A file that was written this recently could change again and keep its time of change.
const CLOCK_GRAIN: Duration = Duration::from_millis(20);

/// How the approve list stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ApproveListInfo {
    /// How many distinct hashes it has.
    pub hashes: usize,
    /// What was wrong with the file when it was last read.
    pub fault: Option<String>,
}

pub(crate) struct ApproveList {
    path: PathBuf,
    /// It is locked for a whole review. Making a block reads only `approved`, and so never waits.
    state: Mutex<ReviewState>,
    approved: RwLock<HashSet<ProposalId>>,
}

#[derive(Default)]
struct ReviewState {
    hashes: HashList,
    fault: Option<String>,
    /// What the file was like when it was read, unless it must be read again in any case.
    stamp: Option<FileStamp>,
    /// The tip for which `findings` hold.
    tip: Option<BlockInfo>,
    /// Whether every open editTx has a finding.
    is_complete: bool,
    findings: HashMap<(ProposalId, Height), Finding>,
}

/// What shows that a file has changed. The default stands for one that is missing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct FileStamp {
    len: u64,
    modified: Option<SystemTime>,
    /// The inode's number and time of change. They show a copy that kept its original's times.
    inode: (u64, i64, i64),
}

impl FileStamp {
    fn of(path: &Path) -> Self {
        let Ok(metadata) = fs::metadata(path) else { return Self::default() };
        #[cfg(unix)]
        let inode = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let inode = Default::default();
        Self { len: metadata.len(), modified: metadata.modified().ok(), inode }
    }

    fn is_fresh(self) -> bool {
        self.modified.and_then(|time| time.elapsed().ok()).is_some_and(|age| age < CLOCK_GRAIN)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    Approved,
    /// An entry does not derive now. An approval of another proposal can change that.
    Void,
    /// An entry is ignored, or would remove more than listed files.
    Unlisted,
}

impl ApproveList {
    /// Fails with a message that names the file, and its first bad line if it has one.
    pub(crate) fn open(path: &Path) -> Result<Self, String> {
        let mut state = ReviewState::default();
        state.reload(path);
        match state.fault {
            Some(fault) => Err(fault),
            None => {
                Ok(Self { path: path.into(), state: state.into(), approved: RwLock::default() })
            }
        }
    }

    /// Whether the last review approved `id`.
    pub(super) fn approves(&self, id: ProposalId) -> bool {
        self.approved.read().contains(&id)
    }

    pub(super) fn info(&self) -> ApproveListInfo {
        let state = self.state.lock();
        ApproveListInfo { hashes: state.hashes.len(), fault: state.fault.clone() }
    }

    /// Reads the file again if it has changed, and judges the open proposals of the current view.
    /// That runs scripts and hashes files, so the caller must hold no lock of the chain's.
    pub(super) fn review(&self, current: impl FnOnce() -> Arc<ChainView>) {
        let mut state = self.state.lock();
        let earlier_fault = state.fault.clone();
        state.reload(&self.path);
        if let Some(fault) = state.fault.as_ref().filter(|_| state.fault != earlier_fault) {
            tracing::warn!("{fault}; voting by the {} hashes that were read", state.hashes.len());
        }
        let view = current();
        if state.is_complete && state.tip.is_some_and(|tip| tip.hash == view.tip().hash) {
            return;
        }
        if let Err(error) = state.judge_open_proposals(&view) {
            tracing::warn!("the approve list could not be applied: {error}");
            state.findings.clear();
        }
        let approved = state.findings.iter().filter(|(_, it)| **it == Finding::Approved);
        *self.approved.write() = approved.map(|((id, _), _)| *id).collect();
    }
}

impl ReviewState {
    fn reload(&mut self, path: &Path) {
        let stamp = FileStamp::of(path);
        if self.stamp == Some(stamp) {
            return;
        }
        *self = Self { stamp: (!stamp.is_fresh()).then_some(stamp), ..Self::default() };
        let fault = match read(path) {
            Ok(hashes) => {
                self.hashes = hashes;
                self.hashes.first_bad_line.map(|number| {
                    format!("line {number} does not start with a SHA-256 hash of 64 hex digits, or with #")
                })
            }
            Err(error) => Some(error.to_string()),
        };
        self.fault = fault.map(|fault| format!("the approve list {}: {fault}", path.display()));
    }

    fn judge_open_proposals(&mut self, view: &ChainView) -> Result<(), StorageError> {
        self.is_complete = false;
        self.forget_outdated(view)?;
        let start = Instant::now();
        for (height, row) in view.open_proposals().iter() {
            if !self.findings.contains_key(&(row.id, height)) {
                self.findings.insert((row.id, height), judge(view, &self.hashes, height, row)?);
                if start.elapsed() > REVIEW_TIME {
                    return Ok(());
                }
            }
        }
        self.is_complete = true;
        Ok(())
    }

    /// Drops the findings that the blocks since the last review may have changed.
    fn forget_outdated(&mut self, view: &ChainView) -> Result<(), StorageError> {
        let Some(last) = self.tip.replace(view.tip()).filter(|last| view.is_active(last)) else {
            self.findings.clear();
            return Ok(());
        };
        let decided_since = (last.height + 1).checked_sub(view.parameters().span());
        let mut has_approval = false;
        for row in view.snapshot().iter_from::<Decisions>(decided_since.unwrap_or_default()) {
            has_approval |= row?.1.iter().any(|decision| decision.outcome != Outcome::Rejected);
        }
        let first_open = first_open_height(view);
        self.findings.retain(|(_, height), finding| {
            *height >= first_open && (*finding == Finding::Unlisted || !has_approval)
        });
        Ok(())
    }
}

fn read(path: &Path) -> io::Result<HashList> {
    // Opening a pipe would wait for a writer, and it could not be read a second time.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    HashList::read(File::open(path)?)
}

fn judge(
    view: &ChainView,
    hashes: &HashList,
    height: Height,
    row: &ProposalRow,
) -> Result<Finding, StorageError> {
    let entries = Entries::read(view, Some(TxLocation { height, position: row.position }))?;
    let confirmed = targets_of(view.snapshot(), height, row)?.len();
    let Some(entries) = entries.filter(|entries| entries.edits().len() == confirmed) else {
        return Ok(Finding::Unlisted);
    };
    for (_, result) in view.check_entries(entries.list()) {
        let draft = match result {
            Ok(draft) => draft,
            Err(Refusal::Storage(error)) => return Err(error),
            Err(_) => return Ok(Finding::Void),
        };
        let Some(target) = view.stored_tx(draft.edit.target)? else { return Ok(Finding::Void) };
        let are_listed = |files: Vec<PocketFile<'_>>| {
            !files.is_empty() && files.iter().all(|file| hashes.contains(&file.sha256()))
        };
        if !target.files(&draft.pockets).all(are_listed) {
            return Ok(Finding::Unlisted);
        }
    }
    Ok(Finding::Approved)
}
