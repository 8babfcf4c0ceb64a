"""The one place where a user's file becomes bytes and text."""

import codecs
import re
import unicodedata
from pathlib import Path

from gridwright_core.errors import InputError, TooLargeError, suggest

MAX_FILE_BYTES = 32 * 2**20

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A word of cp1251 in which only the first letter may be a capital.
_CYRILLIC = re.compile(rb"[ -~]*[\xc0-\xff\xa8][\xe0-\xff\xb8 -~]+")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError.at(path, "this is not a file", "Name a file")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        others = [p.name for p in path.parent.glob("*") if p.suffix == path.suffix]
        hint = f". {suggest(path.name, sorted(others))}" if others else ""
        raise InputError.at(path, "there is no such file", f"Check the path{hint}") from None
    except (OSError, ValueError) as error:
        cause = f"the file cannot be read ({getattr(error, 'strerror', error)})"
        raise InputError.at(path, cause, "Check the path and its permissions") from None
    if len(data) > limit:
        cause = f"the file is larger than the limit of {limit // 2**20} MiB"
        raise TooLargeError.at(path, cause, "Cut it down to the part under study")
    if not data:
        raise InputError.at(path, "the file is empty", "Save it again")
    return data


def read_text(path: Path, encoding: str | None = None, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with every kind of line ending as ``\\n``.

    A byte-order mark wins, then ``encoding``, then UTF-16 or UTF-8 if the bytes are that. What is
    left is a Windows code page, which is detected.
    """
    data = read_bytes(path, limit)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    try:
        known = marked or encoding
        # A stray byte spoils one character, which in a number is then reported by its place.
        text = data.decode(known) if known else data.decode(_detect(data), errors="replace")
    except (UnicodeError, LookupError) as error:
        cause = f"the text cannot be decoded ({error})"
        raise InputError.at(path, cause, "Save it as UTF-8") from None
    text = text.rstrip("\0\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise InputError.at(
            path, "this is not a text file", "Check that its name ends as it should"
        )
    return normalised(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))


def normalised(text: str) -> str:
    """Names that look the same are the same: accents are composed, and no-break spaces plain."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _detect(data: bytes) -> str:
    head = data[:4096]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    as_utf8 = data.decode("utf-8", errors="replace")
    faults = as_utf8.count("\ufffd")
    sound = len(as_utf8) - len(as_utf8.encode("ascii", errors="ignore")) - faults
    return "utf-8" if sound >= 2 * faults else _code_page(data)


def _code_page(data: bytes) -> str:
    """Western European, unless the text has whole words of non-ASCII bytes, as other scripts do.

    The page touches only names and comments: digits are the same in all of them.
    """
    lines = [line for line in data[: 2**20].splitlines() if not line.isascii()]
    words = [
        word for line in lines for word in line.replace(b",", b" ").replace(b";", b" ").split()
    ]
    foreign = [word for word in words if sum(byte > 127 for byte in word) > max(2, len(word) / 2)]
    if foreign and all(_CYRILLIC.fullmatch(word) for word in foreign):
        return "cp1251"
    if foreign:
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
        if guess := from_bytes(b" ".join(foreign), cp_isolation=pages).best():
            return guess.encoding
    return "latin-1" if set(data) & set(b"\x81\x8d\x8f\x90\x9d") else "cp1252"
