"""Forks and reorgs: the node's answers and tips are Bitcoin Core's, and its coins are exact."""

import copy
import random

import pytest
from twins import MATURITY, Twins
from wire import OP_RETURN, Input, Output, Tx


@pytest.fixture
def twins(start_node, tmp_path):
    twins = Twins(start_node(), tmp_path / "core")
    twins.mine(MATURITY + 10)
    return twins


def coins_at(twins, tip):
    """Replays the chain up to `tip`. By outpoint: value, height, and whether of a coinbase."""
    coins = {}
    for height, block in enumerate(twins.chain(tip)):
        for position, tx in enumerate(block.txs):
            for spend in tx.inputs:
                coins.pop(spend.outpoint, None)
            txid = tx.txid()
            for index, output in enumerate(tx.outputs):
                coins[txid, index] = output.value, height, position == 0
    return coins


def assert_coins_are_those_at(twins, tip):
    """Asks the node about every output that any block, on any branch, ever made."""
    coins, top = coins_at(twins, tip), twins.links[tip].height
    assert twins.node.call("getbestblockhash") == tip[::-1].hex()
    for tx in (tx for link in twins.links.values() for tx in link.block.txs):
        for index in range(len(tx.outputs)):
            coin = twins.node.call("gettxout", tx.txid()[::-1].hex(), index, False)
            found = coin and (
                coin["value"] * 10**8,
                top + 1 - coin["confirmations"],
                coin["coinbase"],
            )
            assert found == coins.get((tx.txid(), index))


def busy_block(twins, rng, parent):
    """A valid draft with a few payments. Rival branches often make the very same ones."""
    height = twins.links[parent].height + 1
    coins = {
        outpoint: value
        for outpoint, (value, made, is_coinbase) in coins_at(twins, parent).items()
        if not is_coinbase or height - made >= MATURITY
    }
    txs = []
    for _ in range(rng.randrange(3)):
        spent = rng.sample(list(coins)[-4:], rng.randint(1, 2))
        half = sum(coins.pop(outpoint) for outpoint in spent) // 2
        txs.append(Tx([Input(outpoint) for outpoint in spent], [Output(half), Output(half)]))
        coins |= {(txs[-1].txid(), index): half for index in range(2)}
    return twins.draft(*txs, parent=parent)


def spoil(block, rng):
    """Gives `block` one fault that only connecting it can show."""
    fault = rng.choice(["overpay", "script", "missing"] if block.txs[1:] else ["overpay"])
    if fault == "overpay":
        block.txs[0].outputs[0].value += 1000
    elif fault == "script":
        block.txs[-1].inputs[0].script_sig = OP_RETURN
    else:
        block.txs[-1].inputs[0].outpoint = (rng.randbytes(32), 0)


def branch(twins, rng, parent, length, spoiled=None):
    """Blocks that nobody has been sent yet."""
    blocks = []
    for position in range(length):
        block = busy_block(twins, rng, parent)
        if position == spoiled:
            spoil(block, rng)
        twins.remember(block.seal())
        blocks.append(block)
        parent = block.hash()
    return blocks


def ancestor(twins, depth):
    return twins.chain()[-1 - depth].hash()


@pytest.mark.parametrize("seed", range(3))
def test_a_random_tree(twins, seed):
    rng = random.Random(seed)
    sent, answers, reorgs = [twins.chain()[-1]], set(), 0
    for _ in range(250):
        tip = twins.tip
        if rng.random() < 0.1:
            answers.add(twins.submit(rng.choice(sent[-20:])))
            continue
        fork = ancestor(twins, rng.randrange(3))
        parent = rng.choice([fork, sent[-1].hash(), sent[-1].hash(), rng.choice(sent[-8:]).hash()])
        [block] = branch(twins, rng, parent, 1, spoiled=rng.randrange(10))
        if rng.random() < 0.1:
            mutated = copy.deepcopy(block)
            mutated.txs[0].inputs[0].witness = [b""]
            answers.add(twins.submit(mutated))
            twins.remember(block)
        answers.add(twins.submit(block))
        sent.append(block)
        reorgs += twins.tip != tip and twins.links[twins.tip].block.parent != tip

    assert reorgs >= 3
    assert answers >= {None, "inconclusive", "duplicate", "bad-prevblk", "unexpected-witness"}
    assert_coins_are_those_at(twins, twins.tip)


@pytest.mark.parametrize("seed", range(3))
def test_bodies_in_any_order_after_their_headers(twins, seed):
    rng = random.Random(seed)
    for _ in range(8):
        blocks = []
        for _ in range(3):
            fork = ancestor(twins, rng.randrange(3))
            blocks += branch(twins, rng, fork, rng.randint(2, 5), spoiled=rng.randrange(10))
        for block in blocks:
            twins.announce(block)
        for block in rng.sample(blocks, len(blocks)):
            twins.submit(block)
    assert_coins_are_those_at(twins, twins.tip)


def test_a_deep_reorg_and_one_that_fails_at_its_end(twins):
    rng, fork = random.Random(0), twins.tip
    first = branch(twins, rng, fork, 110)
    assert [twins.submit(block) for block in first] == [None] * 110

    failing = branch(twins, rng, fork, 111, spoiled=110)
    assert [twins.submit(block) for block in failing[:-1]] == ["inconclusive"] * 110
    assert twins.submit(failing[-1]) is not None
    assert twins.tip == first[-1].hash()

    [winner] = branch(twins, rng, failing[-1].parent, 1)
    assert twins.submit(winner) is None
    assert_coins_are_those_at(twins, winner.hash())


def test_invalidateblock_and_reconsiderblock_restore_the_coins(twins):
    """Core's engine has no such calls, so the replayed chain is the only judge here."""
    rng, fork = random.Random(0), twins.tip
    longer, shorter = branch(twins, rng, fork, 20), branch(twins, rng, fork, 10)
    for block in longer + shorter:
        twins.submit(block)
    for method, block, tip in [
        ("invalidateblock", longer[15], longer[14].hash()),
        ("invalidateblock", longer[5], shorter[-1].hash()),
        ("invalidateblock", shorter[0], longer[4].hash()),
        ("reconsiderblock", longer[5], longer[-1].hash()),
    ]:
        twins.node.call(method, block.hash()[::-1].hex())
        assert_coins_are_those_at(twins, tip)
