"""Reads a plan, built in or from a file. An error names the line and the fix."""

import difflib
import os
import re
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from drivers.errors import UsageError
from drivers.text import printable
from monitor.config import read_toml
from monitor.core.visit_plan import MAX_STEPS, PlanStep, VisitPlan
from monitor.settings import broken_rule, first_error

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("plans").glob("*.toml"))}
_MAX_KIB = 64
_STEP_HEADER = re.compile(r"\s*\[\[\s*step\s*\]\]")


def load_plan(given: str) -> VisitPlan:
    path, name = BUILT_IN.get(given, Path(given)), printable(given, 300)
    if not (path.suffix or path.parent.name or os.path.isfile(path)):  # noqa: PTH113 (never raises)
        raise UsageError(f"There is no plan '{name}'; give {', '.join(BUILT_IN)} or a TOML file.")
    text, content = read_toml(path, "--plan", "a plan", _MAX_KIB)
    try:
        return VisitPlan.model_validate({"name": printable(path.stem)} | content)
    except ValidationError as error:
        fault = first_error(error)
        raise UsageError(f"{name}, line {_line_of(fault, text)}: {_explained(fault)}.") from None


def _line_of(fault: ErrorDetails, text: str) -> int:
    """The line of the key at fault, or else of its step. tomllib keeps no places."""
    lines, place = text.split("\n"), fault["loc"]
    starts = [at for at, line in enumerate(lines) if _STEP_HEADER.match(line)]
    first, end = 0, len(lines)
    if len(place) > 1 and isinstance(step := place[1], int) and step < len(starts):
        first, end = [*starts, end][step : step + 2]
    key = re.compile(rf"""[\s\["']*{re.escape(str(place[-1]))}\b""")
    return next((at for at in range(first, end) if key.match(lines[at])), first) + 1


def _explained(fault: ErrorDetails) -> str:
    place, key = fault["loc"], printable(str(fault["loc"][-1]))
    if fault["type"] == "extra_forbidden":
        known = [*PlanStep.model_fields] if len(place) > 1 else ["name", "step"]
        close = difflib.get_close_matches(key.lower(), known, 1)
        fix = f"you may mean {close[0]}" if close else f"the keys here are {', '.join(known)}"
        return f"there is no key {key}; {fix}"
    if place == ("step",) or fault["type"] == "model_type":
        return f"a plan has 1 to {MAX_STEPS} steps, each under a line [[step]]"
    return broken_rule(fault, "this step" if isinstance(place[-1], int) else key)
