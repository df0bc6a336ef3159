"""The titles under which lists of stations and of users usually have their columns."""

from nifgym._inputs.formats.columns import Columns, Titles, columns_for
from nifgym._inputs.formats.point_column import POINT_TITLES
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS
from nifgym._inputs.rays.path_table import PATH_COLUMNS
from nifgym._settings import Settings

_DEGREES = "(deg(rees)?|dd|dec(imal)?(deg(rees)?)?|wgs84|n|e)?"
_LENGTH = "(m|meters|metres|ft|feet|米)?"
_ANGLE = "(angle)?(deg(rees)?|度)?"
_ANTENNA = "(tx)?(ant(enna)?)"
_RADIO = "(lte|nr|[2-5]g|umts|wcdma|gsm|ant(enna)?|cell|sector)"  # Before or after a title.
_ONLY_BY_CHOICE = "(?!)"
_GRID = (
    r"(coord(inate)?s?|pos(ition)?|point|grid|proj|local|utm\d*[ns]?|itm|bng|osgb\d*|rd(new)?|l93|lambert\d*|"
    r"lv\d\d|ch1903|etrs\d*(tm35fin)?|gk\d?|sweref\d*(tm)?|twd\d*|nztm\d*|mga\d*|svy21|hk80|"
    r"(web)?merc(ator)?|(epsg)?\d{4,5}|坐标)"
)

# Names are shown from the first of these columns that a file has.
STATION_LABELS: Titles = {
    "bs": "bs(id)?|station",
    "name": (
        "(site|station)?name|site",
        "(基站|站点|站點|站)名[称稱]?",
        "(cell|sector)name|小[区區]名[称稱]?|名[称稱]",
    ),
    "id": "(site|station|tower)?id",
    "cell": ("cell(id)?|cid", "sector(id)?"),
    "feature": "featureid",
}
USER_LABELS = {"user": "user(id)?", "name": "name", "id": "id", "feature": "featureid"}
_ANTENNA_TITLES: Titles = {
    "bearing": (
        f"{_ANTENNA}?(sector|cell)?(azimuth?|azimute|azim|az|bearing){_ANGLE}|(天线)?方[位向]角度?",
        f"(direction|dir|orientation){_ANGLE}",
    ),
    "tilt": (
        f"(total(down)?tilt|(down)?tilttotal){_ANGLE}|总(下倾|俯仰)角度?",
        f"{_ANTENNA}?(down)?tilt{_ANGLE}|下倾角度?|俯仰角",
    ),
    "electrical_tilt": f"(e(l|lec|lect|lectrical)?(down)?tilt|(down)?tilte(lec|lectrical)?|ret|"
    f"e(lec)?dt){_ANGLE}|(电子?|电调|内置)(下?倾角?)度?",
    "mechanical_tilt": f"(m(ech|echanical)?(down)?tilt|(down)?tiltm(ech|echanical)?|m(ech)?dt){_ANGLE}|"
    "机械(下?倾角?)度?",
    "elevation_angle": f"{_ANTENNA}?elev(ation)?angle(deg)?|anguloelevacao",
}


def _also_of_a_radio(patterns: str | tuple[str, ...]) -> tuple[str, ...]:
    """Such as `LTE Etilt`. The plain titles go first."""
    plain = (patterns,) if isinstance(patterns, str) else patterns
    return *plain, *(f"{_RADIO}({pattern})|({pattern}){_RADIO}" for pattern in plain)


ANTENNA_TITLES: Titles = {name: _also_of_a_radio(patterns) for name, patterns in _ANTENNA_TITLES.items()}
TOWER_HEIGHT = (
    f"(bs|site|station|cell|gps|geo)?(mast|tower|struct(ure)?|stuct)(height|ht)(agl)?{_LENGTH}|塔高米?"
)


def _columns(owner: str, symbol: str, own_titles: Titles) -> Columns:
    """`symbol` is the index by which formulas tell its height, as in h_BS."""
    own = f"({owner}|gps|geo)?"
    titles: Titles = {
        "x": f"{own}(x|easting)m?",
        "y": f"{own}(y|northing)m?",
        "lat": f"{own}lat(itude)?{_DEGREES}",
        "lon": f"{own}(lon(g(itude)?)?|lng){_DEGREES}",
        # Elevation and altitude are above sea level, and so are no antenna's height.
        "height": (
            f"{own}({_ANTENNA}(height|ht|hgt|z)|height(of)?{_ANTENNA}|tx(height|ht)|alturaantena|天[线線]高度?|(天[线線])?[挂掛]高)"
            f"(agl)?{_LENGTH}",
            f"(?!tower)({own}(z|(height|ht)(agl)?){_LENGTH}|agl|[站]高米?)",
            f"h({symbol}){_LENGTH}",
            f"{TOWER_HEIGHT}|towerz{_LENGTH}",
        ),
        **dict.fromkeys(["point", "lat_lon", "lon_lat"], _ONLY_BY_CHOICE),
    }
    rarer = {
        "x": f"{own}((x|easting|east){_GRID}|{_GRID}(x|easting|east))m?",
        "y": f"{own}((y|northing|north){_GRID}|{_GRID}(y|northing|north))m?",
        "lat": f"{own}(lat(itude)?dms|latitud|breitengrad)|.{{0,4}}[纬緯]度度?",
        "lon": f"{own}(lon(g(itude)?)?dms|longitud|längengrad)|.{{0,4}}[经經経]度度?",
        "point": POINT_TITLES,
    }
    return Columns(
        {**titles, **own_titles}, [["x", "y"], ["lat", "lon"], ["point"], ["lat_lon"], ["lon_lat"]], rarer
    )


_TABLES = {
    "bs_positions": _columns(
        "bs|site|station|tower|cell|antenna", "tx|bs|b|ant", {**STATION_LABELS, **ANTENNA_TITLES}
    ),
    "user_positions": _columns(
        "user|ue",
        "rx|ut|ue|ms|m",
        {
            **USER_LABELS,
            "bs": "bs(id)?|station(id)?|site(id)?",
            "cell": "cell(id)?",
            "time": TRACE_COLUMNS.titles["time"],
            "track": TRACE_COLUMNS.titles["id"],
        },
    ),
    "user_trace": TRACE_COLUMNS,
    "channels": PATH_COLUMNS,
}


def columns_of(keyword: str, given: Settings) -> Columns:
    """How the table of `keyword` is to be read, with the user's `columns`."""
    kinds = {name: columns for name, columns in _TABLES.items() if getattr(given, name) is not None}
    if given.sectors == "file" and (users := kinds.get("user_positions")):
        kinds["user_positions"] = users._replace(titles={**users.titles, "cell": STATION_LABELS["cell"]})
    return columns_for(keyword, kinds, given.columns)
