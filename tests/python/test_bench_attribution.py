"""The benchmark counts the redaction code's instructions once, and fails if it finds none."""

import runpy
from pathlib import Path

import pytest

ATTRIBUTION = runpy.run_path(str(Path(__file__).parents[2] / "benches/attribution.py"))
HOOK = ATTRIBUTION["BLOCK_HOOK"]
PROFILE = f"""\
fn=redact_node::chain::commit
0 1000
cfn={HOOK}
calls=2 0
0 10
fn={HOOK}
0 3
cfn=redact_node::redaction::tallies::Tallies::count
calls=2 0
0 7
totals: 1010
"""


def test_nested_calls_are_counted_once() -> None:
    assert ATTRIBUTION["read"](PROFILE.splitlines(), 2).overhead == 1.0


def test_a_hook_that_is_not_called_for_every_block_is_an_error() -> None:
    with pytest.raises(RuntimeError, match="2 calls"):
        ATTRIBUTION["read"](PROFILE.splitlines(), 3)
