"""From a file's bytes to a TOML document, with a cure for each common slip."""

from __future__ import annotations

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError

LARGEST_FILE = 1_000_000
LARGEST_WITH_SURFACES = 1_000_000_000

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

DECIMAL_COMMA = "write decimals with a point, not a comma: 0.5"
_NUMBER_SLIPS = (
    (r"^[^\[{]*\d,\d|\d,0\d|\d,\d+\s*;", DECIMAL_COMMA),
    (r"(?<![\w.])\d+\.(?!\d)", "put a digit after the decimal point: 1.0"),
    (r"(?<![\w.])\.\d", "put a digit before the decimal point: 0.5"),
    (r"[\u2212\u2013\u2014]", "use the plain minus sign, -"),
    (r"\d[dD][-+]?\d", "write the exponent with e: 1.0e-5"),
    (r"(?<![\w.+-])[-+]?0\d", "drop the leading zero"),
    (r"^[^\[{]*\d\s*[/*^]\s*\d", "write the number itself; TOML does no arithmetic"),
    (r"(?i)^\s*[-+]?(inf|infinity|\u221e)\s*$", "write infinity as inf"),
    (r"^\s*[-+]?[\d.]+([eE][-+]?\d+)?\s+[^\d\s]|\d%", "give the number alone, without a unit"),
)
_OTHER_SLIPS = (
    (r"[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes, "like these"'),
    (r"[\u00a0\u2009\u200b\u202f\ufeff]", "the line holds an invisible character; retype it"),
    (r"^\s*(True|False|TRUE|FALSE)\s*$", "write true or false in lower case"),
    (r"\[.*(;|\d\s+[-\d])", "separate a list's entries with commas"),
    (r"^\s*[^\W\d]", 'put text in quotes: "wall"'),
)


def read_text(path: Path, notes: list[str]) -> str:
    """A case file's text, in whichever of the usual encodings it was saved."""
    limit = LARGEST_FILE
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_FILE + 1)
            if b"stored_surface" in content.replace(b"\0", b""):
                content += stream.read(LARGEST_WITH_SURFACES - len(content) + 1)
                limit = LARGEST_WITH_SURFACES
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if content.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        raise InputError("is a result, not a case file; `show` prints the case stored in it")
    if len(content) > limit:
        raise InputError(f"is over {limit // 10**6} MB, the limit for a case file")

    encoding = marked_encoding(content)
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if attempt == "cp1252":
                notes.append("the case file is not UTF-8; it was read as Windows-1252")
            return text
    raise InputError("is not text in a known encoding; save it as UTF-8")


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 give away."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) > len(content) // 4:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    return encoding


def parse_toml(text: str) -> dict[str, Any]:
    text = re.sub(r"\r\r?\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        if place is None:
            raise InputError("is not a TOML case file: a value is too long or deep") from None
        lines = text.rstrip().split("\n")
        number = min(int(place[1] or len(lines)), len(lines))
        line = lines[number - 1].strip()[:200]
        reason = str(error)[: place.start()]
        if re.search("overwrite|twice|redefine", reason):
            cure = "this is given twice; keep one"
        else:
            value = re.sub(r'"[^"]*"|#.*', "", line).split("=", 1)[-1]
            slips = _NUMBER_SLIPS + _OTHER_SLIPS[: None if "=" in line else -1]
            slip = _formula_cure(line, value) or _cure(value, slips)
            cure = slip or _cure(line, _OTHER_SLIPS[:2]) or f"not TOML ({reason})"
        raise InputError(f"line {number}, {line!r}: {cure}") from None


def _formula_cure(line: str, value: str) -> str | None:
    may_be_formula = re.match(r"(rho|T|p|u|inflow)\s*=|VALUE = \[", line)
    if may_be_formula and re.search(r"[*^(]|\d\s*/\s*\d|(?<!\w)[xyzt](?![\w=]|\s*=)", value):
        return 'put a formula in quotes: "0.2*sin(3*t)"'
    return None


def number_cure(value: str) -> str | None:
    """What to change in text that was meant as a number."""
    return _cure(value, _NUMBER_SLIPS)


def decimal_comma_line(text: str, key: str) -> int | None:
    """The line on which `key` is given a list that may hold decimal commas, like [0,5, 1,5]."""
    pattern = rf"\s*{re.escape(key)}\s*=\s*\[[^#]*\d,\d"
    lines = enumerate(text.splitlines(), start=1)
    return next((number for number, line in lines if re.match(pattern, line)), None)


def _cure(value: str, slips: tuple[tuple[str, str], ...]) -> str | None:
    return next((cure for pattern, cure in slips if re.search(pattern, value)), None)
