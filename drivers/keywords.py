"""Messages name the command's flags. This puts them in Python's words, for the API."""

import difflib
import inspect
import re
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from drivers.errors import InputError, UsageError
from drivers.text import printable

_Given = ParamSpec("_Given")
_Result = TypeVar("_Result")

# The others are their flag with underscores.
_KEYWORDS = {
    "fs": "fs_hz",
    "pressure-delay": "pressure_delay_s",
    "from": "from_s",
    "to": "to_s",
    "window": "window_minutes",
    "one-person": "one_person=True",
    "redetect": "redetect=True",
    "no-clean": "clean=False",
    "no-edits": "edits=False",
    "phases": "analyze_phases",
    "baseline": 'phases={"baseline": ...}',
    "settle": 'phases={"settle_s": ...}',
    "site": 'pulse={"site": ...}',
}
_PAIR = r"\w+=[^\s,;)]*[^\s,;).]"
_FLAG = re.compile(
    r"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w/\\-]|\.\w)"
    rf"(?: (?:(?P<text>{_PAIR}(?:,{_PAIR})*|(?:ms|s|samples|mmhg|kpa|row|time|cp\d+)\b)"
    r"|(?P<number>-?\d+(?:\.\d+)?|[A-Z]{2,}\b)))?(?P<more> (?=--))?"
)


class KeywordError(UsageError, TypeError):
    """A keyword that does not exist, which is a wrong call and a wrong setting alike."""


def as_keywords(message: str) -> str:
    """`give --rr-unit samples --fs HZ` becomes `give rr_unit="samples", fs_hz=HZ`."""

    def keyword(match: re.Match[str]) -> str:
        name = _KEYWORDS.get(match["flag"], match["flag"].replace("-", "_"))
        value = f'"{match["text"]}"' if match["text"] else match["number"]
        return name + (f"={value}" if value else "") + (", " if match["more"] else "")

    return _FLAG.sub(keyword, message)


def no_such_keyword(name: str, known: dict[str, str], where: str = "") -> KeywordError:
    """`known` has each name, and how it is written in a call."""
    name = printable(name)
    near = [_KEYWORDS.get(name.replace("_", "-").rstrip("-"), "")]
    near += difflib.get_close_matches(name.lower(), known, 1)
    near += [each for each in known if each.startswith(name.lower())]
    hint = next((f"did you mean {known[each]}?" for each in near if each in known), None)
    return KeywordError(f"There is no keyword '{name}'{where}; {hint or 'help() lists them.'}")


def check_keywords(given: Iterable[str], known: dict[str, str]) -> None:
    for name in given:
        if name not in known:
            raise no_such_keyword(name, known)


def keywords_of(function: Callable[..., object]) -> dict[str, str]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.name for each in parameters if each.kind != each.VAR_KEYWORD}


def for_python(function: Callable[_Given, _Result]) -> Callable[_Given, _Result]:
    """A function of the API: its errors keep their type, and name keywords."""
    takes_any = inspect.getfullargspec(function).varkw is not None

    @wraps(function)
    def called(*args: _Given.args, **keywords: _Given.kwargs) -> _Result:
        if not takes_any:
            check_keywords(keywords, keywords_of(function))
        try:
            return function(*args, **keywords)
        except (InputError, UsageError) as error:
            error.args = (as_keywords(str(error)),)
            raise

    return called
