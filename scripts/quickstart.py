"""Installs Batchline into .venv, compiles its search, and solves the paper's example.

It runs before anything is installed, so it cannot use batchline.platforms.
"""

import os
import platform
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

OLDEST, NEWEST = (3, 11), (3, 14)  # as in pyproject.toml
HAS_SERVER = os.name == "posix"
ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
COMPILE = "from batchline_solver import api; api.warm_up(lambda text: print(text, flush=True))"
# The builds of Python for which a library is missing, by their platform's tag.
UNSUPPORTED = {
    "win32": "OR-Tools is not built for 32-bit Python. Install the 64-bit one.",
    "win-arm64": "gRPC is not built for Windows on ARM. Install Python for x64, which runs there.",
    "macosx-x86_64": "Numba is not built for Intel Macs, nor for a Python that runs in Rosetta.",
}
NO_RUNTIME = (
    "If a DLL failed to load, install Microsoft's Visual C++ Redistributable, and try again."
)


def run(program: str, *arguments: str) -> None:
    status = subprocess.run([PROGRAMS / program, *arguments], cwd=ROOT, check=False).returncode
    if status:
        sys.exit(NO_RUNTIME if os.name == "nt" else status)


def platform_tag() -> str:
    """One Python for macOS serves both kinds of processor, so there the running one counts."""
    return "macosx-" + platform.machine() if sys.platform == "darwin" else sysconfig.get_platform()


def main() -> None:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        sys.exit(
            "Batchline needs Python {}.{} to {}.{}, and this is {}.{}. ".format(
                *OLDEST, *NEWEST, *sys.version_info[:2]
            )
            + "OR-Tools, which it solves with, is not built for a later one. "
            + "Run this script with one of those, such as python{}.{}.".format(*NEWEST)
        )
    if platform_tag() in UNSUPPORTED:
        sys.exit("Batchline cannot run here: " + UNSUPPORTED[platform_tag()])
    print("Installing into .venv; the first time, this takes a minute or two.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    run("python", *pip, "--constraint", "requirements.txt", "--editable", ".[dev]")
    run("python", "-c", COMPILE)
    if not HAS_SERVER:
        print("The server needs Linux or macOS, so the example is solved without it.", flush=True)
    run("batchline", "example", *(["--serve"] if HAS_SERVER else []))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
