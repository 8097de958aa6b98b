// The transactions that wait for a block, newest first.

import { ask } from "../api.js";
import { btc, count, time } from "../format.js";
import { card, heading, link, note, pager, table } from "../parts/layout.js";

/** @import { Page } from "../visit.js" */

/** @type {Page} */
export async function mempoolPage(visit) {
  const { vsize, fees, list } = await ask("mempool", { page: visit.page() });
  const rows = table(list.rows, "No transaction is waiting.", {
    Transaction: (tx) => link("tx", tx.txid),
    Arrived: (tx) => time(tx.time),
    Size: (tx) => count(tx.vsize, "virtual byte"),
    Fee: (tx) => btc(tx.fee),
    Data: ({ proposal, data }) =>
      proposal
        ? ["editTx of ", link("proposal", proposal)]
        : data > 0
          ? count(data, "byte")
          : "none",
  });
  const totals = list.total > 0 && note(`${count(vsize, "virtual byte")}, paying ${btc(fees)}.`);
  const waiting = card(count(list.total, "transaction"), totals, rows, pager(visit, list));
  return { title: "Mempool", content: [heading("Mempool"), waiting] };
}
