"""The OSRM helper and --osrm, against a stand-in that can misbehave. See also test_osrm_real.py."""

import json
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from google.protobuf.json_format import MessageToJson

from benchmarks.replica import free_port
from client.scripted_server import scripted
from milkrun import Instance, InvalidInput, SolveResponse, planned_route, vehicle_state
from milkrun.osrm import OsrmError, with_roads
from milkrun.v1.service_pb2 import SolveRequest
from milkrun_service.cli import main

SAVED = Path(__file__).parent / "saved"
ISLAND = 26.0  # a longitude that no road reaches


def metres(start, end):
    """Longer westwards, so that a transposed tile shows."""
    if start != end and ISLAND in (start[0], end[0]):
        return None
    return round(1e5 * (abs(end[0] - start[0]) * (2 if end[0] < start[0] else 1) + abs(end[1] - start[1])), 1)


class Table(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.silent:
            self.server.released.wait()
            return
        status, reply = self.server.canned or self.table()
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def table(self):
        url = urlsplit(self.path)
        _, service, version, _, coordinates = url.path.split("/")
        query = parse_qs(url.query)
        points = [tuple(map(float, pair.split(","))) for pair in coordinates.split(";")]
        if (service, version) != ("table", "v1") or len(points) < 2:
            return 400, {"code": "InvalidOptions"}
        rows, columns = (
            [points[int(index)] for index in query[side][0].split(";")] for side in ("sources", "destinations")
        )
        if len(rows) * len(columns) > self.server.table_size**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        distances = [[metres(start, end) for end in columns] for start in rows]
        reply = {"code": "Ok", "durations": [[cell and cell / 10 for cell in row] for row in distances]}
        for side, points in {"sources": rows, "destinations": columns}.items():
            reply[side] = [{"location": [lng, lat], "distance": 4.2 if 38 <= lat < 39 else 9e5} for lng, lat in points]
        return 200, reply | ({"distances": distances} if "annotations" in query and self.server.measures else {})

    def log_message(self, *_):
        pass


@pytest.fixture
def osrm():
    with ThreadingHTTPServer(("127.0.0.1", 0), Table) as server:
        server.table_size, server.requests, server.canned, server.silent = 100, 0, None, False
        server.measures = True
        server.url, server.released = f"http://127.0.0.1:{server.server_port}", threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def day(*points):
    places = [{"id": f"p{index}", "location": {"lng": lng, "lat": lat}} for index, (lng, lat) in enumerate(points)]
    return Instance(depots=places[:1], customers=places[1:], vehicles=[{"id": "van", "speed": 40}])


POINTS = [(27 + index / 8, 38 + index % 3 / 4) for index in range(7)]


@pytest.mark.parametrize(("stated", "real", "requests"), [(100, 100, 2), (3, 3, 12), (100, 3, 11), (1, 1, 56)])
def test_tiles_make_up_the_matrix_in_kilometres_and_minutes(osrm, stated, real, requests):
    osrm.table_size = real
    (matrix,) = with_roads(day(*POINTS), osrm.url + "/", table_size=stated).matrices
    expected = [metres(start, end) for start in POINTS for end in POINTS]
    assert list(matrix.distance) == pytest.approx([cell / 1000 for cell in expected])
    assert list(matrix.duration) == pytest.approx([cell / 600 for cell in expected])
    assert osrm.requests == requests


@pytest.mark.parametrize(("unit", "duration"), [("SECONDS", 10_000), ("HOURS", 10_000 / 3600)])
def test_times_come_in_the_instances_unit(osrm, unit, duration):
    instance = day((27, 38), (28, 38))
    instance.time_unit = f"TIME_UNIT_{unit}"
    assert with_roads(instance, osrm.url).matrices[0].duration[1] == pytest.approx(duration)


def test_a_vehicle_on_the_road_gets_a_row_of_its_own(osrm, tmp_path):
    route = planned_route("van", departure=0, state=vehicle_state(lng=27.5, lat=38))
    file = tmp_path / "request.json"
    file.write_text(MessageToJson(SolveRequest(instance=day((27, 38), (28, 38)), initial_routes=[route], now=5)))
    with scripted([SolveResponse(done=True)]) as server:
        main(["solve", str(file), "--osrm", osrm.url, "--server", server.address])
    (sent,) = server.requests
    row, (depot,) = sent.initial_routes[0].state.location.matrix_index, sent.instance.depots
    assert sent.instance.matrices[0].distance[3 * row + depot.location.matrix_index] == pytest.approx(100)


def test_shared_addresses_missing_roads_and_speeds(osrm):
    original = day((27, 38), (ISLAND, 38), (27, 38))
    instance = with_roads(original, osrm.url)
    assert [customer.location.matrix_index for customer in instance.customers] == [1, 0]
    assert instance.matrices[0].distance == instance.matrices[0].duration == [0, math.inf, math.inf, 0]
    assert not instance.vehicles[0].HasField("speed")
    assert original == day((27, 38), (ISLAND, 38), (27, 38))


def test_each_profile_needs_its_server(osrm):
    instance = day(*POINTS)
    instance.vehicles.add(id="bike", profile="cycle")
    with pytest.raises(InvalidInput, match='"bike" has profile "cycle"'):
        with_roads(instance, osrm.url)
    assert [each.profile for each in with_roads(instance, {"": osrm.url, "cycle": osrm.url}).matrices] == ["", "cycle"]


def test_places_off_the_map_are_named(osrm):
    with pytest.raises(InvalidInput, match='customer "p1" is 900.0 km from the nearest road'):
        with_roads(day((27, 38), (38, 27)), osrm.url)
    with pytest.raises(InvalidInput, match='depot "D" needs lat and lng'):
        with_roads(Instance(depots=[{"id": "D", "location": {"x": 1, "y": 1}}]), osrm.url)


@pytest.mark.parametrize(
    ("canned", "message"),
    [
        ((400, {"code": "NoSegment", "message": "Could not match"}), "NoSegment: Could not match"),
        ((500, "Broken"), "HTTP status 500"),
        ((302, ""), "HTTP status 302"),
        ((200, {"code": "Ok", "durations": [[0]], "distances": [[0]]}), "did not send the points"),
        ((200, {"code": ["Ok"]}), "not as an OSRM server does"),
        ((200, "x" * 5_000_000), "far more than a table"),
    ],
)
def test_bad_replies(osrm, canned, message):
    osrm.canned = canned
    with pytest.raises(OsrmError, match=message):
        with_roads(day(*POINTS), osrm.url)
    assert osrm.requests == 1


def test_a_busy_server_is_asked_three_times(osrm):
    osrm.canned = (502, "Bad gateway")
    with pytest.raises(OsrmError, match="HTTP status 502"):
        with_roads(day(*POINTS), osrm.url)
    assert osrm.requests == 3


def test_a_server_too_old_to_give_distances_is_named(osrm):
    osrm.measures = False
    with pytest.raises(OsrmError, match="did not send the distances"):
        with_roads(day(*POINTS), osrm.url)


def test_a_server_that_is_down_is_not_taken_for_one_that_refuses_long_urls():
    with pytest.raises(OsrmError, match="cannot be reached"):
        with_roads(day(*((27 + index / 1000, 38) for index in range(100))), f"http://127.0.0.1:{free_port()}")


def test_a_silent_server_times_out(osrm):
    osrm.silent = True
    with pytest.raises(OsrmError, match="did not answer within 0.1 s"):
        with_roads(day(*POINTS), osrm.url, timeout=0.1)


def test_only_plain_http_addresses_are_taken(osrm):
    for url in ("", osrm.url.removeprefix("http://"), osrm.url.replace("//", "//user:secret@"), SAVED.as_uri()):
        with pytest.raises(InvalidInput, match="expected an address such as"):
            with_roads(day(*POINTS), url)
    assert osrm.requests == 0


def test_the_command_line_flag(osrm, capsys):
    arguments = ["convert", str(SAVED / "day.xlsx"), "--osrm", osrm.url]
    assert main(arguments) == 0
    assert len(json.loads(capsys.readouterr().out)["matrices"][0]["duration"]) == 9
    osrm.canned = (500, "")
    assert main(arguments) == 3
