"""The node's wallet funds, and BDK signs with keys that the node never sees."""

from collections.abc import Callable
from decimal import Decimal

import bdkpython as bdk
from conftest import Node

StartNode = Callable[..., Node]
# BIP341's point with no known private key, which rules out the key path.
UNSPENDABLE_KEY = "50929b74c1a04954b78b4b6035e97a5e078a5a0f28ec96d547bfee9ace803ac0"


def account(seed: int) -> tuple[str, str]:
    """The private and the public key expression of one signer's account."""
    mnemonic = bdk.Mnemonic.from_entropy(bytes([seed] * 16))
    master = bdk.DescriptorSecretKey(bdk.NetworkKind.TEST, mnemonic, None)
    key = master.derive(bdk.DerivationPath("m/48h/1h/0h"))
    return str(key).removesuffix("/*"), str(key.as_public()).removesuffix("/*")


def signer(template: str, own: int) -> bdk.Wallet:
    """A BDK wallet for `template`, with the private key of signer `own` alone."""

    def descriptor(path: int) -> bdk.Descriptor:
        keys = (f"{account(seed)[seed != own]}/{path}/*" for seed in range(3))
        return bdk.Descriptor(template.format(*keys), bdk.NetworkKind.TEST)

    store = bdk.Persister.new_in_memory()
    return bdk.Wallet(descriptor(0), descriptor(1), bdk.Network.REGTEST, store)


def sign(wallet: bdk.Wallet, psbt: str) -> str:
    """Adds the wallet's signatures, and leaves the finalizing to the node."""
    options = bdk.SignOptions(
        trust_witness_utxo=False,
        assume_height=None,
        allow_all_sighashes=False,
        try_finalize=False,
        sign_with_tap_internal_key=False,
        allow_grinding=True,
    )
    parsed = bdk.Psbt(psbt)
    wallet.sign(parsed, options)
    return parsed.serialize()


def fund(start_node: StartNode, template: str, address_type: str) -> tuple[Node, str]:
    """A node whose one wallet watches `template`, and the PSBT of a payment from it."""
    node = start_node("-nowallet")
    node.call("createwallet", "watcher", True)
    descriptor = template.format(*(f"{account(seed)[1]}/<0;1>/*" for seed in range(3)))
    descriptor += "#" + node.call("getdescriptorinfo", descriptor)["checksum"]
    request = {"desc": descriptor, "timestamp": "now", "active": True}
    assert node.call("importdescriptors", [request])[0]["success"]

    address = node.call("getnewaddress", "", address_type)
    assert address == str(signer(template, 0).peek_address(bdk.KeychainKind.EXTERNAL, 0).address)
    node.call("generatetoaddress", 1, address)
    stranger = node.call("decodescript", "51")["segwit"]["address"]
    node.call("generatetoaddress", 100, stranger)
    return node, node.call("walletcreatefundedpsbt", [], {stranger: 1})["psbt"]


def confirm(node: Node, psbt: str) -> list[str]:
    """Sends and mines a signed PSBT, checks the wallet's change, and gives the witness."""
    fee = node.call("decodepsbt", psbt)["fee"]
    txid = node.call("sendrawtransaction", node.call("finalizepsbt", psbt)["hex"])
    node.call("generatetodescriptor", 1, "raw(51)")
    sent = node.call("gettransaction", txid, True, True)
    assert sent["confirmations"] == 1
    assert node.call("getbalance") == Decimal(49) - fee
    return sent["decoded"]["vin"][0]["txinwitness"]


def test_two_of_three_sign_a_multisig(start_node: StartNode) -> None:
    template = "wsh(sortedmulti(2,{},{},{}))"
    node, psbt = fund(start_node, template, "bech32")
    first, third = (sign(signer(template, own), psbt) for own in (0, 2))
    assert not node.call("finalizepsbt", first)["complete"]
    witness = confirm(node, node.call("combinepsbt", [first, third]))
    assert len(witness) == 4


def test_a_taproot_output_is_spent_by_a_script(start_node: StartNode) -> None:
    template = "tr(" + UNSPENDABLE_KEY + ",{{pk({}),multi_a(2,{},{})}})"
    node, psbt = fund(start_node, template, "bech32m")
    half = sign(signer(template, 1), psbt)
    assert not node.call("finalizepsbt", half)["complete"]
    both = sign(signer(template, 2), half)
    assert len(node.call("decodepsbt", both)["inputs"][0]["taproot_script_path_sigs"]) == 2
    *signatures, script, control_block = confirm(node, both)
    assert len(signatures) == 2
    assert "OP_CHECKSIGADD" in node.call("decodescript", script)["asm"]
    assert control_block[2:66] == UNSPENDABLE_KEY
