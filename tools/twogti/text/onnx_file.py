"""Writes an ONNX graph. The file is a protocol buffer, of which we need only a few fields.

The numbers of the fields are those of onnx.proto, in the ONNX project.
"""

import struct
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

_TYPES = {"float32": 1, "int8": 3, "int64": 7}
_RUNTIMES_DOMAIN = "com.microsoft"
_OPERATORS_OF_ITS_OWN = ("BiasGelu", "DynamicQuantizeMatMul", "FastGelu", "MultiHeadAttention")
_IR_VERSION, _OPSET = 8, 18
_PAGE = 4096


class Graph:
    """Values are known by their names. Large arrays go to `arrays`, which the runtime maps."""

    def __init__(self, arrays: BinaryIO) -> None:
        self._arrays = arrays
        self._fields: list[bytes] = []

    def input(self, name: str) -> str:
        self._fields.append(_field(11, _value(name, "int64")))
        return name

    def constant(self, array: NDArray[Any]) -> str:
        if array.nbytes < _PAGE:
            return self._tensor(array, _field(9, array.tobytes()))
        offset = self._arrays.seek(-self._arrays.tell() % _PAGE, 1)
        self._arrays.write(array.ravel().data)
        return self.constant_in(Path(self._arrays.name), offset, array)

    def constant_in(self, file: Path, offset: int, array: NDArray[Any]) -> str:
        """An array that a file beside the graph holds already."""
        place = {"location": file.name, "offset": str(offset), "length": str(array.nbytes)}
        entries = (_field(13, _field(1, key) + _field(2, text)) for key, text in place.items())
        return self._tensor(array, b"".join(entries) + _field(14, 1))

    def node(self, operator: str, *inputs: str, **attributes: float) -> str:
        """Gives the node's output. An input of "" is one that is left out."""
        output = self._new_name()
        fields = [*(_field(1, name) for name in inputs), _field(2, output), _field(4, operator)]
        for name, number in attributes.items():
            kind, place = (1, 2) if isinstance(number, float) else (2, 3)
            fields.append(_field(5, _field(1, name) + _field(place, number) + _field(20, kind)))
        fields.append(_field(7, _RUNTIMES_DOMAIN if operator in _OPERATORS_OF_ITS_OWN else ""))
        self._fields.append(_field(1, b"".join(fields)))
        return output

    def to_bytes(self, output: str) -> bytes:
        graph = b"".join(
            [*self._fields, _field(2, "twogti"), _field(12, _value(output, "float32"))]
        )
        versions = {"": _OPSET, _RUNTIMES_DOMAIN: 1}
        opsets = (_field(8, _field(1, domain) + _field(2, n)) for domain, n in versions.items())
        return b"".join([_field(1, _IR_VERSION), _field(7, graph), *opsets])

    def _tensor(self, array: NDArray[Any], content: bytes) -> str:
        name, shape = self._new_name(), b"".join(_field(1, size) for size in array.shape)
        tensor = shape + _field(2, _TYPES[array.dtype.name]) + _field(8, name) + content
        self._fields.append(_field(5, tensor))
        return name

    def _new_name(self) -> str:
        return f"v{len(self._fields)}"


def _value(name: str, kind: str) -> bytes:
    """A tensor of any shape."""
    return _field(1, name) + _field(2, _field(1, _field(1, _TYPES[kind])))


def _field(number: int, value: bytes | str | float) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    if isinstance(value, float):
        return _varint(number << 3 | 5) + struct.pack("<f", value)
    content = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(content)) + content


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
