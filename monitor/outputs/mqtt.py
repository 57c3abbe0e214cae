"""Publishes estimates and notices, and holds them through an outage."""

import asyncio
import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from drivers.errors import InputError
from drivers.link import keep_connected
from drivers.login import make_broker
from drivers.mqtt import Connection, Message, connect
from monitor.live.output import Output, WardView
from monitor.outputs import Run
from monitor.render.wire import stamped
from monitor.results import Manoeuvre, Notice, SideResult, Update

MAX_HELD_NOTICES = 10_000
_LEAST_INTERVAL_S = 1.0
_POLL_S = 0.05
_BATCH = 25
_PATIENCE_AT_END_S = 5


class MqttOutput(Output):
    """A retained topic keeps only its newest update, and gets one at most once a second."""

    def __init__(self, ward: WardView, run: Run) -> None:
        self._broker = broker = make_broker(ward.config.live.publish or "", ward.config.mqtt)
        self._ward = ward
        self._monitor_id = ward.config.live.monitor_id
        self._is_essential = run.is_replay  # then a refusal, or results undelivered, are errors
        self._problem: str | None = f"The broker {broker} does not answer."
        self._notices: deque[Notice | Manoeuvre] = deque(maxlen=MAX_HELD_NOTICES)
        self._dropped = 0
        self._newest: dict[str, Update] = {}
        self._unsent: set[str] = set()
        self._sent_at: dict[str, float] = {}
        self._is_ending = False
        self._has_ended = asyncio.Event()

    def publish(self, update: Update) -> None:
        if update.bed is None:
            return
        if isinstance(update, Notice | Manoeuvre):
            if len(self._notices) == MAX_HELD_NOTICES:
                self._dropped += 1
                if self._dropped.bit_count() == 1:
                    lost = f"At least {self._dropped:,} notices were dropped in a broker's outage."
                    self._ward.alert("notices", lost)
            self._notices.append(update)
        else:
            leaf = update.TYPE if isinstance(update, SideResult) else "estimate"
            topic = self._broker.bed_topic(update.bed, leaf)
            self._newest[topic] = update
            self._unsent.add(topic)

    async def run(self) -> None:
        await keep_connected(self._serve, self._report, may_give_up=self._is_essential)
        self._has_ended.set()

    async def drain(self) -> None:
        self._is_ending = True
        with suppress(TimeoutError):
            await asyncio.wait_for(self._has_ended.wait(), _PATIENCE_AT_END_S)
        if self._is_essential and not self._has_ended.is_set():
            cause = (self._problem or "The broker is slow.").replace(" (retrying)", "")
            raise InputError(f"{cause} The last results were not published.")

    def _report(self, problem: str | None) -> None:
        self._problem = problem
        self._ward.report_link(f"{self._broker} (publishing)", problem)

    async def _serve(self, is_up: Callable[[], None]) -> None:
        status = self._broker.status_topic(self._monitor_id)
        offline = Message(status, b"offline", retained=True)
        async with connect(self._broker, will=offline) as connection:
            await connection.publish([Message(status, b"online", retained=True)])
            is_up()
            self._unsent.update(self._newest)  # a broker that restarted may have forgotten them
            while not self._is_ending or self._notices or self._unsent:
                if not await self._send_some(connection):
                    await connection.idle(_POLL_S)
            await connection.publish([offline])  # a clean goodbye sends no last will

    async def _send_some(self, connection: Connection) -> bool:
        now = asyncio.get_running_loop().time
        notices, dropped_before = list(islice(self._notices, _BATCH)), self._dropped
        due = [
            t for t in self._unsent if now() - self._sent_at.get(t, -math.inf) >= _LEAST_INTERVAL_S
        ]
        due.sort(key=lambda topic: self._sent_at.get(topic, -math.inf))
        del due[_BATCH:]
        if not notices and not due:
            return False
        self._unsent.difference_update(due)
        await connection.publish(
            [self._message(self._topic_of_event(n), n) for n in notices]
            + [self._message(topic, self._newest[topic]) for topic in due]
        )
        self._sent_at.update(dict.fromkeys(due, now()))
        for _ in range(len(notices) - (self._dropped - dropped_before)):
            self._notices.popleft()
        return True

    def _topic_of_event(self, event: Notice | Manoeuvre) -> str:
        leaf = "notices" if isinstance(event, Notice) else "manoeuvres"
        return self._broker.bed_topic(event.bed or "", leaf)

    def _message(self, topic: str, update: Update) -> Message:
        payload = stamped(update, self._monitor_id).encode()
        return Message(topic, payload, retained=not isinstance(update, Notice | Manoeuvre))
