"""The benchmark that takes the redaction hooks out must still find them."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_edit_changes_its_file():
    sources = runpy.run_path(str(ROOT / "benches/hookless.py"))["edited_sources"]()
    assert sources
    for name, text in sources.items():
        assert text != (ROOT / name).read_text()
