"""Runs every command and example in the README and the docs."""

import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest
import typer

from drivers.model.records import Gap
from drivers.protocols.lines import LinesDecoder
from drivers.protocols.messages import decode_block
from monitor.cli.commands import app
from monitor.cli.examples import write_examples
from monitor.config import load_config
from monitor.live.plan_file import load_plan
from tests.support.beats import read_rows, simulated, write_table
from tests.support.command import ROOT, wait_for
from tests.support.plans import address_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language, pages=PAGES):
    texts = (page.read_text("utf-8") for page in pages)
    return [
        block
        for text in texts
        for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    ]


# Each command, and the lines of output that are shown under it.
COMMANDS = {
    command: shown
    for block in blocks("console")
    for command, *shown in map(str.splitlines, re.split(r"(?m)^\$ ", block)[1:])
}
[DEMO] = [command for command in COMMANDS if "--record practice" in command]


def examples():
    """One of each subcommand starts from nothing, so that its own imports are tried."""
    commands = [command for command in COMMANDS if command != DEMO]
    cold = {command.split()[1]: command for command in commands}.values()
    return [pytest.param(each, marks=[pytest.mark.cold] * (each in cold)) for each in commands]


@pytest.fixture
def samples(made_samples, tmp_path):
    shutil.copytree(made_samples, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def made_samples(tmp_path_factory):
    """The files that the examples name."""
    folder = tmp_path_factory.mktemp("samples")
    write_examples(folder)
    return folder


@pytest.mark.slow
def test_one_command_writes_the_files_and_never_over_others(baromon, made_samples, tmp_path):
    baromon("examples")
    for made in made_samples.rglob("*.*"):
        written = tmp_path / "examples" / made.relative_to(made_samples)
        assert written.read_bytes() == made.read_bytes()
    (mine := tmp_path / "examples/beats.csv").write_text("mine")
    assert "not empty" in baromon("examples", status=2).stderr
    assert mine.read_text() == "mine"


@pytest.mark.slow
@pytest.mark.usefixtures("samples")
@pytest.mark.parametrize("command", examples())
def test_each_command_runs(command, baromon, request):
    shown = COMMANDS[command]
    command = command.replace("--speed 20", "--speed max")
    if "--web" in command:  # it waits for a technician; test_web.py plays one
        address_of(running := baromon.start(*shlex.split(command)[1:]))
        wait_for(lambda: running.lines)
        running.stop()
        return
    if "/dev/ttyUSB0" in command:
        cable = request.getfixturevalue("cable")
        command = command.replace("/dev/ttyUSB0", str(cable.path))
    if "mqtt://localhost" in command:
        command = command.replace(
            "mqtt://localhost", request.getfixturevalue("new_broker")("amqtt").start().url
        )
    if "analyze practice" in command:
        baromon(*shlex.split(DEMO)[1:], "--speed", "max")
    program, *arguments = shlex.split(command)
    assert program == "baromon"
    running = baromon.start(*arguments)
    if arguments[0] in ("run", "watch"):
        running.wait_for_error("is connected")
        running.stop()
        return
    while "tty" in command and running.process.poll() is None:
        cable.read()
    running.wait()
    assert running.lines or running.errors[-1].startswith(("Sent.", "Wrote "))
    printed = [line.split() for line in running.lines]
    assert [line for line in shown if line.split() not in printed] == []


@pytest.mark.slow
@pytest.mark.usefixtures("samples")
@pytest.mark.parametrize("example", blocks("python"), ids=lambda code: code.split("\n\n")[1][:30])
def test_each_python_example_runs(example, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "None" not in done.stdout.splitlines()


@pytest.mark.parametrize("example", blocks("toml"), ids=lambda text: text.split()[0])
def test_each_configuration_is_valid(example, tmp_path):
    (tmp_path / "config.toml").write_text(example)
    path = tmp_path / "config.toml"
    assert (load_plan(str(path)) if "[[step]]" in example else load_config(path)).model_fields_set


def test_each_message_and_line_is_understood():
    beats, block = blocks("json", [ROOT / "docs/mqtt.md"])
    [lines] = blocks("text", [ROOT / "docs/devices.md"])
    records = LinesDecoder().feed((beats + lines).encode())
    assert len(records) == 8
    assert not any(isinstance(record, Gap) for record in [*records, decode_block(block.encode())])


@pytest.mark.slow
def test_the_access_list_lets_a_device_reach_a_viewer_by_way_of_the_monitor(
    baromon, new_broker, tmp_path
):
    (tmp_path / "acl").write_text(blocks("text", [ROOT / "docs/mqtt.md"])[0])
    url = new_broker(settings=f"allow_anonymous true\nacl_file {tmp_path}/acl").start().url
    monitor, viewer = (
        baromon.start(*command, url.replace("//", f"//{user}@"), "--json")
        for user, command in (("monitor", ("run", "--mqtt")), ("viewer", ("watch",)))
    )
    monitor.wait_for_error("is connected", 2)
    viewer.wait_for_error("is connected")
    path = write_table(tmp_path / "a.csv", simulated(20))
    for bed in ("other", "bed7"):
        baromon(
            "send",
            path,
            "--to",
            url.replace("//", "//bed7@"),
            "--bed",
            bed,
            "--speed",
            "max",
            status=int(bed != "bed7"),
        )
    viewer.wait_for_beats(20, bed="bed7")
    assert viewer.objects(bed="other") == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_and_flag_exists(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8")) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
        ]
    group = typer.main.get_command(app)
    flags = {
        name for each in (group, *group.commands.values()) for p in each.params for name in p.opts
    }
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) <= flags | {"--help"}


@pytest.mark.slow
def test_the_technicians_visit_ends_in_a_clean_report(terminal, baromon):
    ready, waiting = map(str.strip, blocks("screen", [ROOT / "docs/getting-started.md"]))
    screen = terminal(*shlex.split(DEMO)[1:])
    screen.wait_for("Signal ok")
    screen.press("5")
    screen.wait_for("accepted", "●")
    screen.press("1")
    screen.wait_for(ready)
    screen.press("++")
    for step in (
        "Deep breathing, attempt 1",
        "Valsalva, attempt 1",
        "Valsalva, attempt 2",
        "4: Tilt",
    ):
        screen.wait_for(step, waiting)
        screen.press("g")
        screen.wait_for("Plan of demo")
        screen.press("\r")
    screen.wait_for("finished", "q leaves")
    screen.press("q")
    status, printed = screen.wait()
    assert (status, "The report is in S07.pdf" in printed) == (0, True)
    review = baromon.start("review", "practice", "--no-browser")
    wait_for(lambda: any("http://" in line for line in review.lines))
    review.stop(signal.SIGINT)
    rest, tilt = baromon.json("analyze", "practice", "--phases")
    assert [(each["phase"], each["ready"], each["warnings"]) for each in (rest, tilt)] == [
        ("rest", True, []),
        ("tilt", True, []),
    ]
    assert tilt["baseline"]["ratio"] < 0.5
    assert [each["usable"] for phase in (rest, tilt) for each in phase["manoeuvres"]] == [True] * 4


@pytest.mark.slow
@pytest.mark.usefixtures("samples")
def test_the_programs_path_ends_in_a_ready_estimate(baromon, new_broker):
    url = new_broker().start().url
    [block] = blocks("console", [ROOT / "docs/mqtt.md"])
    run, watch, send = (
        shlex.split(line.replace("mqtt://localhost", url))[2:] for line in block.splitlines()
    )
    running = [baromon.start(*each) for each in (run, watch)]
    for each in running:
        each.wait_for_error("is connected")
    baromon(*send)
    running[1].wait_for_estimate(
        lambda each: each["ready"] and each["brs"]["value"] > 0, bed="bed2"
    )


@pytest.mark.slow
@pytest.mark.usefixtures("samples")
def test_the_researchers_path_finds_the_planted_difference(baromon):
    [study] = [command for command in COMMANDS if command.startswith("baromon study")]
    assert "Warning" not in baromon(*shlex.split(study)[1:]).stderr
    rows = read_rows(baromon.folder / "results/comparisons.csv")
    [main] = [row for row in rows if (row["index"], row["selection"]) == ("causal", "sound")]
    assert float(main["p"]) < 0.05
    assert (baromon.folder / "results/figures/main.pdf").read_bytes().startswith(b"%PDF")
