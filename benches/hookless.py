"""Builds a redactd with the redaction hooks taken out, for the paper's first experiment.

The node has no switch that turns a consensus rule off, so this edits a copy of its source.
"""

import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]

# With these the compiler also drops every branch that serves a redacted transaction.
EDITS = [
    ("primitives/src/sealed.rs", "self.redaction.is_some()", "false"),
    ("primitives/src/sealed.rs", "self.redaction.as_deref().map(|(record, _)| record)", "None"),
    ("primitives/src/sealed.rs", "self.redaction.as_deref().map(|(_, id)| *id)", "None"),
    ("node/src/chain/tree.rs", "self.unproven.iter().map(|&(_, id)| id)", "std::iter::empty()"),
    (
        "node/src/redaction/ledger.rs",
        "let counted = tallies.count(",
        "return Ok(Vec::new()); let counted = tallies.count(",
    ),
]


def edited_sources() -> dict[str, str]:
    sources = {name: (ROOT / name).read_text() for name, _, _ in EDITS}
    for name, old, new in EDITS:
        if sources[name].count(old) != 1:
            raise RuntimeError(f"{name} no longer holds `{old}` exactly once")
        sources[name] = sources[name].replace(old, new)
    return sources


def build(release: Path) -> Path:
    """Builds beside the folder `release`, again only what has changed, and returns the program."""
    folder = release.parent / "bench" / "hookless"
    if not folder.exists():
        # The other crates need not be compiled again. Ours are, as the copies below are newer.
        shutil.copytree(release, folder / "target" / "release")
    edited = edited_sources()
    sources = [*ROOT.glob("Cargo.*"), *ROOT.glob("*.md")]
    for top in "primitives", "script", "storage", "node", "rpc", "src", "tests", "benches":
        sources += filter(Path.is_file, (ROOT / top).rglob("*"))
    for source in sources:
        name = source.relative_to(ROOT).as_posix()
        content = edited[name].encode() if name in edited else source.read_bytes()
        if not (folder / name).exists() or (folder / name).read_bytes() != content:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)

    command = ["cargo", "build", "--release", "--locked", "--workspace", "--bin=redactd"]
    # The edits leave code unused, and the warnings about it are of no interest.
    done = subprocess.run([*command, "--target-dir=target"], cwd=folder, stderr=subprocess.PIPE)
    if done.returncode:
        raise RuntimeError(done.stderr.decode())
    return folder / "target" / "release" / "redactd"
