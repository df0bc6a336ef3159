"""Tables in a legacy code page, which no file states."""

import re
from pathlib import Path

from nifgym._inputs.input_log import InputLog
from nifgym._support.files import is_legacy_text

_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["gb18030", "big5", "cp932", "cp949", "cp1251", "cp1253"]
_LONGITUDE = {"gb18030": "经度", "big5": "經度", "cp932": "経度"}


def legacy_encoding(data: bytes, path: Path, log: InputLog) -> str | None:
    """None for Unicode."""
    if not is_legacy_text(data, path):
        return None
    encoding = guessed_encoding(data)
    log.note(f"{path} is not UTF-8. Its encoding was guessed to be {encoding}, which affects only names.")
    return encoding


def guessed_encoding(data: bytes) -> str:
    """Western accents stand alone between ASCII letters. The bytes of other scripts come in runs."""
    from charset_normalizer import from_bytes

    start = data[: 2**18].rpartition(b"\n")[0] if len(data) > 2**18 else data
    for encoding, title in _LONGITUDE.items():
        if title.encode(encoding) in start:
            return encoding
    runs = re.findall(rb"[\x80-\xff]+", start)
    if sum(map(len, runs)) < 2.5 * len(runs) or not runs:
        return _WESTERN
    words = b" ".join(re.findall(rb"[^\x00-\x3f]*[\x80-\xff][^\x00-\x3f]*", start[:20_000]))
    matches = from_bytes(words, cp_isolation=_OTHER_SCRIPTS)
    return next((match.encoding for match in matches if _is_ordinary(words, match.encoding)), _WESTERN)


def _is_ordinary(words: bytes, encoding: str) -> bool:
    """A few names are valid in several East Asian code pages, but come out as rare letters in most."""
    rare = {"cp949": "[\u4e00-\ufaff]", "cp932": "[\uff61-\uff9f]"}.get(encoding)
    return not (rare and re.search(rare, words.decode(encoding, "ignore")))
