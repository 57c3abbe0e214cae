"""The limits on what sources may bring, and the count of what was refused."""

from collections import Counter
from collections.abc import Callable

from drivers.text import BED_NAME_RULE
from drivers.waveform.samples import Input, Samples
from monitor.config import LimitsConfig

_BURST_S = 50  # so that what a broker held during an outage gets in
_RECORDS_PER_SIGNAL_S = 10
_SHOWN_FOR_S = 60


class Admission:
    def __init__(
        self,
        limits: LimitsConfig,
        clock: Callable[[], float],
        alert: Callable[[str, str | None], None],
    ) -> None:
        self.refused: Counter[str] = Counter()
        self._limits = limits
        self._clock = clock
        self._alert = alert
        self._allowances: dict[str, tuple[float, float]] = {}  # records left, and when
        self._shown: dict[str, tuple[int, float]] = {}
        self._refused_at_s: dict[str, float] = {}
        self._reasons = {
            "name": f"for a bed with a wrong name; a name has {BED_NAME_RULE}",
            "beds": f"for beds past the limit of {limits.beds:,} (limits.beds)",
            "rate": f"past the limit of {limits.records_per_s:,} a second (limits.records_per_s)",
            "unreadable": "that are not an estimate or a notice",
            "origin": "for a bed that has another source; give each source its own bed",
        }

    def refuse(self, why: str) -> None:
        self.refused[why] += 1
        self._refused_at_s[why] = self._clock()

    def is_within_rate(self, bed: str, received: Input) -> bool:
        rate, now_s = self._limits.records_per_s, self._clock()
        left, then_s = self._allowances.get(bed, (rate * _BURST_S, now_s))
        left = min(left + rate * (now_s - then_s), rate * _BURST_S)
        cost = 1 + (
            received.duration_s * _RECORDS_PER_SIGNAL_S if isinstance(received, Samples) else 0
        )
        self._allowances[bed] = left - cost * (left >= cost), now_s
        return left >= cost

    def tick(self) -> None:
        """Show each count as it grows, less and less often, and for a while after it stops."""
        now_s = self._clock()
        for why, last_s in list(self._refused_at_s.items()):
            count, (shown, shown_at_s) = self.refused[why], self._shown.get(why, (0, 0))
            if count > 2 * shown or (count > shown and now_s - shown_at_s > _SHOWN_FOR_S / 6):
                self._shown[why] = count, now_s
                self._alert(why, f"Refused {count:,} record(s) {self._reasons[why]}.")
            elif now_s - last_s > _SHOWN_FOR_S:
                del self._refused_at_s[why]
                self._alert(why, None)
