"""The records that compiled code works on."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from batchline_solver.methods.search.annealing.kernel.state import MachineRecord
from batchline_solver.methods.search.guides.kernel import graph, single_stage
from batchline_solver.methods.search.memory import Memory, addresses, spans
from batchline_solver.methods.search.records import (
    Int32,
    Journal,
    JournalEntry,
    MemoryFullError,
    Record,
    Sides,
    Table,
    as_table,
    chain,
    edit,
    exchange_word,
)


class Node(Record):
    weight: int
    next: "Node"
    ends: Sides[int]


class Pair(Record):
    first: float
    second: float


class Network(Record):
    journal: Journal
    nodes: Table[Node]
    rows: Table[Table[Int32]]
    pair: Pair
    is_open: bool


@numba.njit
def double_weights(network):
    total = 0
    for node in chain(network.nodes[0]):
        edit(network, node).weight *= 2
        total += node.weight + node.ends[1] - node.ends[-1]
    return total


@numba.njit
def undo(network):
    for index in range(network.journal.length - 1, -1, -1):
        entry = network.journal.entries[index]
        exchange_word(entry.changed_address, entry.old_word)


@pytest.fixture
def memory():
    return Memory()


def network_in(memory, journal_entries):
    nodes = memory.table(Node, 3, weight=[1, 2, 3], ends=[[0, 10], [5, 25], [0, 0]])
    nodes.array["next"][:-1] = addresses(nodes)[1:]
    journal = memory.record(Journal, entries=memory.table(JournalEntry, journal_entries))
    return memory.record(Network, nodes=nodes, journal=journal), nodes.array


def test_edits_can_be_undone(memory):
    network, nodes = network_in(memory, 3)
    assert double_weights(network) == 12 + 30
    assert nodes["weight"].tolist() == [2, 4, 6]
    undo(network)
    assert nodes["weight"].tolist() == [1, 2, 3]


def test_a_full_journal_refuses_the_edit(memory):
    network, nodes = network_in(memory, 2)
    with pytest.raises(MemoryFullError):
        double_weights(network)
    assert nodes["weight"].tolist() == [2, 4, 3]


@numba.njit
def sum_rows(network):
    for number, row in enumerate(network.rows):
        for value in row:
            as_table(network.pair)[number] += value
    network.is_open = len(network.rows[1]) > 2


def test_python_and_compiled_code_see_the_same_tables_and_fields(memory):
    ragged = memory.numbers(spans(memory.numbers([1, 2, 3, 4], np.int32), [1, 3]))
    square = memory.matrix([[1, 2], [3, 4]], np.int32)
    for rows, expected in (ragged, (1.5, 9, True)), (square, (3.5, 7, False)):
        network = memory.record(Network, rows=rows, pair=memory.record(Pair, first=0.5))
        sum_rows(network)
        assert (network.pair.first, network.pair.second, network.is_open) == expected


def test_a_wrong_field_is_refused_by_the_compiler_and_by_python(memory):
    network, _ = network_in(memory, 1)
    with pytest.raises(TypingError, match=r"Unknown attribute 'weight' of type .*Network"):
        numba.njit(lambda network: network.weight)(network)
    with pytest.raises(AttributeError, match="weight"):
        network.weight = 1
    with pytest.raises(AttributeError, match="first"):
        network.pair.first = 1  # It has no pair.


def test_classes_of_one_name_are_different_types():
    kinds = MachineRecord, graph.Machine, single_stage.Machine
    assert len({kind.numba_type() for kind in kinds}) == 3


@pytest.mark.parametrize(
    "access",
    [
        lambda network: network.nodes[3].weight,
        lambda network: network.nodes[-1].weight,
        lambda network: network.nodes[2].next.weight,
        lambda network: network.nodes[0].ends[0],
    ],
)
def test_with_bounds_checking_a_wrong_access_raises(memory, monkeypatch, access):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    network, _ = network_in(memory, 1)
    with pytest.raises(IndexError):
        numba.njit(access)(network)
