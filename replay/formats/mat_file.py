"""The variables of a MATLAB file of level 4, 5 or 7.3, with structs and cells laid flat."""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from replay.formats.format import InputFile
from replay.formats.held import check_size, guarded, inflated, whole

Place = tuple[str, ...]  # the structs around a variable, and then its name
Variables = dict[Place, NDArray[Any]]  # numbers in two dimensions, or texts in one

_LEVEL_4_TYPES = {
    order + kind + text for order in (0, 1000) for kind in range(0, 60, 10) for text in (0, 1)
}
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_ELEMENTS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_HEADER_BYTES = 128
_DEEPEST = 6


def is_matlab(file: InputFile) -> bool:
    start = file.start
    is_signed = _has_header(start) or re.match(rb"MATLAB \d\.\d MAT-file", start) is not None
    return is_signed or any(_is_level_4(start, order) for order in "<>")


def _has_header(start: bytes) -> bool:
    return start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def _is_level_4(start: bytes, order: str) -> bool:
    """It has no signature: five numbers, and the first variable's name."""
    kind, _, _, is_complex, length = struct.unpack(f"{order}5I", start[:20].ljust(20))
    is_named = re.fullmatch(rb"[A-Za-z]\w*\0", start[20 : 20 + length])
    return kind in _LEVEL_4_TYPES and is_complex < 2 and bool(is_named)


def load(file: InputFile) -> Variables:
    from scipy.io import loadmat

    content = whole(file.stream)
    with guarded("MATLAB", "h5py"):
        if content[124:128] in (b"\0\2IM", b"\2\0MI"):
            return _load_hdf5(content)
        if _has_header(content):
            order = "<" if content[126:128] == b"IM" else ">"
            _check_elements(memoryview(content)[_HEADER_BYTES:], order)
        found = loadmat(io.BytesIO(content))
        names = (name for name in found if not name.startswith("__"))
        return dict(each for name in names for each in _flat((name,), found[name]))


def _check_elements(content: memoryview, order: str) -> None:
    """scipy unpacks without a limit, and crashes on an element of an unknown type."""
    at = unpacked = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}2I", content, at)
        is_small = kind >> 16 > 0
        kind, size = (kind & 0xFFFF, 0) if is_small else (kind, size)
        body = content[at + 8 : at + 8 + size]
        if len(body) < size or kind not in {*_PLAIN_ELEMENTS, _MATRIX, _COMPRESSED}:
            raise ValueError("not an element")
        if kind == _COMPRESSED:
            body = memoryview(inflated(body, unpacked))
            unpacked += len(body)
        if kind in (_MATRIX, _COMPRESSED):
            _check_elements(body, order)
        if kind == _MATRIX and size >= 32:
            flags, _, _, _, rows, columns = struct.unpack_from(f"{order}6I", body, 8)
            if flags & 0xFF in (1, 2):  # cells and structs get their room before they are read
                check_size(8 * rows * columns)
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _flat(place: Place, value: Any) -> Iterator[tuple[Place, NDArray[Any]]]:
    if not isinstance(value, np.ndarray) or len(place) > _DEEPEST:
        return
    if value.dtype.names:
        for count, member in enumerate(value.flat):
            inside = place if value.size == 1 else (*place, str(count + 1))
            for name in value.dtype.names:
                yield from _flat((*inside, name), member[name])
    elif value.dtype.kind == "O":
        yield from _cells(place, list(value.flat))
    elif value.dtype.kind == "U":
        yield place, value.ravel()
    elif value.dtype.kind in "fiu" and value.ndim == 2:
        yield place, value


def _cells(place: Place, cells: list[Any]) -> Iterator[tuple[Place, NDArray[Any]]]:
    if all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" for cell in cells):
        yield place, np.array(["".join(cell.flat) for cell in cells], str)
        return
    for count, cell in enumerate(cells):
        yield from _flat((*place, str(count + 1)), cell)


def _load_hdf5(content: bytes) -> Variables:
    import h5py

    size = 0

    def array(node: Any) -> Any:
        nonlocal size
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return None
        check_size(size := size + node.nbytes + 1024)
        kind = np.bytes_(node.attrs.get("MATLAB_class", b""))
        if node.attrs.get("MATLAB_empty"):
            return np.array([""]) if kind == b"char" else np.empty((0, 0))
        values = np.atleast_2d(node[()]).T
        return np.array(["".join(map(chr, row)) for row in values]) if kind == b"char" else values

    def walk(place: Place, node: Any) -> Iterator[tuple[Place, NDArray[Any]]]:
        nonlocal size
        if isinstance(node, h5py.Group) and len(place) < _DEEPEST:
            check_size(size := size + 1024)
            for name in node:
                if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink):
                    yield from walk((*place, name), node[name])
        elif (values := array(node)) is not None and values.dtype.kind == "O":
            yield from _cells(place, [array(root[reference]) for reference in values.flat])
        else:
            yield from _flat(place, values)

    with h5py.File(io.BytesIO(content), "r") as root:
        return dict(walk((), root))
