"""One self-contained, printable page about a recording."""
