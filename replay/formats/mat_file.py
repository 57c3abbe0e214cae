"""The variables of a MATLAB file of level 4, 5 or 7.3, laid flat, and the vectors in them."""

import io
import math
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.model.names import split_unit
from drivers.model.signal import Floats
from replay.files import check_size, hiding_library_errors, inflating, read_whole
from replay.formats.format import InputFile

Place = tuple[str, ...]  # the structs around a variable, and then its name
Variables = dict[Place, NDArray[Any]]  # numbers in two dimensions, or texts in one

_LEVEL_4_TYPES = {
    order + kind + text for order in (0, 1000) for kind in range(0, 60, 10) for text in (0, 1)
}
_HEADER_BYTES = 128

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_ELEMENTS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_MOST_ELEMENTS = 250_000
_MOST_CHARS = 20_000_000
_MOST_UNSTORED = 1024  # blank text and structs with no fields take no room in the file
_KEPT_BYTES = 256  # of an element: enough for an array's flags and its shape

_DEEPEST = 6
_MOST_NODES = 10_000  # h5py is slow to open each, and references may lead in a circle
_CHAR_BYTES = 32  # that each letter takes on its way into a text

_MOST_VECTORS = 1000
WIDEST_MATRIX = 64
_LABELS = ("labels", "label", "titles", "title", "names", "channels", "channelnames", "header")
_UNITS = ("units", "unit")
NAMELESS = ("data", "values", "signal", "samples", "y")


def is_matlab(file: InputFile) -> bool:
    start = file.start
    is_signed = _has_header(start) or re.match(rb"MATLAB \d\.\d MAT-file", start) is not None
    return is_signed or any(_is_level_4(start, order) for order in "<>")


def _has_header(start: bytes) -> bool:
    return start[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def _is_level_4(start: bytes, order: str) -> bool:
    """Whether it starts with five numbers and a variable's name, as level 4 has no signature."""
    kind, _, _, is_complex, length = struct.unpack(f"{order}5I", start[:20].ljust(20))
    is_named = re.fullmatch(rb"[A-Za-z]\w*\0", start[20 : 20 + length])
    return kind in _LEVEL_4_TYPES and is_complex < 2 and bool(is_named)


def load_variables(file: InputFile) -> Variables:
    from scipy.io import loadmat

    content = read_whole(file.stream)
    with hiding_library_errors("MATLAB", "h5py"):
        if content[124:128] in (b"\0\2IM", b"\2\0MI"):
            found = _load_hdf5(content)
        else:
            if _has_header(content):
                order = "<" if content[126:128] == b"IM" else ">"
                check_elements(memoryview(content)[_HEADER_BYTES:], order)
            found = loadmat(io.BytesIO(content))
        names = (name for name in found if not name.startswith("__"))
        return dict(each for name in names for each in _flat((name,), found[name]))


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


class Vector(NamedTuple):
    name: str
    unit: str
    values: Floats
    within: Place  # the structs around it, whose names may be a person's and are never shown
    matrix: str = ""  # that it is a column of
    times: Floats | None = None  # if its matrix has only these before it
    place: str = ""  # in its matrix, in words


def vectors_of(variables: Variables) -> list[Vector]:
    """Each vector of numbers, and each column of a matrix, with any name and unit that it has."""
    found = []
    for place, value in variables.items():
        if value.dtype.kind == "U" or max(value.shape) < 3:
            continue
        columns = value.T if value.shape[0] >= value.shape[1] else value
        if not 0 < len(columns) <= WIDEST_MATRIX:
            continue
        within, name = place[:-1], place[-1]
        labels, units = (
            texts_in(variables, within, keys, len(columns)) for keys in (_LABELS, _UNITS)
        )
        if len(columns) > 1:
            described = enumerate(zip(labels, units, columns, strict=True), 1)
            found += [Vector(*v, within, name, None, f"{name}, column {n}") for n, v in described]
            if len(columns) == 2 and not any(labels) and np.all(np.diff(columns[0]) >= 0):
                found[-1] = found[-1]._replace(times=columns[0])
        elif name.lower() in NAMELESS:  # a struct for each channel
            is_usual = within and re.fullmatch("(?i)e[ck]g|a?bp|pressure", within[-1])
            name = labels[0] or (within[-1] if is_usual else name)
            found.append(Vector(name, units[0], columns[0], within))
        else:
            found.append(Vector(name, split_unit(name)[1] or "", columns[0], within))
    if len(found) > _MOST_VECTORS:
        raise InputError(
            f"it is over the limit of {_MOST_VECTORS:,} vectors; save only the signals or beats."
        )
    return found


def texts_in(variables: Variables, within: Place, keys: tuple[str, ...], count: int) -> list[str]:
    """So many texts from the first such variable of a struct, or else blanks."""
    for key in keys:
        texts = variables.get((*within, key))
        if texts is not None and texts.dtype.kind == "U" and len(texts) == count:
            return [str(text).strip() for text in texts]
    return [""] * count


def _too_many_parts() -> InputError:
    return InputError(
        "its cells, structs and texts are over the limit for a MATLAB file; save only the signals"
        " or beats, as plain vectors."
    )


def check_elements(content: memoryview, order: str) -> None:
    """Check a level 5 file without holding what it unpacks. Raises ValueError if it is damaged.

    scipy unpacks without a limit, makes room for whatever an array declares, and crashes on an
    element of the wrong type.
    """
    checker, at = _ElementChecker(order), 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}2I", content, at)
        element = content[at : at + 8 + size]
        checker.variable(inflating(element[8:]) if kind == _COMPRESSED else iter([element]))
        at += 8 + size


class _ElementChecker:
    def __init__(self, order: str) -> None:
        self._order = order
        self._blocks: Iterator[bytes | memoryview] = iter(())
        self._block = memoryview(b"")
        self._bytes = self._elements = self._chars = 0

    def variable(self, blocks: Iterator[bytes | memoryview]) -> None:
        self._blocks, self._block = blocks, memoryview(b"")
        kind, size = self._numbers(self._take(8))
        if kind != _MATRIX:
            raise ValueError("not a variable")
        self._bytes += size
        check_size(self._bytes)
        self._matrix(size)

    def _numbers(self, content: bytes) -> tuple[int, ...]:
        return struct.unpack_from(f"{self._order}{len(content) // 4}I", content)

    def _take(self, size: int) -> bytes:
        """Pass over so many bytes, and give the first of them."""
        kept = b""
        while size:
            self._block = self._block or memoryview(next(self._blocks, b""))
            if not self._block:
                raise ValueError("cut short")
            part, self._block = self._block[:size], self._block[size:]
            kept += part[: _KEPT_BYTES - len(kept)]
            size -= len(part)
        return kept

    def _matrix(self, room: int) -> None:
        plain: list[tuple[int, bytes]] = []  # each element's size, and its start
        inner = 0
        while room:
            self._elements += 1
            kind, size = self._numbers(tag := self._take(8))
            stored = 0 if kind >> 16 else size  # a small element lies within its tag
            if self._elements > _MOST_ELEMENTS:
                raise _too_many_parts()
            if 8 + stored > room:
                raise ValueError("an element is larger than its array")
            if kind == _MATRIX:
                self._matrix(size)
                inner += 1
            elif kind & 0xFFFF in _PLAIN_ELEMENTS and not inner:
                plain.append((kind >> 16, tag[4:]) if kind >> 16 else (size, self._take(size)))
            else:
                raise ValueError("not an element")
            room -= 8 + stored
            room -= len(self._take(min(-stored % 8, room)))
        if plain or inner:
            self._check_shape(plain, inner)

    def _check_shape(self, plain: list[tuple[int, bytes]], inner: int) -> None:
        """Check that an array holds what it declares: `plain` elements, and then `inner` arrays."""
        flags = self._numbers(plain[0][1])[0]
        kind = flags & 0xFF
        if plain[0][0] != 8:
            raise ValueError("no flags")
        if kind in (_FUNCTION, _OPAQUE):
            if inner != 1:
                raise ValueError("an object without its content")
            return
        count = math.prod(self._numbers(plain[1][1][: plain[1][0]]))
        if kind == _CELL:
            is_sound = (len(plain), inner) == (3, count)
        elif kind in (_STRUCT, _OBJECT):
            fields = plain[-1][0] // max(self._numbers(plain[-2][1])[0], 1)
            is_sound = len(plain) == 3 + kind and inner == count * fields
            is_sound &= bool(fields) or count <= _MOST_UNSTORED
        else:
            parts = (6 if kind == _SPARSE else 4) + (kind != _CHAR and bool(flags & _COMPLEX))
            is_sound = len(plain) == parts and not inner
            is_sound &= kind == _SPARSE or count <= max(plain[-1][0], _MOST_UNSTORED)
        if not is_sound:
            raise ValueError("an array does not hold what it declares")
        self._chars += count * (kind == _CHAR)
        if self._chars > _MOST_CHARS:
            raise _too_many_parts()


def _load_hdf5(content: bytes) -> dict[str, Any]:
    """A file of level 7.3, as the arrays that scipy gives for one of level 5."""
    import h5py

    with h5py.File(io.BytesIO(content), "r") as root:
        check_size(_declared_bytes(root))
        reader = _Hdf5Reader(root)
        return {name: reader.value(node, 1) for name, node in reader.members(root).items()}


def _declared_bytes(root: Any) -> int:
    """The size of its first arrays, which is all that most files have."""
    sizes = []

    def note(name: str, node: Any) -> bool | None:
        sizes.append(getattr(node, "nbytes", 0))
        return len(sizes) > _MOST_NODES // 10 or None  # anything but None ends the visit

    root.visititems(note)
    return sum(sizes)


class _Hdf5Reader:
    def __init__(self, root: Any) -> None:
        self._root = root
        self._bytes = self._nodes = 0

    def members(self, group: Any) -> dict[str, Any]:
        """A group's members by name. A link may lead to another file, and is not followed."""
        import h5py

        self._count(len(group))
        links = ((name, group.get(name, getlink=True)) for name in group if name[0] != "#")
        return {name: group[name] for name, link in links if isinstance(link, h5py.HardLink)}

    def value(self, node: Any, depth: int) -> NDArray[Any] | None:
        import h5py

        if depth > _DEEPEST:
            return None
        if isinstance(node, h5py.Group):
            return None if "MATLAB_sparse" in node.attrs else self._struct(node, depth)
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return None
        is_text = np.bytes_(node.attrs.get("MATLAB_class", b"")) == b"char"
        if node.attrs.get("MATLAB_empty"):
            return np.array([""]) if is_text else np.empty((0, 0))
        self._count(node.size * (node.dtype.kind == "O"))
        self._bytes += node.size * _CHAR_BYTES if is_text else node.nbytes
        check_size(self._bytes)
        values: NDArray[Any] = np.atleast_2d(node[()]).T
        if is_text:
            return np.array(["".join(map(chr, row)) for row in values if values.size])
        if values.dtype.kind == "O":
            for at in np.ndindex(values.shape):
                values[at] = self.value(self._root[values[at]], depth + 1)
        return values

    def _struct(self, group: Any, depth: int) -> NDArray[Any] | None:
        """A group as a struct. In an array of them, a field is references with no class."""
        nodes = self.members(group)
        is_array = all(
            getattr(node, "dtype", None) == "O" and "MATLAB_class" not in node.attrs
            for node in nodes.values()
        )
        fields = {name: self.value(node, depth + (not is_array)) for name, node in nodes.items()}
        if not fields:
            return None
        shape = np.shape(next(iter(fields.values()))) if is_array else (1,)  # type: ignore[arg-type]
        struct = np.empty(shape, [(name, object) for name in fields])
        for name, value in fields.items():
            struct[name][... if is_array else 0] = value
        return struct

    def _count(self, nodes: int) -> None:
        self._nodes += nodes
        if self._nodes > _MOST_NODES:
            raise _too_many_parts()
