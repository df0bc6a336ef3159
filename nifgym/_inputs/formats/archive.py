"""Zip files: a workbook, or a wrapper of one table."""

import io
import zipfile
from pathlib import Path, PurePosixPath

from nifgym._inputs.formats.array_file import check_zip_size
from nifgym._inputs.input_log import listed
from nifgym._support.errors import InputError

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".gpx", ".plt")


def only_table_in(data: bytes, path: Path) -> tuple[str, bytes] | None:
    """Its name and content, or None if the zip is a workbook. Read-me files and icons are passed over."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" in archive.namelist():
            return None
        check_zip_size(data, path)
        names = [name for name in archive.namelist() if _is_a_file_of_the_user(name)]
        tables = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
        if len(tables) != 1:
            raise InputError(
                f"{path} is an archive of {len(tables)} files ({listed(tables)}), not of one table. Unpack "
                "it, and give the file that you mean."
            )
        return tables[0], archive.read(tables[0])
    except InputError:
        raise
    except Exception as error:  # Each way of compressing has its own kinds.
        raise InputError(
            f"{path} is a workbook or an archive that is damaged or locked: {error!r}."
        ) from None


def _is_a_file_of_the_user(name: str) -> bool:
    return not (
        name.endswith("/") or name.startswith("__MACOSX/") or PurePosixPath(name).name.startswith(".")
    )
