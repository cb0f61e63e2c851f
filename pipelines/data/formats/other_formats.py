"""Files of programs that statspec does not read: what each is, and how to get a CSV file out of it."""

import re
from typing import NamedTuple

from ...errors import InputError

HEAD_BYTES = 2000


class Format(NamedTuple):
    name: str
    suffixes: str
    way_out: str
    # How a file begins, whatever it is called.
    signature: bytes | None = None


_EXPORT = "Open it there, and export the data as CSV."
_FORMATS = (
    Format(
        "a GraphPad Prism project",
        ".pzfx .pzf .pzm .prism",
        "In Prism, open the data table and choose File > Export, as CSV.",
        rb"(?s)\W*<\?xml.{0,200}<GraphPadPrismFile|PCFFGRA4",
    ),
    Format("a jamovi file", ".omv .omt", "In jamovi, choose Export from the menu, as CSV."),
    Format("a JASP file", ".jasp", "In JASP, choose Export Data from the menu, as CSV."),
    Format(
        "an R data file",
        ".rds .rdata .rda",
        'In R, read it with readRDS() or load(), then call write.csv(x, "data.csv", row.names = FALSE).',
        rb"RD[XAB][23]\n[XAB]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n",
    ),
    Format(
        "a MATLAB or Octave file",
        ".mat",
        'Load it there, then call writetable(x, "data.csv") or csvwrite("data.csv", x).',
        rb"MATLAB \d\.\d MAT-file|# Created by Octave",
    ),
    Format("a JMP table", ".jmp", _EXPORT),
    Format("a Minitab file", ".mtw .mpj .mwx .mpx", _EXPORT),
    Format("an Origin project", ".opj .opju", _EXPORT),
    Format("a SigmaPlot notebook", ".jnb", _EXPORT),
    Format("a Statistica file", ".sta", _EXPORT),
    Format("an Apple Numbers file", ".numbers", "In Numbers, choose File > Export To, as CSV or Excel."),
    Format("SPSS output, not data", ".spv .spo", "Name the .sav file instead."),
    Format("a SAS catalogue, not data", ".sas7bcat", "Name the .sas7bdat file instead."),
    Format("an Access database", ".mdb .accdb", _EXPORT),
    Format("an SQLite database", ".sqlite .sqlite3", "Export the table as CSV.", rb"SQLite format 3\0"),
    Format("an Arrow or Feather file", ".feather .arrow", "Write it as Parquet or CSV.", rb"ARROW1\0|FEA1\0"),
    Format("an HDF5 or NetCDF file", ".h5 .hdf5 .nc", "Write the table as Parquet or CSV.", rb"\x89HDF\r\n"),
    Format("a NumPy file", ".npy .npz", "Load it in Python and pass it to run(), or write it as CSV.", rb"\x93NUMPY"),
    Format("a Python pickle", ".pkl .pickle", "Load it in Python and pass it to run(), or write it as CSV."),
    Format("a document", ".pdf .doc .docx .odt .pptx", "Copy its table to a spreadsheet, and save that.", rb"%PDF-\d"),
)


def refuse_other_formats(head: bytes, suffix: str, file: str) -> None:
    """A suffix counts only for a file that is not text, since a table of text may have any name."""
    is_binary = re.search(rb"[\0-\x08\x0e-\x19]", head) and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
    is_table = not is_binary and not re.match(rb"\W*<\?xml", head)
    for each in _FORMATS:
        if (each.signature and re.match(each.signature, head)) or (suffix in each.suffixes.split() and not is_table):
            raise InputError(f"{file}: this is {each.name}, which statspec does not read. {each.way_out}")
