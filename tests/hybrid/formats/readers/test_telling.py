"""A file's content tells its format."""

import io
import zipfile

import pytest
from steiner.hybrid.formats.maps.entry import map_format


def zipped(name):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    return out.getvalue()


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b'<?xml version="1.0"?>\n<!-- a -->\n<kml xmlns="">', "KML"),
        (zipped("doc.kml"), "KMZ"),
        (zipped("a/streets.shp"), "zip"),
        (b"fgb\3fgb\1", "FlatGeobuf"),
        (b"PAR1\x15\4", "GeoParquet"),
        ('<?xml version="1.0"?><osm version="0.6">'.encode("utf-16"), "OSM XML"),
        (b"\0\0\0\r\n\tOSMHeader", "OSM PBF"),
        (b"II*\0\x08\0", "GeoTIFF"),
        (b'{"type": "Point", "coordinates": [8, 50]}', "GeoJSON"),
        (b'{"nodes": [{"id": 1, "coordinates": [8, 50]}]}', None),
        (b"<graphml><kml/></graphml>", None),
        (b"PAR1,PAR2\n", None),
    ],
)
def test_maps_are_told_by_name(start, name, tmp_path):
    (tmp_path / "file").write_bytes(start)
    assert map_format(tmp_path / "file") == map_format(io.BytesIO(start)) == name
