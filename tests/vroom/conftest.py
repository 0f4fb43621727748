import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import pytest

from benchmarks.http_replica import HttpReplica

ISLAND, AT_SEA = 28.0, 29.0
"""Longitudes."""


def metres(start, end):
    """By a grid of streets."""
    if start != end and ISLAND in (start[0], end[0]):
        return None
    return 1e5 * (abs(end[0] - start[0]) + abs(end[1] - start[1]))


class Osrm(BaseHTTPRequestHandler):
    """Under /broken it is some other server. `server.before` may hold a request up, or fail it with a status."""

    def do_GET(self):
        url = urlsplit(self.path)
        if status := self.server.before(url):
            self.send_error(status)
            return
        *prefix, service, _, _, coordinates = url.path.split("/")
        points = [[float(number) for number in pair.split(",")] for pair in coordinates.split(";")]
        reply = self.table(points, parse_qs(url.query)) if service == "table" else self.route(points)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"hello" if "broken" in prefix else json.dumps(reply | {"code": "Ok"}).encode())

    def table(self, points, query):
        sides = {side: [points[int(k)] for k in query[side][0].split(";")] for side in ("sources", "destinations")}
        distances = [[metres(start, end) for end in sides["destinations"]] for start in sides["sources"]]
        reply = {"distances": distances, "durations": [[cell and cell / 10 for cell in row] for row in distances]}
        for side, places in sides.items():
            reply[side] = [{"location": place, "distance": 9000 * (place[0] == AT_SEA)} for place in places]
        return reply

    def route(self, points):
        line = points[:1] + [corner for start, end in pairwise(points) for corner in ([end[0], start[1]], end)]
        return {"routes": [{"geometry": {"coordinates": line}}]}

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def osrm():
    with ThreadingHTTPServer(("127.0.0.1", 0), Osrm) as server:
        server.before = lambda url: None
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="session")
def vroom_server(osrm):
    """Has roads for the profiles driving-car and broken, and none for car."""
    url = f"http://127.0.0.1:{osrm.server_port}"
    roads = ["--osrm", f"driving-car={url},broken={url}/broken", "--osrm-connections", 3, "--osrm-table-size", 50]
    with HttpReplica("--workers", 1, "--max-customers", 300, *roads) as server:
        yield server


@pytest.fixture
def post(vroom_server):
    return lambda request, **options: vroom_server.call("/", {"options": options} | request)
