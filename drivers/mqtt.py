"""The one place that knows the MQTT client. aiomqtt is asyncio-mqtt under its present name."""

import asyncio
import math
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

import aiomqtt

from drivers.broker import Broker
from drivers.errors import LinkError, RefusalError
from drivers.text import printable

_KEEPALIVE_S = 5  # a frozen broker is noticed within twice this
_TIMEOUT_S = 8  # above the keep-alive, so that an unanswered attempt has closed its socket
_IN_FLIGHT = 100
_LOGIN_REFUSALS = (4, 5, 134, 135)
_FIRST_FAILURE_CODE = 128


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    qos: int = 1  # as received; a sender may have chosen 0


class _Client(aiomqtt.Client):
    """Counts the messages that need confirming, and notes the count as an UNSUBACK is read.

    By the time that the task which waits for the UNSUBACK wakes, more may have been read.
    """

    received = 0
    received_at_unsuback = 0

    def _on_unsubscribe(self, *arguments: Any, **options: Any) -> None:
        self.received_at_unsuback = self.received
        super()._on_unsubscribe(*arguments, **options)


class Connection:
    """Everything travels at QoS 1. A failure is a LinkError."""

    def __init__(self, client: _Client, broker: Broker) -> None:
        self._client = client
        self._broker = broker

    async def subscribe(self, topics: Iterable[str]) -> None:
        granted = await self._client.subscribe([(topic, 1) for topic in topics])
        if any(getattr(code, "value", code) >= _FIRST_FAILURE_CODE for code in granted):
            raise RefusalError(
                f"The broker {self._broker} refused the subscription; check its access list."
            )

    async def publish(self, messages: Iterable[Message]) -> None:
        """Send in order, and return once the broker has confirmed all."""
        results = await asyncio.gather(
            *(self._client.publish(m.topic, m.payload, 1, m.retained) for m in messages),
            return_exceptions=True,
        )
        for result in results:
            if isinstance(result, BaseException):
                raise result

    async def round_trip(self) -> int:
        """Make a request that changes nothing, and count the QoS 1 messages ahead of its answer."""
        before = self._client.received
        # Unlike publishing, this needs no right in the broker's access list.
        request = self._client.unsubscribe(f"{self._broker.prefix}/never-subscribed")
        # By itself, the request would learn of a lost connection only at its timeout.
        tasks = [asyncio.create_task(request), asyncio.create_task(self.until_lost())]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        return self._client.received_at_unsuback - before

    async def until_lost(self) -> None:
        async for _ in self._client.messages:  # empty: messages go straight to their handler
            pass

    async def idle(self, seconds: float) -> None:
        """Wait, but no longer than the connection lasts."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.until_lost()


@asynccontextmanager
async def connect(
    broker: Broker,
    *,
    client_id: str | None = None,
    keep_session: bool = False,
    will: Message | None = None,
    on_message: Callable[[Message], None] = lambda message: None,
) -> AsyncIterator[Connection]:
    """`on_message` returns before the broker is told that the message arrived."""

    class Handover(asyncio.Queue[aiomqtt.Message]):
        # A real queue would hold messages that are acknowledged and yet lost in a crash.
        def put_nowait(self, item: aiomqtt.Message) -> None:
            if item.qos:
                client.received += 1
            on_message(Message(item.topic.value, item.payload, item.retain, item.qos))

    client = _Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=client_id,
        queue_type=Handover,
        will=aiomqtt.Will(will.topic, will.payload, 1, will.retained) if will else None,
        clean_session=not keep_session,
        timeout=_TIMEOUT_S,
        keepalive=_KEEPALIVE_S,
        max_inflight_messages=_IN_FLIGHT,
        tls_context=(broker.tls_context or ssl.create_default_context())
        if broker.uses_tls
        else None,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    client.pending_calls_threshold = math.inf  # type: ignore[assignment]
    has_connected = False
    try:
        async with client:
            has_connected = True
            yield Connection(client, broker)
    except aiomqtt.MqttError as error:
        if has_connected:
            raise LinkError(f"The connection to the broker {broker} was lost.") from None
        raise _explained(error, broker) from None


def _explained(error: aiomqtt.MqttError, broker: Broker) -> LinkError:
    text, code = str(error), getattr(error, "rc", None)
    if getattr(code, "value", code) in _LOGIN_REFUSALS:
        return RefusalError(
            f"The broker {broker} refused the login; check mqtt.username and the password"
            " (BAROMON_MQTT_PASSWORD or mqtt.password_file)."
        )
    if "CERTIFICATE_VERIFY_FAILED" in text:
        cause = printable(text.partition("failed: ")[2].partition(" (_ssl")[0], 120).rstrip(".")
        return RefusalError(
            f"The certificate of the broker {broker} is not trusted ({cause}); name its authority"
            " in mqtt.ca_file, and use the host name that it was issued for."
        )
    if "refused" in text.lower():
        return LinkError(f"The broker {broker} refused the connection; start it, or check the URL.")
    if broker.uses_tls and ("SSL" in text or "timed out" in text or "reset" in text):
        return LinkError(
            f"The broker {broker} did not complete a TLS connection; check that the port speaks"
            " TLS, and whether it needs a client certificate (mqtt.cert_file)."
        )
    if "timed out" in text:
        return LinkError(
            f"The broker {broker} does not answer; check the URL, the login, and whether the port"
            " needs mqtts://."
        )
    cause = printable(text.rpartition("] ")[2])
    return LinkError(f"The broker {broker} cannot be reached ({cause}); check the URL.")
