"""Reads the manual's pages."""

import re

from markdown_it import MarkdownIt


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def console_commands(page):
    """What follows a prompt in its `console` blocks, without comments."""
    blocks = (t.content for t in tokens(page) if t.type == "fence" and t.info == "console")
    text = re.sub(r"\\\n *", "", "".join(blocks))
    return re.findall(r"^\$ (.*?)(?: +#.*)?$", text, re.MULTILINE)
