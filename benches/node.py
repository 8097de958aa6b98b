"""A running redactd, and timed calls to it."""

import base64
import http.client
import json
import re
import subprocess
import time
from pathlib import Path
from typing import Any, Self

LOCAL = ["-rpcport=0", "-port=0", "-printtoconsole=0"]


def bytes_written(pid: int) -> int:
    """All that a process has written, to files or not."""
    return int(re.findall(r"wchar: (\d+)", Path(f"/proc/{pid}/io").read_text())[0])


class Node:
    def __init__(self, program: Path, datadir: Path, *flags: str) -> None:
        self.started = time.perf_counter()
        self.process = subprocess.Popen([program, f"-datadir={datadir}", *LOCAL, *flags])
        published = datadir / "regtest" / "addresses.json"
        while not (published.exists() and published.read_text().endswith("\n")):
            if self.process.poll() is not None:
                raise RuntimeError("redactd ended at its start")
            time.sleep(0.001)
        self.addresses: dict[str, str] = json.loads(published.read_text())
        cookie = base64.b64encode((datadir / "regtest" / ".cookie").read_bytes()).decode()
        self.headers = {"Authorization": f"Basic {cookie}"}
        self.connection = http.client.HTTPConnection(self.addresses["rpc"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()
        self.process.terminate()
        self.process.wait()

    def age(self) -> float:
        return time.perf_counter() - self.started

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6

    def bytes_written(self) -> int:
        return bytes_written(self.process.pid)

    def call(self, method: str, *params: object) -> Any:
        return self.timed(method, [list(params)])[1][0]

    def timed(self, method: str, batch: list[list[Any]]) -> tuple[float, list[Any]]:
        """Calls `method` with each list of parameters. Returns the seconds and the results."""
        body = json.dumps([{"id": 0, "method": method, "params": p} for p in batch]).encode()
        # The node closes a connection that has been idle for long.
        self.connection.close()
        self.connection.connect()
        start = time.perf_counter()
        self.connection.request("POST", "/", body, self.headers)
        text = self.connection.getresponse().read()
        seconds = time.perf_counter() - start
        replies = json.loads(text)
        for reply in replies:
            if reply["error"]:
                raise RuntimeError(f"{method}: {reply['error']}")
        return seconds, [reply["result"] for reply in replies]

    def submit(self, block: bytes) -> float:
        seconds, [refusal] = self.timed("submitblock", [[block.hex()]])
        if refusal:
            raise RuntimeError(f"submitblock: {refusal}")
        return seconds

    def send(self, transactions: list[bytes]) -> float:
        return self.timed("sendrawtransaction", [[tx.hex()] for tx in transactions])[0]
