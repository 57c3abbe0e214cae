"""What a reviewer decided about one manoeuvre."""

from dataclasses import dataclass, replace
from typing import Self

from drivers.model.records import ManoeuvreKind

_ABSURD_S = 1e13
_BEAT_LANDMARKS = ("shortest RR", "longest RR")
_UPRIGHT_LANDMARKS = ("lowest", "lowest 30 s", "fastest 30 s")
LANDMARKS: dict[ManoeuvreKind, tuple[str, ...]] = {
    "valsalva": (
        *_BEAT_LANDMARKS,
        *("peak of I", "nadir", "end of II", "trough of III", "peak of IV", "recovered"),
    ),
    "standing": (*_BEAT_LANDMARKS, *_UPRIGHT_LANDMARKS),
    "tilt": _UPRIGHT_LANDMARKS,
    "breathing": ("fastest", "slowest"),
}


@dataclass(frozen=True)
class ManoeuvreEdit:
    """A reviewer's changes to the manoeuvre that started at `at_s` before any edit.

    Each of the `landmarks` is a name, and the time of the beat that it was moved to.
    """

    kind: ManoeuvreKind
    at_s: float
    added: bool = False
    removed: bool = False
    accepted: bool = False
    start_s: float | None = None
    end_s: float | None = None
    landmarks: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        times_s = self.at_s, self.from_s, self.end_s or 0, *(each[1] for each in self.landmarks)
        if not all(abs(time_s) < _ABSURD_S for time_s in times_s):
            raise ValueError("a manoeuvre's times must be seconds of the recording")
        if self.end_s is not None and self.end_s <= self.from_s:
            raise ValueError("a manoeuvre must end after it starts")
        if any(name not in LANDMARKS[self.kind] for name, _ in self.landmarks):
            raise ValueError(f"its landmarks are {', '.join(LANDMARKS[self.kind])}")

    @property
    def from_s(self) -> float:
        return self.at_s if self.start_s is None else self.start_s

    @property
    def in_words(self) -> tuple[str, ...]:
        """Each thing that was set. It is empty if the edit changes nothing."""
        if self.removed:
            return ("removed",)
        times = ("start", self.start_s), ("end", self.end_s), *self.landmarks
        return (
            *["added"] * self.added,
            *(f"{name} at {time_s:.1f} s" for name, time_s in times if time_s is not None),
            *["accepted"] * self.accepted,
        )

    def with_landmark(self, name: str, was_s: float | None, now_s: float | None) -> Self:
        """A copy with the landmark moved, or without `now_s`, found as usual again."""
        # `was_s` tells one breath's landmark from another's.
        kept = [
            (other, time_s)
            for other, time_s in self.landmarks
            if other != name or (self.kind == "breathing" and abs(time_s - (was_s or 0)) > 1)
        ]
        return replace(self, landmarks=(*kept, *([] if now_s is None else [(name, now_s)])))

    def shifted(self, by_s: float) -> Self:
        """A copy on another clock, as that of one person's part of a file."""

        def moved(time_s: float) -> float:
            return round(time_s + by_s, 3)

        return replace(
            self,
            at_s=moved(self.at_s),
            start_s=None if self.start_s is None else moved(self.start_s),
            end_s=None if self.end_s is None else moved(self.end_s),
            landmarks=tuple((name, moved(time_s)) for name, time_s in self.landmarks),
        )
