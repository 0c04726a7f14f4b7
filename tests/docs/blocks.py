"""The pages of the manual, and the fenced blocks in them."""

import re
from typing import NamedTuple

from tests.support import ROOT

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}

_FENCE = re.compile(r"^ *(?:```|~~~)", re.MULTILINE)
_BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_LANGUAGES = ("sh", "python", "text")
_FILE_LANGUAGES = ("toml", "csv")


class Block(NamedTuple):
    language: str
    file: str
    body: str

    @property
    def commands(self):
        """The lines of a shell block, without their comments."""
        lines = (re.sub(r"(^|\s)#.*", "", line).strip() for line in self.body.splitlines())
        return list(filter(None, lines)) if self.language == "sh" else []


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks_in(text):
    """Return all the blocks of a page. Any that the tests would pass over is an error."""
    blocks = [Block(*found) for found in _BLOCK.findall(text)]
    assert len(_FENCE.findall(text)) == 2 * len(blocks), "a fence is indented, unclosed or without its language"
    for index, block in enumerate(blocks):
        assert block.language in (_FILE_LANGUAGES if block.file else _LANGUAGES), f"no test can run {block}"
        if block.file:
            assert any(block.file in other.body for other in blocks if other != block), f"no example uses {block.file}"
        if block.language == "text":
            assert index and blocks[index - 1].language in ("sh", "python"), f"no example prints {block.body}"
    return blocks
