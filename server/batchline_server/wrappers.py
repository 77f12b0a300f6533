"""Puts a message into a wrapper such as StreamSolveResponse, or takes one out, without reading it.

Each wrapper has its message as field 1: a tag, a length in groups of seven bits, and the bytes.
"""

from batchline_server.spools import Spool

_TAG = 1 << 3 | 2
_LONGEST_HEADING = 6


def wrap(message: Spool) -> Spool:
    heading, length = [_TAG], len(message)
    while length > 0x7F:
        heading.append(length & 0x7F | 0x80)
        length >>= 7
    return Spool(bytes([*heading, length])) + message


def unwrap(wrapper: Spool) -> Spool:
    """For a request that has been decoded, and so has each field once and in order."""
    heading = bytes(wrapper.cut(0, _LONGEST_HEADING))
    if not heading or heading[0] != _TAG:
        return Spool()
    start = next(at for at in range(1, len(heading)) if heading[at] <= 0x7F) + 1
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(heading[1:start]))
    return wrapper.cut(start, start + length)
