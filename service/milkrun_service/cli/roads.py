"""What --osrm fetches: matrices before the solve, and the routes' lines after it."""

import argparse
import re

from milkrun import Fault, Instance, InvalidInput, Solution
from milkrun_service.cli.status import BAD_INPUT, NO_SERVER, CommandError
from milkrun_service.cli.terminal import say
from milkrun_service.files import Day
from milkrun_service.files.itinerary import RoadPaths


def on_roads(args: argparse.Namespace, day: Day) -> Instance:
    from milkrun.osrm import OsrmError, with_roads

    def describe(fault: Fault) -> str:
        return f"{day.place_of(fault.field) or '--osrm'}: {fault.description}"

    # Vehicles on the road need rows in the matrices too, so each stands in as a depot.
    positions, depots = day.under_way.positions if day.under_way else [], len(day.instance.depots)
    for number, position in enumerate(positions):
        day.instance.depots.add(id=f"position {number + 1} of a vehicle", location=position)
    try:
        instance = with_roads(
            day.instance,
            _urls(args),
            table_size=args.osrm_table_size,
            timeout=args.osrm_timeout,
            max_snap_km=args.osrm_max_snap_km,
            on_moved=lambda fault: say(f"note: {describe(fault)}"),
        )
    except InvalidInput as error:
        raise CommandError(BAD_INPUT, *map(describe, error.faults)) from error
    except OsrmError as error:
        raise CommandError(NO_SERVER, str(error)) from error
    for position, stand_in in zip(positions, instance.depots[depots:], strict=True):
        position.matrix_index = stand_in.location.matrix_index
    del instance.depots[depots:], day.instance.depots[depots:]
    if day.instance.matrices:
        say("note: OSRM's roads replace the file's matrices.")
    elif any(vehicle.HasField("speed") for vehicle in day.instance.vehicles):
        say("note: OSRM's driving times replace the vehicles' speeds.")
    return instance


def paths_on_roads(args: argparse.Namespace, day: Day, solution: Solution) -> RoadPaths:
    """Empty if the server fails, since a plan is worth more than its drawing."""
    from milkrun.osrm import OsrmError, road_paths

    if day.under_way and day.under_way.positions:
        say("note: routes are drawn as straight lines, since some begin on the road.")
        return []
    try:
        return road_paths(
            day.instance, solution, _urls(args), table_size=args.osrm_table_size, timeout=args.osrm_timeout
        )
    except (OsrmError, InvalidInput) as error:
        say(f"note: routes are drawn as straight lines: {error}")
        return []


def _urls(args: argparse.Namespace) -> dict[str, str]:
    urls = {}
    for given in args.osrm:
        named = re.fullmatch(r"([^=/]+)=(.*)", given)
        profile, url = named.groups() if named else ("", given)
        if profile in urls:
            raise CommandError(BAD_INPUT, "--osrm: give one URL for each profile")
        urls[profile] = url
    return urls
