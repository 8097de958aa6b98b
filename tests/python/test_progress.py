"""-loadblock and -verifyfile show their progress on a terminal, and only there."""

import os
import pty
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest
from conftest import BIN, Node


@pytest.mark.parametrize(
    ("flag", "word"), [("loadblock", b"importing"), ("verifyfile", b"verifying")]
)
def test_progress(start_node: Callable[..., Node], tmp_path: Path, flag: str, word: bytes) -> None:
    source = start_node()
    source.call("generatetodescriptor", 3, "raw(51)")
    source.call("dumpchain", str(tmp_path / "chain.dat"))
    command = [str(BIN / "redactd"), f"-datadir={tmp_path / 'new'}", "-rpcport=0", "-port=0"]
    command += [f"-{flag}={tmp_path / 'chain.dat'}", "-stopafterblockimport"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""

    screen, terminal = pty.openpty()
    subprocess.run(command, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"})
    os.write(terminal, b"end")
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert word + b" [" in shown and b" left" in shown
