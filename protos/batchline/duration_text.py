"""Lengths of time in words. Internal: shared by the solver and the client, so that they agree."""

_UNITS = ("d", 86_400_000), ("h", 3_600_000), ("min", 60_000)


def duration_text(milliseconds: int) -> str:
    """Such as "1 d 2 h 30 min"."""
    rest, words = abs(milliseconds), []
    for name, length in _UNITS:
        count, rest = divmod(rest, length)
        if count:
            words.append(f"{count:,} {name}")
    if rest:
        words.append(f"{rest / 1000:g} s")
    return ("-" if milliseconds < 0 else "") + (" ".join(words) or "0 min")
