"""One live run: the ward with its journals, outputs and log, and the summary at its end."""

import logging
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from io import TextIOWrapper
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from drivers.errors import InputError, UsageError
from drivers.model.species import SPECIES
from drivers.text import counted, printable
from monitor.cli import setup
from monitor.cli.flags import LiveFlags
from monitor.cli.loop import run_async
from monitor.cli.run_reports import FinishedVisits, has_forgotten, write_reports
from monitor.cli.visit_details import visit_details
from monitor.config import Config
from monitor.live.details import Known
from monitor.live.feeds import Feed
from monitor.live.guiding import PlannedRun
from monitor.live.journal.archive import Archive
from monitor.live.ward import Ward
from monitor.outputs import LiveRun, outputs_for
from monitor.outputs.until import Until
from monitor.render import summary, wording
from monitor.render.manoeuvre_tables import manoeuvre_lines
from monitor.render.report.document import check_report
from monitor.render.report.norms import Norm
from monitor.render.report.provenance import Origin, period_words
from monitor.render.result_tables import against_baseline
from monitor.results import Estimate
from replay.player import Pace
from replay.reader import name_of

if TYPE_CHECKING:
    from monitor.outputs.web.server import LiveServer

_BYTES_A_FILE = 10 * 1024**2
_OLD_FILES = 3


def screen_kind(*, as_json: bool) -> Literal["dashboard", "json", "plain"]:
    if as_json:
        return "json"
    can_draw = sys.stdout.encoding.lower().startswith("utf") and os.environ.get("TERM") != "dumb"
    return "dashboard" if sys.stdout.isatty() and can_draw else "plain"


def is_attended(flags: LiveFlags) -> bool:
    """Whether the run has a screen from which someone can act."""
    return flags.web or screen_kind(as_json=flags.json) == "dashboard"


@contextmanager
def serving(feeds: Sequence[Feed]) -> Iterator["LiveServer"]:
    """The server of the page, whose address is printed."""
    from monitor.outputs.web.server import live_server

    with live_server(repr([(feed.origin, *feed.beds) for feed in feeds])) as server:
        setup.say(f"The monitor's page is at {server.address}")
        yield server


def run_session(
    config: Config,
    feeds: Sequence[Feed],
    label: str,
    flags: LiveFlags,
    planned: PlannedRun | None = None,
    *,
    pace: Pace | None = None,
    resume: bool = False,
    played: Origin | None = None,
) -> None:
    """Run the ward until it ends, and sum up. Only a replay has a `pace` and is `played`."""
    config = _for_plan(config, feeds, planned, flags) if planned else config
    live = config.live
    if (beds := sum(len(feed.beds) for feed in feeds)) > config.limits.beds:
        raise UsageError(
            f"{beds:,} beds are over the limit of {config.limits.beds:,}; ask for fewer, or raise"
            " limits.beds in config.toml."
        )
    if live.report:
        check_report(live.report, [])
    is_one_bed = beds == len(feeds) == 1
    details = visit_details(flags, is_one_person=is_one_bed, has_report=bool(live.report))
    if live.record:
        setup.check_journal_folder(live.journal_folder)
    if live.log:
        start_log(live.log)
    with ExitStack() as stack:
        run = LiveRun(
            label=label,
            screen=screen_kind(as_json=flags.json),
            stamp_of=lambda _: {"monitor": live.monitor_id},
            is_replay=pace is not None,
            pace=pace,
            sources=tuple(feed.source for feed in feeds),
            server=stack.enter_context(serving(feeds)) if flags.web else None,
            airway_gain=flags.airway_gain,
        )
        archive = None
        if live.record:
            archive = Archive(
                live.journal_folder,
                config.analysis,
                force_resume=resume,
                keeps_samples=live.samples,
            )
            stack.callback(archive.close)
        ward = Ward(
            config,
            archive,
            is_replay=run.is_replay,
            clock=pace.clock if pace else None,
            has_operator=is_attended(flags),
            planned=planned,
            known=Known(details.given, details.listed),
        )
        ward.outputs += outputs_for(ward.view, run)
        if run.server:
            run.server.finished = FinishedVisits(ward, played, details.norms, stack)
        stack.callback(_sum_up, ward, played, details.norms, time.time(), as_json=flags.json)
        run_async(ward.run(feeds), ward.stop)
    if failed := [journal for journal in ward.journals if journal.failure]:
        remedy = "make room, or choose a folder with --record"
        if all(journal.has_vanished and not journal.error for journal in failed):
            remedy = "leave its files in place until the run has ended"
        raise InputError(f"The journal is incomplete; {remedy}.")


def _for_plan(
    config: Config, feeds: Sequence[Feed], planned: PlannedRun, flags: LiveFlags
) -> Config:
    """Settings with each precision of the plan among their targets."""
    plan, targets = planned.plan, config.precision.targets_pct
    for feed in feeds if any(step.manoeuvre for step in plan.steps) else ():
        SPECIES[feed.species or config.species].require_human("--plan with a manoeuvre")
    waits = [step.name for at, step in enumerate(plan.steps) if plan.needs_key(at)]
    if waits and planned.orders == "given" and not is_attended(flags):
        setup.say(
            f"Warning: '{waits[0]}' waits for the technician. With no dashboard and no --web, only"
            " a marker or a manoeuvre from the source can begin it."
        )
    more = {step.until for step in plan.steps if step.until} - set(targets)
    return setup.with_flag(config, "--plan", "precision.targets_pct", (*targets, *sorted(more)))


def _ended_by_until(ward: Ward) -> list[Estimate]:
    """Each bed's closing estimate, if it was `--until` that ended the run."""
    if not any(isinstance(each, Until) and each.has_stopped for each in ward.outputs):
        return []
    ended = (bed.recordings[-1].phases for bed in ward.beds.values())
    return [phases[-1][0] for phases in ended if phases]


def _outcome_words(closing: Estimate) -> str:
    outcome = {
        "measured": "BRS is measured",
        "low": "the gain is low, so use its bound and not the BRS",
        None: f"judged as a whole, it is NOT ready ({wording.state_words(closing)})",
    }[closing.outcome]
    return f"Outcome for {closing.bed}: {outcome}."


def _sum_up(
    ward: Ward, played: Origin | None, norms: Sequence[Norm], started_s: float, *, as_json: bool
) -> None:
    with suppress(OSError):  # the terminal may be gone
        if not as_json:
            _print_summary(ward)
        for remark in ward.remarks:
            setup.say(remark)
        _tell_of_forgotten(ward)
        _list_journals(ward)
    if ward.config.live.report:
        during = Origin(f"during the run of {period_words(started_s, time.time())}", ())
        write_reports(ward, ward.config.live.report, played or during, norms)


def _print_summary(ward: Ward) -> None:
    parts = []
    for name, bed in ward.beds_of_run:
        for phases in (list(each.phases) for each in bed.recordings if each.phases):
            parts.append(summary.describe(name, phases[-1][0]))
            if len(phases) > 1:
                parts.append(
                    summary.phases(name, against_baseline(phases, ward.config.phases.baseline))
                )
        for logs in bed.recordings:
            if results := logs.manoeuvres.results:
                parts += ["", wording.joined(name, logs.subject), *manoeuvre_lines(results)]
    if closing := _ended_by_until(ward):
        parts += ["", *map(_outcome_words, closing)]
    if parts:
        print("", *parts, wording.DISCLAIMER, sep="\n", flush=True)


def _tell_of_forgotten(ward: Ward) -> None:
    for name, bed in ward.beds_of_run:
        if has_forgotten(bed):
            remedy = "; `baromon analyze JOURNAL --phases` gives them" if ward.journals else ""
            setup.say(
                f"Only the last {len(bed.recordings)} recordings of {name} were kept in memory, so"
                f" the earlier ones have no summary or report{remedy}."
            )


def _list_journals(ward: Ward) -> None:
    for path in (journal.path for journal in ward.journals if not journal.failure):
        setup.say(f"Recorded in {printable(str(path), 1000)}")
    for journal in ward.journals:
        if journal.failure:
            lost_s = journal.samples.lost_s
            samples = f" and {lost_s:,.0f} s of samples" if lost_s else ""
            setup.say(
                f"NOT fully recorded: {journal.lost_beats:,} of"
                f" {counted(journal.beats, 'beat')}{samples}"
                f" {'are missing from' if journal.has_vanished else 'could not be written to'}"
                f" {printable(str(journal.path), 1000)} ({journal.failure})."
            )


class _PrivateLog(RotatingFileHandler):
    def _open(self) -> TextIOWrapper:
        # Notices name subjects and quote notes.
        os.close(os.open(self.baseFilename, os.O_CREAT | os.O_APPEND | os.O_WRONLY, 0o600))
        return super()._open()

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """Say nothing: a full disk must not put a traceback on the dashboard."""


def start_log(path: Path) -> None:
    try:
        handler = _PrivateLog(
            path, maxBytes=_BYTES_A_FILE, backupCount=_OLD_FILES, encoding="utf-8"
        )
    except OSError as error:
        raise InputError(
            f"Cannot write {name_of(path)}: {(error.strerror or '').lower()}; check --log."
        ) from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log = logging.getLogger("baromon")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
