"""Has the released redactd write the two data directories beside this file.

    python3 tests/release/make.py [REDACTD]

It needs Linux. Without REDACTD it builds the release's commit. Keys are random, so each run
gives other bytes. What the release says about a directory goes into its `answers.json`.
"""

import base64
import hashlib
import http.client
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RELEASE = "d602667"
TIME = 1_700_000_000
DEPTH, WINDOW = 2, 4
# A block with this version claims a payment commitment, which the release knows nothing of.
VERSION_WITH_BIT_11 = 0x20000800
# RocksDB writes the host's name into every table file, so the node gets a name of its own.
NAMELESS = [
    "unshare",
    "--uts",
    "--map-root-user",
    "sh",
    "-c",
    'hostname localhost && exec "$@"',
    "sh",
]


class Node:
    """The release, in a scratch directory."""

    def __init__(self, program: Path, datadir: Path) -> None:
        self.folder = datadir / "regtest"
        self.answers: list[dict[str, Any]] = []
        flags = [f"-redactdepth={DEPTH}", f"-redactwindow={WINDOW}", f"-mocktime={TIME}"]
        quiet = ["-rpcport=0", "-listen=0", "-printtoconsole=0", "-nodebuglogfile"]
        self.process = subprocess.Popen([*NAMELESS, program, f"-datadir={datadir}", *flags, *quiet])
        published = self.folder / "addresses.json"
        while not (published.exists() and published.read_text().endswith("\n")):
            if self.process.poll() is not None:
                raise RuntimeError("redactd ended at its start")
            time.sleep(0.01)
        self.address = json.loads(published.read_text())["rpc"]

    def call(self, method: str, *params: object, wallet: str = "") -> Any:
        cookie = base64.b64encode((self.folder / ".cookie").read_bytes()).decode()
        connection = http.client.HTTPConnection(self.address)
        body = json.dumps({"method": method, "params": params})
        connection.request("POST", f"/wallet/{wallet}", body, {"Authorization": f"Basic {cookie}"})
        # Amounts stay text, so that `answers.json` has them as the release wrote them.
        reply = json.loads(connection.getresponse().read(), parse_float=str)
        if reply["error"]:
            raise RuntimeError(f"{method}: {reply['error']}")
        return reply["result"]

    def note(self, method: str, *params: object, wallet: str = "") -> Any:
        """Makes a call that later versions must answer alike."""
        result = self.call(method, *params, wallet=wallet)
        self.answers.append(dict(wallet=wallet, method=method, params=params, result=result))
        return result

    def mine(self, blocks: int) -> None:
        self.call("generatetodescriptor", blocks, "raw(51)")

    def mine_with_bit_11(self, *txids: str) -> str:
        block = bytearray.fromhex(self.call("generateblock", "raw(51)", txids, False)["hex"])
        block[:4] = VERSION_WITH_BIT_11.to_bytes(4, "little")
        while hashlib.sha256(hashlib.sha256(block[:80]).digest()).digest()[-1] >= 0x7F:
            block[76] += 1
        if refusal := self.call("submitblock", block.hex()):
            raise RuntimeError(f"submitblock: {refusal}")
        return str(self.call("getbestblockhash"))

    def fund(self) -> None:
        self.call("generatetoaddress", 4, self.call("getnewaddress"))
        self.mine(100)

    def send_data(self, text: str) -> str:
        return str(self.call("senddata", text.encode().hex()))

    def propose_and_vote(self, txid: str, *pockets: int) -> Any:
        proposal = self.call("proposeredaction", txid, pockets)
        self.call("voteredaction", proposal["id"])
        return proposal

    def wait_until_erased(self, proposal: str) -> None:
        deadline = time.monotonic() + 60
        while not self.call("getredaction", proposal)["erased"]:
            if time.monotonic() > deadline:
                raise RuntimeError("the data was not erased")
            time.sleep(0.01)

    def keep_as(self, name: str, facts: dict[str, str]) -> None:
        self.call("stop")
        if self.process.wait():
            raise RuntimeError("redactd did not stop cleanly")
        shutil.rmtree(HERE / name, ignore_errors=True)
        # RocksDB's own log names this machine's paths, and is never read back.
        skipped = shutil.ignore_patterns("LOG*")
        shutil.copytree(self.folder, HERE / name / "regtest", ignore=skipped)
        calls = ",\n".join(json.dumps(answer) for answer in self.answers)
        text = f'{{"facts": {json.dumps(facts)},\n"calls": [\n{calls}\n]}}\n'
        (HERE / name / "answers.json").write_text(text)


def format_1(node: Node) -> dict[str, str]:
    """Three proposals in three states, a chosen vote, two wallets and a saved mempool."""
    node.fund()
    node.call("createwallet", "savings", False, False, "", False, True, True)
    node.call("sendtoaddress", node.call("getnewaddress", "rent", wallet="savings"), 7)
    removed, doomed = node.send_data("removed by the release"), node.send_data("still to remove")
    node.mine(1 + DEPTH)

    # Both are approved. The second finds the pocket already cut, and so is void.
    applied = node.propose_and_vote(removed)
    node.mine(1)
    void = node.propose_and_vote(removed, *applied["pockets"])
    node.mine(1 + 2 * DEPTH + WINDOW)
    node.wait_until_erased(applied["id"])
    # The open proposal has one vote, and needs the choice to be remembered for the others.
    pending = node.propose_and_vote(doomed)
    node.mine(2 + DEPTH)
    waiting = node.call("sendtoaddress", node.call("getnewaddress"), 2, wallet="savings")

    statuses = [
        node.note("getredaction", it["id"], True)["status"] for it in (applied, void, pending)
    ]
    if statuses != ["applied", "void", "voting"]:
        raise RuntimeError(f"the proposals are {statuses}")
    for txid in removed, doomed:
        node.note("getblock", node.note("getrawtransaction", txid, 1)["blockhash"], 0)
    for method in "getbestblockhash", "getredactionpolicy", "getrawmempool", "listwallets":
        node.note(method)
    node.note("listredactions", "all")
    node.note("gettxoutsetinfo")
    node.note("getrawtransaction", waiting)
    for wallet in "", "savings":
        for method in "getbalances", "listunspent":
            node.note(method, wallet=wallet)
        node.note("listtransactions", "*", 100, wallet=wallet)
    return {"open": pending["id"], "target": doomed, "waiting": waiting}


def bit_11(node: Node) -> dict[str, str]:
    """Two blocks with version bit 11 and no payment commitment, the first of them redacted."""
    node.fund()
    removed = node.send_data("removed by the release")
    redacted_block = node.mine_with_bit_11(removed)
    kept = node.send_data("kept by the release")
    whole_block = node.mine_with_bit_11(kept)
    node.mine(DEPTH)
    applied = node.propose_and_vote(removed)["id"]
    node.mine(1 + 2 * DEPTH + WINDOW)
    node.wait_until_erased(applied)

    node.note("getredaction", applied)
    node.note("getbestblockhash")
    node.note("gettxoutsetinfo")
    for block in redacted_block, whole_block:
        node.note("getblock", block, 0)
    blocks = {"redactedblock": redacted_block, "wholeblock": whole_block}
    return {"applied": applied, "removed": removed, "kept": kept, **blocks}


def build_release() -> Path:
    source = HERE.parents[1] / "target" / f"release-{RELEASE}"
    source.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    build = ". scripts/env.sh && cargo build --locked --bin redactd --target-dir target"
    subprocess.run(["bash", "-c", build], cwd=source, check=True)
    return source / "target" / "debug" / "redactd"


def main() -> None:
    program = Path(sys.argv[1]) if len(sys.argv) > 1 else build_release()
    for story in format_1, bit_11:
        with tempfile.TemporaryDirectory() as datadir:
            node = Node(program, Path(datadir))
            try:
                node.keep_as(story.__name__, story(node))
            finally:
                node.process.kill()


if __name__ == "__main__":
    main()
