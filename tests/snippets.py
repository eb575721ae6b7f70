"""The code in the README and the docs."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[page].read_text("utf-8"))


def copy_examples(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
