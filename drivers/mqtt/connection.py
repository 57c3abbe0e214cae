"""Connections to a broker, on the best terms that it offers. A failure is a LinkError.

It uses aiomqtt, since its forerunner asyncio-mqtt does not work with paho-mqtt 2.
"""

import asyncio
import logging
import math
import secrets
import socket
import ssl
import sys
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from drivers.errors import LinkError, RefusalError
from drivers.mqtt import faults
from drivers.mqtt.broker import Broker
from drivers.mqtt.faults import ReasonCode

IN_FLIGHT = 100
_HEADER_BYTES = 15  # of a message, at the most

# We report what goes wrong; the library's own lines would land on the dashboard.
logging.getLogger("mqtt").addHandler(logging.NullHandler())
_KEEPALIVE_S = 5  # a frozen broker is noticed within twice this
_TIMEOUT_S = 8
_PATIENCE_WITH_5_S = 2  # amqtt misreads an MQTT 5 greeting, and waits for more of it
_BRIEF_S = 8  # above the longest wait of a rival that retries as we do
_BRIEF_IN_A_ROW = 3
_LARGEST_LABEL = 2**28 - 1
_NEVER_EXPIRES = 0xFFFFFFFF  # as a kept session of 3.1.1
_SHORT_TRIPS = 2  # one is proof; the second is for brokers that refill a little late


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    qos: int = 1  # as received; a sender may have chosen 0
    expiry_s: int | None = None  # after which a broker that speaks MQTT 5 forgets it


class Client(aiomqtt.Client):
    """Keeps what aiomqtt drops: the broker's terms, and its reasons.

    It also counts the messages that need confirming, and notes the count as an UNSUBACK is read.
    By the time that the task which waits for the UNSUBACK wakes, more may have been read.
    """

    received = 0
    received_at_unsuback = 0
    terms: Properties | None = None
    label: int | None = None  # of our subscriptions, where a session may hold others too
    unanswered_bytes = 0  # of the largest message that awaits the broker's answer
    refusals: dict[asyncio.Task[Any] | None, str]
    _senders: dict[int, asyncio.Task[Any] | None]

    def prepare(self, *, confirms: bool) -> None:
        self.pending_calls_threshold = math.inf  # type: ignore[assignment]
        self.refusals, self._senders = {}, {}
        self._client.manual_ack_set(not confirms)
        paho: Any = self._client
        paho._handle_pubackcomp = partial(self._read_answer, paho._handle_pubackcomp)
        paho._send_puback = partial(self._confirm_at_once, paho._send_puback)

    def _read_answer(self, read: Callable[[str], Any], kind: str) -> Any:
        """Take Mosquitto's "packet too large", which MQTT has for no PUBACK and paho fails on."""
        packet = self._client._in_packet["packet"]
        if len(packet) > 2 and packet[2] == ReasonCode.TOO_LARGE:
            sender = self._senders.get(int.from_bytes(packet[:2]))
            self.refusals[sender], packet[2] = faults.OVER_PAYLOAD_LIMIT, ReasonCode.FIRST_FAILURE
        return read(kind)

    def abandon(self) -> None:
        self._client.disconnect()

    @property
    def is_lost(self) -> bool:
        return self._disconnected.done()

    @property
    def parting_code(self) -> int | None:
        return code_of(self._disconnected.exception()) if self.is_lost else None

    def _on_connect(self, *arguments: Any, **options: Any) -> None:
        self.terms = arguments[-1]
        super()._on_connect(*arguments, **options)

    def _on_disconnect(self, *arguments: Any, **options: Any) -> None:
        if not self._connected.done():  # aiomqtt would wait for its timeout
            self._connected.set_exception(aiomqtt.MqttError(faults.HUNG_UP))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **options)
            if self.is_lost:
                self._disconnected.exception()  # or asyncio prints it, if nobody was waiting

    def _pending_call(self, mid: int, value: Any, pending_dict: dict[int, Any]) -> Any:
        if pending_dict is self._pending_publishes:
            self._senders[mid] = asyncio.current_task()
        return super()._pending_call(mid, value, pending_dict)

    def _on_publish(self, *arguments: Any, **options: Any) -> None:
        mid, reason = arguments[2:4]
        sender = self._senders.pop(mid, None)
        if reason.is_failure:
            self.refusals.setdefault(sender, str(reason))
        super()._on_publish(*arguments, **options)

    def _confirm_at_once(self, queue: Callable[[int], Any], mid: int) -> Any:
        """Write a confirmation now. Asking the loop for room first costs three turns a message."""
        paho: Any = self._client
        if paho.want_write():  # it has been asked already
            return queue(mid)
        ask, paho.on_socket_register_write = paho.on_socket_register_write, None
        try:
            return queue(mid)
        finally:
            paho.on_socket_register_write = ask
            if paho.want_write() and paho.socket():  # there was none, and paho thinks it has asked
                ask(paho, None, paho.socket())

    def _on_unsubscribe(self, *arguments: Any, **options: Any) -> None:
        self.received_at_unsuback = self.received
        super()._on_unsubscribe(*arguments, **options)


def code_of(error: BaseException | None) -> int | None:
    code = getattr(error, "rc", None)
    return getattr(code, "value", code)


class Connection:
    """One connection. Messages travel at QoS 1 and are retained as asked, if the broker allows."""

    def __init__(self, client: Client, broker: Broker, *, speaks_5: bool) -> None:
        self._client = client
        self._broker = broker
        self._in_flight = min(getattr(client.terms, "ReceiveMaximum", IN_FLIGHT), IN_FLIGHT)
        self.speaks_5 = speaks_5
        self.confirms = bool(getattr(client.terms, "MaximumQoS", 1))
        self.retains = bool(getattr(client.terms, "RetainAvailable", 1))

    @property
    def is_lost(self) -> bool:
        return self._client.is_lost

    async def subscribe(self, topics: Iterable[str]) -> None:
        granted = await self._subscribe(topics, qos=1)
        codes = [getattr(code, "value", code) for code in granted]
        if any(code >= ReasonCode.FIRST_FAILURE for code in codes):
            raise RefusalError(
                f"The broker {self._broker} refused the subscription; check its access list."
            )
        self.confirms = self.confirms and all(codes)

    async def overhear(self, topics: Iterable[str]) -> None:
        """Subscribe at QoS 0, which a broker does not queue. It may refuse any of them."""
        await self._subscribe(topics, qos=0)

    async def _subscribe(self, topics: Iterable[str], qos: int) -> Any:
        client, labelled = self._client, None
        has_labels = getattr(client.terms, "SubscriptionIdentifierAvailable", True)
        if client.label and self.speaks_5 and has_labels:
            labelled = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
            labelled.SubscriptionIdentifier = client.label
        request = client.subscribe([(topic, qos) for topic in topics], properties=labelled)
        return await self._unless_lost(asyncio.create_task(request))

    async def publish(self, messages: Sequence[Message]) -> dict[Message, str]:
        """Send in order, and wait for the broker. Returns the messages that it refused, and why."""
        client = self._client
        # The broker would hang up on one that is too large, again after every reconnection.
        limit = getattr(client.terms, "MaximumPacketSize", sys.maxsize)
        fits = [len(m.topic.encode()) + len(m.payload) + _HEADER_BYTES <= limit for m in messages]
        too_large = (m for m, ok in zip(messages, fits, strict=True) if not ok)
        refused = dict.fromkeys(too_large, faults.over_packet_limit(limit))
        messages = [*compress(messages, fits)]
        for start in range(0, len(messages), self._in_flight):
            batch = messages[start : start + self._in_flight]
            client.unanswered_bytes = max(len(m.payload) for m in batch)
            tasks = [asyncio.create_task(self._publish_one(m)) for m in batch]
            results = await self._unless_lost(asyncio.gather(*tasks, return_exceptions=True))
            for message, task, result in zip(batch, tasks, results, strict=True):
                if isinstance(result, aiomqtt.MqttError):
                    raise faults.lost(self._broker)
                if isinstance(result, BaseException):
                    raise result
                if task in client.refusals:
                    refused[message] = client.refusals.pop(task)
            client.unanswered_bytes = 0
        return refused

    async def _publish_one(self, message: Message) -> None:
        expiry = None
        if message.expiry_s and self.speaks_5:
            expiry = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            expiry.MessageExpiryInterval = message.expiry_s
        qos, retained = int(self.confirms), message.retained and self.retains
        await self._client.publish(message.topic, message.payload, qos, retained, expiry)

    async def round_trip(self) -> int:
        """Make a request that changes nothing, and count the QoS 1 messages ahead of its answer."""
        before = self._client.received
        # Unlike publishing, this needs no right in the broker's access list.
        request = self._client.unsubscribe(f"{self._broker.prefix}/never-subscribed")
        await self._unless_lost(asyncio.create_task(request))
        return self._client.received_at_unsuback - before

    async def _unless_lost(self, request: asyncio.Future[Any]) -> Any:
        """The answer to a request, which by itself would notice a lost link only at its timeout."""
        waits = [request, asyncio.create_task(self.until_lost())]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            return next(each for each in waits if each.done()).result()
        finally:
            for each in waits:
                each.cancel()
            await asyncio.gather(*waits, return_exceptions=True)

    async def until_lost(self) -> None:
        with suppress(aiomqtt.MqttError):
            async for _ in self._client.messages:  # empty: messages go straight to their handler
                pass
        raise faults.lost(self._broker)

    async def idle(self, seconds: float) -> None:
        """Wait, but no longer than the connection lasts."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.until_lost()


class Caller:
    """Connects, again and again, under one client id: with MQTT 5, or else with 3.1.1.

    A broker ends the old connection of an id, last will and all, before it accepts the new one.
    """

    def __init__(self, broker: Broker, client_id: str = "", *, keep_session: bool = False) -> None:
        self._broker = broker
        self._client_id = client_id or f"baromon{secrets.token_hex(8)}"
        self._keep_session = keep_session
        self._speaks_5: bool | None = None  # as the broker last did
        self._brief: list[int] = []  # the unanswered bytes of each brief connection in a row

    @asynccontextmanager
    async def connect(
        self, *, will: Message | None = None, on_message: Callable[[Message], None] | None = None
    ) -> AsyncIterator[Connection]:
        """A connection, for as long as the context lasts.

        `on_message` returns before the broker is told that the message arrived.

        With none, the broker is never told, and keeps the message. A failure is a LinkError.
        """
        now, brief_before = asyncio.get_running_loop().time, self._brief
        client, self._brief = None, []
        try:
            async with AsyncExitStack() as stack:
                client = await self._negotiate(stack, will, on_message)
                since_s = now()
                yield Connection(client, self._broker, speaks_5=bool(self._speaks_5))
        except RefusalError:
            raise
        except (aiomqtt.MqttError, LinkError) as error:
            if client is None:
                raise faults.unreached(self._broker, str(error), code_of(error)) from None
            if now() - since_s < _BRIEF_S:
                self._brief = [*brief_before, client.unanswered_bytes][-_BRIEF_IN_A_ROW:]
            # Mosquitto before 2.0.15, and any broker over 3.1.1, hangs up without a reason.
            is_repeated = len(self._brief) == _BRIEF_IN_A_ROW
            is_taken_over = client.parting_code == ReasonCode.TAKEN_OVER
            if is_repeated and all(self._brief) and not is_taken_over:
                raise faults.choked(self._broker, client.unanswered_bytes) from None
            if is_repeated or is_taken_over:
                raise faults.evicted(self._broker) from None
            raise faults.lost(self._broker, client.parting_code) from None

    async def _negotiate(
        self,
        stack: AsyncExitStack,
        will: Message | None,
        on_message: Callable[[Message], None] | None,
    ) -> Client:
        tries_5 = self._speaks_5 is not False
        while True:
            client = self._new_client(will, on_message, speaks_5=tries_5)
            is_trial = tries_5 and self._speaks_5 is None
            client.timeout = _PATIENCE_WITH_5_S if is_trial else _TIMEOUT_S
            try:
                await stack.enter_async_context(client)
            except aiomqtt.MqttError as error:
                client.abandon()
                code = code_of(error)
                is_unheeded = str(error) in (faults.HUNG_UP, faults.UNANSWERED)
                if code == ReasonCode.NO_RETAIN and will and will.retained:
                    will = will._replace(retained=False)
                elif code == ReasonCode.NO_QOS and will and will.qos:
                    will = will._replace(qos=0)
                elif tries_5 and (code in faults.WRONG_VERSION or (is_trial and is_unheeded)):
                    tries_5 = False
                else:
                    if str(error) == faults.HUNG_UP or not tries_5:
                        self._speaks_5 = None  # another broker may take this one's place
                    raise
            else:
                client.timeout, self._speaks_5 = _TIMEOUT_S, tries_5
                return client

    def _new_client(
        self, will: Message | None, on_message: Callable[[Message], None] | None, *, speaks_5: bool
    ) -> Client:
        class Handover(asyncio.Queue[aiomqtt.Message]):
            # A real queue would hold messages that are acknowledged and yet lost in a crash.
            def put_nowait(self, item: aiomqtt.Message) -> None:
                if item.qos:
                    client.received += 1
                # A session kept under the user name may hold another run's subscriptions too,
                # and a beat comes once for each.
                labels = getattr(item.properties, "SubscriptionIdentifier", [client.label])
                if on_message and (client.label is None or client.label in labels):
                    on_message(Message(item.topic.value, item.payload, item.retain, item.qos))

        broker, expiry = self._broker, Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        expiry.SessionExpiryInterval = _NEVER_EXPIRES if self._keep_session else 0
        session: dict[str, Any] = (
            {"clean_start": not self._keep_session, "properties": expiry}
            if speaks_5
            else {"clean_session": not self._keep_session}
        )
        client = Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=self._client_id,
            queue_type=Handover,
            protocol=aiomqtt.ProtocolVersion.V5 if speaks_5 else aiomqtt.ProtocolVersion.V311,
            will=aiomqtt.Will(will.topic, will.payload, will.qos, will.retained) if will else None,
            keepalive=_KEEPALIVE_S,
            max_inflight_messages=IN_FLIGHT,
            tls_context=(broker.tls_context or ssl.create_default_context())
            if broker.uses_tls
            else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **session,
        )
        if broker.username or broker.uses_tls:  # reading labels takes a twentieth of a ward's time
            client.label = zlib.crc32(self._client_id.encode()) % _LARGEST_LABEL + 1
        client.prepare(confirms=on_message is not None)
        return client


async def until_drained(round_trip: Callable[[], Awaitable[int]]) -> None:
    """Wait for the end of what a broker queued for us, which MQTT itself does not mark.

    `round_trip` asks the broker something, and counts the messages ahead of its answer.

    A broker lets only so many messages be unconfirmed, and sends at least one more for each that is
    confirmed (Mosquitto 2.0.11 starts with 20, and sends several). Our confirmations travel ahead
    of any later request. So while its queue lasts, each round trip brings at least as many messages
    as the one before. One that brings none, or fewer than an earlier one, has seen the queue's end.

    This needs no clock, so it holds for any number of beds, on a link of any speed, and while
    senders keep sending. A broker with no such limit sends its whole queue before the first answer.
    """
    fullest = short_trips = 0
    while short_trips < _SHORT_TRIPS:
        count = await round_trip()
        if count > fullest:
            fullest, short_trips = count, 0
        elif count == 0 or count < fullest:
            short_trips += 1
