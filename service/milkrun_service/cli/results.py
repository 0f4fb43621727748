"""Hands an answer to the user, in files and on standard output."""

import argparse
from pathlib import Path

from milkrun import EvaluateResponse, SolveResponse
from milkrun_service.cli.display import closing_remarks, format_answer
from milkrun_service.cli.driver_pages import check_folder, write_driver_pages
from milkrun_service.cli.inputs import input_paths, load_day
from milkrun_service.cli.roads import paths_on_roads
from milkrun_service.cli.status import BAD_INPUT, CommandError
from milkrun_service.cli.terminal import say, show
from milkrun_service.files import Day, FileError
from milkrun_service.files.geojson import is_on_the_globe
from milkrun_service.files.itinerary import RoadPaths
from milkrun_service.files.output import (
    check_destinations,
    check_extension,
    check_mappable,
    format_as,
    write_atomically,
)
from milkrun_service.files.protojson import to_json

History = list[tuple[float, float | None, float | None]]  # seconds, cost, bound


def load_day_for_results(args: argparse.Namespace) -> Day:
    """Loads the day, having made sure that the results can be written before any time goes into them."""
    for path in args.output:
        check_extension(path)
    check_destinations(_destinations(args), input_paths(args))
    if args.driver_pages:
        check_folder(args.driver_pages)
    if args.map_tiles is not None:
        _check_tiles(args)
    day = load_day(args)
    if args.map_tiles and not is_on_the_globe(day.instance):
        raise CommandError(BAD_INPUT, "--map-tiles needs lat and lng for every depot and customer")
    day.clock_times |= args.clock
    for path in args.output:
        check_mappable(path, day)
    return day


def deliver(
    args: argparse.Namespace,
    day: Day,
    answer: SolveResponse | EvaluateResponse,
    history: History | None = None,
) -> None:
    """One file that cannot be written does not stop the others, nor the plan from being shown."""
    messages: list[str] = []
    faults: list[str] = []
    roads = paths_on_roads(args, day, answer.solution) if args.osrm and _draws_routes(args) else []
    for path in _destinations(args):
        try:
            is_report = path == args.report
            text = (
                _report(args, day, answer, history or [], roads) if is_report else format_as(path, day, answer, roads)
            )
            if text is not None:
                write_atomically(path, text)
            messages.append(f"Wrote {path}" if text is not None else f"There is no plan to write to {path}")
        except FileError as error:
            faults += error.faults
    try:
        messages += write_driver_pages(args.driver_pages, day, answer.solution) if args.driver_pages else []
    except FileError as error:
        faults += error.faults
    if args.json:
        show(to_json(answer), utf8=True)
        for remark in closing_remarks(day, answer.solution):
            say(f"note: {remark}")
    else:
        show(format_answer(day, answer))
    for message in messages:
        say(message)
    if faults:
        raise FileError(*faults)


def _check_tiles(args: argparse.Namespace) -> None:
    from milkrun_service.report.tiles import tile_origin

    if not args.report:
        raise CommandError(BAD_INPUT, "--map-tiles is for the report's map, so it needs --report FILE")
    try:
        tile_origin(args.map_tiles)
    except ValueError as error:
        raise CommandError(BAD_INPUT, f"--map-tiles: {error}") from None


def _destinations(args: argparse.Namespace) -> list[Path]:
    return [*args.output, *([args.report] if args.report else [])]


def _draws_routes(args: argparse.Namespace) -> bool:
    return bool(args.report) or any(path.suffix.lower() == ".geojson" for path in args.output)


def _report(
    args: argparse.Namespace, day: Day, answer: SolveResponse | EvaluateResponse, history: History, roads: RoadPaths
) -> str:
    from milkrun_service.report import render_html

    return render_html(
        day.instance,
        answer,
        history,
        clock_times=day.clock_times,
        details=day.details,
        roads=roads,
        map_tiles=args.map_tiles,
        under_way=day.under_way,
    )
