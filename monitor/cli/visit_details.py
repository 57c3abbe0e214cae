"""What a report says of the person and the visit, from flags and from a sheet of subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from drivers.errors import UsageError
from drivers.model.records import DETAILS, MAX_DETAIL_CHARS
from drivers.text import printable
from monitor.cli.flags import DetailFlags
from monitor.render.report.norms import Norm, load_norms
from replay.reader import blaming, name_of
from replay.subjects import SubjectSheet, age_of, read_subjects, sex_of


@dataclass(frozen=True)
class VisitDetails:
    given: Mapping[str, str] = field(default_factory=dict)
    sheet: SubjectSheet | None = None
    norms: Sequence[Norm] = ()

    def listed(self, subject: str | None) -> Mapping[str, str]:
        """The subject's details in the sheet. A name in doubt has none: a run must go on."""
        return self.sheet.details_if_clear(None, _code_of(subject)) if self.sheet else {}

    def of_file(self, path: Path, subject: str | None) -> tuple[dict[str, str], list[str]]:
        """A file's details, in which the flags overrule the sheet, and the warnings about them."""
        with blaming(path):
            listed = self.sheet.details_of(path, _code_of(subject)) if self.sheet else {}
        missing = f"Warning: the sheet of subjects has no row for {name_of(path)}."
        return {**(listed or {}), **self.given}, [missing] * (listed is None)


def _code_of(subject: str | None) -> str | None:
    """The code to look up, so that the demonstration's S07 is practised with the row of S07."""
    return subject and subject.removeprefix("simulated ")


def visit_details(flags: DetailFlags, *, is_one_person: bool, has_report: bool) -> VisitDetails:
    given = {key: printable(getattr(flags, key) or "", MAX_DETAIL_CHARS) for key in DETAILS}
    given = {key: text for key, text in given.items() if text}
    if "age" in given and age_of(given["age"]) is None:
        raise UsageError(f"--age is in years, as in 54; not '{given['age']}'.")
    if "sex" in given:
        given["sex"] = sex_of(given["sex"]) or given["sex"]
    if not is_one_person and (personal := [key for key in given if key != "operator"]):
        raise UsageError(
            f"--{personal[0]} is of one person, so it needs one recording or bed; for several,"
            " give --subjects SHEET."
        )
    if flags.norms and not has_report:
        raise UsageError("--norms adds to a report; add --report.")
    sheet = None
    if flags.subjects:
        with blaming(flags.subjects):
            sheet = read_subjects(flags.subjects)
    return VisitDetails(given, sheet, load_norms(flags.norms))


def details_for_files(
    flags: DetailFlags, files: Sequence[Path], report: Path | None
) -> VisitDetails:
    idle = [key for key, value in flags.values_of(DetailFlags).items() if value]
    if idle and report is None:
        raise UsageError(f"--{idle[0]} adds to a report; add --report.")
    return visit_details(flags, is_one_person=len(files) == 1, has_report=True)
