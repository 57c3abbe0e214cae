"""One bed's journals: one for each recording, opened when it has something to hold."""

from collections.abc import Callable
from pathlib import Path

from drivers.records import Gap, Record, Subject
from drivers.text import printable
from monitor.live.journal.archive import Archive, Unfinished
from monitor.live.journal.writer import Journal


class Recorder:
    def __init__(
        self, archive: Archive, bed: str, on_trouble: Callable[[str | None], None]
    ) -> None:
        """`on_trouble` is told when the journal starts to fail, and None when it works again."""
        self.last_path: Path | None = None
        self._archive = archive
        self._bed = bed
        self._on_trouble = on_trouble
        self._journal: Journal | None = None
        self._trouble: str | None = None

    def write(self, record: Record, origin: str | None, subject: str | None) -> None:
        if self._journal is None:
            if isinstance(record, Gap) and record.cause in ("reconnect", "silence"):
                return
            self._journal = self._archive.new_journal(self._bed, origin)
            if subject is not None and not isinstance(record, Subject):
                self._journal.write(Subject(subject))
        self._journal.write(record)
        self._check(self._journal)

    def resume(self, found: Unfinished, origin: str | None) -> None:
        self._journal = self._archive.resumed_journal(found, self._bed, origin)

    def tick(self, now_s: float) -> None:
        if self._journal:
            self._journal.tick(now_s)
            self._check(self._journal)

    def close(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            journal.close()
            self._check(journal)

    def _check(self, journal: Journal) -> None:
        trouble = None
        if error := journal.error:
            fate = "beats are no longer kept" if journal.dropped else "beats wait in memory"
            trouble = (
                f"The journal cannot be written in {printable(str(self._archive.folder), 200)}"
                f" ({(error.strerror or '').lower()}); monitoring goes on, and {fate}."
            )
        else:
            self.last_path = journal.path
        if trouble != self._trouble:
            self._trouble = trouble
            self._on_trouble(trouble)
