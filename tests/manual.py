"""The examples of the docs, so that tests run what users copy."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def copy_examples(page, folder):
    """Write each block of code that begins with its file's name."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for block, name in re.findall(r"```\w+\n(# ([\w./-]+)\n.*?)```", text, re.DOTALL):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(block, encoding="utf-8")
