"""Results in words, for the end of a live run and for `analyze`."""

from collections.abc import Iterator

from monitor.outputs import wording
from monitor.results import Estimate


def estimate_lines(estimate: Estimate) -> Iterator[tuple[str, str]]:
    """A label and a text for each thing that there is to say."""
    yield "State", estimate.message
    if brs := estimate.brs:
        yield "BRS", f"{brs.value:.2f} ms/mmHg, 95% interval {wording.span(brs.ci95, '.2f')}"
        yield "Precision", wording.precision_words(brs)
        yield "Targets", wording.joined(*map(wording.target_words, estimate.targets))
        yield (
            "Method",
            (
                f"{brs.estimator}, lag {estimate.lag}: {brs.segments:,}"
                f" {wording.segment_kind(brs)}, {brs.pairs:,} pairs, r"
                f" {wording.figure(brs.r, '.2f')}"
            ),
        )
        yield "Coupling", wording.coupling_words(estimate.coupling)
    yield (
        "Beats",
        wording.joined(
            wording.beat_words(estimate),
            wording.input_words(estimate),
            wording.INTERVALS[estimate.interval],
            by="; ",
        ),
    )
    for warning in estimate.warnings:
        yield "Warning", warning


def describe(title: str, estimate: Estimate) -> str:
    lines = (f"  {label:<10} {text}" for label, text in estimate_lines(estimate))
    return "\n".join([wording.joined(title, estimate.subject, estimate.phase), *lines])
