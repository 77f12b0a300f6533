"""Keeps any id intact in a cell: one that a reader would trim or mistake is a JSON string."""

import json
import re
from collections.abc import Iterable

from batchline_files.decoding import NOT_UNICODE, UNDECODED
from batchline_files.findings import BadCellError

TOTAL_LABEL = re.compile(
    r"\*+|(grand |sub-?|sous-)?tota(l|ls|le|les|al|ux)\b.*|(zwischen|gesamt)?(summe|ergebnis)\b.*"
    r"|(sum|suma|summa|gesamt):?",
    re.IGNORECASE,
)
FORMULA_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")

# A workbook's XML gives _x000D_ and <r> a meaning, and quotes have one here and in CSV files.
_MISTAKEN = re.compile(r"""^$|^\s|\s$|^["'<]|^```|^="|x[0-9A-Fa-f]{4}_|^[-=_+| ]+$""")
_STRING = r'"(?:[^"\\]|\\.)*"'
_ENTRY = rf"({_STRING}(?=\s*(?:[,;\n]|$))|[^,;\n]+)"
_LIST_ENTRY = re.compile(rf"\s*{_ENTRY}")
_COUNT = r"([0-9]{1,10}) ?[x*\u00d7] "
_COUNTED_ENTRY = re.compile(rf"\s*(?:{_COUNT})?{_ENTRY}")
_QUALIFIERS = r"(?: at step ([0-9]{1,9}))?(?: after ([^,;\n]+))?"
_INPUT_ENTRY = re.compile(rf"\s*({_STRING}|[^,;\n]+?){_QUALIFIERS}\s*(?:[,;\n]|$)", re.IGNORECASE)


def quote(text: str) -> str:
    is_plain = text.isprintable() and not _MISTAKEN.search(text)
    if is_plain and not TOTAL_LABEL.fullmatch(text) and not FORMULA_ERROR.fullmatch(text):
        return text
    return _json_string(text)


def quote_list(texts: Iterable[str]) -> str:
    return ", ".join(_json_string(t) if re.search("[,;]", t) else quote(t) for t in texts)


def quote_counted(entries: Iterable[tuple[str, int | None]]) -> str:
    """Such as "Crane, 2 x Fitter"."""
    return ", ".join(
        ("" if count is None else f"{count} x ")
        + (_json_string(name) if re.match(_COUNT, name) else quote_list([name]))
        for name, count in entries
    )


def quote_inputs(entries: Iterable[tuple[str, int, int | str]]) -> str:
    """Each is an order, a step from 1 and a wait. Such as "A, B at step 2 after 30min"."""
    return ", ".join(
        (_json_string(name) if re.search(" (at|after) ", name, re.I) else quote_list([name]))
        + (f" at step {step}" if step > 1 else "")
        + (f" after {wait}" if wait else "")
        for name, step, wait in entries
    )


def time_of_day_cell(text: str) -> str:
    return text if re.fullmatch("([01][0-9]|2[0-3]):[0-5][0-9]|24:00", text) else _json_string(text)


def is_quoted(cell: str) -> bool:
    return re.fullmatch(_STRING, cell) is not None


def unquote(cell: str) -> str:
    try:
        text: str = json.loads(cell) if is_quoted(cell) else cell
    except ValueError:
        text = cell
    return whole_characters(text)


def unquote_list(cell: str) -> list[str]:
    return [unquote(entry.strip()) for entry in _LIST_ENTRY.findall(cell) if entry.strip()]


def unquote_counted(cell: str) -> list[tuple[str, int | None]]:
    return [
        (unquote(name.strip()), int(count) if count else None)
        for count, name in _COUNTED_ENTRY.findall(cell)
        if name.strip()
    ]


def unquote_inputs(cell: str) -> list[tuple[str, int, str]]:
    found = (entry for entry in _INPUT_ENTRY.findall(cell) if entry[0].strip())
    return [(unquote(name.strip()), int(step or 1), wait) for name, step, wait in found]


def whole_characters(text: str) -> str:
    if UNDECODED.search(text):
        raise BadCellError(NOT_UNICODE, "AMBIGUOUS")
    return text


def _json_string(text: str) -> str:
    body = json.dumps(text, ensure_ascii=not text.isprintable())
    return re.sub(r"(?<=x[0-9A-Fa-f]{4})_", r"\\u005f", body)
