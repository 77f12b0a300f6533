"""Puts a message into a wrapper such as StreamSolveResponse, or takes one out, without reading it.

In the binary format, such a field is a tag, a length in groups of seven bits, and the bytes.
"""

from batchline_server.spools import Spool

_HAS_LENGTH = 2
_LONGEST_HEADING = 6


def wrap(message: Spool, field: int = 1) -> Spool:
    """`field` is a number up to 15, whose tag is one byte."""
    heading, length = [field << 3 | _HAS_LENGTH], len(message)
    while length > 0x7F:
        heading.append(length & 0x7F | 0x80)
        length >>= 7
    return Spool(bytes([*heading, length])) + message


def unwrap(wrapper: Spool) -> Spool:
    """Field 1 of a request that has been decoded, and so has each field once and in order."""
    heading = bytes(wrapper.cut(0, _LONGEST_HEADING))
    if not heading or heading[0] != 1 << 3 | _HAS_LENGTH:
        return Spool()
    start = next(at for at in range(1, len(heading)) if heading[at] <= 0x7F) + 1
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(heading[1:start]))
    return wrapper.cut(start, start + length)
