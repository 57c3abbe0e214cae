"""What the words on the dashboard mean."""

from rich.text import Text

from monitor.outputs.dashboard import blocks
from monitor.outputs.dashboard.blocks import Block
from monitor.render import wording

_TERM_WIDTH = 15
_ENTRIES = (
    ("BRS", "How many ms the heart period lengthens for each mmHg of systolic pressure."),
    (
        "READY",
        "The loosest target is reached, coupling is shown, and the signal is good. Use no other"
        " result.",
    ),
    (
        "By beat pairs",
        "The published precision: the slope's standard deviation over 1,000 resamplings of beat"
        " pairs, in percent.",
    ),
    ("By whole events", "The same, resampling whole events. Larger, and nearer the truth."),
    ("Interval", wording.INTERVAL_CAVEAT),
    (
        "Coupling",
        "Pressure and interval move together more than chance allows (z of 3 or more). Lag is the"
        " beats between the two.",
    ),
    ("m", "Marker: starts a phase, and a fresh estimate, when you press Enter."),
    ("n", "Note: annotates the recording and changes no number."),
    ("s", "Subject: names a new one, and starts afresh."),
    ("y", "After a break: yes, it is the same person, so join the two sides."),
    ("1-5, Tab", "Pages. In a ward: arrows choose a bed, Enter opens it, w goes back."),
    ("q", "Quit, with a summary."),
)


def help_page(width: int) -> Block:
    page: Block = []
    for term, meaning in _ENTRIES:
        text = blocks.paragraph(meaning, min(width, 110) - _TERM_WIDTH - 1)
        page += blocks.beside([Text(term, "bold")], _TERM_WIDTH + 1, text)
    return [*page, Text(wording.DISCLAIMER, "bold")]
