"""The full-screen view. Pages are plain functions from state and a size to lines of `Text`.

Outside text is never markup, and whatever a colour says, a word or a shape says too.
"""
