"""The vectors of a MATLAB file, as waves if it has a pressure wave and else as beats."""

import numpy as np

from drivers.errors import InputError
from drivers.keywords import option
from drivers.model.names import heading
from drivers.model.recording import Recording
from drivers.model.roles import ROLES
from replay.formats.format import InputFile
from replay.formats.labchart import is_labchart_export, read_labchart_export
from replay.formats.mat_beats import beat_tables, is_fast, read_beat_table, read_series
from replay.formats.mat_file import Variables, load_variables, vectors_of
from replay.formats.mat_waves import channels_of, is_wave, read_physionet, read_waves
from replay.options import ReadOptions
from replay.signals.channels import ChannelFinder
from replay.signals.waveform import Waveform


def read_matlab(file: InputFile) -> Recording | Waveform:
    variables, options = load_variables(file), file.options
    if is_labchart_export(variables):
        return read_labchart_export(variables, options)
    if [*variables] == [("val",)] and (found := read_physionet(variables["val",], file)):
        return found
    with np.errstate(all="ignore"):  # a workspace holds anything
        return _read_vectors(variables, options)


def _read_vectors(variables: Variables, options: ReadOptions) -> Recording | Waveform:
    if not (vectors := vectors_of(variables)):
        raise InputError(
            "it has no vectors of numbers; save the signals or beats as plain vectors, and not as"
            " a table, a timetable or another object."
        )
    wants_waves = {"ecg", "pressure"} & options.columns.keys()
    may_be_series = not wants_waves and (options.columns or not any(map(is_fast, vectors)))
    if may_be_series and (found := read_series(vectors, options)) is not None:
        return found
    tables = beat_tables(vectors, options)
    if {"rr", "hr", "sbp"} & options.columns.keys() or options.rr_unit or options.sheet:
        return read_beat_table(tables or [vectors], vectors, options)
    channels = channels_of(variables, vectors, options)
    has_waves = any(
        run.fs_hz >= ROLES["pressure"].rates_hz[0] for each in channels for run in each.runs
    )
    if tables and not wants_waves:
        finder = ChannelFinder(channels, options)
        is_named = any(heading(each.name).role == "rr" for table in tables for each in table)
        may_be_waves = has_waves or any(map(is_wave, vectors))
        if not may_be_waves or (is_named and finder.pressure() is None):
            return read_beat_table(tables, vectors, options)
    if has_waves:
        return read_waves(channels, options)
    if wants_waves or any(map(is_wave, vectors)):
        raise InputError(
            "it holds samples, with no times in seconds or variable such as fs to give their"
            f" rate; give {option('fs_hz', 'HZ')}. If its rows are beats, name them as in"
            f" {option('columns', 'rr=1,sbp=2')}."
        )
    return read_beat_table([vectors], vectors, options)
