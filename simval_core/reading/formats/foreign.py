"""Files that simval knows by their first bytes and cannot read. Each is refused by its name."""

import re

from simval_core.reading.context import Context
from simval_core.reading.files.sources import Source

_SAVE_AS = "Save the data as CSV, Parquet or .npy."
_REPACK = "Unpack it, or pack the files as zip or tar."
_MAIL = rb"(From|To|Subject|Date|Received|Return-Path|Delivered-To|Message-ID|MIME-Version): "
# How a file starts, what it then is, and the cure.
_KINDS = (
    (rb"\x80[\2-\5]", "a Python pickle, which could run code and is never opened", _SAVE_AS),
    (rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8[79]a|\{\\rtf", "a document or picture, not data", _SAVE_AS),
    (rb"(?i:\s*<(!doctype|html|\?xml))", "a web page or XML, not a table", _SAVE_AS),
    (rb"ARROW1|FEA1", "an Arrow or Feather file, which simval does not read", _SAVE_AS),
    (rb"SQLite format", "an SQLite database, which simval does not read", _SAVE_AS),
    (rb"\$FL[23]@", "an SPSS file, which simval does not read", _SAVE_AS),
    (rb"HEADER RECORD\*|\0{12}\xc2\xea\x81", "a SAS file, which simval does not read", _SAVE_AS),
    (rb"HDF5-based Julia", "a JLD2 file, which simval does not read", _SAVE_AS),
    (rb"GRIB[^\n]{3}[\1\2]", "a GRIB file, which simval does not read", "Convert it to NetCDF."),
    (rb"CDF\x05", "NetCDF's 64-bit data format", "Convert it with nccopy -k nc4."),
    (rb"MATLAB 7\.3", "a version 7.3 MATLAB file", "Save it again with save(..., '-v7')."),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a 7z, RAR or Zstandard archive", _REPACK),
    (
        rb"version https://git-lfs",
        "a pointer that Git LFS keeps in place of the data",
        "Fetch the file itself, with git lfs pull.",
    ),
    (
        # Titles such as "Date: …" stand over tables too, but name no address.
        rb"(?=(.*\n){0,60}?From: .*@)(From .*\n)?" + _MAIL + rb"(.*\n){1,60}?" + _MAIL,
        "an email, not a table",
        "Save its attachment, and give that.",
    ),
)
_HEAD = 10_000  # bytes, which take in an email's headers


def refuse(source: Source, context: Context) -> None:
    """Raise an `InputError` that names the file's kind, if it is one that cannot be read."""
    head = source.data[:_HEAD].removeprefix(b"\xef\xbb\xbf")
    for start, what, cure in _KINDS:
        if re.match(start, head):
            raise context.error(f"This is {what}. {cure}")
