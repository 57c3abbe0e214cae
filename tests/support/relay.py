import asyncio
from contextlib import asynccontextmanager, suppress


class Relay:
    """A slow link to a port on loopback, which can be cut."""

    def __init__(self, port, delay_s):
        self._port, self._delay_s = port, delay_s
        self._writers = []

    @asynccontextmanager
    async def serving(self):
        server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            server.close()
            self.cut()

    def cut(self):
        for writer in self._writers:
            writer.transport.abort()

    def cut_near_ends(self):
        """As a reset that the server does not hear of. Returns the ends that it still holds."""
        for writer in self._writers[::2]:
            writer.transport.abort()
        return self._writers[1::2]

    async def _join(self, near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
        self._writers += [near_writer, far_writer]
        with suppress(OSError, asyncio.CancelledError):
            await asyncio.gather(
                self._carry(near_reader, far_writer), self._carry(far_reader, near_writer)
            )

    async def _carry(self, reader, writer):
        def write(data):
            if not writer.is_closing():
                writer.write(data)

        while data := await reader.read(65_536):
            asyncio.get_running_loop().call_later(self._delay_s, write, data)
