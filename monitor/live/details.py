"""Gives each recording of a bed its own subject's details, and nobody else's."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from drivers.model.beats import Beats
from drivers.model.records import PLAN, Beat, Detail, Naming
from monitor.core.steps import Break, End, Join, Start, Step


@dataclass(frozen=True)
class Known:
    """What is known before a run: `given` of its first person, and `listed` of a name."""

    given: Mapping[str, str] = field(default_factory=dict)
    listed: Callable[[str], Mapping[str, str]] = lambda subject: {}


class DetailKeeper:
    """Holds a person's details until the first beat, so that they alone open no journal."""

    def __init__(self, known: Known, subject: str | None) -> None:
        self._listed = known.listed
        self._subject = subject
        self._own = dict(known.given)
        self._is_due = True
        self._has_begun = False

    def resume(self, subject: str | None) -> None:
        """Drop the flags' details unless the journal names their person: it may be a later one."""
        if subject is None or subject != self._subject:
            self._own, self._is_due = {}, False
        self._subject = subject

    def before_subject(self, name: str, *, is_renaming: bool) -> None:
        """Drop the details at a new name: it is another person's, even before the first beat."""
        if not is_renaming and self._subject not in (None, name):
            self._own = {}

    def with_details(self, steps: list[Step], subject: str | None) -> Iterator[Step]:
        """The steps with the details that are due. `subject` is who it is after them."""
        for step in steps:
            if self._is_due and isinstance(step, Beats | Beat | Detail):
                yield from self._all()
            if isinstance(step, Detail) and step.key not in ("correction", PLAN):
                if step.subject in (None, self._subject):
                    self._own[step.key] = step.text
                step = replace(step, subject=step.subject or self._subject)
            yield step
            if isinstance(step, Start | Break | End | Join):
                self._subject, self._own, self._is_due = subject, {}, not isinstance(step, Join)
            elif isinstance(step, Naming):
                self._subject, self._is_due = subject, True
                yield from self._all() if self._has_begun else ()

    def _all(self) -> Iterator[Detail]:
        self._is_due, self._has_begun = False, True
        listed = self._listed(self._subject) if self._subject else {}
        return (Detail(key, text, self._subject) for key, text in {**listed, **self._own}.items())
