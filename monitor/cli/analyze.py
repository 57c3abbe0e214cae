"""`analyze`."""

from pathlib import Path

from monitor.analysis.result import analyze_stretch
from monitor.analysis.stretches import Selection, cut_stretches
from monitor.cli import setup
from monitor.cli.flags import AnalysisFlags, ReaderFlags
from monitor.outputs import summary
from monitor.outputs.wire import stamped
from replay.reader import name_of


def analyze_files(
    files: list[Path],
    selection: Selection,
    markers: Path | None,
    as_json: bool,
    analysis: AnalysisFlags,
    reader: ReaderFlags,
) -> None:
    settings = setup.configured(analysis).analysis
    for path in files:
        records = setup.open_recording(path, reader, markers)
        for stretch in cut_stretches(records, settings, selection):
            result = analyze_stretch(stretch, settings, str(path))
            print(stamped(result, None) if as_json else summary.describe(name_of(path), result))
