"""Reading a map reaches no other file or address, and leaves other threads' warnings alone."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from map_cases import BLOCK, HOUSES, frame, refusal, solved
from steiner.hybrid import read
from steiner.runtime.overhearing import overheard

pytestmark = pytest.mark.usefixtures("scratch")

PROGRAM = """
import json, sys, urllib.request, pyproj
from steiner.hybrid import InputError, read

def layer(name, crs, kind, coordinates):
    features = [{"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}}]
    crs = {"type": "name", "properties": {"name": crs}}
    json.dump({"crs": crs, "features": features}, open(name, "w"))
    return name

sites = layer("sites.geojson", "EPSG:4326", "Point", [-1.99, 52.49])
linked = f"+proj=tmerc +lon_0=-2 +ellps=airy +nadgrids={sys.argv[1]}/named.tif"
for crs in linked, "EPSG:27700":  # the best shift for the second is a grid that PROJ would fetch
    try:
        read(layer("streets.geojson", crs, "LineString", [[4e5, 29e4], [401e3, 29e4]]), sites)
        print("read")
    except InputError as error:
        print(error)
urllib.request.build_opener(urllib.request.ProxyHandler({})).open(sys.argv[1] + "/done")
pyproj.Transformer.from_crs(4326, 27700, always_xy=True).transform(-1.99, 52.49)
"""


@pytest.fixture
def mock():
    """A server on this machine, and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200 if self.path == "/done" else 404)
            self.end_headers()

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_proj_fetches_nothing_for_us_and_stays_online_for_the_program(mock, tmp_path):
    address, asked = mock
    online = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address, "no_proxy": "127.0.0.1"}
    online["PROJ_USER_WRITABLE_DIRECTORY"] = str(tmp_path)
    command = [sys.executable, "-c", PROGRAM, address]
    run = subprocess.run(command, env=os.environ | online, capture_output=True, text=True)
    refused, done = run.stdout.splitlines()
    assert "names another file or an address" in refused and done == "read"
    assert asked[0] == "/done" and asked[1].endswith(".tif")


def test_the_links_in_kml_are_not_followed():
    frame(BLOCK).to_file("streets.gpkg")
    frame(HOUSES).to_crs(4326).to_file("other.kml")
    other = Path("other.kml").resolve()
    point = "<Placemark><Point><coordinates>14,50</coordinates></Point></Placemark>"
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    Path("sites.kml").write_text(f"<kml><Document>{point}{link}</Document></kml>")
    result = solved("streets.gpkg -t sites.kml")
    assert len(result["nodes"]) == 1 and "not followed" in result["notes"][0]
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    Path("sites.kml").write_text(f"<kml/><OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    assert "cannot read it" in refusal("streets.gpkg -t sites.kml")


def test_threads_that_read_maps_leave_the_warnings_as_they_were():
    frame(BLOCK).to_file("streets.gpkg")
    frame(HOUSES).to_file("homes.shp")
    read("streets.gpkg", "homes.shp")
    filters, before = warnings.filters, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: read("streets.gpkg", "homes.shp"), range(8)))
    assert warnings.filters is filters and filters == before


def test_only_the_warnings_of_the_own_thread_are_overheard():
    with pytest.warns(UserWarning) as shown, overheard() as heard:
        warnings.warn("ours", stacklevel=1)
        other = threading.Thread(target=warnings.warn, args=["not proven"])
        other.start()
        other.join()
    assert heard == ["ours"] and [str(one.message) for one in shown] == ["not proven"]
