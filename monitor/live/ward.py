"""Runs sources, beds and outputs together until the sources end or someone says stop."""

import asyncio
import gc
import itertools
import logging
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from drivers.model.beats import Beats
from drivers.model.records import Beat, Cue, Ending, Gap, Input, Marker
from drivers.model.signal import Samples, Signals
from drivers.sources.simulated_manoeuvres import ObedientSubject
from drivers.text import is_bed_name
from monitor.codes import OF_THE_PRESSURE, NoticeCode
from monitor.config import Config
from monitor.core.continuity import Continuity, Timeouts
from monitor.core.visit_plan import StepStage
from monitor.live.admission import Admission, Refusal
from monitor.live.batches import Batches
from monitor.live.bed import Bed
from monitor.live.clock import WallClock
from monitor.live.details import Known
from monitor.live.feeds import Feed, run_feeds
from monitor.live.guiding import PlannedRun
from monitor.live.intake import HeldBeats, JournalledIntake
from monitor.live.journal.archive import Archive, Unfinished
from monitor.live.journal.recorder import Recorder
from monitor.live.journal.writer import Journal
from monitor.live.output import Output, WardView
from monitor.live.payloads import Drops, Health, SourceHealth
from monitor.live.view import LiveWardView
from monitor.results import Notice, PhaseResult, Update
from monitor.settings import Settings

_TICK_S = 0.25
_TICKS_A_COLLECTION = 16
_BEDS_A_TICK = 250  # a larger ward takes turns, which spreads its upkeep and its syncs
_BEDS_A_TURN = 25
_LAST_DELIVERY_S = 3
_BEDS_WITH_WHOLE_PHASES = 50  # hours of beats for every bed of a large ward would fill the memory
_TICKS_OF_DELAY = 40
_LONGEST_DELAY_S = 5
_log = logging.getLogger("baromon")


class Ward:
    def __init__(
        self,
        config: Config,
        archive: Archive | None = None,
        *,
        is_replay: bool = False,
        has_operator: bool = False,
        clock: Callable[[], float] | None = None,
        known: Known | None = None,
        planned: PlannedRun | None = None,
    ) -> None:
        self.config = config
        self.settings = config.analysis
        self.clock = clock or WallClock()
        self.is_replay = is_replay
        self.has_operator = has_operator  # who can make corrections
        self.planned = planned
        self.beds: dict[str, Bed] = {}
        self._removed: deque[Bed] = deque()  # that have something for the summary and the reports
        self._skipped_by_removed = 0
        self._lateness_s: deque[float] = deque([0], maxlen=_TICKS_OF_DELAY)  # of the last ticks
        self._source_links: dict[str, None] = {}
        self.outputs: list[Output] = []
        self.remarks: list[str] = []  # for the summary at the end
        self.admission = Admission(config.limits, self.clock, self.alert)
        self.played_signals: dict[str, Signals | None] = {}
        self._known = known
        self._simulated: dict[str, ObedientSubject | None] = {}
        self._own_settings: dict[tuple[str | None, str], Settings] = {}  # by origin, and any bed
        self._archive = archive
        self._recorders: list[Recorder] = []
        self._resumed: set[str] = set()
        self._held: dict[tuple[str, str], HeldBeats] = {}  # by origin and bed
        self._links: dict[str, str | None] = {}
        self._batches = Batches()
        self._is_running = False
        self._stopping, self._leaving = asyncio.Event(), asyncio.Event()

    @property
    def view(self) -> WardView:
        return LiveWardView(self)

    @property
    def journals(self) -> list[Journal]:
        return [journal for recorder in self._recorders for journal in recorder.journals]

    @property
    def beds_of_run(self) -> list[tuple[str, Bed]]:
        """Every bed by name, with those that were removed, so a name may come twice."""
        return [(bed.name, bed) for bed in (*self._removed, *self.beds.values())]

    def deliver(self, name: str, received: Beats | Input, origin: str | None = None) -> bool:
        """Hand input to a bed, and say whether there is one. Any origin may mark and note."""
        bed = self.beds.get(name) or self._bed_for(name, received, origin)
        if bed is None:
            return False
        if origin not in (None, bed.origin) and isinstance(received, Beat | Samples | Gap):
            if not isinstance(received, Gap):
                self.admission.refuse(Refusal.ORIGIN)
            return False
        admitted: Beats | Input | None = received
        if not (self.is_replay or isinstance(received, Beats)):
            admitted = self.admission.admit(name, received)
        try:
            if origin != bed.origin and isinstance(admitted, (Cue, Marker)):
                self._pass_on(name, admitted, is_own=origin is None)
            if admitted is not None:
                bed.receive(admitted)
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("Input for %s could not be handled.", name)
            bed.recover()
        return True

    def gather(self, bed: Bed) -> bool:
        """Whether its beat is to wait a moment. In a large ward, batches cost less a beat."""
        if is_large := self._is_running and not self.is_replay and len(self.beds) > _BEDS_A_TICK:
            self._batches.add(bed)
        return is_large

    def _pass_on(self, name: str, given: Cue | Marker, *, is_own: bool) -> None:
        if person := self._simulated.get(name):
            person.tell(given)
        if is_own and isinstance(given, Cue):
            for output in self.outputs:
                output.count_down(name, given.kind)

    def deliver_held(self, name: str, received: Beats | Input, origin: str) -> bool:
        """Keep what was sent before this run. Only a resumed recording takes it in."""
        if (origin, name) not in self._held:
            if name not in self.beds and is_bed_name(name) and self._unfinished(name, origin):
                self._open_bed(name, origin)
            if name in self._resumed:
                return self.deliver(name, received, origin)
            if not self.admission.has_room(name, len(self._held)):
                return False
            self._held[origin, name] = HeldBeats(self._new_intake(name, origin, None, is_held=True))
        self._remove_unknown(name, received)
        try:
            self._held[origin, name].receive(received)
        except Exception:  # one bed's trouble must not stop the others
            _log.exception("Input for %s could not be handled.", name)
        return False

    def close_held(self, origin: str | None = None) -> None:
        for key in [key for key in self._held if origin in (None, key[0])]:
            message = self._held.pop(key).close()
            self.remarks.append(f"{key[1]}: {message}")
            self._notify(key[1], NoticeCode.BEATS_HELD, message)

    def report_link(self, link: str, problem: str | None) -> None:
        if link not in self._links or self._links[link] != problem:
            self._links[link] = problem
            _log.log(
                logging.WARNING if problem else logging.INFO, problem or f"{link} is connected."
            )
            for output in self.outputs:
                output.report_link(link, problem)

    def report_source(self, link: str, problem: str | None) -> None:
        self._source_links[link] = None
        self.report_link(link, problem)

    def alert(self, topic: str, problem: str | None) -> None:
        if problem:
            _log.warning(problem)
        for output in self.outputs:
            output.alert(topic, problem)

    def emit(self, update: Update) -> None:
        if isinstance(update, Notice):
            _log.info("%s: %s", update.bed, update.message)
            bed = self.beds.get(update.bed or "")
            if update.code in OF_THE_PRESSURE and bed and bed.intake.recorder:
                bed.intake.recorder.note(f"{update.code} at {update.time_s} s: {update.message}")
        for output in self.outputs:
            if isinstance(update, PhaseResult):
                output.publish_result(update)
            else:
                output.publish(update)

    def forget(self, name: str) -> None:
        for output in self.outputs:
            output.forget(name)

    def health(self) -> Health:
        beds = self.beds.values()
        sources = tuple(map(self._health_of, self._source_links))
        is_failing = any(recorder.trouble for recorder in self._recorders)
        delay_s = max(self._lateness_s) + self._batches.delay_s
        delay_s += max((bed.delay_s for bed in beds), default=0)
        is_connected = all(each.state == "connected" for each in sources)
        is_ok = is_connected and not is_failing and delay_s < _LONGEST_DELAY_S
        return Health(
            state="ok" if is_ok else "degraded",
            beds=len(beds),
            beds_with_signal=sum(bed.intake.continuity.has_signal for bed in beds),
            sources=sources,
            journal="failing" if is_failing else "ok" if self._archive else "off",
            delay_s=round(delay_s, 3),
            dropped=Drops(
                input=self.admission.refused.total(),
                analysis=self._skipped_by_removed + sum(bed.skipped_beats for bed in beds),
                journal=sum(journal.dropped_beats for journal in self.journals),
            ),
        )

    def _health_of(self, link: str) -> SourceHealth:
        if link not in self._links:  # a player has nothing to connect to
            return SourceHealth(link, "connected" if self.is_replay else "connecting")
        return SourceHealth(link, "down" if self._links[link] else "connected", self._links[link])

    def _notify(self, name: str, code: NoticeCode, message: str) -> None:
        self.emit(Notice(name, None, code.kind, message, code=code))

    @property
    def is_stopping(self) -> bool:
        return self._stopping.is_set()

    def finish(self) -> None:
        self._stopping.set()

    def end_if_planned(self) -> None:
        """End the run once every plan is finished, unless someone watches a real subject."""
        views = (bed.guiding and bed.guiding.view for bed in self.beds.values() if not bed.is_stray)
        is_done = all(view and view.state.stage == StepStage.FINISHED for view in views)
        if is_done and (self.is_replay or not self.has_operator):
            self.finish()

    def stop(self) -> None:
        self._stopping.set()
        self._leaving.set()

    async def run(self, feeds: Sequence[Feed]) -> None:
        """Run to the end. However that comes, each bed is finished and gives its last estimate."""
        self._is_running = True
        outputs = [asyncio.create_task(output.run()) for output in self.outputs]
        self._open_known_beds(feeds)
        inputs = [asyncio.create_task(job) for job in (run_feeds(self, feeds), self._tick())]
        stopping = asyncio.create_task(self._stopping.wait())
        try:
            await asyncio.wait([*inputs, *outputs, stopping], return_when=asyncio.FIRST_COMPLETED)
            await _cancel(inputs)
            self.close_held()
            for bed in self.beds.values():
                bed.close()
                await asyncio.sleep(0)  # or a broker would give up on us while a large ward closes
            for recorder in self._recorders:
                if recorder.trouble:  # a last try for those of removed beds too
                    recorder.close()
            for bed in self.beds.values():
                await bed.catch_up(fully=True)
                if not self.is_stopping:  # whoever says stop does not want to wait
                    await bed.finish_side_analyses()
            self.remove_unwanted()
            draining = asyncio.create_task(self._drain())
            if not any(task.done() for task in outputs):  # a slow reader may take its time
                await asyncio.wait([draining, stopping], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([draining], timeout=_LAST_DELIVERY_S)
            await _cancel([draining])
            if not any(
                task.done() and not task.cancelled() and task.exception() for task in inputs
            ):
                await self._linger(outputs)
        finally:
            await _cancel([*inputs, *outputs, stopping])
        for task in (*inputs, *outputs, draining):
            if not task.cancelled():
                task.result()

    def _open_known_beds(self, feeds: Sequence[Feed]) -> None:
        for feed in feeds:
            self._source_links[feed.origin] = None
            if feed.species:
                own = self.settings.with_species(feed.species)
                self._own_settings |= {(feed.origin, name): own for name in feed.beds or [""]}
            for name, subject in feed.beds.items():
                self._simulated[name] = feed.person
                if bed := self._open_bed(name, feed.origin, subject):
                    bed.is_stray = False
                self.played_signals[name] = feed.signals
        archive = self._archive
        if archive is None or archive.force_resume:
            return
        for feed in (feed for feed in feeds if not feed.beds):
            for name in archive.beds():
                if name not in self.beds and self._unfinished(name, feed.origin):
                    self._open_bed(name, feed.origin)

    def settings_of(self, name: str, origin: str | None) -> Settings:
        """The run's settings, for the species of this bed's source."""
        own = self._own_settings
        return own.get((origin, name)) or own.get((origin, ""), self.settings)

    def _unfinished(self, name: str, origin: str | None) -> Unfinished | None:
        """The journal to resume, if any. A file starts over; a simulated plan can go on."""
        can_go_on = not self.is_replay or (self.planned and self._simulated.get(name))
        return self._archive.unfinished(name, origin) if self._archive and can_go_on else None

    def _bed_for(self, name: str, received: Beats | Input, origin: str | None) -> Bed | None:
        """A new bed, unless this is only about one that has gone."""
        if not (isinstance(received, Ending) or received == Gap("reconnect")):
            return self._open_bed(name, origin)
        if is_bed_name(name) and self._unfinished(name, origin):
            return self._open_bed(name, origin)
        self._remove_unknown(name, received)
        return None

    def _remove_unknown(self, name: str, received: Beats | Input) -> None:
        """Remove a bed that this run never had: an earlier one may have left its estimate."""
        if received == Ending(removes_bed=True) and is_bed_name(name) and name not in self.beds:
            self.forget(name)

    def remove_unwanted(self) -> None:
        for bed in [bed for bed in self.beds.values() if bed.may_leave]:
            name, recorder = bed.name, bed.intake.recorder
            bed.intake.close()
            self._notify(name, NoticeCode.BED_REMOVED, "This bed has been removed.")
            del self.beds[name]
            self._resumed.discard(name)
            self._skipped_by_removed += bed.skipped_beats
            self.admission.forget(name)
            self.forget(name)
            if recorder and not recorder.journals:
                self._recorders.remove(recorder)
            if any(logs.phases for logs in bed.recordings):
                self._removed.append(bed)
            if len(self._removed) > self.config.limits.beds:
                lost = self._removed.popleft().name
                self.remarks.append(f"{lost}: removed too long ago to have a summary or report.")

    def _open_bed(self, name: str, origin: str | None, subject: str | None = None) -> Bed | None:
        if not self.admission.has_room(name, len(self.beds)):
            return None
        if self._archive and subject:
            self._archive.given_subjects[name] = subject
        intake = self._new_intake(name, origin, subject)
        keeps_phases = len(self.beds) < _BEDS_WITH_WHOLE_PHASES
        self.beds[name] = bed = Bed(name, origin, intake, self, keeps_phases=keeps_phases)
        found = self._unfinished(name, origin)
        if found and self._archive and bed.resume(found, is_forced=self._archive.force_resume):
            self._resumed.add(name)
            if person := self._simulated.get(name):
                person.go_on_from(found.records())
        return bed

    def _new_intake(
        self, name: str, origin: str | None, subject: str | None, *, is_held: bool = False
    ) -> JournalledIntake:
        live, recorder, settings = self.config.live, None, self.settings_of(name, origin)
        timeouts = Timeouts(live.silence_s, live.ask_after_s, 60 * live.afresh_after_minutes)
        if self.is_replay:
            timeouts = Timeouts(live.silence_s)
        if self._archive:
            self._archive.settings[name] = settings
            on_trouble = partial(self._journal_trouble, name)
            recorder = Recorder(self._archive, name, origin, subject, on_trouble, is_held=is_held)
            self._recorders.append(recorder)
        continuity = Continuity(subject, timeouts, one_person=self.settings.one_person)
        known = None if is_held else self._known  # held beats may be anyone's
        return JournalledIntake(
            continuity, recorder, is_live=not self.is_replay, known=known, species=settings.body
        )

    def _journal_trouble(self, name: str, trouble: str | None) -> None:
        self.alert(f"journal of {name}", trouble)
        if bed := self.beds.get(name):
            code = NoticeCode.JOURNAL_FAILING if trouble else NoticeCode.JOURNAL_BACK
            bed.tell(code, trouble or "The journal is being written again.")

    async def _tick(self) -> None:
        for turn in itertools.count():
            if turn % _TICKS_A_COLLECTION == 0:
                # Python's own full collections would walk every window of a ward, for over a
                # second. What is frozen is still freed when its last reference goes.
                gc.collect()
                gc.freeze()
            due_s = asyncio.get_running_loop().time() + _TICK_S
            await asyncio.sleep(_TICK_S)
            self._lateness_s.append(max(asyncio.get_running_loop().time() - due_s, 0))
            self.admission.tick()
            self.remove_unwanted()
            for recorder in (each for each in self._recorders if each.trouble):
                recorder.tick(self.clock())  # its bed may have been removed
            rounds = len(self.beds) // (_BEDS_A_TICK + 1) + 1
            for count, bed in enumerate([*self.beds.values()][turn % rounds :: rounds], 1):
                bed.guarded(bed.tick)
                if count % _BEDS_A_TURN == 0:
                    await asyncio.sleep(0)

    async def _linger(self, running: Sequence[asyncio.Task[None]]) -> None:
        async def linger() -> None:
            await asyncio.gather(*(output.linger() for output in self.outputs))

        waits = [asyncio.create_task(linger()), asyncio.create_task(self._leaving.wait())]
        try:
            await asyncio.wait([*waits, *running], return_when=asyncio.FIRST_COMPLETED)
        finally:
            await _cancel(waits)

    async def _drain(self) -> None:
        drains = (output.drain() for output in self.outputs)
        for outcome in await asyncio.gather(*drains, return_exceptions=True):
            if outcome is not None:
                raise outcome


async def _cancel(tasks: Iterable[asyncio.Task[Any]]) -> None:
    # Again and again: a goodbye to a frozen broker hangs, and wait_for can swallow a cancellation.
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=1)
