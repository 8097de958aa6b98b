"""The programs in examples/, on a node with the default policy."""

import subprocess
import sys

import pytest
from conftest import BIN, PATIENCE_SECONDS, ROOT

TEXT = b"a text that should not be here"
PROGRAMS = {
    "python": [sys.executable, ROOT / "examples" / "redact.py"],
    "rust": [BIN / "examples" / "redact"],
}


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)
def test_an_example_redacts_a_transaction(start_node, program):
    assert "HOST:PORT COOKIE_FILE" in run(*program).stderr
    node = start_node()
    ran = run(*program, node.address, node.datadir / "regtest" / ".cookie")
    assert (ran.returncode, ran.stderr) == (0, "")

    [proposal] = node.call("listredactions", "applied")
    assert ran.stdout.splitlines() == [
        f"before: {proposal['txid']} OP_RETURN {TEXT.hex()}",
        "vote:   applied with 1024 votes",
        f"after:  {proposal['txid']} OP_RETURN",
        "claim:  it hashes to the old txid, and derives to the candidate",
    ]
    node.call("stop")
    assert node.process.wait(PATIENCE_SECONDS) == 0
    assert not [it for it in node.datadir.rglob("*") if it.is_file() and TEXT in it.read_bytes()]
