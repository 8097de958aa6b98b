"""Finds the share of a run's instructions that the redaction code takes, in a callgrind profile.

The node has no switch that turns a consensus rule off, so the real program is measured.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

REDACTION_CODE = re.compile(
    r"\bredact_(node::redaction|primitives::(redaction|payments)|script::residue)::"
)
# The chain calls this for every block. If it is renamed or inlined, its cost would go unseen.
BLOCK_HOOK = "redact_node::redaction::decide::connect"


@dataclass(frozen=True)
class Profile:
    instructions: int
    # Those of the redaction code, and of all that it calls.
    in_redaction: int

    @property
    def overhead(self) -> float:
        """By how many per cent the run is longer than it would be without the redaction code."""
        return 100 * self.in_redaction / (self.instructions - self.in_redaction)


def read(lines: Iterable[str], blocks: int) -> Profile:
    """Reads a profile of an import of `blocks` blocks, written with `--compress-strings=no`."""
    caller = callee = ""
    instructions = in_redaction = hook_calls = 0
    lines = iter(lines)
    for line in lines:
        key, _, value = line.rstrip().partition("=")
        # Callgrind marks each deeper level of a recursion with a quote and a number.
        if key == "fn":
            caller = value.split("'")[0]
        elif key == "cfn":
            callee = value.split("'")[0]
        elif key == "calls":
            # The next line has the position of the calls, and then their whole cost.
            cost = next(lines).split()[1:]
            if REDACTION_CODE.search(callee) and not REDACTION_CODE.search(caller):
                in_redaction += sum(map(int, cost))
            if callee == BLOCK_HOOK:
                hook_calls += int(value.split()[0])
        elif line.startswith("totals:"):
            instructions = int(line.split()[1])
    if hook_calls < blocks:
        raise RuntimeError(
            f"the profile has {hook_calls} calls of {BLOCK_HOOK} for {blocks} blocks: "
            "name the function that the chain now calls for each, and keep it from being inlined"
        )
    return Profile(instructions, in_redaction)
