"""Regenerates the Python code beside the protos. With --check, fails if it is stale instead."""

import argparse
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTOS = Path(__file__).resolve().parent.parent / "protos"
GENERATED = ("*_pb2.py", "*_pb2.pyi", "*_pb2_grpc.py", "*_pb2_grpc.pyi")


def read_stubs(root: Path) -> dict[Path, bytes]:
    paths = (path for pattern in GENERATED for path in root.rglob(pattern))
    return {path.relative_to(root): path.read_bytes() for path in paths}


def generate() -> dict[Path, bytes]:
    plugins = sysconfig.get_path("scripts")
    environment = {**os.environ, "PATH": os.pathsep.join([plugins, os.environ["PATH"]])}

    def protoc(pattern: str, *flags: str) -> None:
        sources = sorted(str(path) for path in PROTOS.rglob(pattern))
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTOS}", *flags, *sources]
        subprocess.run(command, check=True, env=environment)

    with tempfile.TemporaryDirectory() as out:
        protoc("*.proto", f"--python_out={out}", f"--mypy_out=quiet:{out}")
        protoc(
            "*_service.proto",
            f"--grpc_python_out={out}",
            f"--mypy_grpc_out=quiet:{out}",
        )
        return read_stubs(Path(out))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    fresh, committed = generate(), read_stubs(PROTOS)
    stale = sorted(p for p in fresh.keys() | committed.keys() if fresh.get(p) != committed.get(p))
    if check and stale:
        sys.exit(f"Run scripts/generate_stubs.py; stale: {', '.join(map(str, stale))}")
    for path in stale:
        if path in fresh:
            (PROTOS / path).write_bytes(fresh[path])
        else:
            (PROTOS / path).unlink()


if __name__ == "__main__":
    main()
