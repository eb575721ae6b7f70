"""The code in the README and the docs."""

import itertools
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[page].read_text("utf-8"))


def examples(page):
    """Each block of code: its language, the code, and the output that is shown for it.

    A text block shows what the block before it prints.
    """
    fenced = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", PAGES[page].read_text("utf-8"))
    for (language, code), (following, shown) in itertools.pairwise([*fenced, ("", "")]):
        if language in ("python", "sh"):
            yield language, code, shown if following == "text" else ""


def copy_examples(folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
