"""One module for each layout, and the table of them.

The first format that recognises a file reads it. Text comes after binary, since asking for a binary
file's lines is an error. A module imports its heavy library inside the function that reads.
"""

from replay.formats import (
    acqknowledge,
    described,
    edf,
    finapres,
    format,
    journal,
    journal_waveform,
    json_lines,
    labchart,
    mat_file,
    matlab,
    nova_folder,
    own_waves,
    polar,
    tables,
    wfdb,
    xdf,
)
from replay.formats.format import Format, has_export_beside

FORMATS = (
    Format(
        "Finapres NOVA export",
        "folder",
        (),
        nova_folder.is_nova_folder,
        nova_folder.read_nova_folder,
    ),
    Format("baromon export", "binary", (), own_waves.is_export, own_waves.read_export),
    Format("WFDB", "binary", (".hea",), wfdb.is_wfdb, wfdb.read_wfdb, wfdb.is_wfdb_companion),
    Format(
        "Nexfin pressure",
        "binary",
        (".bin",),
        finapres.is_nexfin_pressure,
        finapres.read_nexfin_pressure,
    ),
    Format("EDF", "binary", (".edf", ".bdf"), edf.is_edf, edf.read_edf),
    Format(
        "MATLAB",
        "binary",
        (".mat",),
        mat_file.is_matlab,
        matlab.read_matlab,
        has_export_beside(".mat"),
    ),
    Format("XDF", "binary", (".xdf",), xdf.is_xdf, xdf.read_xdf, has_export_beside(".xdf")),
    Format(
        "not read",
        "binary",
        format.UNREAD_SUFFIXES,
        format.is_unread,
        format.refuse_unread,
        has_export_beside(*format.UNREAD_SUFFIXES),
    ),
    Format(
        "AcqKnowledge",
        "binary",
        (".acq",),
        acqknowledge.is_acq,
        acqknowledge.read_acq,
        has_export_beside(".acq"),
    ),
    Format("Excel", "binary", (".xlsx", ".xls"), tables.is_workbook, tables.read_workbook),
    Format(
        "BIDS physio",
        "text",
        (),
        described.is_bids,
        described.read_bids,
        described.is_bids_companion,
    ),
    Format("OpenSignals", "text", (".txt",), described.is_opensignals, described.read_opensignals),
    Format("journal", "text", (".csv",), journal.is_journal, journal_waveform.read),
    Format("LabChart", "text", (".txt",), labchart.is_labchart, labchart.read_labchart),
    Format(
        "AcqKnowledge text",
        "text",
        (".txt",),
        acqknowledge.is_text_export,
        acqknowledge.read_text_export,
    ),
    Format("JSON lines", "text", (".jsonl",), json_lines.is_json, json_lines.read_json_lines),
    Format("Polar", "text", (".hrm",), polar.is_polar, polar.read_polar),
    Format("BeatScope Easy", "text", (".txt",), finapres.is_beatscope, finapres.read_beatscope),
    Format(
        "Nexfin",
        "text",
        (".csv",),
        finapres.is_nexfin,
        finapres.read_nexfin,
        finapres.is_nexfin_companion,
    ),
    Format("Finapres NOVA", "text", (".csv",), finapres.is_nova, finapres.read_nova),
    Format("table", "text", (".csv", ".tsv", ".txt", ".dat"), lambda file: True, tables.read_plain),
)
