"""What the service asks of an output."""

import asyncio

from monitor.results import Update


class Output:
    """Nothing that the service calls directly may block: ingestion never waits for an output."""

    def publish(self, update: Update) -> None:
        raise NotImplementedError

    def report_link(self, link: str, problem: str | None) -> None:
        """A port or a broker has come up (None), or has this problem."""

    def alert(self, topic: str, problem: str | None) -> None:
        """Some other trouble has begun or grown, or is over (None)."""

    async def run(self) -> None:
        """Work in the background. Returning ends the service."""
        await asyncio.Event().wait()

    async def catch_up(self) -> None:
        """Return when there is room for more. Only a replay waits for this."""

    async def drain(self) -> None:
        """Deliver what is left, while `run` is still running."""
