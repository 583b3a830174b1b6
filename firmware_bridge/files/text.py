"""From bytes in any common encoding to whole lines."""

import codecs
import io
import re
from collections.abc import Iterator

from ...core.errors import LatentwalkError
from .entries import BLOCK_BYTES, Entry
from .limits import MAX_LINE_CHARS
from .repairs import Repairs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook. Save or export it as CSV",
    rb"(?s)SQLite format.*(epochlength|axis1)": "holds activity counts for each epoch, which are not "
    "raw data. Give the .gt3x file that it was made from",
    rb"\x1e[\x03\x06\x15]": "is the inside of an ActiGraph file. Give the .gt3x file itself",
    rb"MATLAB \d|\x89HDF|PAR1|\x93NUMPY|SQLite format": "is a binary table. Save it as CSV",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "is a document or a picture. Give a recording",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|PK\x03\x04": "is an archive. Unpack it first",
    rb"version https://git-lfs": "is a Git LFS pointer. Fetch the real file with `git lfs pull`",
    rb"(?i)\s*<(!doctype|html|\?xml)": "is a web page or XML. Download or export the CSV itself",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "is JSON. Export the recording as CSV",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def _find_encoding(entry: Entry) -> str:
    start = entry.start()
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for pattern, problem in _OTHER_FORMATS.items():
        if re.match(pattern, start):
            raise LatentwalkError(f"{entry.name} {problem}.")
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start) > 4 * start[1 - offset :: 2].count(0):
            return encoding
    if len(re.findall(rb"[\x01-\x08\x0e-\x1a]", start)) > 0.02 * len(start) or not start.strip(b"\0"):
        problem = "is not text, nor a binary log of a known sensor" if start else "is empty"
        raise LatentwalkError(f"{entry.name} {problem}. Export the recording again, as CSV.")
    # WitMotion's Chinese software writes its header in the local code page.
    return "gbk" if "加速度".encode("gbk") in start else "utf-8"


def text_blocks(
    entry: Entry, encoding: str | None = None, repairs: Repairs | None = None, size: int = BLOCK_BYTES
) -> Iterator[str]:
    """Blocks of whole lines that end in a line feed. If the last line has none, it comes last and alone."""
    encoding = encoding or _find_encoding(entry)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    rest = ""
    for block in entry.blocks(size):
        try:
            text = rest + _clean(decoder.decode(block), repairs)
        except UnicodeError:
            raise LatentwalkError(f"{entry.name} is not in {encoding}. Check --encoding.") from None
        _check_line_lengths(entry, text)
        end = text.rfind("\n") + 1
        rest = text[end:]
        if end:
            yield text[:end]
    if rest := rest + _clean(decoder.decode(b"", final=True), repairs):
        yield rest


def _clean(text: str, repairs: Repairs | None) -> str:
    if not text.isascii():
        if repairs and (stray := len(_STRAY_BYTE.findall(text))):
            repairs.add(
                "Bytes that are not UTF-8, read as cp1252 (--encoding names another code page)", stray
            )
        text = text.translate(_AS_CP1252).replace("\ufeff", "").replace("\N{MINUS SIGN}", "-")
    # A logger that loses power leaves runs of zero bytes.
    return text.replace("\0", "")


def _check_line_lengths(entry: Entry, text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE_CHARS:
        start = text.rfind("\n", start, start + MAX_LINE_CHARS + 1) + 1
        if not start:
            raise LatentwalkError(
                f"{entry.name} has a line longer than the limit of {MAX_LINE_CHARS} characters. "
                "Give a table with one sample a line."
            )
