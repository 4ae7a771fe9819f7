"""The one table that tells a file's format from its start. The first entry that fits wins."""

from __future__ import annotations

import re

TABLE = "table"  # what no signature fits; its reader still has to find edges or a matrix in it
MAPS = frozenset(
    "GPKG,ESRI Shapefile,GeoJSON,KML,KMZ,FlatGeobuf,GeoParquet,OSM XML,OSM PBF,GeoTIFF,zip".split(
        ","
    )
)
MAGIC = {
    "GPKG": (b"SQLite format 3\0",),
    "ESRI Shapefile": (b"\0\0\x27\x0a",),
    "FlatGeobuf": (b"fgb\3fgb",),
    "GeoParquet": (b"PAR1\x15",),
    "GeoTIFF": (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+"),
    "workbook": (b"PK\3\4",),
    "an old or locked Excel workbook; save it as .xlsx or CSV": (b"\xd0\xcf\x11\xe0",),
    "packed with xz; unpack it, or use gzip": (b"\xfd7zXZ",),
    "packed with bzip2; unpack it, or use gzip": (b"BZh91AY",),
    "packed with Zstandard; unpack it, or use gzip": (b"\x28\xb5\x2f\xfd",),
    "a PDF document": (b"%PDF-",),
    "a picture": (b"\x89PNG", b"\xff\xd8\xff"),
    "a NumPy array; load it in Python": (b"\x93NUMPY",),
}
_XML_ROOTS = {
    "graphml": "GraphML",
    "gexf": "GEXF",
    "kml": "KML",
    "osm": "OSM XML",
    "graph": "XGMML",
}
_N, _M = "(?P<n>[0-9]{1,30})", "(?P<m>[0-9]{1,30})"  # the nodes and edges that a header announces
HEADERS = {
    "Matrix Market": rf"(?i)\s*+%%?MatrixMarket\b(?P<kind>.*)((?>\s*+%.*+)*+\s*+{_N}[ \t]+"
    rf"(?P<columns>[0-9]{{1,30}})([ \t]+{_M})?[ \t]*(?=\n|\Z))?",
    "DIMACS": r"(?i)(?>[ \t]*+((c\b|#).*+)?\n)*+[ \t]*p[ \t]+(?P<kind>[a-z]+)"
    rf"[ \t]+{_N}[ \t]+{_M}[ \t]*(?=\n|\Z)",
    "STP": r"(?im)(?s:.*?)^[ \t]*(33D32945\b|section[ \t]+(graph|comments?)[ \t]*$)"
    rf"((?s:.*?)^[ \t]*nodes[ \t]+{_N}\b(\s+(edges|arcs)[ \t]+{_M})?)?",
    "OR-Library": rf"\s*+(?>#.*\n\s*+)*+{_N}[ \t]+{_M}[ \t]*\n"
    r"(?=\s*[0-9]+[ \t]+[0-9]+[ \t]+\S+[ \t]*(\n|\Z))",
}
_STARTS = {
    "STP": HEADERS["STP"],  # first, since each pattern that is tried adds to the start-up
    "GeoJSON": r'(?s)\s*\{(.*("type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[\s*[]{])'
    r'|[^{]*"(coordinates|geometries)"\s*:\s*\[)',
    "JSON": r'(?>\s*+//.*+)*+\s*[\[{]\s*[\[{"]',
    "GML": r'(?>\s*+(#.*+|(?!graph\b)[A-Za-z]+[ \t]+("[^"]*+"|[\d.]++)))*+\s*+graph\s*+\[',
    "Pajek": r"(?i)(?>\s*+[%#].*+)*+\s*+"
    r"\*(vertices|network|partition|vector|permutation|cluster)\b",
    **HEADERS,
    "attribute list": r"(?>\s*#.*\n)*+\s*\S+[ \t]+\S+[ \t]+\{.*\}[ \t]*(\n|\Z)",
    # These are not read. Most of them would pass for an edge list.
    "DOT": r"\s*(strict\s+)?(di)?graph\b[^\n,;]*\{",
    "a solution": r"VALUE \S+\n",
    "a certificate": r"steiner-certificate \d",
    "Trivial Graph Format": r"\s*+[01]( .*)?\n(?>[0-9]+( .*)?\n)++#[ \t]*\n(?!#)",
    "UCINET's DL": r"(?i)\s*dl[\s,]+n[rc]?\s*=",
    "GUESS's GDF": r"(?i)\s*nodedef>",
    "NetDraw's VNA": r"(?i)\s*\*(node|tie) (data|properties)",
    "LEDA's format": r"(?>\s*+#.*+)*+\s*+LEDA\.GRAPH",
    "Tulip's TLP": r"\s*\(tlp\b",
    "TSPLIB": r"(?m)\s*NAME ?:(.*+\n)+?DIMENSION ?:",
    "an Esri ASCII grid": r"(?i)\s*ncols\s+\d+\s+nrows\b",
}


def binary_format(head: bytes, members: bytes) -> str | None:
    """None for what may be text. `members` holds the names in a zip archive."""
    name = next((name for name, magic in MAGIC.items() if head.startswith(magic)), None)
    if name == "workbook" and re.search(rb"(?i)\.(shp|shx|dbf|prj|cpg|gpkg|geojson|fgb)", members):
        return "zip"
    if name == "workbook" and b".kml" in members.lower():
        return "KMZ"
    return "OSM PBF" if head[4:15] == b"\n\tOSMHeader" else name


def text_format(start: str) -> str:
    if start.lstrip().startswith("<"):
        root = re.match(r"(?s)(?><!--.*?-->|<[?!]|[^<]++)*+(?:<(?:\w+:)?([\w.-]+))?", start)
        name = (root and root[1]) or "graphml"  # which reports XML that has no element
        if name == "graph" and re.search(r"\bedgedefault=|<data ", start):
            return "GraphML"
        if name in _XML_ROOTS or re.match(r"\s*<(\?xml|!--|!DOCTYPE|html|svg)", start):
            return _XML_ROOTS.get(name, f"XML of the kind {name[:40]}, not GraphML")
    return next((name for name, pattern in _STARTS.items() if re.match(pattern, start)), TABLE)
