"""The report as Chromium shows it, for plans from a real server."""

import http.server
import math
import random
import re
import shutil
import subprocess
import threading

import pytest

from milkrun.v1 import problem_pb2 as pb
from milkrun.v1 import service_pb2
from milkrun_service.files.day import Details
from milkrun_service.report import render_html

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
ROUTES = {"van": ["a", "b"], "bike": ["c"]}


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report from a file. Afterwards, it must have raised no error and asked for nothing else."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 900})
    page, path = context.new_page(), tmp_path / "plan.html"
    errors, requests = [], set()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.add(request.url))

    def open_report(instance, response, history=(), clock_times=True, details=None):
        path.write_text(
            render_html(instance, response, history, clock_times=clock_times, details=details), encoding="utf-8"
        )
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert errors == []
    assert requests == {path.as_uri()}


def morning():
    """The van leaves at 08:00, serves a at 08:30, waits from 09:20 to 09:40 at b, and ends 5 minutes late there."""

    def customer(name, x, y, earliest, latest, **fields):
        window = pb.TimeWindow(earliest=earliest, latest=latest)
        location = pb.Location(x=x, y=y)
        return pb.Customer(id=name, location=location, demand=[10], service_time=10, window=window, **fields)

    day = pb.Instance(
        name="Morning",
        depots=[pb.Depot(id="dairy", location=pb.Location(x=0, y=0))],
        customers=[
            customer("a", 30, 0, 510, 540),
            customer("b", 30, 40, 580, 585, late_cost=2),
            customer("c", -10, 0, 480, 600),
        ],
        vehicles=[pb.Vehicle(id="van", capacity=[20], fixed_cost=7), pb.Vehicle(id="bike", capacity=[10])],
    )
    day.customers[2].name = "Işık School"
    return day


def planned(client, instance, routes=ROUTES, **fields):
    given = [pb.PlannedRoute(vehicle_id=vehicle, customer_ids=ids) for vehicle, ids in routes.items()]
    verdict = client.evaluate(instance, given)
    assert not verdict.violations
    status = service_pb2.SOLVE_STATUS_FEASIBLE
    return service_pb2.SolveResponse(status=status, solution=verdict.solution, done=True, **fields)


def rows(page, selector):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()).filter(Boolean))"
    return page.eval_on_selector_all(selector, cells)


def centres(page, selector):
    boxes = [element.bounding_box() for element in page.locator(selector).all()]
    return [(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2) for box in boxes]


def scale_bar(page):
    """The length that a pixel stands for, and its unit."""
    length, unit = page.inner_text("#scale").split()
    return float(length) / page.locator("#scale").bounding_box()["width"], unit


def test_costs_and_run_sheets_show_the_plan(client, show):
    page = show(morning(), planned(client, morning(), lower_bound=150.009, gap=0.04451))
    assert rows(page, "#costs tr") == [
        ["Fuel", "140.00"],
        ["Lateness", "10.00"],
        ["Vehicles, fixed", "7.00"],
        ["Total", "157.00"],
        ["No valid plan costs less than", "150.00"],
    ]
    assert "4.46%" in page.inner_text("#verdict")
    assert rows(page, "#sheet-1 tbody tr") == [
        ["From dairy", "08:00"],
        ["1a", "08:30–09:00", "08:30", "08:30", "08:40", "10"],
        ["2b", "09:40–09:45", "09:20", "09:40", "09:50", "10", "5 min"],
        ["To dairy", "10:40"],
    ]
    assert page.is_visible("#straight-lines")


def test_map_keeps_its_scale_in_every_direction_and_at_every_zoom(client, show):
    page = show(morning(), planned(client, morning()))
    for _ in range(2):
        a, b, c = centres(page, "#map circle")
        per_pixel, _ = scale_bar(page)
        assert (a[0] - c[0]) * per_pixel == pytest.approx(40, rel=0.01)
        assert (a[1] - b[1]) * per_pixel == pytest.approx(40, rel=0.01)
        page.click("[data-zoom='2']")
    assert page.evaluate("map.viewBox.baseVal.width") == 190
    page.click("text=Fit")
    assert page.evaluate("map.viewBox.baseVal.width") == 760


def test_degrees_are_drawn_in_kilometres_across_the_date_line(client, show):
    day = pb.Instance(depots=[pb.Depot(id="d", location=pb.Location(lat=60, lng=179.9))], vehicles=[pb.Vehicle(id="v")])
    day.customers.add(id="a", location=pb.Location(lat=60.1, lng=-179.9))
    response = planned(client, day, {"v": ["a"]})
    page = show(day, response)
    per_pixel, unit = scale_bar(page)
    assert unit == "km"
    one_way = response.solution.routes[0].distance / 2
    assert math.dist(*centres(page, "#map .mark")) * per_pixel == pytest.approx(one_way, rel=0.01)


def test_timeline_draws_each_part_of_a_stop_to_scale(client, show):
    page = show(morning(), planned(client, morning()))
    boxes = {
        part: page.locator(f".visit[data-id=b] .{part}").bounding_box()
        for part in ("driving", "waiting", "service", "window", "lateness")
    }
    minute, origin = boxes["driving"]["width"] / 40, boxes["driving"]["x"]
    spans = {part: (round((box["x"] - origin) / minute), round(box["width"] / minute)) for part, box in boxes.items()}
    assert spans == {
        "driving": (0, 40),
        "waiting": (40, 20),
        "service": (60, 10),
        "window": (60, 5),
        "lateness": (65, 5),
    }


def test_cost_falls_and_bound_rises_on_the_chart(client, show):
    history = [(0, None, None), (0.01, 180, None), (0.1, 170, 130), (1, 157, 150), (2, 157, math.inf)]
    page = show(morning(), planned(client, morning()), history)
    best, bound = (
        [float(y) for y in re.findall(r"[,V]([\d.]+)", page.get_attribute(f"#progress g.{name} path", "d"))]
        for name in ("best", "bound")
    )
    assert best[0] < best[1] < best[-1] < bound[-1] < bound[0]


def test_finding_a_customer_picks_its_route(client, show):
    page = show(morning(), planned(client, morning()))
    page.fill("#find", "isik")
    assert page.inner_text("#found") == "bike: 1. Işık School"
    assert page.is_visible(".visit[data-id=c]") and not page.is_visible(".visit[data-id=a]")
    page.locator("#map circle").first.click()
    assert page.input_value("#pick") == "1"
    assert page.locator("#map .order:visible").all_text_contents() == ["1", "2"]


def test_each_run_sheet_prints_on_a_page_of_its_own(client, show):
    page = show(morning(), planned(client, morning()))
    page.evaluate("window.print = () => {}")
    for button, pages in (("text=Print all run sheets", 2), ("#sheet-2 button", 1)):
        page.click(button)
        assert len(re.findall(rb"/Type /Page\b", page.pdf())) == pages


def test_names_stay_text(client, show):
    markup = "\"'></title></script><b id=markup>{{ 1 + 1 }} &amp;"
    day = morning()
    day.name = day.depots[0].id = day.vehicles[0].id = day.customers[0].id = day.customers[1].name = markup
    day.customers[2].name, day.customers[2].skip_cost = markup, 1
    day.customers[2].skills.append(markup)
    page = show(day, planned(client, day, {markup: [markup, "b"]}))
    assert page.locator("#markup").count() == 0
    assert page.inner_text("h1") == markup
    assert page.locator(".customer").all_text_contents() == [markup, markup]
    assert page.inner_text("#unserved bdi") == markup


def test_unserved_customers_come_with_their_reasons(client, show):
    day = morning()
    day.customers[2].demand[0] = 450
    response = client.solve(day)
    page = show(day, response)
    (detail,) = (entry.detail for entry in response.solution.unserved if entry.customer_id == "c")
    assert page.inner_text("#verdict .partial") == "1 customer left out" and "serve 2 of 3" in page.inner_text(
        "#verdict"
    )
    assert ["Işık School c", "Too large", detail, "must be served"] in rows(page, "#unserved tbody tr")
    assert page.locator("#map .left-out").count() == len(response.solution.unserved)


def test_the_services_notes_are_shown_as_text(client, show):
    day = morning()
    response = planned(client, day)
    response.solution.notes.append("vehicle <b>van</b> drives 1 leg whose size seems to stand for no road")
    assert show(day, response).inner_text(".remark").startswith("Vehicle <b>van</b> drives 1 leg")


def test_a_matrix_without_coordinates_has_timelines_but_no_map(client, show):
    day = morning()
    day.matrices.add(distance=[0, 5, 5, 0])
    day.vehicles[1].open_end = True
    for index, place in enumerate([*day.depots, *day.customers]):
        place.location.CopyFrom(pb.Location(matrix_index=min(index, 1)))
    page = show(day, planned(client, day), clock_times=False)
    assert page.is_visible("#no-map") and page.locator("#map, #straight-lines").count() == 0
    assert rows(page, "#sheet-2 tbody tr")[-1] == ["1Işık School c", "480–600", "480", "480", "490", "10"]


def test_no_customers(client, show):
    day = morning()
    del day.customers[:]
    assert "Nothing to deliver" in show(day, client.solve(day)).inner_text("#verdict")


def test_an_interrupted_solve_without_a_plan(show):
    page = show(morning(), service_pb2.SolveResponse(status=service_pb2.SOLVE_STATUS_UNKNOWN), [(0.5, None, 0.0)])
    assert re.match(r"No valid plan .* Interrupted", page.inner_text("#verdict"))
    assert page.locator("#timelines, #sheets, #costs").count() == 0
    assert page.locator("#map circle").count() == 3


def test_a_thousand_stops_stay_usable_on_a_phone(client, show):
    chance = random.Random(1)
    day = pb.Instance(depots=morning().depots, vehicles=[pb.Vehicle(id=f"v{number}") for number in range(50)])
    for number in range(1000):
        day.customers.add(id=str(number), location=pb.Location(x=chance.gauss(0, 30), y=chance.gauss(0, 30)))
    page = show(day, planned(client, day, {f"v{v}": [str(n) for n in range(v, 1000, 50)] for v in range(50)}))
    page.set_viewport_size({"width": 390, "height": 800})
    page.fill("#find", "999")
    assert page.inner_text("#found") == "v49: 20. 999"
    assert page.locator("#map circle").count() == page.locator(".customer").count() == 1000
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert len(page.content()) < 2_500_000


def test_a_driver_sees_the_whole_run_sheet_on_a_phone(client, show):
    day = morning()
    for place in (*day.depots, *day.customers):
        place.location.CopyFrom(pb.Location(lat=53 + place.location.y / 1000, lng=place.location.x / 1000))
    texts = {"Address": "2 Mill Lane, " * 8, "Phone": "+44 (0)113 496 0000", "<i id=markup>": "<b id=markup>"}
    details = Details(customers={"a": texts}, depot_names={"dairy": "The yard"}, load_units=["crates"])
    page = show(day, planned(client, day), details=details)
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("#sheet-1").scroll_into_view_if_needed()
    assert all(text in page.text_content("#sheet-1") for text in ("From The yard", "10 crates", "<b id=markup>"))
    assert page.locator("#markup").count() == 0
    assert [link.get_attribute("href") for link in page.locator("#sheet-1 tbody tr").nth(1).locator("a").all()] == [
        "tel:+441134960000",
        "https://www.google.com/maps/dir/?api=1&destination=53%2C0.03",
    ]
    assert page.eval_on_selector_all(".scroll", "all => all.filter(each => each.scrollWidth > each.clientWidth)") == []
    assert page.locator("summary .track").first.bounding_box()["width"] > 300


def test_an_evaluated_plan_shows_its_broken_rules(client, show):
    day = morning()
    day.matrices.add(distance=[0, 5, math.inf, 0])
    for index, place in enumerate([*day.depots, *day.customers]):
        place.location.matrix_index = min(index, 1)
    verdict = client.evaluate(day, [pb.PlannedRoute(vehicle_id="bike", customer_ids=["a", "b"])])
    page = show(day, verdict)
    assert "Not valid" in page.inner_text("#verdict")
    assert [row[-1] for row in rows(page, "#violations tbody tr")] == [each.detail for each in verdict.violations]


@pytest.mark.skipif(shutil.which("pdftotext") is None, reason="poppler is not installed")
def test_every_printed_page_names_its_vehicle_and_date(client, show):
    day = pb.Instance(depots=morning().depots, vehicles=[pb.Vehicle(id="Lorry7")])
    for number in range(60):
        day.customers.add(id=f"c{number}", location=pb.Location(x=number, y=1), demand=[1])
    response = planned(client, day, {"Lorry7": [each.id for each in day.customers]})
    page = show(day, response, details=Details(date="10.03.2026"))
    page.evaluate("window.print = () => {}")
    page.click("#sheet-1 button")
    pages = subprocess.check_output(["pdftotext", "-", "-"], input=page.pdf()).decode().split("\f")[:-1]
    assert len(pages) > 2 and all("Lorry7" in each and "10.03.2026" in each for each in pages)


def test_each_trip_has_a_loading_list_with_the_last_stop_first(client, show):
    day = morning()
    day.vehicles[0].max_trips, day.customers[2].window.latest = 2, 900
    route = pb.PlannedRoute(vehicle_id="van", customer_ids=["a", "b", "c"], reloads=[pb.PlannedReload(after_stop=2)])
    lists = show(day, client.evaluate(day, [route])).locator(".loading").all()
    assert [each.locator("li").all_text_contents() for each in lists] == [["2b10", "1a10"], ["3Işık School c10"]]
    assert "20 in all" in lists[0].text_content()


def test_tiles_lie_under_their_places_at_every_zoom(client, browser, tmp_path):
    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    asked, server = [], http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    day = pb.Instance(depots=[pb.Depot(id="d", location=pb.Location(lat=60, lng=25))], vehicles=[pb.Vehicle(id="v")])
    day.customers.add(id="a", location=pb.Location(lat=60.17, lng=24.94))
    url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png?key=a&b"
    (tmp_path / "plan.html").write_text(
        render_html(day, planned(client, day, {"v": ["a"]}), (), map_tiles=url), "utf-8"
    )
    page = browser.new_page()
    page.goto((tmp_path / "plan.html").as_uri())
    levels = []
    for _ in range(2):
        tile, dot = page.locator("#tiles image").first, page.locator("#map circle")
        z, x, y = map(int, tile.get_attribute("data-at").split("/"))
        left, top, side = (float(tile.get_attribute(name)) for name in ("x", "y", "width"))
        east, south = (24.94 + 180) / 360, (1 - math.asinh(math.tan(math.radians(60.17))) / math.pi) / 2
        at = [float(dot.get_attribute(name)) for name in ("cx", "cy")]
        assert at == pytest.approx([left + (east * 2**z - x) * side, top + (south * 2**z - y) * side], abs=0.1)
        levels.append((z, f"/{z}/{x}/{y}.png?key=a&b"))
        page.click("[data-zoom='2']")
    page.close()
    server.shutdown()
    assert levels[1][0] == levels[0][0] + 1 and levels[0][1] in asked
