"""Parses YAML into nodes whose text is as typed, refusing what would blow up."""

import re
from pathlib import Path

import yaml

from batchline_files.decoding import read_text
from batchline_files.disk import MEGABYTE, refusal, too_large
from batchline_files.options import ReadOptions

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Web pages and word processors give these for a space. To YAML they are letters.
_ODD = "\u00a0\u2000-\u200a\u202f\u3000"
_ODD_SPACE = re.compile(f"[{_ODD}]")
_SPACES_THAT_MATTER = re.compile(
    rf"""(?P<quoted>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
    rf"|(?:^[- {_ODD}]*+|[{{,][ {_ODD}]*+)\w++[ {_ODD}]*+:[ {_ODD}]*+"  # around a key
    rf"|^[- {_ODD}]*+(?=[{{#])|^[ {_ODD}]++\r?$",  # before a mapping or a comment, or alone
    re.MULTILINE,
)
_DEEPEST = 32
_BYTES_A_NODE = 200  # what a node counts against the limit, each time an alias repeats it


def read_nodes(path: Path, options: ReadOptions) -> yaml.Node:
    text = _with_plain_spaces(read_text(path, options), path, options)
    try:
        _check_size(text, path, options.max_file_mb)
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        problem = " ".join(filter(None, (error.context, error.problem)))
        if error.problem_mark and text[error.problem_mark.index :].startswith("\t"):
            problem = "indent with spaces, not tabs"
        raise refusal(place_of(error.problem_mark, path), f"not valid YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise refusal(path, f"not valid YAML: {str(error).splitlines()[0]}") from None
    if root is None:
        raise refusal(path, "is empty")
    return root


def place_of(mark: object, path: Path) -> str:
    return f"{path}, line {getattr(mark, 'line', 0) + 1}, column {getattr(mark, 'column', 0) + 1}"


def _with_plain_spaces(text: str, path: Path, options: ReadOptions) -> str:
    """No-break spaces within a value are kept."""
    if not _ODD_SPACE.search(text):
        return text
    mended = _SPACES_THAT_MATTER.sub(
        lambda match: match["quoted"] or _ODD_SPACE.sub(" ", match[0]), text
    )
    if mended != text:
        options.notify(f"{path}: no-break spaces around its keys are read as plain spaces")
    return mended


def _check_size(text: str, path: Path, limit_mb: int) -> None:
    """Adds up what aliases repeat without repeating it."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = repeated = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            total += _BYTES_A_NODE
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = _BYTES_A_NODE + len(event.value)
            total += sizes[event.anchor]
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise refusal(place_of(event.start_mark, path), "no finished anchor has this name")
            total += sizes[event.anchor]
            repeated += sizes[event.anchor]
        if len(opened) > _DEEPEST:
            raise refusal(place_of(event.start_mark, path), "is nested too deeply")
        if repeated > limit_mb * MEGABYTE:
            raise too_large(path, "has aliases that expand to", limit_mb)
