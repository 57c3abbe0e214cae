"""Finds the end of what a broker queued for us, which MQTT itself does not mark.

A broker lets a fixed number of messages be unconfirmed at a time, 20 for Mosquitto, and sends the
next as each is confirmed. Our confirmations travel ahead of any later request. So while its queue
lasts, exactly that number arrive between a request and its answer, and never more. A round trip
that brings none, or fewer than an earlier one, has therefore seen the end of the queue.

This needs no clock, so it holds for any number of beds, on a link of any speed, and while senders
keep sending. A broker with no such limit sends its whole queue ahead of the first answer.
"""

from collections.abc import Awaitable, Callable

_SHORT_TRIPS = 2  # one is proof; the second is a margin for brokers that refill a little late


async def until_drained(round_trip: Callable[[], Awaitable[int]]) -> None:
    """`round_trip` asks the broker something, and counts the messages ahead of its answer."""
    fullest = short_trips = 0
    while short_trips < _SHORT_TRIPS:
        count = await round_trip()
        if count > fullest:
            fullest, short_trips = count, 0
        elif count == 0 or count < fullest:
            short_trips += 1
