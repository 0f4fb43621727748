"""The flags of every command."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from milkrun_service.cli.rush_hours import parse_rush

_STATUSES = "Exit status: 0 with a valid plan, 1 without one, 2 for bad input, 3 where a server could not be used."
_PLAN_FORMATS = "a saved .json answer, JSON routes, a .csv or .xlsx run sheet, or a .sol file"


def make_parser(with_serve_flags: bool = False) -> argparse.ArgumentParser:
    # Abbreviations are off because each would have to keep working, whatever flags are added later.
    parser = argparse.ArgumentParser(
        prog="milkrun",
        description="Plans delivery routes for a mixed fleet when lateness has a price.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, epilog=epilog, allow_abbrev=False)

    solve = command("solve", "plan a day's routes; Ctrl-C stops early and keeps the best plan", _STATUSES)
    _add_solving(solve)
    _add_results(solve, "SolveResponse")
    _add_reading(solve)
    _add_server(solve)

    evaluate = command("evaluate", "work out the times, costs and broken rules of a given plan", _STATUSES)
    _add_results(evaluate, "EvaluateResponse")
    _add_reading(evaluate)
    plan = evaluate.add_argument("plan", type=Path, metavar="[PLAN]", help=f"{_PLAN_FORMATS}; a request has its own")
    plan.required = False  # with nargs="?", no flag could stand between FILE and PLAN
    _add_server(evaluate)

    convert = command("convert", "check a file, and write it as the Instance JSON that a backend would send")
    convert.add_argument("-o", "--output", type=Path, metavar="FILE", help="where to (default: standard output)")
    _add_reading(convert)

    serve = command("serve", "run the gRPC server")
    if with_serve_flags:
        import_module("milkrun_service.cli.serve").add_arguments(serve)
    return parser


def with_depot_attached(argv: Sequence[str]) -> list[str]:
    """Left apart, the coordinates in `--depot -33.9,151.2` would be taken for a flag."""
    joined: list[str] = []
    for argument in argv:
        if joined[-1:] == ["--depot"] and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _add_solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--engine", choices=("auto", "milp", "cp-sat", "search"), help="default: auto")
    add("--formulation", choices=("strong", "paper"), help="for milp and cp-sat (default: strong)")
    add("--time-limit", type=_positive, metavar="SECONDS", help="default: 10")
    add(
        "--gap",
        type=_at_least_zero,
        metavar="RATIO",
        help="stop this close to the bound: 0.01 is 1%% (default: go on until the plan is optimal)",
    )
    add("--stall-limit", type=_positive, metavar="SECONDS", help="stop after this long without a better plan")
    add("--balance", action="store_true", help="even out the vehicles' work, at some cost")
    add("--seed", type=_whole(0, 2**64), metavar="N", help="default: 0")
    add("--threads", type=_whole(0, 2**31), metavar="N", help="default: the server chooses")
    add("--iteration-limit", type=_whole(0, 2**64), metavar="N", help="makes a one-thread search repeatable")
    add("--initial", type=Path, metavar="PLAN", help=f"start from {_PLAN_FORMATS}")
    add(
        "--reassignment-cost",
        type=_at_least_zero,
        metavar="COST",
        help="for each customer of --initial who goes to another vehicle (default: 0)",
    )


def _add_results(parser: argparse.ArgumentParser, message: str) -> None:
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help=f"print the {message} as protobuf JSON, and nothing else")
    group.add_argument(
        *("-o", "--output"),
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write the plan as .json, .csv (run sheets), .geojson or .sol; may be repeated",
    )
    group.add_argument(
        "--report", type=Path, metavar="FILE", help="write a self-contained HTML page with a map and run sheets"
    )
    group.add_argument("--map-tiles", metavar="URL", help="a {z}/{x}/{y} address of tiles to draw the report's map on")
    group.add_argument("--driver-pages", type=Path, metavar="DIR", help="write a page for each vehicle, with its stops")
    group.add_argument("--clock", action="store_true", help="times are minutes from midnight: show 540 as 09:00")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    formats = "stops as CSV or .xlsx, an Instance or a whole request as protobuf JSON, or a Solomon or VRPLIB file"
    parser.add_argument("file", type=Path, metavar="FILE", help=formats)
    add = parser.add_argument_group("what a sheet of stops leaves out").add_argument
    add("--depot", metavar="LAT,LNG", help="where routes start and end; or X,Y, or a row's id")
    add("--vehicles", type=_whole(1, 2**31), metavar="N", help="how many there are (default: 1)")
    add(
        "--capacity",
        action="append",
        default=[],
        metavar="AMOUNT",
        help="what each holds, such as 80 or 1200kg; once for each kind of load (default: no limit)",
    )
    add("--shift", metavar="FROM-TO", help="their working hours, such as 07:00-15:00 (default: any time)")
    add("--wage", metavar="RATE", help="what their time costs, waiting too, such as 15/h (default: nothing)")
    add("--fleet", type=Path, metavar="FILE", help="a sheet of vehicles, instead of the four flags above")
    add("--distances", type=Path, metavar="FILE", help="a sheet of km between stops, with ids along both sides")
    add("--durations", type=Path, metavar="FILE", help="the same in minutes of driving")
    add = parser.add_argument_group("reading the file").add_argument
    add("--column", type=_renaming, action="append", default=[], metavar="HEADER=FIELD", help="what a column means")
    add("--columns", type=Path, metavar="FILE", help="the same for many, as saved from your answers at a terminal")
    add("--ignore-column", action="append", default=[], metavar="HEADER", help="leave a column out")
    add("--strict", action="store_true", help="refuse any column that is not understood")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where 1.250 could be read two ways")
    add("--encoding", metavar="NAME", help="for text that is neither Unicode nor Windows-1254, such as cp1251")
    add("--window-rule", choices=("finish-by", "start-by"), help="whether service must end or only start by `latest`")
    add(
        "--unit-storage-cost",
        type=_at_least_zero,
        metavar="COST",
        help="scales schools' and families' price of lateness",
    )
    add("--paper-fleet", action="store_true", help="give a Solomon or VRPLIB file the milk paper's fleet and prices")
    add(
        "--rounding",
        choices=("exact", "round", "tenths", "thousandths", "floor", "ceil"),
        help="of a Solomon or VRPLIB file's distances (default: a guess from its content)",
    )
    add = parser.add_argument_group("time on the road").add_argument
    add(
        "--traffic",
        type=parse_rush,
        action="append",
        default=[],
        metavar="FROM-TO=FACTOR",
        help="travel then takes so many times as long, such as 07:30-09:30=1.4; may be repeated",
    )
    add("--max-ride", type=_at_least_zero, metavar="MINUTES", help="the longest that a delivery may be on board")
    add = parser.add_argument_group("roads").add_argument
    add(
        "--osrm",
        action="append",
        default=[],
        metavar="[PROFILE=]URL",
        help="your OSRM server, for road distances and times; once for each vehicle profile",
    )
    add(
        "--osrm-table-size", type=_whole(1, 2**31), default=100, metavar="N", help="its --max-table-size (default: 100)"
    )
    add("--osrm-timeout", type=_positive, default=30.0, metavar="SECONDS", help="for each request (default: 30)")
    add(
        "--osrm-max-snap-km",
        type=_at_least_zero,
        default=5.0,
        metavar="KM",
        help="refuse a stop that is farther than this from a road (default: 5)",
    )


def _add_server(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("server").add_argument
    add("--server", metavar="HOST:PORT", help="default: start a private server for this run")
    add("--tls", action="store_true", help="use TLS; the other --tls flags imply it")
    add("--tls-ca", type=Path, metavar="PEM", help="the authority that signed the server's certificate")
    add("--tls-cert", type=Path, metavar="PEM", help="our certificate, for mutual TLS")
    add("--tls-key", type=Path, metavar="PEM", help="its private key")
    add("--tls-server-name", metavar="NAME", help="the name in the server's certificate, if it is not HOST")
    add("--token-file", type=Path, metavar="FILE", help="holds the bearer token")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:  # type: ignore[override]
        from importlib import metadata  # slow to import

        try:
            print(f"milkrun {metadata.version('milkrun')}")
        except metadata.PackageNotFoundError:
            print("milkrun (not installed; running from source)")
        parser.exit()


def _checked(convert: Callable[[str], Any], is_allowed: Callable[[Any], bool], expected: str) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            if is_allowed(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return parse


def _whole(lowest: int, beyond: int) -> Callable[[str], Any]:
    return _checked(int, lambda value: lowest <= value < beyond, f"a whole number from {lowest} to {beyond - 1}")


_positive = _checked(float, lambda value: 0 < value <= 1e9, "a number of seconds above 0")
_at_least_zero = _checked(float, lambda value: 0 <= value < math.inf, "a number, 0 or more")
_renaming = _checked(lambda text: text.rpartition("=")[::2], all, "HEADER=FIELD")
