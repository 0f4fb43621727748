"""The day and the plan that a command's flags describe."""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from milkrun.v1.problem_pb2 import (
    TIME_UNIT_HOURS,
    TIME_UNIT_SECONDS,
    WINDOW_RULE_FINISH_BY,
    WINDOW_RULE_START_BY,
    PlannedRoute,
)
from milkrun_service.cli import questions
from milkrun_service.cli.readings import format_readings
from milkrun_service.cli.roads import on_roads
from milkrun_service.cli.rush_hours import Rush
from milkrun_service.cli.status import BAD_INPUT, CommandError
from milkrun_service.cli.terminal import say
from milkrun_service.files import Day, ReadOptions, read_day
from milkrun_service.files.day import PlanFile
from milkrun_service.files.errors import UnsureColumns
from milkrun_service.files.reader import read_plan_file

T = TypeVar("T")


def input_paths(args: argparse.Namespace) -> list[Path]:
    """Files that no result may replace. A plan is not among them: improving one in place is normal."""
    return [path for path in (args.file, args.fleet, args.distances, args.durations, args.columns) if path]


def load_day(args: argparse.Namespace) -> Day:
    if args.osrm and (args.distances or args.durations):
        raise CommandError(BAD_INPUT, "--osrm works out the matrices, so it cannot go with --distances or --durations")
    day = _asking(args, lambda options: read_day(args.file, options))
    if day.readings and not args.osrm:
        _drop_profiles(day)
    for line in format_readings(day):
        say(line)
    _pass_on(day.notes)
    if args.window_rule:
        day.instance.window_rule = WINDOW_RULE_START_BY if args.window_rule == "start-by" else WINDOW_RULE_FINISH_BY
    if args.unit_storage_cost is not None:
        day.instance.unit_storage_cost = args.unit_storage_cost
        day.flags["unit_storage_cost"] = "--unit-storage-cost"
    if args.traffic:
        _set_traffic(day, args.traffic)
    if args.max_ride is not None:
        _limit_rides(day, args.max_ride)
    if args.osrm:
        day.instance = on_roads(args, day)
    return day


def load_plan(path: Path, args: argparse.Namespace, day: Day) -> PlanFile:
    plan = _asking(args, lambda options: read_plan_file(path, day, options))
    _pass_on(plan.notes)
    return plan


def routes_of(plan: PlanFile, day: Day, keep_numbers: bool = False) -> list[PlannedRoute]:
    if under_way := day.under_way:
        return under_way.with_stops_of(plan.by_vehicle_number(day.instance))
    return plan.by_vehicle_number(day.instance) if keep_numbers else plan.routes


def _asking(args: argparse.Namespace, read: Callable[[ReadOptions], T]) -> T:
    """An answer can raise a further doubt, as when it gives a capacity that lacks its demand."""
    options, answers = _options(args), dict[str, str]()
    while True:
        try:
            return read(replace(options, saved_columns={**options.saved_columns, **answers}))
        except UnsureColumns as error:
            if not questions.can_ask() or all(each.column in answers for each in error.questions):
                raise questions.refusal(error, args) from error
            answers |= questions.ask(error.questions)
            args.columns = questions.save(answers, args)


def _set_traffic(day: Day, periods: list[Rush]) -> None:
    if by_the_clock := next((each.text for each in periods if ":" in each.text), None):
        if day.instance.time_unit in (TIME_UNIT_SECONDS, TIME_UNIT_HOURS):
            raise CommandError(
                BAD_INPUT, f"--traffic {by_the_clock}: this day is not in minutes, so give plain numbers"
            )
        if not day.clock_times:
            say("note: --traffic takes the day's times for minutes from midnight.")
    if day.instance.traffic:
        say("note: --traffic replaces the file's traffic.")
    del day.instance.traffic[:]
    day.flags["traffic"] = "--traffic"
    for index, rush in enumerate(periods):
        day.instance.traffic.add(start=rush.start, end=rush.end, time_factor=rush.factor)
        day.flags[f"traffic[{index}]"] = f"--traffic {rush.text}"


def _limit_rides(day: Day, longest: float) -> None:
    """A stop with no load of any kind counts as a delivery, since many sheets state none."""
    instance = day.instance
    ends = {name for each in instance.shipments for name in (each.pickup_customer_id, each.delivery_customer_id)}
    for index, stop in enumerate(instance.customers):
        is_delivery = any(stop.demand) or not (any(stop.pickup) or stop.id in ends)
        if is_delivery and not stop.HasField("max_ride_from_depot"):
            stop.max_ride_from_depot = longest
            day.flags[f"customers[{index}].max_ride_from_depot"] = "--max-ride"


def _drop_profiles(day: Day) -> None:
    """Only --osrm gives a sheet's day a matrix for each profile."""
    if any(vehicle.profile for vehicle in day.instance.vehicles):
        day.notes.append("Without --osrm, the vehicles' profiles are not used, and all travel alike.")
    for vehicle in day.instance.vehicles:
        vehicle.ClearField("profile")


def _pass_on(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"note: {note}")


def _options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        fleet=args.fleet,
        encoding=args.encoding,
        decimal={"point": ".", "comma": ","}.get(args.decimal),
        columns=dict(args.column) | dict.fromkeys(args.ignore_column),
        rounding=args.rounding,
        paper_fleet=args.paper_fleet,
        depot=args.depot,
        vehicles=args.vehicles,
        capacity=args.capacity,
        shift=args.shift,
        distances=args.distances,
        durations=args.durations,
        wage=args.wage,
        saved_columns=questions.saved_answers(args.columns),
        strict=args.strict,
        plan_follows=bool(getattr(args, "plan", None) or getattr(args, "initial", None)),
    )
