"""Puts a text on a regtest chain, and votes it away again. It needs only Python.

redactd -datadir=data -daemon
python3 examples/redact.py 127.0.0.1:18443 data/regtest/.cookie
"""

import base64
import http.client
import json
import sys
import time
from pathlib import Path
from typing import Any

TEXT = b"a text that should not be here"

if len(sys.argv) != 3:
    sys.exit(f"Usage: {sys.argv[0]} HOST:PORT COOKIE_FILE")
connection = http.client.HTTPConnection(sys.argv[1])
headers = {"Authorization": b"Basic " + base64.b64encode(Path(sys.argv[2]).read_bytes())}


def call(method: str, *params: object) -> Any:
    request = {"jsonrpc": "2.0", "id": 0, "method": method, "params": params}
    connection.request("POST", "/", json.dumps(request), headers)
    response = connection.getresponse()
    if response.status != 200:
        sys.exit(f"{method}: {response.status} {response.reason}")
    reply = json.load(response)
    if "error" in reply:
        sys.exit(f"{method}: {reply['error']['message']}")
    return reply["result"]


def mine(blocks: int) -> None:
    call("generatetoaddress", blocks, call("getnewaddress"))


def show(label: str, txid: str) -> None:
    tx = call("getrawtransaction", txid, True)
    print(label, tx["txid"], tx["vout"][0]["scriptPubKey"]["asm"])


mine(101)  # A block's reward can be spent after 100 more.
txid = call("senddata", TEXT.hex())
mine(1)
show("before:", txid)

proposal = call("proposeredaction", txid)["id"]
call("voteredaction", proposal)
mine(1)
mine(call("getredaction", proposal)["decisionheight"] - call("getblockcount"))

while (outcome := call("getredaction", proposal))["status"] == "applied" and not outcome["erased"]:
    time.sleep(0.1)
print(f"vote:   {outcome['status']} with {outcome['votes']} votes")
show("after: ", txid)
print("claim: ", call("verifyredactionclaim", txid, TEXT.hex())["reason"])
