"""Whole recordings, with no rolling window, through the parts that the live engine uses."""
