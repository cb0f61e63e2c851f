"""As much of Thrift's compact protocol as Parquet's headers need. A structure is a dict by field number."""

from typing import IO, Any

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


class Long(int):
    """An integer that is declared with 64 bits."""


def read_struct(stream: IO[bytes]) -> dict[int, Any]:
    fields, number = {}, 0
    while head := stream.read(1)[0]:
        number = number + (head >> 4) if head >> 4 else _read(stream, _I16)
        kind = head & 15
        fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _read(stream, kind)
    return fields


def _read(stream: IO[bytes], kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        zigzag = _read_count(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_TRUE, _FALSE, _BYTE):
        return stream.read(1)[0]
    if kind in (_DOUBLE, _BINARY):
        content = stream.read(size := 8 if kind == _DOUBLE else _read_count(stream))
        if len(content) == size:
            return content
    if kind in (_LIST, _SET):
        head = stream.read(1)[0]
        return [_read(stream, head & 15) for _ in range(_read_count(stream) if head >> 4 == 15 else head >> 4)]
    if kind == _STRUCT:
        return read_struct(stream)
    raise ValueError("not a header of a Parquet file")


def _read_count(stream: IO[bytes]) -> int:
    count = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        count |= (byte & 127) << shift
        if byte < 128:
            break
    return count


def encoded(value: Any) -> bytes:
    """For integers that are not negative, and for fewer than 15 items or fields."""
    if isinstance(value, int):
        return _count(value << 1)
    if isinstance(value, bytes):
        return _count(len(value)) + value
    if isinstance(value, list):
        return bytes([len(value) << 4 | _kind(value[0])]) + b"".join(map(encoded, value))
    fields = zip([0, *value], value.items(), strict=False)
    return b"".join(bytes([(key - last) << 4 | _kind(item)]) + encoded(item) for last, (key, item) in fields) + b"\0"


def _kind(value: Any) -> int:
    return {int: _I32, Long: _I64, bytes: _BINARY, list: _LIST, dict: _STRUCT}[type(value)]


def _count(count: int) -> bytes:
    return bytes([count]) if count < 128 else bytes([count & 127 | 128]) + _count(count >> 7)
