"""EDF and EDF+."""

import warnings
from collections.abc import Iterator

from drivers.errors import InputError
from drivers.text import printable
from drivers.waveform.samples import Input
from replay.formats.format import InputFile
from replay.markers import MAX_MARKERS
from replay.table.values import marker_record
from replay.waveform import Channel, ChosenChannels, Waveform

_BLOCK_S = 60


def is_edf(file: InputFile) -> bool:
    start = file.start
    return (
        start.startswith(b"0       ")
        and start[252:256].strip().isdigit()
        and b"\n" not in start[:256]
    )


def read_edf(file: InputFile) -> Waveform:
    import edfio

    stream, path, options = file.stream, file.path, file.options
    is_plain_file = path.is_file() and not hasattr(stream, "fileobj")
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            edf = edfio.read_edf(
                path if is_plain_file else stream.read(), header_encoding="latin-1"
            )
            signals, duration_s, is_continuous = edf.signals, edf.duration, edf.is_continuous
            channels = [
                Channel(s.label, s.physical_dimension, s.sampling_frequency) for s in signals
            ]
            notes = edf.annotations[:MAX_MARKERS]
            is_scaled = [
                s.physical_min != s.physical_max and s.digital_min != s.digital_max for s in signals
            ]
        except Exception:  # edfio's errors can quote the header, which describes a person
            raise InputError("its EDF header is damaged; export it again.") from None
    if not is_continuous:
        raise InputError("it is EDF+ with breaks between its records; export each part by itself.")
    selection = ChosenChannels(channels, options)
    if not all(is_scaled[at] for at in selection.positions):
        raise InputError("a channel has no physical range in its EDF header; export it again.")
    block_s = max(_BLOCK_S // edf.data_record_duration, 1) * edf.data_record_duration

    def inputs() -> Iterator[Input]:
        start_s = 0.0
        while start_s < duration_s - 1e-6:
            options.progress("Finding beats", start_s / duration_s)
            end_s = min(start_s + block_s, duration_s)
            yield selection.samples(
                signals[at].get_data_slice(start_s, end_s) for at in selection.positions
            )
            start_s = end_s

    waveform = selection.waveform(inputs(), "EDF")
    waveform.markers = [
        (note.onset, marker_record(printable(note.text) or "marker")) for note in notes
    ]
    if complaints:
        waveform.warnings.append("it is not as long as its header says; what is there was read.")
    return waveform
