"""Plays rows through a real outlet, faster than real time. `Lab` starts it."""

import json
import os
import socket
import sys
import time

import numpy as np


def play(values, times_s, labels, rate_hz=0, markers=()):
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    assert os.environ["LSLAPICFG"]
    import pylsl

    info = pylsl.StreamInfo("Amp", "Physio", len(labels), rate_hz, "double64", "serial-1")
    info.set_channel_labels(labels)
    outlets = [pylsl.StreamOutlet(info)]
    if markers:
        outlets.append(pylsl.StreamOutlet(pylsl.StreamInfo("Cues", "Markers", 1, 0, "string", "c")))
    while not all(outlet.have_consumers() for outlet in outlets):
        time.sleep(0.02)
    began_s, random = pylsl.local_clock(), np.random.default_rng(0)
    for number, rows in enumerate(np.array_split(np.arange(len(values)), 200)):
        stamps_s = began_s + times_s[rows] + random.uniform(0, 0.009)
        outlets[0].push_chunk(values[rows].tolist(), stamps_s.tolist())
        time.sleep(0.002)
        if markers and number == 5:  # once the signal flows, and ahead of their place in it
            time.sleep(0.7)
            for time_s, label in markers:
                outlets[1].push_sample([label], began_s + time_s)
            time.sleep(0.3)
    time.sleep(120)


if __name__ == "__main__":
    play(**np.load(sys.argv[1]), **json.loads(sys.argv[2]))
