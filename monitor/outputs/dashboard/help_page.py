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
        "It is precise enough, a reflex is shown, and the signal is good. Use no other result.",
    ),
    ("Confidence", wording.INTERVAL_CAVEAT),
    ("Reflex", "Whether RR follows pressure more than chance allows."),
    ("Causal gain", "How much of a change in RR pressure itself explains, in ms/mmHg."),
    (
        "Precision",
        "On the methods page: the published measure, one standard deviation in percent. It is"
        " smaller than the confidence interval, and sets the 10% and 5% targets.",
    ),
    ("m", "Marker: starts a phase, and a fresh estimate, when you press Enter."),
    ("t", "Test: starts and guides a Valsalva, a stand, a tilt or deep breathing."),
    ("n", "Note: annotates the recording and changes no number."),
    ("s", "Subject: names a new one, and starts afresh."),
    ("u", "Undo or correct the last marker or subject, or leave out the last seconds."),
    ("y", "After a break: yes, it is the same person, so join the two sides."),
    ("1-7, Tab", "Pages. In a ward: arrows choose a bed, Enter opens it, w goes back."),
    ("q", "Quit, with a summary."),
)


def help_page(width: int) -> Block:
    page: Block = []
    for term, meaning in _ENTRIES:
        text = blocks.paragraph(meaning, min(width, 110) - _TERM_WIDTH - 1)
        page += blocks.beside([Text(term, "bold")], _TERM_WIDTH + 1, text)
    return [*page, Text(wording.DISCLAIMER, "bold")]
