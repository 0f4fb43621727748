"""The HTTP port as other programs meet it: a generated client, `requests`, a browser and nginx."""

import ctypes
import functools
import gzip
import json
import shutil
import socket
import struct
import sys
import threading
import time
from contextlib import closing
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
from google.protobuf.json_format import MessageToDict
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate
from test_http_calls import day, endless, events, faults, solve

import milkrun
from benchmarks.http_replica import HttpReplica
from benchmarks.overfull import RULES, overfull_day
from benchmarks.proxy import NGINX, nginx
from benchmarks.replica import wait_for
from milkrun.v1 import service_pb2 as pb
from milkrun_service.settings import SettingsError, read_settings
from service.serving import FAULTY_PATH

TOKEN = {"Authorization": "Bearer s3cret"}
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's socket options")


@pytest.fixture(scope="module")
def site():
    """The origin of the example page."""
    pages = functools.partial(SimpleHTTPRequestHandler, directory=Path(__file__).parents[2] / "examples/browser")
    with ThreadingHTTPServer(("127.0.0.1", 0), pages) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def running(site, tmp_path_factory):
    (tokens := tmp_path_factory.mktemp("secrets") / "tokens").write_text("s3cret")
    flags = [
        "--workers",
        1,
        "--token-file",
        tokens,
        "--http-allow-origin",
        site,
        "--http-allow-origin",
        "https://a.test",
    ]
    with HttpReplica(*flags, env={"PYTHONPATH": FAULTY_PATH, "HTTP_SILENCE_MS": "600"}) as server:
        yield server


@pytest.fixture
def service(running):
    yield running
    wait_for(lambda: running.metric("milkrun_busy_workers") == 0)


@pytest.fixture
def post(service):
    with requests.Session() as session:
        session.trust_env = False
        session.headers.update(TOKEN)
        yield lambda path, body, to=service.http_address, **how: session.post(f"http://{to}{path}", json=body, **how)


def test_the_description_is_valid_and_covers_the_contract(service):
    assert service.call("/v1/openapi.json").status == 401
    description = service.call("/v1/openapi.json", None, TOKEN).json
    validate(description)
    operations = {path["post"]["operationId"] for path in description["paths"].values()}
    assert operations == set(pb.DESCRIPTOR.services_by_name["DispatchService"].methods_by_name)
    assert all(service.call(path, {}, TOKEN).status == 400 for path in description["paths"])
    schemas = description["components"]["schemas"]
    assert "Default 10 s" in schemas["SolveOptions"]["properties"]["timeLimit"]["description"]
    del schemas["Status"]
    assert all(field["description"] for each in schemas.values() for field in each.get("properties", {}).values())


def test_real_requests_and_answers_fit_the_description(service):
    description = service.call("/v1/openapi.json", None, TOKEN).json
    for schema in description["components"]["schemas"].values():
        schema["additionalProperties"] = False

    def check(document, content):
        OAS30Validator(content["application/json"]["schema"] | {"components": description["components"]}).validate(
            document
        )

    def call(path, request):
        operation, body = description["paths"][path]["post"], MessageToDict(request)
        check(body, operation["requestBody"]["content"])
        reply = service.call(path, body, TOKEN)
        check(reply.json, operation["responses"][str(reply.status)]["content"])
        return reply.json

    options = pb.SolveOptions(seed=2**60, iteration_limit=200, time_limit={"seconds": 30})
    rich = pb.SolveRequest(instance=overfull_day(30, RULES), options=options)
    assert call("/v1/solve", rich)["solution"].keys() == {"routes", "cost", "unserved", "notes"}
    assert call("/v1/solve", pb.SolveRequest())["details"]
    cut_off = milkrun.instance(
        [milkrun.depot("d")],
        [milkrun.customer("c", latest=5, kind="family")],
        [milkrun.vehicle("van", latest=9)],
        [milkrun.matrix([[0, None], [1, 0]])],
    )
    plan = pb.EvaluateRequest(instance=cut_off, routes=[{"vehicle_id": "van", "customer_ids": ["c"]}])
    assert call("/v1/evaluate", plan)["violations"]
    for event in events(service.call("/v1/solve/stream", MessageToDict(rich), TOKEN).body):
        check(event, description["paths"]["/v1/solve"]["post"]["responses"]["200"]["content"])


def test_requests_reads_a_compressed_stream_as_it_comes_and_in_the_right_characters(post):
    body = endless()
    body["instance"]["customers"][0]["id"] = "İzmir"
    with post("/v1/solve/stream", body, stream=True, timeout=60) as reply:
        first = next(line for line in reply.iter_lines(decode_unicode=True) if line.startswith("data: "))
    assert reply.headers["Content-Encoding"] == "gzip" and '"İzmir"' in first


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/solve/stream"])
def test_an_answer_is_compressed_only_for_those_who_accept_it(service, path):
    body = solve(100, iterationLimit=1, engine="ENGINE_SEARCH")
    reply = service.call(path, body, TOKEN | {"Accept-Encoding": "br, GZIP;q=0.5"})
    whole = gzip.decompress(reply.body)
    assert b'"done":true' in whole and len(whole) > 2 * len(reply.body)
    for accepted in ("identity", "gzip;q=0.0"):
        assert b'"done":true' in service.call(path, body, TOKEN | {"Accept-Encoding": accepted}).body


def test_a_queued_stream_shows_that_it_is_alive(service, post):
    with post("/v1/solve/stream", endless(), stream=True) as first:
        with post("/v1/solve/stream", solve(timeLimit="60s"), stream=True, timeout=30) as second:
            lines = second.iter_lines()
            assert next(lines) == b":" and service.metric("milkrun_queue_depth") == 1
            first.close()
            assert events(b"\n".join(lines))[-1]["done"]


def narrow_stream(service, request_id, seconds):
    """A connection whose window a single event fills."""
    connection = service.connect()
    connection.sock = socket.socket()
    connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    connection.sock.connect((connection.host, connection.port))
    body = solve(300, timeLimit=f"{seconds}s", engine="ENGINE_SEARCH", relativeGap=0)
    connection.request("POST", "/v1/solve/stream", json.dumps(body), TOKEN | {"X-Request-Id": request_id})
    return connection


@linux_only
def test_a_reader_may_pause_for_longer_than_a_vanished_one_is_waited_for(service):
    with closing(narrow_stream(service, "paused", 2)) as connection:
        stream = connection.getresponse()
        time.sleep(2.5)
        assert events(stream.read())[-1]["done"]


@linux_only
def test_a_streams_reader_that_vanishes_is_given_up(service):
    with closing(narrow_stream(service, "vanished", 600)) as connection:
        connection.getresponse()
        # A filter on the caller's own socket drops all that arrives, as a pulled cable would.
        drop_all, attach_filter = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0)), 26
        connection.sock.setsockopt(socket.SOL_SOCKET, attach_filter, struct.pack("HP", 1, ctypes.addressof(drop_all)))
        assert service.event("call", request_id="vanished")["code"] == "CANCELLED"


def test_a_refusal_after_asking_first_does_not_swallow_the_next_request(service):
    with closing(service.connect()) as connection:
        connection.request("POST", "/v1/solve", None, {"Content-Length": "5000", "Expect": "100-continue"})
        refusal = connection.getresponse()
        assert refusal.read() and (refusal.status, refusal.headers["Connection"]) == (401, "close")
        connection.request("GET", "/health")
        assert connection.getresponse().status == 200


def test_a_byte_order_mark_is_passed_over_and_another_encoding_is_named(service):
    text = json.dumps({"instance": MessageToDict(day(2)) | {"name": "Köln"}}, ensure_ascii=False)
    assert service.call("/v1/solve", text.encode("utf-8-sig"), TOKEN).json["done"]
    for encoding in ("latin-1", "utf-16"):
        assert "must be UTF-8" in faults(service.call("/v1/solve", text.encode(encoding), TOKEN))[""]


def test_only_listed_origins_may_read_answers_and_they_still_need_a_token(service):
    for origin, allowed in (("https://a.test", "https://a.test"), ("https://b.test", None), ("null", None)):
        reply = service.call("/v1/solve", solve(), {"Origin": origin})
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (401, allowed)


def test_origins_are_read_as_browsers_write_them():
    flags = {"http_listen": "127.0.0.1:0", "http_allow_origin": "HTTPS://App.test:443/, http://[::1]:8000"}
    assert read_settings(flags, {}).http_allow_origin == {"https://app.test", "http://[::1]:8000"}
    for wrong in (
        {"http_allow_origin": "app.test"},
        {"http_allow_origin": "https://app.test/x"},
        {"http_listen": None},
    ):
        with pytest.raises(SettingsError, match="--http-allow-origin"):
            read_settings(flags | wrong, {})


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_the_example_page_draws_a_plan_as_it_improves(service, site):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        page = driver.chromium.launch(executable_path=CHROMIUM, args=flags).new_page()

        def plan(expected, **fields):
            for name, value in ({"server": f"http://{service.http_address}"} | fields).items():
                page.fill(f"[name={name}]", str(value))
            page.get_by_role("button", name="Plan").click()
            playwright.expect(page.get_by_role("status")).to_contain_text(expected, timeout=60_000)

        page.goto(site)
        plan("needs a valid bearer token")
        plan("Improving", token="s3cret", stops=300, seconds=600)
        page.wait_for_function("first => routes.innerHTML !== first", arg=page.inner_html("#routes"))
        plan("Done: 1 vans", stops=6)
        assert len(page.get_attribute("polyline", "points").split()) == 8
        page.goto(site.replace("127.0.0.1", "localhost"))
        plan("--http-allow-origin http://localhost", token="s3cret")


@pytest.mark.skipif(NGINX is None, reason="needs nginx")
def test_nginx_passes_a_large_request_a_long_solve_and_a_stream(service, post):
    places = range(500)
    large = {
        "vehicles": [{"id": 1, "start_index": 0}],
        "jobs": [{"id": 1, "location_index": 499}],
        "matrix": [[1000 + abs(start - end) for end in places] for start in places],
    }
    with nginx([service.http_address], http=True, defaults="proxy_read_timeout 300ms;") as proxy:
        assert post("/", large, proxy).json()["summary"]["cost"] == 1499
        assert post("/v1/solve", solve(120, timeLimit="1s", engine="ENGINE_SEARCH"), proxy).json()["done"]
        with post("/v1/solve/stream", endless(), proxy, stream=True, timeout=60) as stream:
            assert next(stream.iter_lines()).startswith(b"data: ")
