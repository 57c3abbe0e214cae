"""Bytes in, records out, with no I/O.

A decoder's output does not depend on how its input is cut into chunks. It never raises on what a
device sends, holds a bounded number of bytes, and reports what it cannot read as a garbled Gap.
"""
