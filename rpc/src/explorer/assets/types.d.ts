// What the queries in ../queries answer. An amount is a decimal string of BTC.

export interface Queries {
  pulse: { tip: string; mempool: number; readOnly: boolean };
  overview: Overview;
  search: { page: string; id: string };
  blocks: Paged<BlockRow>;
  block: Block;
  mempool: { vsize: number; fees: string; list: Paged<MempoolRow> };
  transaction: Transaction;
  content: { hex: string; total: number; opcodeBytes: number };
  proposals: { counts: [string, number][]; list: Paged<Proposal> };
  redactions: { trusted: number; list: Paged<Redaction> };
  proposal: Review;
  preview: Preview;
  find: { matches: Match[]; next: number | string | null };
  draft: Draft;
  propose: { id: string };
  /** The warnings. */
  vote: string[];
  claim: { valid: boolean; reason: string };
}

export interface Paged<Row> {
  rows: Row[];
  page: number;
  pages: number;
  total: number;
}

export interface Overview {
  headers: number;
  mempool: number;
  policy: {
    window: number;
    depth: number;
    threshold: number;
    fee: string;
    requiresCommitments: boolean;
  };
  warnings: string[];
  /** The tip comes first. */
  blocks: BlockRow[];
  openCount: number;
  unreviewed: number;
  /** How many redactions were checked against the vote alone. */
  trusted: number;
  open: Proposal[];
  peerCount: number;
  peers: { address: string; agent: string; inbound: boolean }[];
}

export interface BlockRow {
  height: number;
  hash: string;
  time: number;
  transactions: number;
  votes: number;
  redacted: boolean;
}

export interface Block {
  hash: string;
  height: number;
  time: number;
  /** Null off the active chain. */
  confirmations: number | null;
  previous: string | null;
  next: string | null;
  merkleRoot: string;
  oldMerkleRoot: string;
  committed: boolean;
  body: BlockBody | null;
}

export interface BlockBody {
  weight: number;
  removed: number;
  votes: Paged<{ id: string | null; counted: boolean }>;
  redacted: Paged<TransactionRow>;
  transactions: Paged<TransactionRow>;
}

export interface TransactionRow {
  txid: string;
  coinbase: boolean;
  amount: string | null;
  /** The bytes in its pockets. */
  data: number;
  redactions: Step[];
}

export interface Step {
  id: string | null;
  bytes: number;
  backed: boolean;
  checkedAgainst: CheckedAgainst | null;
}

export type CheckedAgainst = "original" | "txid" | "commitment" | "vote";

export interface MempoolRow extends TransactionRow {
  time: number;
  vsize: number;
  fee: string;
  /** What it proposes, if it is an editTx. */
  proposal: string | null;
}

export interface Transaction extends TransactionRow {
  /** Null in the mempool. */
  height: number | null;
  vsize: number;
  fee: string | null;
  candidateId: string | null;
  open: string[];
  inputs: Paged<Input>;
  outputs: Paged<Output>;
}

export interface Input {
  index: number;
  /** A txid and an output's index. */
  spends: [string, number] | null;
  amount: string | null;
  scriptSize: number;
  witnessSize: number;
  pocket: Pocket | null;
}

export interface Output {
  index: number;
  amount: string;
  type: string;
  address: string | null;
  scriptSize: number;
  pocket: Pocket | null;
}

export type PocketName = number | "coinbase" | `witness:${number}`;

export interface FileFacts {
  size: number;
  /** What it declares. */
  type: string | null;
  /** What the node guesses. */
  kind: string;
  sha256: string;
}

export interface Match {
  txid: string;
  height: number | null;
  pocket: PocketName | null;
  removable: boolean;
  place: string;
}

export interface Pocket {
  txid: string;
  name: PocketName;
  commitment: boolean;
  isFilled: boolean;
  /** What it still holds, push opcodes included. */
  bytes: number;
  kind: string;
  /** The first few. */
  files: FileFacts[];
  fileCount: number;
  /** The proposal for which it is the editTx or a vote. */
  proposal: string | null;
  removed: { bytes: number; id: string | null } | null;
}

export type Status =
  "pending" | "voting" | "applied" | "rejected" | "void" | "unbacked" | "ignored";

export interface Proposal {
  id: string;
  /** The first target. */
  txid: string;
  targets: number;
  /** How many of the targets have been cut. */
  cut: number;
  editTxid: string;
  status: Status;
  votes: number;
  threshold: number;
  window: number;
  tip: number;
  voting: boolean;
  choice: "approve" | "decline" | null;
  erased: boolean;
  /** Null while the editTx is in the mempool. */
  heights: { edit: number; start: number; end: number; decision: number } | null;
}

export interface Redaction extends Proposal {
  /** Null if there are several targets. */
  bytes: number | null;
  checkedAgainst: CheckedAgainst[];
}

export interface Target {
  txid: string;
  status: Status;
  checkedagainst?: CheckedAgainst;
  refusal: { check: string; reason: string } | null;
  removedbytes: number | null;
  /** The first few, each with its first few files. */
  pockets: { pocket: PocketName; files: FileFacts[] }[];
  fileCount: number;
}

export interface Difference {
  txid: string;
  candidateId: string;
  inputs: number;
  coinbase: Pocket | null;
  coinbaseCut: boolean;
  witnesses: Paged<Pocket | null>;
  outputs: Paged<Output & { cut: boolean }>;
  unlisted: number;
}

export interface Review {
  proposal: Proposal;
  reason: string | null;
  targets: Paged<Target>;
  /** The target that `difference` is of. */
  shown: Target;
  difference: Difference | null;
  rivals: string[];
  /** The other editTxs that propose the same id. */
  repeats: string[];
  /** Heights that voted, each with the tally after it. */
  curve: [number, number][] | null;
}

export interface Preview {
  pockets: Paged<Pocket | null>;
  chosen: PocketName[];
  rivals: string[];
  refusal: string | null;
  difference: Difference | null;
  draft: Draft | null;
}

export interface Draft {
  id: string;
  targets: number;
  bytes: number;
  scripts: string[];
  wallets: string[];
  fee: string | null;
  feeError: string | null;
  isProposed: boolean;
  warnings: string[];
}
