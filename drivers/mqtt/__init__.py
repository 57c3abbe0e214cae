"""The one place that knows the MQTT client. aiomqtt is asyncio-mqtt under its present name."""

from drivers.mqtt.caller import Caller
from drivers.mqtt.connection import Connection, Message

__all__ = ["Caller", "Connection", "Message"]
