"""The service with no sources and a clock that tests move."""

from monitor import Estimate, Notice
from monitor.config import Config
from monitor.live.journal.archive import Archive
from monitor.live.output import Output
from monitor.live.ward import Service


class Ward(Output):
    def __init__(self, folder, *, force_resume=False, **settings):
        self.now_s = 1000.0
        self.updates, self.alerts = [], {}
        config = Config(**settings)
        self.archive = Archive(folder, config.analysis, force_resume=force_resume)
        self.service = Service(config, self.archive, clock=lambda: self.now_s)
        self.service.outputs.append(self)

    def publish(self, update):
        self.updates.append(update)

    def alert(self, topic, problem):
        self.alerts[topic] = problem

    async def feed(self, records, bed="bed1", origin="test"):
        for record in records:
            self.service.deliver(bed, record, origin)
        await self.wait(0)

    async def wait(self, seconds):
        self.now_s += seconds
        self.service.admission.tick()
        for bed in self.service.beds.values():
            bed.tick()
            await bed.catch_up(fully=True)

    async def close(self):
        for bed in self.service.beds.values():
            bed.close()
            await bed.catch_up(fully=True)
        self.crash()

    def crash(self):
        self.archive.close()

    def estimate(self, bed="bed1"):
        return next(u for u in reversed(self.updates) if isinstance(u, Estimate) and u.bed == bed)

    def has_said(self, words):
        return any(words in update.message for update in self.updates if isinstance(update, Notice))
