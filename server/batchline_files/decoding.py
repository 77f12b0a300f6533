"""Turns a file's bytes into text, whatever saved it."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from batchline_files.cures import Cure, Sentence
from batchline_files.disk import read_bytes, refusal
from batchline_files.grid import shown
from batchline_files.options import ReadOptions

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp850", "cp437", "cp1250", "cp852", "cp1251", "cp866", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "cp932", "cp936", "cp949", "cp950"),
)
# Accented letters under DOS; under Windows, nothing or signs that no word holds.
_DOS_LETTER = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x82-\x89\x8b\x94\x99][a-z]")
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_UTF8_LETTER = re.compile(rb"[a-z]\xc3[\x80-\xbf]")
_ENCODING = Cure("encoding")
_SETTLE = Sentence(
    "name its encoding with ", _ENCODING, " (such as cp1252 or cp1251), or save it as UTF-8"
)
NOT_UNICODE = Sentence("is not Unicode text; ", _SETTLE)
UNDECODED = re.compile("[\ud800-\udfff]")


def read_text(path: Path, options: ReadOptions) -> str:
    text = decode(read_bytes(path, options.max_file_mb), path, options)
    if UNDECODED.search(text):
        raise refusal(path, NOT_UNICODE, "AMBIGUOUS")
    return text


def decode(data: bytes, path: Path, options: ReadOptions, ids: Collection[str] = ()) -> str:
    """`ids` are words that the file is likely to hold, which can tell its code page.

    If nothing tells it, letters are left UNDECODED: they may all be in columns that go unread.
    """
    encoding = _unicode_form(data) or options.encoding or _code_page(data, path, options, ids)
    if encoding is None:
        return data.decode("ascii", "surrogateescape")
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except LookupError:
        problem = f"{shown(encoding)} is not an encoding; try cp1252"
        raise refusal(Sentence(_ENCODING), problem) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = Sentence(f"is not {encoding} text; ", _SETTLE)
        raise refusal(f"{path}, line {line}", problem) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) / 4:
            return encoding
    # Text in a code page is hardly ever valid UTF-8 as well.
    return "utf-8" if not data.isascii() and _decoded(data, "utf-8") else None


def _code_page(data: bytes, path: Path, options: ReadOptions, ids: Collection[str]) -> str | None:
    if data.isascii() or _UTF8_LETTER.search(data):
        return "utf-8"
    page = _page_that_spells(ids, data)
    if page is None and _OTHER_SCRIPT.search(data):
        options.notify(Sentence(f"{path}: its code page is unknown; ", _ENCODING, " names it"))
        return None
    page = page or ("cp850" if _DOS_LETTER.search(data) else "cp1252")
    words = re.split(r'[\s,;|"]', _decoded(data, page))
    sample = shown(next((word for word in words if not word.isascii()), ""))
    notice = f"{path}: read as {page}, giving {sample}; if that is wrong, use "
    options.notify(Sentence(notice, _ENCODING))
    return page


def _page_that_spells(ids: Collection[str], data: bytes) -> str | None:
    telling = [word for word in ids if not word.isascii()][:100]
    if not telling:
        return None
    found = {page: sum(map(_decoded(data, page).__contains__, telling)) for page in _CODE_PAGES}
    best = max(found, key=found.__getitem__)
    return best if found[best] else None


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""
