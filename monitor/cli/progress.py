"""A progress bar on standard error, where that is a terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from replay.options import Progress, no_progress


@contextmanager
def progress_bar(above: Sequence[str] = ()) -> Iterator[Progress]:
    """`above` are lines to show over it while it lasts; the caller may change them meanwhile."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console, Group
    from rich.live import Live
    from rich.text import Text

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),  # moves even while one long step does not
    )
    task = bar.add_task("Reading", total=1.001)  # at its total the clock would stop
    with Live(
        get_renderable=lambda: Group(*map(Text, list(above)), bar),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield lambda activity, share: bar.update(task, description=activity, completed=share)
