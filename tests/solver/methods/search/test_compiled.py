import os
import subprocess
import sys

import pytest
from numba.core.errors import TypingError

from batchline_solver.methods.search.compiled import (
    Entry,
    Journal,
    JournalEntry,
    Memory,
    MemoryFullError,
    Record,
    Sides,
    Table,
    chain,
    edit,
    exchange_word,
)


class Link(Record):
    weight: int
    next: "Link"
    ends: Sides[int]


class Necklace(Record):
    journal: Journal
    links: Table[Link]


@Entry
def double_weights(necklace: Necklace) -> int:
    total = 0
    for link in chain(necklace.links[0]):
        edit(necklace, link).weight *= 2
        total += link.weight + link.ends[1] - link.ends[-1]
    return total


@Entry
def take_back(necklace: Necklace) -> None:
    for index in range(necklace.journal.length - 1, -1, -1):
        entry = necklace.journal.entries[index]
        exchange_word(entry.address_changed, entry.old_word)


@Entry
def reads_a_field_of_another_record(necklace: Necklace) -> int:
    return necklace.weight


def necklace_in(memory, journal_entries):
    links = memory.table(Link, 3, weight=[1, 2, 3], ends=[[0, 10], [5, 25], [0, 0]])
    links.fill(next=links.addresses()[1:])
    journal = memory.record(Journal, entries=memory.table(JournalEntry, journal_entries))
    return memory.record(Necklace, links=links, journal=journal), links


def test_edits_can_be_taken_back():
    necklace, links = necklace_in(memory := Memory(), 3)
    assert double_weights(necklace) == 12 + 30
    assert links.column("weight").tolist() == [2, 4, 6]
    take_back(necklace)
    assert links.column("weight").tolist() == [1, 2, 3]
    del memory


def test_a_full_journal_refuses_the_edit():
    necklace, links = necklace_in(memory := Memory(), 2)
    with pytest.raises(MemoryFullError):
        double_weights(necklace)
    assert links.column("weight").tolist() == [2, 4, 3]
    del memory


def test_a_wrong_field_does_not_compile():
    with pytest.raises(TypingError, match="Unknown attribute 'weight' of type Necklace"):
        reads_a_field_of_another_record.warm_up()


PROGRAM = """
from batchline_solver.methods.search.compiled import Entry

@Entry
def square(number: int) -> int:
    return number * number

print(square.may_be_at_hand() and square.load(), square(7))
"""


@pytest.mark.slow
@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_damaged_cache_is_built_again(tmp_path, damaged, kept_bytes):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, str(tmp_path / "program.py")]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert run() == ["False", "49"]
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert run() == ["False", "49"]
    assert run() == ["True", "49"]
