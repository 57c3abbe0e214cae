"""Runs asyncio in the same way on every system."""

import asyncio
import signal
from collections.abc import Callable, Coroutine
from typing import Any


def run_async(job: Coroutine[Any, Any, None], on_signal: Callable[[], None] | None = None) -> None:
    """`on_signal` is called for Ctrl-C, SIGTERM and a closed terminal."""
    # The MQTT client cannot use the event loop that Windows has by default.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()

        def handle(*_: object) -> None:
            if on_signal and not loop.is_closed():
                loop.call_soon_threadsafe(on_signal)

        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if on_signal else ():
            number = getattr(signal, name, None)
            is_under_nohup = (
                name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
            )
            if number and not is_under_nohup:
                signal.signal(number, handle)
        runner.run(job)
