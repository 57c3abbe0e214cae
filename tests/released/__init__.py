"""What users of the release rely on, tested through the public surface alone.

Everything in `stored` comes from commit 4ef949f: do not regenerate it from later code. A later
release may add flags, keys, fields, settings, columns and warnings, and may reword any message.
"""
