"""What a program gets by importing the client."""

import subprocess
import sys

import batchline_files
from batchline_client import files


def test_the_python_client_loads_only_the_protos():
    program = "import sys; from batchline_client import Client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    ours = {name.split(".")[0] for name in loaded if name.startswith("batchline")}
    assert ours == {"batchline", "batchline_client"}


def test_a_local_solve_loads_neither_grpc_nor_a_database():
    program = "import sys, batchline_client as bl; "
    program += "paper = bl.paper_instance(quantity=2, capacity=1, times=[1], setup=0, due=9); "
    program += "bl.Client.local().solve(paper, solver='heuristic'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"batchline_solver", "grpc", "sqlalchemy"} & set(loaded) == {"batchline_solver"}


def test_the_command_loads_next_to_nothing_before_it_can_catch_ctrl_c():
    program = "import importlib, os, re, sys, collections.abc; before = set(sys.modules); "
    program += "from batchline_client.cli import main; print(*sys.modules.keys() - before)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {name.split(".")[0] for name in loaded} == {"batchline_client"}


def test_files_has_every_name_that_release_2_gave_it():
    reads = "duration export instance mapping moment orders plan quantity update"
    writes = "answer instance load_list mapping template"
    names = ["Export", "ReadOptions", "mapping_beside"]
    names += [f"read_{x}" for x in reads.split()] + [f"write_{x}" for x in writes.split()]
    assert [getattr(files, name) for name in names] == [getattr(batchline_files, n) for n in names]
