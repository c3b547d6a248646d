"""Formats that are recognised only to say how to export them."""

import re

from barstress.ingest.readings import FileRejectedError

_TABLE = "Export the readings as a table, such as CSV."
_DEWESOFT = b"MULTI_STREAM_FILE"
# How a file starts, what it is, and what to do.
_FORMATS = (
    (
        rb'"TOB[23]",',
        "a Campbell TOB2 or TOB3 card file",
        "Convert it to TOA5 or TOB1 with CardConvert, which comes with LoggerNet and PC400.",
    ),
    (
        _DEWESOFT,
        "a Dewesoft data file",
        "In DewesoftX, export it as Text/CSV with absolute time, or as TDMS.",
    ),
    (rb"MDF {5}|UnFinMF ", "an ASAM MDF file", _TABLE),
    (rb"\x89HDF\r\n|CDF[\x01\x02\x05]", "an HDF5 or netCDF file", _TABLE),
    (rb"SQLite format 3\0|\0\x01\0\0Standard (?:Jet|ACE)", "a database", _TABLE),
    (
        rb"\x93NUMPY",
        "a NumPy array",
        "Write it with savetxt, with a header that names the columns.",
    ),
    (rb"ARROW1\0", "an Arrow file", "Save it as Parquet or CSV."),
    (rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh[1-9]1AY|\x28\xb5\x2f\xfd", "an archive", "Unpack it."),
    (rb"%PDF-", "a PDF document", _TABLE),
    (
        rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
        "a picture",
        "Let files match only the measurements.",
    ),
    (rb"(?:\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html)", "XML or a web page", _TABLE),
    (rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', "JSON", _TABLE),
)
_START = re.compile(b"|".join(b"(%s)" % start for start, _, _ in _FORMATS))


def refuse_if_known(head: bytes, suffix: str) -> None:
    """`suffix` is that of a binary file's name. Dewesoft publishes no signature of its files."""
    if suffix.lower() in (".dxd", ".dxz", ".d7d", ".d7z"):
        head = _DEWESOFT
    if found := _START.match(head):
        _, what, fix = _FORMATS[(found.lastindex or 1) - 1]
        raise FileRejectedError(f"this is {what}, which barstress does not read. {fix}")
