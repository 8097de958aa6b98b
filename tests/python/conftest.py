"""Starts real nodes for the Python tests."""

import base64
import json
import os
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).parents[2]
BIN = Path(os.environ.get("REDACT_BIN", ROOT / "target" / "debug"))
PATIENCE_SECONDS = 180


class Node:
    """A redactd on free ports."""

    def __init__(self, datadir: Path, *flags: str) -> None:
        self.datadir = datadir
        command = [str(BIN / "redactd"), f"-datadir={datadir}", "-rpcport=0", "-port=0", *flags]
        self.process = subprocess.Popen(command)

    def wait_until_ready(self) -> None:
        """Waits for the node to say where it listens, and reads its cookie."""
        folder = self.datadir / "regtest"
        addresses = folder / "addresses.json"
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (addresses.exists() and addresses.read_text().endswith("\n")):
            assert self.process.poll() is None, "redactd ended at its start"
            assert time.monotonic() < deadline, "redactd did not start"
            time.sleep(0.02)
        self.address: str = json.loads(addresses.read_text())["rpc"]
        self.cookie = (folder / ".cookie").read_text()
        self.url = f"http://{self.cookie}@{self.address}"

    def call(self, method: str, *params: object) -> Any:
        """Makes a call that must succeed."""
        body = json.dumps({"jsonrpc": "2.0", "id": 0, "method": method, "params": params})
        headers = {"Authorization": "Basic " + base64.b64encode(self.cookie.encode()).decode()}
        request = urllib.request.Request(f"http://{self.address}", body.encode(), headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE_SECONDS) as response:
            reply = json.load(response, parse_float=Decimal)
        assert "error" not in reply, f"{method}: {reply['error']}"
        return reply["result"]


@pytest.fixture
def start_node(tmp_path: Path) -> Iterator[Callable[..., Node]]:
    """A function that starts a node with the given flags. The node is killed after the test."""
    nodes: list[Node] = []

    def start(*flags: str) -> Node:
        nodes.append(Node(tmp_path / f"node{len(nodes)}", *flags))
        nodes[-1].wait_until_ready()
        return nodes[-1]

    yield start
    for node in nodes:
        node.process.kill()
        node.process.wait()
