"""What a planner does to files, for the tests of reading them."""

import openpyxl
import pytest

import batchline_files as files
from batchline.field_errors import InvalidInputError


def template(path):
    files.write_template(path)
    return path


def edit_workbook(path, changes):
    """Types values into cells, given as {"Orders!C2": 5}."""
    book = openpyxl.load_workbook(path)
    for address, value in changes.items():
        sheet, cell = address.split("!")
        book[sheet][cell] = value
    book.save(path)


def edit_text(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def refusals(action, *arguments):
    """The errors as a user sees them, without the temporary folder in front."""
    with pytest.raises(InvalidInputError) as refused:
        action(*arguments)
    folder = f"{arguments[0].parent}/"
    return [str(error).replace(folder, "") for error in refused.value.errors]


def contents_of(folder):
    """All that is in it and below it, by name. A folder's entry is True."""
    return {
        path.relative_to(folder).as_posix(): path.is_dir() or path.read_bytes()
        for path in folder.rglob("*")
    }
