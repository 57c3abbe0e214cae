"""The manoeuvres of a whole recording."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from drivers.model.manoeuvre_edit import ManoeuvreEdit
from drivers.model.recording import Recording
from monitor.batch.analysis import Shown
from monitor.batch.people import Part, parts_of
from monitor.batch.rows import MANOEUVRE_COLUMNS, manoeuvre_row
from monitor.batch.stretches import Screened, screen
from monitor.core.manoeuvres import attempts
from monitor.manoeuvres.plan import Plan, edited
from monitor.manoeuvres.result import measure
from monitor.manoeuvres.strain import proposals
from monitor.results import Manoeuvre
from monitor.settings import Settings

if TYPE_CHECKING:
    from pandas import DataFrame


class Manoeuvres(Shown, list[Manoeuvre]):
    """Each attempt, in order."""

    source: tuple[Recording, Settings] | None = None  # for the report

    @property
    def settings(self) -> Settings | None:
        return self.source[1] if self.source else None

    def to_rows(self) -> list[dict[str, Any]]:
        """The rows of `baromon manoeuvres --csv`."""
        return [manoeuvre_row(each) for each in self]

    def to_frame(self) -> "DataFrame":
        """`to_rows` as a pandas DataFrame."""
        from pandas import DataFrame

        return DataFrame(self.to_rows(), columns=MANOEUVRE_COLUMNS)


def manoeuvres_of(
    recording: Recording, settings: Settings, given: Sequence[Plan] = (), *, find: bool = False
) -> list[Manoeuvre]:
    """A recording's manoeuvres. Given plans replace the markers, and are the last person's."""
    settings.for_species(recording.species).body.require_human("A manoeuvre")
    return [
        each
        for part in parts_of(recording, settings)[-1 if given else 0 :]
        for each in manoeuvres_in(part, screen(part.recording, settings), given, find=find)
    ]


def manoeuvres_in(
    part: Part, screened: Screened, given: Sequence[Plan] = (), *, find: bool = False
) -> list[Manoeuvre]:
    """One person's manoeuvres; with `find`, also the unmarked strains, as `proposed`."""
    remarks = [part.warning] if part.warning else []
    whole, results, edits = screened.whole, [], part.recording.manoeuvre_edits
    if given:  # times that are typed now overrule an earlier removal
        plans = edited(given, [each for each in edits if not each.removed], may_add=False)
    else:
        plans = edited(screened.plans, edits, may_add=True)
    if find:
        new = [
            each
            for each in proposals(screened.with_swings)
            if not any(plan.leads_to(each.kind, each.from_s) for plan in plans)
        ]
        plans += edited(new, edits, may_add=False)
    for plan, attempt in attempts(_one_after_another(plans)):
        result = measure(plan, screened.with_swings, attempt=attempt)
        warnings = (*result.warnings, *remarks)
        results.append(
            replace(result, subject=whole.subject, recording=part.number, warnings=warnings)
        )
    return results


def left_behind(
    edits: Sequence[ManoeuvreEdit], found: Sequence[ManoeuvreEdit]
) -> list[ManoeuvreEdit]:
    """The edits of manoeuvres that are not among those `found`, as when their marker is gone."""
    return [
        edit
        for edit in edits
        if not (edit.added or edit.removed)
        and not any(each.kind == edit.kind and abs(each.at_s - edit.at_s) < 0.01 for each in found)
    ]


def _one_after_another(plans: Sequence[Plan]) -> list[Plan]:
    ordered = sorted(plans, key=lambda plan: plan.from_s)
    return [
        replace(plan, until_s=min(plan.until_s, later.from_s))
        if later and later.from_s > (plan.to_s or plan.from_s)
        else plan
        for plan, later in zip_longest(ordered, ordered[1:])
    ]
