"""Steps over protobuf's wire format, without parsing or copying what the fields hold."""

from collections.abc import Iterator

from google.protobuf.message import DecodeError

_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_SIZES = {1: 8, 5: 4}


def fields_of(data: memoryview) -> Iterator[tuple[int, memoryview]]:
    """Each field's number and content; a varint's content is left empty. Raises `DecodeError`."""
    position = 0
    while position < len(data):
        tag, position = _varint(data, position)
        wire_type = tag & 7
        if wire_type == _LENGTH_DELIMITED:
            size, position = _varint(data, position)
        elif wire_type == _VARINT:
            size, position = 0, _varint(data, position)[1]
        elif wire_type in _FIXED_SIZES:
            size = _FIXED_SIZES[wire_type]
        else:
            raise DecodeError
        if position + size > len(data):
            raise DecodeError
        yield tag >> 3, data[position : position + size]
        position += size


def _varint(data: memoryview, position: int) -> tuple[int, int]:
    """The value, and the position after it."""
    value = shift = 0
    while position < len(data) and shift < 70:
        byte = data[position]
        position += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, position
        shift += 7
    raise DecodeError
