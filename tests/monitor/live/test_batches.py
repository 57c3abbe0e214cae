import asyncio
from types import SimpleNamespace

import pytest

from monitor.live.batches import Batches
from tests.support.ward import in_a_loop


class Bed:
    def __init__(self, clock):
        self.clock, self.analysed_s = clock, []

    def guarded(self, upkeep):
        upkeep()

    def analyse_gathered(self):
        self.clock.now_s += 0.002
        self.analysed_s.append(self.clock.now_s)


@pytest.mark.parametrize("count", [300, 1000])
@in_a_loop
async def test_endless_input_delays_every_bed_only_so_long_and_is_never_starved(monkeypatch, count):
    """The beds are overdue together, and a broker drops what is not read meanwhile."""
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr("monitor.live.batches.time", clock)
    monkeypatch.setattr("monitor.live.batches._GATHERING_S", 0)
    batches, beds, read_s = Batches(), [Bed(clock) for _ in range(count)], []
    while clock.now_s < 12:
        clock.now_s += 0.001
        batches.add(beds[len(read_s) % count])
        read_s.append(clock.now_s)
        await asyncio.sleep(0)
    assert all(bed.analysed_s for bed in beds)
    assert 4 < beds[0].analysed_s[0] < 4.1
    by_second = [sum(int(each) == second for each in read_s) for second in range(12)]
    assert min(by_second) > 600  # of the 1,000 that it could read if it did nothing else
