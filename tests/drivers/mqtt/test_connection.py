import asyncio

import paho.mqtt.client as paho
import pytest

from drivers.mqtt.broker import Broker
from drivers.mqtt.connection import Caller, Message, until_drained
from tests.support.ward import in_a_loop


@pytest.mark.parametrize(
    "counts",
    [
        pytest.param([0, 0], id="nothing held"),
        pytest.param([20] * 250 + [7, 0], id="a fixed window"),
        pytest.param([59, 938, 2, 2], id="a growing window"),
        pytest.param([0, 20, 20, 3, 0], id="a late start"),
        pytest.param([3, 3, 2, 3, 3, 2], id="senders that never pause"),
    ],
)
def test_the_drain_ends_at_the_second_short_round_trip(counts):
    left = list(counts)

    async def round_trip():
        return left.pop(0)

    asyncio.run(until_drained(round_trip))
    assert not left


@in_a_loop
async def test_a_confirmation_that_finds_no_room_goes_out_when_there_is(new_broker, monkeypatch):
    broker, received, refused, confirmed = new_broker().start(), [], [], []
    send = paho.Client._sock_send

    def send_when_there_is_room(client, packet):
        if packet[0] == paho.PUBACK and len(refused) < 3:
            refused.append(packet)
            raise BlockingIOError
        confirmed.extend([packet] * (packet[0] == paho.PUBACK))
        return send(client, packet)

    monkeypatch.setattr(paho.Client, "_sock_send", send_when_there_is_room)
    async with Caller(Broker.from_url(broker.url)).connect(on_message=received.append) as link:
        await link.subscribe(["beats"])
        await link.publish([Message("beats", b"1")])
        await asyncio.sleep(0.3)
    assert (len(received), len(refused), len(confirmed)) == (1, 3, 1)
