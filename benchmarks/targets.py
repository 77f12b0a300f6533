"""How a benchmark says whether it met a target."""


def report(line: str, met: bool) -> bool:
    print("ok    " if met else "MISSED", line, flush=True)
    return met
