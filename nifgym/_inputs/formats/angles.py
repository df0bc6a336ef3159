"""Latitudes and longitudes as people write them: with minutes, seconds and a hemisphere."""

import re

_NUMBER = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-+NSEW])?\s*(?P<degrees>{_NUMBER})"
    rf"(?:(?:(?P<between>[NSEW])|\s*[°d:度-]\s*|\s+)(?P<minutes>{_NUMBER})"
    rf"(?:(?:\s*['m:分-]\s*|\s+)(?P<seconds>{_NUMBER})\s*(?:\"|''|秒|(?<=\d)s)?|\s*['m分])?|\s*[°度])?"
    r"\s*(?P<after>[NSEWnsew])?"
)
_TYPED_MARKS = str.maketrans(
    "\u2212\u2013\u00ba\u02da\u2032\u2019\u00b4\u2033\u201d", "--°°" + 3 * "'" + 2 * '"'
)
_NOT_PLAIN = re.compile(r"[^-+\d.,\ne ]|\d[ -]+\d|e(?![-+]\d)")


def are_plain(cells: list[str]) -> bool:
    return not _NOT_PLAIN.search("\n".join(cells))


def angle_deg(cell: str, hemispheres: str) -> float | None:
    """None if it has no such form. `hemispheres` is "NS" or "EW". Raises `ValueError` with the cause."""
    match = _ANGLE.fullmatch(cell.strip().translate(_TYPED_MARKS))
    if not match:
        return None
    signs = "".join(match[name] or "" for name in ("before", "between", "after")).upper()
    parts = [float(text.replace(",", ".")) for text in match.group("degrees", "minutes", "seconds") if text]
    if len(signs) > 1 or signs not in f"+-{hemispheres}":
        raise ValueError(f"which must have one sign, or {hemispheres[0]} or {hemispheres[1]}")
    if max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        raise ValueError("which is not degrees, minutes and seconds")
    size_deg = sum(part / 60**place for place, part in enumerate(parts))
    return -size_deg if signs in ("-", hemispheres[1]) else size_deg
