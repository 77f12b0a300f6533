"""The manual's way from an empty Tryton to dates written back."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.support.command import COMMAND, environment
from tests.support.manual import console_commands
from tests.support.tryton_office import FRI, fill_in

pytestmark = pytest.mark.tryton

PAGE = Path(__file__).parents[2] / "docs" / "integrator" / "tryton.md"


def test_its_commands_write_a_plan_back(tryton, office):
    production = tryton.produce("Gear", 600, FRI)
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    variables = environment(**office.secret, TRYTON=office.proxy.url, PATH=path)
    for number, command in enumerate(console_commands(PAGE)):
        subprocess.run(["bash", "-ec", command], env=variables, check=True)
        if number == 0:
            fill_in("tryton.xlsx")
    assert tryton.read("production", production, "planned_start_date") < FRI
