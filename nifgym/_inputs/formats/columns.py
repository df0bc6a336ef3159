"""Finding a table's columns: by their usual titles, or as `columns=` names or numbers them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nifgym._inputs.input_log import listed
from nifgym._support.errors import InputError

Titles = Mapping[str, str | tuple[str, ...]]

_PLACES = ({"x", "y"}, {"lat", "lon"}, {"point"}, {"lat_lon"}, {"lon_lat"})
_VALUE = re.compile(r"\W*([NSEW]\s*)?\d|.*(point|lat|coordinates)\W+z?\W*\d", re.IGNORECASE)


def key_of(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def numbered_titles(count: int) -> list[str]:
    return [f"column {number}" for number in range(1, count + 1)]


def title_or_number(header: Sequence[str], index: int) -> str | int:
    """How `columns=` can name that column: by its title, if it has one of its own."""
    title = header[index].strip()
    has_own = title and title != f"column {index + 1}" and _indices_of(title, header) == [index]
    return title if has_own else index + 1


class Columns(NamedTuple):
    titles: Titles
    """For each column, a pattern for the `key_of` its title, or several with the preferred one first."""
    required: Sequence[Sequence[str]]
    """Sets of columns, of which a table must have one whole."""
    rarer: Mapping[str, str] = {}
    """More patterns for those, which count only where the usual ones leave a table incomplete."""
    chosen: Mapping[str, str | int | None] = {}
    """By the user: a title, a number from 1, or None for a column that is not to be read."""
    keyword: str = ""
    """The table's keyword, if `columns=` has to name it."""
    of_other_tables: Mapping[str, Mapping] = {}
    """What `columns=` holds for them, which a suggestion must keep."""
    decisive: Sequence[str] = ()
    """Columns that a table may lack, but must not have twice."""
    as_asked: Mapping[str, str] = {}
    """The user's own key for each of `chosen`, which may name a unit, as `time_ms` does."""

    @property
    def is_numbered(self) -> bool:
        return any(isinstance(column, int) for column in self.chosen.values())

    def name_of(self, title: str) -> str | None:
        return next((name for name, _ in self._matches(title, self.titles)), None)

    def choosing(self, chosen: Mapping[str, str | int | None]) -> "Columns":
        """Its keys may be any usual title, such as `latitude` for `lat`."""
        named = {key if key in self.titles else self.name_of(key): column for key, column in chosen.items()}
        if None in named or len(named) < len(chosen):
            raise InputError(
                f"columns={dict(chosen)} must name each column once, out of {', '.join(self.titles)}."
            )
        return self._replace(
            chosen={str(name): column for name, column in named.items()},
            as_asked=dict(zip(map(str, named), chosen, strict=True)),
        )

    def find(self, header: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
        """The candidates for each column, as their rank and their index. The one to take comes first."""
        found = self._find(header, self.titles)
        if self._lacking(found) and self.rarer:
            found = self._find(header, self.rarer) | found
        return dict(sorted(found.items(), key=lambda item: item[1][0][1]))

    def missing(self, header: Sequence[str]) -> list[str]:
        """The fewest columns that `header` lacks."""
        found = self.find(header)
        absent = [
            f"column {column!r}"
            for name, column in self.chosen.items()
            if column is not None and name not in found
        ]
        return absent or self._lacking(found)

    def holds_values(self, row: Sequence[str]) -> bool:
        """Whether a row that lacks nothing is data and no header: numbered columns match any row."""
        indices = [places[0][1] for name, places in self.find(row).items() if self.is_required(name)]
        return any(
            index + 1 in self.chosen.values() and _VALUE.match(row[index][:200]) for index in indices
        ) and not any(isinstance(column, str) for column in self.chosen.values())

    def is_required(self, name: str) -> bool:
        return any(name in names for names in self.required)

    def choice(self, **chosen: object) -> str:
        """The whole keyword that adds this choice to the user's others, for messages."""
        replaced = _other_places(chosen)
        kept = {
            name: column
            for name, column in self.chosen.items()
            if name not in replaced and (column is None or column not in chosen.values())
        }
        whole = {self.as_asked.get(name, name): column for name, column in (kept | chosen).items()}
        return f"columns={ {**self.of_other_tables, self.keyword: whole} if self.keyword else whole }"

    def no_header(self, where: str, row: int | None, header: Sequence[str], advice: str) -> InputError:
        """`header` is what came nearest, in this `row` of the file if it has rows."""
        missing, titles = self.missing(header), [title.strip()[:40] for title in header]
        wanted = ", or ".join(", ".join(names) for names in self.required[:2])
        cause = f"{where} has no header row with the columns {wanted}"
        if not any(titles):
            return InputError(f"{cause}.")
        if row is None:
            cause = f"{where} lacks the columns {', '.join(missing)}"
        elif missing != self.missing([]) or self.chosen:
            cause = f"{where}, row {row}: the header lacks {', '.join(missing)}"
        hint = "; a path loss must be negated into a gain" * ("path_gain_db" in missing)
        return InputError(
            f"{cause}{hint}. It has "
            f"{listed([f'{number}: {title!r}' for number, title in enumerate(titles, 1)], 40)}. {advice}"
        )

    def _lacking(self, found: Mapping[str, object]) -> list[str]:
        lacking = [[name for name in names if name not in found] for names in self.required]
        # A column of points is the rarest form, so it is not what a table is told to get.
        wanted = [names for names, whole in zip(lacking, self.required, strict=True) if len(whole) > 1]
        return min(wanted, key=len) if all(lacking) else []

    def _find(self, header: Sequence[str], patterns: Titles) -> dict[str, list[tuple[int, int]]]:
        found = {
            name: [(0, index) for index in indices]
            for name, column in self.chosen.items()
            if column is not None and (indices := _indices_of(column, header))
        }
        taken = {index for places in found.values() for _, index in places}
        unwanted = set(self.chosen) | _other_places(found)
        for index, title in enumerate(header):
            for name, rank in self._matches(title, patterns)[:1]:
                if name not in unwanted and index not in taken:
                    found.setdefault(name, []).append((rank, index))
        return {name: sorted(places) for name, places in found.items()}

    @staticmethod
    def _matches(title: str, patterns: Titles) -> list[tuple[str, int]]:
        key = key_of(title[:200])
        return [
            (name, rank)
            for name, ranked in patterns.items()
            for rank, pattern in enumerate([ranked] if isinstance(ranked, str) else ranked)
            if re.fullmatch(pattern, key)
        ]


def _other_places(chosen: Mapping[str, object]) -> set[str]:
    """Once one kind of place is chosen, no other may win."""
    kinds = [kind for kind in _PLACES if kind & chosen.keys()]
    return set().union(*_PLACES) - set().union(*kinds) if kinds else set()


def _indices_of(column: str | int, header: Sequence[str]) -> list[int]:
    if isinstance(column, int):
        return [column - 1] * (column <= len(header))
    exactly = [index for index, title in enumerate(header) if title.strip() == column.strip()]
    key = key_of(column)
    return exactly or [index for index, title in enumerate(header) if key and key_of(title) == key]


def columns_for(keyword: str, kinds: Mapping[str, Columns], chosen: Mapping | None) -> Columns:
    """Those of one among the given tables, `kinds`. Plain names belong to the first that has them all."""
    own, chosen = kinds[keyword]._replace(keyword=keyword * (len(kinds) > 1)), chosen or {}
    if any(isinstance(value, Mapping) for value in chosen.values()):
        if not all(key in kinds and isinstance(value, Mapping) for key, value in chosen.items()):
            raise InputError(f"columns={chosen} must group all its names under {' or '.join(kinds)}.")
        others = {table: names for table, names in chosen.items() if table != keyword}
        return own._replace(of_other_tables=others).choosing(chosen.get(keyword, {}))
    knowing = [
        table
        for table, kind in kinds.items()
        if all(key in kind.titles or kind.name_of(key) for key in chosen)
    ]
    owner = [*knowing, *kinds][0]
    if keyword == owner or not chosen:
        return own.choosing(chosen)
    return own._replace(of_other_tables={owner: dict(chosen)})
