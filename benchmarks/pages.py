"""Fills the marked blocks of a page of the docs with fresh figures."""

import re

from tests.support.command import ROOT

DATA = ROOT.parent / "shared" / "data"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page, name, text):
    print(f"\n{name}\n{text}", flush=True)
    path = ROOT / "docs" / page
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    filled, count = block.subn(
        lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text("utf-8")
    )
    if count != 1:
        raise SystemExit(f"docs/{page} has no block called {name}.")
    path.write_text(filled, "utf-8")


def chosen(sections, names):
    if unknown := set(names) - set(sections):
        raise SystemExit(f"There is no section {unknown.pop()}; choose from {', '.join(sections)}.")
    return {name: sections[name] for name in names or sections}
