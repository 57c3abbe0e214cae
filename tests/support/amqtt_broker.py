"""amqtt as a program: the port, and settings in Mosquitto's words."""

import asyncio
import sys

from amqtt.broker import Broker


async def serve(port, settings):
    anonymous = {"allow_anonymous": "allow_anonymous false" not in settings}
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": anonymous},
    }
    await Broker(config).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(*sys.argv[1:]))
