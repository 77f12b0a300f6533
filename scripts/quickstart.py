"""Installs Batchline into .venv, and sends the paper's example through a real server."""

import os
import subprocess
import sys
import venv
from pathlib import Path

OLDEST, NEWEST = (3, 11), (3, 14)  # as in pyproject.toml
HAS_SERVER = os.name == "posix"
ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def run(program: str, *arguments: str) -> None:
    status = subprocess.run([PROGRAMS / program, *arguments], cwd=ROOT, check=False).returncode
    if status:
        sys.exit(status)


def main() -> None:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        sys.exit(
            "Batchline needs Python {}.{} to {}.{}, and this is {}.{}. ".format(
                *OLDEST, *NEWEST, *sys.version_info[:2]
            )
            + "OR-Tools, which it solves with, is not built for a later one. "
            + "Run this script with one of those, such as python{}.{}.".format(*NEWEST)
        )
    print("Installing into .venv; the first time, this takes a minute or two.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    run("python", *pip, "--constraint", "requirements.txt", "--editable", ".[dev]")
    if not HAS_SERVER:
        print("The server needs Linux or macOS, so the example is solved without it.", flush=True)
    run("batchline", "example", *(["--serve"] if HAS_SERVER else []))


if __name__ == "__main__":
    main()
