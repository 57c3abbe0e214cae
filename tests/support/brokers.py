import getpass
import os
import shutil
import signal
import socket
import threading
import time
import uuid
from pathlib import Path

import paho.mqtt.client as paho

from tests.support.command import Running, environment, strict_json, wait_for

MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
_AMQTT = str(Path(__file__).with_name("amqtt_broker.py"))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Broker:
    """Mosquitto or amqtt, as a process on loopback."""

    def __init__(self, kind, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._command = [_AMQTT, str(self.port), settings]
        self._folder, self._is_python = folder, kind != "mosquitto"
        if kind == "mosquitto":
            config = folder / f"mosquitto-{self.port}.conf"
            config.write_text(
                f"user {getpass.getuser()}\nset_tcp_nodelay true\npersistence true\n"
                f"persistence_location {folder}/\nlistener {self.port} 127.0.0.1\n{settings}\n"
            )
            self._command = [MOSQUITTO, "-c", str(config)]
        self.process = None
        self._clients = []

    def start(self):
        env = environment(self._folder)
        self._running = Running(self._command, self._folder, env, is_cold=not self._is_python)
        self.process = self._running.process
        wait_for(self._is_listening)
        return self

    def _is_listening(self):
        assert self.process.poll() is None, "the broker did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGCONT)
            self.process.send_signal(signal.SIGTERM)
            self.process.wait()
        if self.process:
            self._running.kill()

    def client(self, *topics, username=None):
        self._clients.append(Client(self.port, topics, username))
        return self._clients[-1]

    def close(self):
        for client in self._clients:
            client.close()
        self.stop()


class Client:
    """A plain paho client, which shares no code with baromon."""

    def __init__(self, port, topics, username=None):
        self.messages = []
        ready = threading.Event()
        self._paho = client = paho.Client(paho.CallbackAPIVersion.VERSION2, uuid.uuid4().hex)
        client.on_connect = lambda *_: (
            client.subscribe([(t, 1) for t in topics]) if topics else ready.set()
        )
        client.on_subscribe = lambda *_: ready.set()
        client.on_message = lambda _, __, m: self.messages.append((m, time.monotonic()))
        client.username_pw_set(username)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert ready.wait(30)

    def publish(self, topic, payload, *, retain=False, wait=True):
        sending = self._paho.publish(topic, payload, qos=1, retain=retain)
        if wait:
            sending.wait_for_publish(30)

    def texts(self, ending):
        return [m.payload.decode() for m, _ in list(self.messages) if m.topic.endswith(ending)]

    def objects(self, ending):
        return [strict_json(text) for text in self.texts(ending) if text]

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()
        self._paho.on_connect = None  # lets the client, and its sockets, go at once
