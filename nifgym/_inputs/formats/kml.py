"""KML placemarks, as a table of their names, data and coordinates."""

from xml.etree import ElementTree

from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.features import Feature, rows_of_features
from nifgym._inputs.formats.rows import Rows
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError


class _WithoutDoctype(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str, system: str) -> None:
        raise ValueError("it has a DOCTYPE, whose entities are never expanded")


def read_kml(text: str, where: str, columns: Columns, log: InputLog) -> Rows:
    try:
        root = ElementTree.fromstring(text.strip(), ElementTree.XMLParser(target=_WithoutDoctype()))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{where} is not valid KML: {error}.") from None
    features = [_feature(placemark) for placemark in root.iterfind(".//{*}Placemark")]
    return rows_of_features(features, where, columns, log)._replace(row_word="placemark")


def _feature(placemark: ElementTree.Element) -> Feature:
    data = {entry.get("name", ""): entry.text for entry in placemark.iterfind(".//{*}SimpleData")}
    data |= {entry.get("name", ""): entry.findtext("{*}value") for entry in placemark.iterfind(".//{*}Data")}
    if name := placemark.findtext("{*}name"):
        data = {"name": name} | data
    points = placemark.findall(".//{*}Point")
    place = points[0].findtext("{*}coordinates", "").split(",") if len(points) == 1 else []
    # In the other modes, an altitude is above the sea or means nothing.
    if len(place) == 3 and points[0].findtext("{*}altitudeMode", "").strip() == "relativeToGround":
        data.setdefault("height", place[2])
    return Feature(place[:2] if len(place) in (2, 3) else None, data)
