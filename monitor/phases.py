"""Names for phases."""

from collections import Counter

_REMEMBERED_NAMES = 1000


class PhaseNames:
    """Numbers a label that comes again: lying, standing, lying 2."""

    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()

    def name(self, label: str) -> str:
        self._uses[label] += 1
        name = label
        if self._uses[label] > 1:
            while (name := f"{label} {self._uses[label]}") in self._uses:
                self._uses[label] += 1
            self._uses[name] = 1
        while len(self._uses) > _REMEMBERED_NAMES:
            del self._uses[next(iter(self._uses))]
        return name
