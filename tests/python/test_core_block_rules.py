"""Each block rule, on both sides of its limit: `submitblock` answers as Bitcoin Core does."""

import copy
import time

import pytest
from conftest import Node
from twins import HALVING_INTERVAL, MATURITY, SPACING, Twins
from wire import (
    COIN,
    FINAL,
    NULL_OUTPOINT,
    OP_0,
    OP_1,
    OP_2,
    OP_CHECKMULTISIG,
    OP_CHECKSIG,
    OP_CLTV,
    OP_CSV,
    OP_DROP,
    OP_ENDIF,
    OP_IF,
    OP_NOP,
    OP_NOP10,
    OP_NOT,
    OP_RETURN,
    ZERO,
    Input,
    Output,
    Tx,
    p2sh,
    p2wsh,
    push,
    push_number,
)

MAX_MONEY = 21_000_000 * COIN
TIME_FLAG = 1 << 22


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """One chain for all of these tests. Each builds on whatever the tip then is."""
    node = Node(tmp_path_factory.mktemp("node"))
    try:
        node.wait_until_ready()
        twins = Twins(node, tmp_path_factory.mktemp("core"))
        twins.mine(MATURITY + 1)
        yield twins
    finally:
        node.process.kill()
        node.process.wait()


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("version", 1, "bad-version(0x00000001)"),
        ("version", 2, "bad-version(0x00000002)"),
        ("version", 3, "bad-version(0x00000003)"),
        ("version", -1, "bad-version(0xffffffff)"),
        ("version", 4, None),
        ("bits", 0x207FFFFE, "bad-diffbits"),
        ("bits", 0x1D00FFFF, "high-hash"),
        ("bits", 0x2100FFFF, "high-hash"),
        ("bits", 0x20FFFFFF, "high-hash"),
        ("bits", 0xFF123456, "high-hash"),
        ("bits", 0, "high-hash"),
        ("parent", b"\x01" * 32, "prev-blk-not-found"),
    ],
)
def test_header_fields(twins, field, value, reason):
    block = twins.draft()
    setattr(block, field, value)
    assert twins.submit(block.seal()) == reason
    assert twins.submit(block) == (reason or "duplicate")


def test_too_little_work(twins):
    assert twins.submit(twins.draft().seal().grind(meets_target=False)) == "high-hash"


def test_time_is_after_the_median(twins):
    for offset, reason in [(0, "time-too-old"), (1, None)]:
        block = twins.draft()
        block.time = twins.median_time() + offset
        assert twins.submit(block.seal()) == reason
    twins.mine(11)


def test_time_is_at_most_two_hours_ahead(twins):
    # Core's engine reads the real clock, so these keep clear of the very limit.
    for offset, reason in [(600, "time-too-new"), (-1, "inconclusive")]:
        block = twins.draft(parent=twins.chain()[-1].parent)
        block.time = int(time.time()) + 7200 + offset
        assert twins.submit(block.seal()) == reason


def test_one_coinbase_comes_first(twins):
    payment = twins.payment()
    first, second = twins.draft().txs + twins.draft().txs
    for txs, reason in [
        ([], "bad-blk-length"),
        ([payment], "bad-cb-missing"),
        ([payment, first], "bad-cb-missing"),
        ([first, second], "bad-cb-multiple"),
    ]:
        block = twins.draft()
        block.txs = txs
        assert twins.submit(block.seal()) == reason


@pytest.mark.parametrize(
    ("script_sig", "reason"),
    [
        (lambda height: OP_1, "bad-cb-length"),
        (lambda height: push_number(height).ljust(101, OP_0), "bad-cb-length"),
        (lambda height: push_number(height).ljust(100, OP_0), None),
        (lambda height: push_number(height) + b"\x4e", None),
        (lambda height: push_number(height + 1), "bad-cb-height"),
        (lambda height: push(height.to_bytes(4, "little")), "bad-cb-height"),
    ],
)
def test_coinbase_script(twins, script_sig, reason):
    block = twins.draft()
    block.txs[0].inputs[0].script_sig = script_sig(twins.height + 1)
    assert twins.submit(block.seal()) == reason


def test_a_coinbase_takes_at_most_subsidy_and_fees(twins):
    payment = twins.payment()
    payment.outputs[0].value -= 10
    assert twins.submit(twins.draft(payment, fees=11).seal()) == "bad-cb-amount"
    assert twins.submit(twins.draft(payment, fees=10).seal()) is None
    assert twins.submit(twins.draft(fees=-1).seal()) is None


def test_the_subsidy_halves(twins):
    twins.mine((-twins.height - 2) % HALVING_INTERVAL)
    for _ in range(3):
        assert twins.submit(twins.draft(fees=1).seal()) == "bad-cb-amount"
        twins.mine()


def test_a_coinbase_matures(twins):
    for depth, reason in [(MATURITY - 1, "bad-txns-premature-spend-of-coinbase"), (MATURITY, None)]:
        coinbase = twins.chain()[twins.height + 1 - depth].txs[0]
        assert twins.verdict(Tx([Input((coinbase.txid(), 0))], [Output(1)])) == reason
    block = twins.draft()
    block.txs.append(Tx([Input((block.txs[0].txid(), 0))], [Output(1)]))
    assert twins.submit(block.seal()) == "bad-txns-premature-spend-of-coinbase"


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([], "bad-txns-vout-empty"),
        ([-1], "bad-txns-vout-negative"),
        ([MAX_MONEY + 1], "bad-txns-vout-toolarge"),
        ([2**63 - 1, 2**63 - 1, 2], "bad-txns-vout-toolarge"),
        ([MAX_MONEY, 1], "bad-txns-txouttotal-toolarge"),
        ([MAX_MONEY], "bad-txns-in-belowout"),
        ([500, 501], "bad-txns-in-belowout"),
        ([500, 500, 0], None),
    ],
)
def test_amounts(twins, values, reason):
    payment = twins.payment()
    payment.outputs = [Output(value) for value in values]
    assert twins.verdict(payment) == reason


def test_the_shape_of_inputs(twins):
    [spend] = twins.payment().inputs
    assert twins.verdict(Tx([], [])) == "bad-txns-vin-empty"
    assert twins.verdict(Tx([spend, spend], [Output(1)])) == "bad-txns-inputs-duplicate"
    assert twins.verdict(Tx([spend, Input(NULL_OUTPOINT)], [Output(1)])) == "bad-txns-prevout-null"


def test_a_coin_exists_and_is_spent_once(twins):
    missing = "bad-txns-inputs-missingorspent"
    coin, data, too_long = twins.fund(OP_1, OP_RETURN, OP_1 * 10_001)
    parent, rival = Tx([Input(coin)], [Output(9)]), Tx([Input(coin)], [Output(8)])
    child = Tx([Input((parent.txid(), 0))], [Output(7)])
    genesis = twins.node.call("getblock", twins.node.call("getblockhash", 0))["tx"][0]
    for outpoint in [(ZERO, 0), (coin[0], 3), data, too_long, (bytes.fromhex(genesis)[::-1], 0)]:
        assert twins.verdict(Tx([Input(outpoint)], [Output(1)])) == missing
    assert twins.verdict(parent, rival) == missing
    assert twins.verdict(parent, parent) == missing
    assert twins.verdict(child, parent) == missing
    assert twins.verdict(parent, child, Tx(child.inputs, [Output(6)])) == missing
    assert twins.verdict(parent, child) is None
    assert twins.verdict(rival) == missing
    assert twins.verdict(parent) == missing
    assert twins.verdict(child) == "bad-txns-BIP30"


def test_lock_times_count_from_the_height_and_the_median(twins):
    for now in (lambda: twins.height + 1, twins.median_time):
        payment = twins.payment()
        payment.inputs[0].sequence, payment.lock_time = FINAL - 1, now()
        assert twins.verdict(payment) == "bad-txns-nonfinal"
        payment.lock_time -= 1
        assert twins.verdict(payment) is None

    payment = twins.payment()
    payment.lock_time = FINAL
    assert twins.verdict(payment) is None
    block = twins.draft()
    block.txs[0].inputs[0].sequence, block.txs[0].lock_time = 0, twins.height + 1
    assert twins.submit(block.seal()) == "bad-txns-nonfinal"


@pytest.mark.parametrize(
    ("version", "sequence", "blocks_to_wait"),
    [
        (2, 1, 0),
        (2, 3, 2),
        (0xFFFFFFFF, 3, 2),
        (1, 3, 0),
        (2, 1 << 31 | 3, 0),
        (2, 1 << 16 | 2, 1),
        (2, TIME_FLAG | 1, 0),
        (2, TIME_FLAG | 4, 4 * 512 // SPACING),
    ],
)
def test_relative_lock_times(twins, version, sequence, blocks_to_wait):
    payment = twins.payment()
    payment.version, payment.inputs[0].sequence = version, sequence
    for _ in range(blocks_to_wait):
        assert twins.verdict(payment) == "bad-txns-nonfinal"
        twins.mine()
    assert twins.verdict(payment) is None


def test_a_relative_lock_on_a_coin_of_the_same_block(twins):
    parent = twins.payment()
    locked = "bad-txns-nonfinal"
    for sequence, reason in [(1, locked), (TIME_FLAG | 1, locked), (TIME_FLAG, None)]:
        child = Tx([Input((parent.txid(), 0), sequence=sequence)], [Output(1)])
        assert twins.verdict(parent, child) == reason


@pytest.mark.parametrize(
    ("script", "script_sig", "witness", "failure"),
    [
        (OP_0, b"", [], "false/empty top stack element"),
        (p2sh(OP_RETURN), push(OP_RETURN), [], "OP_RETURN was encountered"),
        (OP_1 + OP_CHECKSIG + OP_NOT, OP_1, [], "Non-canonical DER signature"),
        (OP_0 + OP_0 + OP_CHECKMULTISIG, OP_1, [], "Dummy CHECKMULTISIG argument"),
        (OP_1 + OP_CLTV, b"", [], "Locktime requirement not satisfied"),
        (OP_1 + OP_CSV, b"", [], "Locktime requirement not satisfied"),
        (p2wsh(OP_1), b"", [OP_2], "Witness program hash mismatch"),
        (OP_1, b"", [OP_1], "Witness provided for non-witness script"),
        (OP_1 + push(b"\x01" * 32), b"", [bytes(64)], "Invalid Schnorr signature"),
        # What only policy forbids.
        (OP_1 + OP_NOP10, OP_NOP + push(b"\x01"), [], None),
        (OP_2 + push(b"\x01" * 32), b"", [], None),
        (p2wsh(OP_IF + OP_1 + OP_ENDIF), b"", [b"\x02", OP_IF + OP_1 + OP_ENDIF], None),
        (OP_1 + OP_CHECKSIG + OP_NOT, push(bytes.fromhex("300602010102010100")), [], None),
    ],
)
def test_scripts_run_under_the_consensus_flags(twins, script, script_sig, witness, failure):
    payment = twins.payment(script)
    payment.inputs[0].script_sig, payment.inputs[0].witness = script_sig, witness
    reason = twins.verdict(payment)
    assert reason is None if failure is None else failure in reason


def test_size(twins):
    for excess, reason in [(1, "bad-blk-length"), (0, None)]:
        block = twins.draft()
        block.txs[0].outputs.append(Output(0, OP_RETURN + bytes(900_000)))
        block.txs[0].outputs[1].script += bytes(1_000_000 + excess - len(block.encode()))
        assert twins.submit(block.seal()) == reason


def test_weight(twins):
    payment = twins.payment(OP_2 + push(b"\x01" * 32))
    for excess, reason in [(1, "bad-blk-weight"), (0, None)]:
        payment.inputs[0].witness = [bytes(3_000_000)]
        spare = 4_000_000 - twins.draft(payment).commit().weight()
        payment.inputs[0].witness[0] += bytes(spare + excess)
        assert twins.verdict(payment) == reason


def test_legacy_sigops(twins):
    for excess, reason in [(1, "bad-blk-sigops"), (0, None)]:
        block = twins.draft()
        script = OP_RETURN + (OP_1 + OP_CHECKMULTISIG) * 1000 + OP_CHECKSIG * excess
        block.txs[0].outputs.append(Output(0, script + push(OP_CHECKSIG)))
        assert twins.submit(block.seal()) == reason


@pytest.mark.parametrize("wrapping", ["p2sh", "p2wsh", "p2sh-p2wsh"])
def test_sigops_behind_a_hash(twins, wrapping):
    """Each of these scripts costs 4, or 5, beside a coinbase that costs 79,996."""

    def payment(keys):
        script = OP_0 + OP_IF + push_number(keys) + OP_CHECKMULTISIG + OP_ENDIF + OP_1
        lock, script_sig, witness = {
            "p2sh": (p2sh(script), push(script), []),
            "p2wsh": (p2wsh(script), b"", [script]),
            "p2sh-p2wsh": (p2sh(p2wsh(script)), push(p2wsh(script)), [script]),
        }[wrapping]
        return Tx([Input(twins.fund(lock)[0], script_sig, witness=witness)], [Output(1)])

    for excess, reason in [(1, "bad-blk-sigops"), (0, None)]:
        block = twins.draft(payment((1 if wrapping == "p2sh" else 4) + excess))
        block.txs[0].outputs.append(Output(0, OP_CHECKSIG * 19_999))
        assert twins.submit(block.commit().seal()) == reason


def segwit_payment(twins):
    script = OP_DROP + OP_1
    payment = twins.payment(p2wsh(script))
    payment.inputs[0].witness = [b"anything", script]
    return payment


def test_witnesses_need_the_last_commitment_to_match(twins):
    payment = segwit_payment(twins)
    assert twins.submit(twins.draft(payment).seal()) == "unexpected-witness"
    for wrong, reason in [(2, "bad-witness-merkle-match"), (1, None)]:
        block = twins.draft(payment).commit().commit()
        outputs = block.txs[0].outputs
        outputs[2].script += b"more may follow"
        outputs[wrong].script = outputs[wrong].script[:6] + ZERO
        assert twins.submit(block.seal()) == reason


def test_submitblock_supplies_a_missing_witness_nonce(twins):
    whole = twins.draft(segwit_payment(twins)).commit().seal()
    bare = copy.deepcopy(whole)
    bare.txs[0].inputs[0].witness = []
    assert twins.submit(bare, as_core_sees_it=whole) is None


def set_witness(index, witness):
    return lambda block: setattr(block.txs[index].inputs[0], "witness", witness)


MUTATIONS = {
    "a repeated leaf": (lambda block: block.txs.append(block.txs[-1]), "bad-txns-duplicate"),
    "a lost transaction": (lambda block: block.txs.pop(), "bad-txnmrklroot"),
    "no transaction": (lambda block: block.txs.clear(), "bad-txnmrklroot"),
    "a changed output": (lambda block: block.txs[1].outputs.clear(), "bad-txnmrklroot"),
    "a stripped witness": (set_witness(1, []), "bad-witness-merkle-match"),
    "another witness": (set_witness(1, [b"", OP_DROP + OP_1]), "bad-witness-merkle-match"),
    "an overweight witness": (set_witness(1, [bytes(4_000_000)]), "bad-witness-merkle-match"),
    "an added witness": (set_witness(2, [b""]), "bad-witness-merkle-match"),
    "another nonce": (set_witness(0, [b"\x01" * 32]), "bad-witness-merkle-match"),
    "a short nonce": (set_witness(0, [bytes(31)]), "bad-witness-nonce-size"),
    "two nonces": (set_witness(0, [ZERO, ZERO]), "bad-witness-nonce-size"),
}


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_mutated_body_does_not_condemn_its_hash(twins, name):
    mutate, reason = MUTATIONS[name]
    honest = twins.draft(segwit_payment(twins), twins.payment()).commit().seal()
    mutated = copy.deepcopy(honest)
    mutate(mutated)
    assert mutated.hash() == honest.hash()
    assert twins.submit(mutated) == reason
    assert twins.submit(mutated) == reason
    assert twins.submit(honest) is None
    assert twins.submit(mutated) == (reason if "witness" not in reason else "duplicate")
    twins.remember(honest)


def test_a_witness_added_to_a_block_without_any_does_not_condemn_it(twins):
    honest = twins.draft().seal()
    mutated = copy.deepcopy(honest)
    mutated.txs[0].inputs[0].witness = [ZERO]
    assert twins.submit(mutated) == "unexpected-witness"
    assert twins.submit(honest) is None


def test_which_faults_are_remembered(twins):
    overpaying, misnumbered, malformed = twins.draft(fees=1), twins.draft(), twins.draft(Tx([], []))
    misnumbered.txs[0].inputs[0].script_sig = OP_1 + OP_1
    for block, reason, again, child in [
        (overpaying, "bad-cb-amount", "duplicate-invalid", "bad-prevblk"),
        (misnumbered, "bad-cb-height", "duplicate-invalid", "bad-prevblk"),
        # Such a body may be another reading of a valid block's merkle tree.
        (malformed, "bad-txns-vin-empty", "bad-txns-vin-empty", "prev-blk-not-found"),
    ]:
        assert twins.submit(block.seal()) == reason
        assert twins.submit(block) == again
        assert twins.submit(twins.draft(parent=block.hash()).seal()) == child
