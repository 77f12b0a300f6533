"""Protobuf's binary format by hand, for requests that are too large to build."""


def varint(number):
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def nested(data, *numbers):
    """`data` as a message's field, reached by these field numbers from the outermost in."""
    for number in reversed(numbers):
        data = varint(number << 3 | 2) + varint(len(data)) + data
    return data
