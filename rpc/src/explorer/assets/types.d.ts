// What the queries in ../queries answer. An amount is a decimal string of BTC.

export interface Queries {
  pulse: { tip: string; mempool: number };
  overview: Overview;
  search: { page: string; id: string };
  blocks: Paged<BlockRow>;
  block: Block;
  transaction: Transaction;
  content: { hex: string; opcodeBytes: number };
  proposals: { counts: Record<Status, number>; list: Paged<Proposal> };
  redactions: Paged<Proposal & { bytes: number | null }>;
  proposal: Review;
  preview: Preview;
  propose: { id: string };
  vote: null;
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
  policy: { window: number; depth: number; threshold: number; fee: string };
  warnings: string[];
  /** The tip comes first. */
  blocks: BlockRow[];
  openCount: number;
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
}

export interface Transaction extends TransactionRow {
  block: { hash: string; height: number } | null;
  vsize: number;
  fee: string | null;
  candidateId: string | null;
  open: string[];
  inputs: Paged<Input>;
  outputs: Paged<Output>;
}

export interface Input {
  index: number;
  spends: { txid: string; vout: number } | null;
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

export type PocketName = number | "coinbase";

export interface Pocket {
  txid: string;
  name: PocketName;
  commitment: boolean;
  /** What it still holds, push opcodes included. */
  bytes: number;
  kind: string;
  /** The proposal for which it is the edit request or a vote. */
  proposal: string | null;
  removed: { bytes: number; id: string | null } | null;
}

export type Status = "pending" | "voting" | "applied" | "rejected" | "void" | "unbacked";

export interface Proposal {
  id: string;
  txid: string;
  editTxid: string;
  status: Status;
  votes: number;
  threshold: number;
  window: number;
  tip: number;
  voting: boolean;
  erased: boolean;
  /** Null while the editTx is in the mempool. */
  heights: { edit: number; start: number; end: number; decision: number } | null;
}

export interface Difference {
  txid: string;
  candidateId: string | null;
  inputs: number;
  coinbase: Pocket | null;
  coinbaseCut: boolean;
  outputs: Paged<Output & { cut: boolean }>;
  unlisted: number;
}

export interface Review {
  proposal: Proposal;
  bytes: number | null;
  difference: Difference | null;
  refusal: { check: string; reason: string } | null;
  rivals: string[];
  /** Heights that voted, each with the tally after it. */
  curve: [number, number][] | null;
}

export interface Preview {
  pockets: Paged<Pocket>;
  chosen: PocketName[];
  wallets: string[];
  rivals: string[];
  refusal?: string;
  draft?: Draft;
}

export interface Draft {
  id: string;
  bytes: number;
  script: string;
  difference: Difference;
  fee: string | null;
  feeError: string | null;
}
