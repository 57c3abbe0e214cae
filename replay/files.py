"""Files as bytes and as lines: compression, encodings, line ends, limits, and safe replacement."""

import codecs
import gzip
import io
import logging
import os
import secrets
import sys
import tempfile
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import chain, compress, islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeGuard, cast

from drivers.errors import InputError
from drivers.keywords import option
from replay.options import Progress, no_progress

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_FILE_BYTES = 2 * 1024**3
MAX_HELD_BYTES = 512 * 1024**2
MAX_LINE_CHARS = 65_536
_FREELY_UNPACKED_BYTES = 8 * 1024**2
_MOST_GROWTH = 50  # recorded signals unpack to 3 to 15 times their size
_MOST_BLANKS = 2**27  # a spreadsheet may end in a million empty rows
_BLANKS_A_LINE, _BLANKS_A_LETTER = 64, 256  # what a line's end costs, and what a letter earns
_HEAD_LINES = 400
_SNIFFED_BYTES = 65_536
_COUNTED_BYTES = 1 << 20
_PACKED_BYTES = 65_536
_BYTE_KINDS = b"".join(
    b"\n" if byte in b"\r\n" else b"#" if byte in b"#%/" else b"x" for byte in range(256)
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_FALLBACK = "baromon-cp1252"

Line = tuple[int, str]  # its number from 1, and its text

FRAME = Path("the DataFrame")  # in place of a file's name


_CONSULTED: ContextVar[set[Path] | None] = ContextVar("consulted", default=None)


@contextmanager
def noting_files() -> Iterator[set[Path]]:
    """What the readings within it depend on: each path opened, or looked for in vain."""
    paths: set[Path] = set()
    before = _CONSULTED.set(paths)
    try:
        yield paths
    finally:
        _CONSULTED.reset(before)


def consulted(path: Path) -> Path:
    """The path, noted for `noting_files`. It may be a folder, or have a * in its name."""
    if (paths := _CONSULTED.get()) is not None:
        paths.add(path.absolute())
    return path


def _as_western(error: UnicodeError) -> tuple[str, int]:
    # Numbers read the same in every legacy code page, so a wrong guess can only garble a label.
    failed = cast(UnicodeDecodeError, error)
    return bytes(failed.object[failed.start : failed.end]).decode("cp1252", "replace"), failed.end


codecs.register_error(_WESTERN_FALLBACK, _as_western)


def _too_large() -> InputError:
    return InputError(f"it is over the limit of {MAX_FILE_BYTES >> 30} GiB; split it into parts.")


def check_unpacked(packed: int, unpacked: int, remedy: str) -> None:
    """Refuse a packed file that would cost far more to read than its size suggests."""
    if unpacked > MAX_FILE_BYTES:
        raise _too_large()
    if unpacked > _FREELY_UNPACKED_BYTES + _MOST_GROWTH * packed:
        raise InputError(
            f"it unpacks to over {_MOST_GROWTH} times its size, as no recorded signal does; if it"
            f" is the right file, {remedy}."
        )


def check_size(size: int, growth: int = 1) -> None:
    """Refuse what is too large to hold. The library needs `growth` times its size to read it."""
    if size * growth > MAX_HELD_BYTES:
        raise InputError(
            f"unpacked, it is over the limit of {MAX_HELD_BYTES // growth >> 20} MiB for its"
            " format; save fewer channels or a shorter part, or export it as text."
        )


def read_whole(stream: IO[bytes], growth: int = 1) -> bytes:
    check_size(stream.seek(0, io.SEEK_END), growth)
    stream.seek(0)
    return stream.read()


def inflating(packed: bytes | memoryview) -> Iterator[bytes]:
    """The unpacked bytes in blocks, so that they can be measured without being held."""
    inflater = zlib.decompressobj()
    for at in range(0, len(packed), _PACKED_BYTES):
        rest = packed[at : at + _PACKED_BYTES]
        while not inflater.eof and (block := inflater.decompress(rest, _COUNTED_BYTES)):
            rest = inflater.unconsumed_tail
            yield block
    if not inflater.eof:
        raise ValueError("cut short")


@contextmanager
def refusing(message: str) -> Iterator[None]:
    """Say this in place of a library's errors, which can quote a header that describes a person."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError(message) from None


class _Complaints(logging.Handler):
    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen |= record.levelno >= logging.ERROR


@contextmanager
def hiding_library_errors(layout: str, library: str) -> Iterator[_Complaints]:
    """Refuse a damaged file as `refusing` does, and keep the library's logs back too."""
    log, complaints = logging.getLogger(library), _Complaints()
    before = log.handlers, log.propagate
    log.handlers, log.propagate = [complaints], False
    damaged = f"its {layout} data is damaged or cut short; copy or export it again."
    try:
        with refusing(damaged), warnings.catch_warnings(action="ignore"):
            yield complaints
    finally:
        log.handlers, log.propagate = before


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, or standard input for `-`, as a seekable stream with gzip undone."""
    consulted(path)
    with ExitStack() as stack:
        stream = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        if not stream.seekable():
            spool = stack.enter_context(tempfile.TemporaryFile())
            while block := stream.read(_SNIFFED_BYTES):
                if spool.write(block) and spool.tell() > MAX_FILE_BYTES:
                    raise _too_large()
            stream = spool
        if (size := stream.seek(0, io.SEEK_END)) > MAX_FILE_BYTES:
            raise _too_large()
        try:
            if peek(stream, 2) == b"\x1f\x8b":
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(None, "rb", 0, stream)))
                while stream.read(_COUNTED_BYTES):  # measured first, since gzip hides the size
                    check_unpacked(size, stream.tell(), "unpack it first")
                stream.seek(0)
            yield stream
        except (gzip.BadGzipFile, zlib.error, EOFError):
            raise InputError("its gzip data is damaged or cut short; copy it again.") from None


def peek(stream: IO[bytes], size: int) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    stream.seek(0)
    head = stream.read(size)
    stream.seek(0)
    return head


def fraction_read(stream: IO[bytes]) -> float:
    file = getattr(stream, "fileobj", stream)  # what is under gzip
    return file.tell() / max(os.fstat(file.fileno()).st_size, 1)


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes, low_bytes in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and 0 not in low_bytes[:200]:
            return encoding
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(
            "it is neither text nor a binary layout that baromon knows; export the beats as text."
        )
    return "utf-8"


def decode(content: bytes) -> str:
    """The text of a small file, such as a configuration, however an editor saved it."""
    text = content.decode(_encoding_of(content), _WESTERN_FALLBACK).replace("\ufeff", "")
    return text.replace("\x1a", "").replace("\r\n", "\n").replace("\r", "\n")


def read_small(path: Path) -> str:
    """The text of a file that describes a recording."""
    with consulted(path).open("rb") as file:
        return decode(file.read(_COUNTED_BYTES))


class _Blanks:
    """Refuses a file that is next to all blank, which would take minutes to get through."""

    def __init__(self) -> None:
        self._room = _MOST_BLANKS

    def add(self, block: bytes) -> None:
        filled = len(block.translate(None, b" \t\r\n\v\f\0\x1a"))
        line_ends = max(block.count(b"\n"), block.count(b"\r"))
        self._room += _BLANKS_A_LETTER * filled - len(block) - _BLANKS_A_LINE * line_ends
        self._room = min(self._room, _MOST_BLANKS)
        if self._room < 0:
            raise InputError(
                "it has millions of blank lines or spaces; delete them, or export it again."
            )


class TextFile:
    """Numbered lines, to go through once. `head` has the first, for recognising a layout."""

    def __init__(
        self, stream: IO[bytes], encoding: str | None, progress: Progress = no_progress
    ) -> None:
        start = peek(stream, _SNIFFED_BYTES)
        found = encoding or _encoding_of(start)
        is_damaged = "\ufffd" in start.decode("utf-8", "replace")[:-1]
        self._is_guessed = encoding is None and found == "utf-8" and is_damaged
        self._stream = stream
        self._lines = chain.from_iterable(_lines_by_block(stream, found, progress))
        self._head = list(islice(self._lines, _HEAD_LINES))
        self.head = [text for _, text in self._head]

    def __iter__(self) -> Iterator[Line]:
        return chain(self._head, self._lines)

    def count_filled_lines(self, most: int) -> int:
        """How many lines are neither blank nor comments, without decoding. It stops past `most`."""
        position, count, last, blanks = self._stream.tell(), 0, b"\n", _Blanks()
        self._stream.seek(0)
        while count <= most and (block := self._stream.read(_COUNTED_BYTES)):
            blanks.add(block)
            kinds = last + block.translate(_BYTE_KINDS, b' \t,;|"\0')
            count, last = count + kinds.count(b"\nx"), kinds[-1:]
        self._stream.seek(position)
        return count

    def doubts_about(self, labelled: Iterable[object]) -> list[str]:
        """A warning, if these labels depend on a code page that had to be guessed."""
        if not self._is_guessed or all(str(each).isascii() for each in labelled):
            return []
        return [
            f"labels were read as Western European; if they look wrong, give {option('encoding')}."
        ]


def _lines_by_block(file: IO[bytes], encoding: str, progress: Progress) -> Iterator[Iterable[Line]]:
    """The lines that are not blank, block by block for speed. Any of CR, LF and CRLF ends one."""
    errors = _WESTERN_FALLBACK if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    number, rest, blanks = 0, "", _Blanks()
    while True:
        block = file.read(MAX_LINE_CHARS)  # so only a line that spans blocks can be too long
        blanks.add(block)
        progress("Reading", fraction_read(file))
        text = rest + decoder.decode(block, final=not block)
        lines = text.replace("\ufeff", "").replace("\x1a", "").replace("\0", "").split("\n")
        rest = lines.pop() if block else ""
        if max(map(len, (*lines[:1], rest))) > MAX_LINE_CHARS:
            raise InputError(
                f"a line after line {number} is over the limit of {MAX_LINE_CHARS:,} characters;"
                " save one beat a line."
            )
        yield compress(enumerate(lines, number + 1), map(str.strip, lines))
        number += len(lines)
        if not block:
            return


def is_frame(source: object) -> TypeGuard["DataFrame"]:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return pandas is not None and isinstance(source, pandas.DataFrame)


@contextmanager
def frame_bytes(frame: "DataFrame") -> Iterator[IO[bytes]]:
    """A DataFrame as the text of a table, so that it meets the same reader and checks."""
    # Columns that pandas numbered have no names, and their numbers must not become a beat.
    has_names = any(isinstance(name, str | tuple) for name in frame.columns)
    if frame.index.dtype.kind in "mM" and frame.index.name is None:
        frame = frame.rename_axis("time")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    table = frame.set_axis(range(frame.shape[1]), axis="columns")
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "m":
            table[at], names[at] = table[at].dt.total_seconds(), f"{names[at]} (s)"
    with tempfile.TemporaryFile() as stream:
        missing = "NaN" if len(names) == 1 else ""  # an empty line would be no beat at all
        table.to_csv(stream, sep="\t", index=False, header=has_names and names, na_rep=missing)
        stream.seek(0)
        yield stream


def flush_to_drive(descriptor: int) -> None:
    """Make the file outlast a power cut. On macOS, fsync stops at the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # a network drive may not offer it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def replace_whole(path: Path, content: bytes, mode: int | None = None) -> None:
    """Write a file whole or not at all."""
    replace_together({path: content}, mode)


def replace_together(files: Mapping[Path, bytes], mode: int | None = None) -> None:
    """Write files that belong together, so that no kill leaves old ones beside new ones.

    Nothing is replaced until all are on the disk, and the last is there only if all are. By default
    a file that was there keeps its permissions. A pipe or a device is written to.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():
                path.write_bytes(content)
                continue
            path = path.resolve()  # a link stays, and its target is replaced
            drafts[path] = draft = path.with_name(f".baromon-{secrets.token_hex(6)}")
            with draft.open("xb") as file:
                if mode is not None or path.exists():
                    draft.chmod(path.stat().st_mode & 0o777 if mode is None else mode)
                file.write(content)
                file.flush()
                flush_to_drive(file.fileno())
        for path in reversed([*drafts][1:]):  # the first is replaced in one step
            path.unlink(missing_ok=True)
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
