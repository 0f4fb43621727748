"""Fills the templates."""

import base64
import hashlib
import math
from collections.abc import Iterator
from datetime import date
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from milkrun.v1.problem_pb2 import CUSTOMER_KIND_SCHOOL, Instance
from milkrun.v1.service_pb2 import EvaluateResponse, SolveResponse
from milkrun.v1.solution_pb2 import Solution
from milkrun_service.files.day import Details, fleet_size, windows_of
from milkrun_service.files.itinerary import Itineraries, RoadPaths
from milkrun_service.files.links import navigation_link, phone_link
from milkrun_service.files.remarks import remarks_on
from milkrun_service.files.under_way import UnderWay
from milkrun_service.report import wording
from milkrun_service.report.axes import axis_over
from milkrun_service.report.plan import is_late, left_out_of, trips_of
from milkrun_service.report.progress import History, Progress
from milkrun_service.report.route_map import RouteMap
from milkrun_service.report.tiles import tile_origin

DRIVER_PAGE_MARK = '<meta name="generator" content="milkrun driver page">'


def render_html(
    instance: Instance,
    response: SolveResponse | EvaluateResponse,
    history: History,
    *,
    clock_times: bool = False,
    details: Details | None = None,
    roads: RoadPaths = (),
    map_tiles: str | None = None,
    under_way: UnderWay | None = None,
) -> str:
    """The page for a solve's response, final or not, or for an evaluated plan.

    `history` holds the seconds, cost and bound of each message in the stream. With `clock_times`, times are minutes
    from midnight and are shown as on a clock. `details` go on the run sheets. Without `roads`, legs are drawn straight.
    With `map_tiles`, a {z}/{x}/{y} address, the page loads a base map from there. With `under_way`, routes begin
    where the vehicles are.
    """
    details, solution = details or Details(), response.solution
    shared = _for_run_sheets(instance, solution, clock_times, details, roads, under_way)
    trips, script = shared["trips"], _asset("report.js")
    times = [time for trip in trips for time in trip.times()] + ([under_way.now] if under_way else [])
    page = _environment().get_template("page.html")
    return page.render(
        shared,
        response=response,
        violations=response.violations,
        is_solved=isinstance(response, SolveResponse),
        bound=response.lower_bound
        if isinstance(response, SolveResponse) and response.HasField("lower_bound")
        else None,
        remarks=remarks_on(instance, solution, details.load_units, clock_times),
        cost=solution.cost,
        cost_items=wording.cost_items(solution.cost),
        reload_depots={reload.depot_id for trip in trips for reload in trip.route.reloads},
        left_out=left_out_of(instance, solution),
        served=sum(len(trip.visits) for trip in trips),
        fleet=sum(map(fleet_size, instance.vehicles)),
        map=RouteMap(instance, roads, under_way.positions if under_way else ()),
        tiles=map_tiles,
        tile_origin=tile_origin(map_tiles) if map_tiles else "",
        day=axis_over([time for time in times if math.isfinite(time)], 0.025),
        progress=Progress(history),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def render_driver_pages(
    instance: Instance, solution: Solution, clock_times: bool, details: Details, under_way: UnderWay | None = None
) -> Iterator[tuple[str, str]]:
    """Each vehicle's label, and a page that holds nothing of any other's stops."""
    shared = _for_run_sheets(instance, solution, clock_times, details, (), under_way)
    page = _environment().get_template("driver.html")
    for trip in shared["trips"]:
        yield trip.label, page.render(shared, trip=trip, mark=DRIVER_PAGE_MARK)


def _for_run_sheets(
    instance: Instance,
    solution: Solution,
    clock_times: bool,
    details: Details,
    roads: RoadPaths,
    under_way: UnderWay | None,
) -> dict[str, Any]:
    itineraries = Itineraries(instance, under_way)
    in_km = not instance.matrices and any(depot.location.HasField("lat") for depot in instance.depots)
    return {
        "instance": instance,
        "title": instance.name or "Delivery plan",
        "date": details.date or f"planned {date.today()}",
        "details": details,
        "under_way": under_way,
        "trips": trips_of(instance, solution, itineraries, roads),
        "collects": itineraries.collects,
        "tracks_load": itineraries.tracks_load(solution.routes),
        "names": {customer.id: customer.name or customer.id for customer in instance.customers},
        "units": wording.Units(
            clock_times, kilometres=in_km, load_units=details.load_units, time_unit=instance.time_unit
        ),
        "style": _asset("report.css"),
    }


def _asset(name: str) -> str:
    return (resources.files("milkrun_service.report") / "templates" / name).read_text(encoding="utf-8")


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("milkrun_service.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number,
        money=wording.money,
        navigation_link=navigation_link,
        counted=wording.counted,
        windows=windows_of,
        css_text=lambda text: "".join(f"\\{ord(letter):06x}" for letter in text),
        called=lambda customer: customer.name or customer.id,
    )
    environment.tests.update(late=is_late, school=lambda customer: customer.kind == CUSTOMER_KIND_SCHOOL)
    environment.globals.update(
        verdict=wording.verdict, ending=wording.ending, phone_link=phone_link, lateness_rule=wording.lateness_rule
    )
    return environment
