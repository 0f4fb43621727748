"""Checks the periods of traffic."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.messages.checks import LARGEST, Faults, Item, choices
from milkrun_service.messages.matrices import check_cells
from milkrun_service.messages.places import Places
from milkrun_service.model.problem import TrafficPeriod
from milkrun_service.model.travel import Floats, Matrices
from milkrun_service.model.wording import counted, figure, quoted

MOST_PERIODS = 96


def read_traffic(faults: Faults, instance: pb.Instance, places: Places) -> tuple[TrafficPeriod, ...]:
    if not instance.traffic:
        return ()
    profiles, periods = places.profiles or {"": 0}, []
    items = [Item(faults, "instance.traffic", index) for index in range(len(instance.traffic))]
    for item, message in zip(items, instance.traffic, strict=True):
        start, end = item.amount("start", message.start), item.amount("end", message.end)
        if message.end <= message.start:
            item.fault("end", f"is {figure(message.end)}, and must be after start, which is {figure(message.start)}")
        for k, name in enumerate(message.profiles):
            if name not in profiles:
                item.fault(
                    f"profiles[{k}]", f"{quoted(name)} is the profile of no matrix; theirs are {choices(profiles)}"
                )
        own = frozenset(profiles[name] for name in message.profiles or profiles if name in profiles)
        factor, duration = 1.0, None
        if message.HasField("time_factor") == bool(message.duration):
            item.fault("time_factor", "or else duration is required, and not both")
        elif message.duration:
            duration = _durations(faults, item, message, places, own)
        elif message.time_factor <= 0:
            item.fault("time_factor", f"must be above 0, but is {figure(message.time_factor)}")
        else:
            longest = max([1.0, *(places.longest_trip(profile)[1] for profile in own)])
            factor = item.between("time_factor", message.time_factor, 1e-6, LARGEST / longest)
        periods.append(TrafficPeriod(start, end, factor, duration, own))
    overlapping: dict[int, int] = {}
    for name, profile in profiles.items():
        ordered = sorted((each.start, index) for index, each in enumerate(periods) if profile in each.profiles)
        overlapping |= {
            index: before for (_, before), (start, index) in pairwise(ordered) if start < periods[before].end
        }
        if len(ordered) > MOST_PERIODS:
            whose = f" for profile {quoted(name)}" * bool(name)
            faults.add(
                "instance.traffic", f"traffic holds {len(ordered)} periods{whose}, and {MOST_PERIODS} is the most"
            )
    for index, before in overlapping.items():
        ends = f"instance.traffic[{before}] ends at {figure(periods[before].end)}"
        items[index].fault("start", f"is {figure(periods[index].start)}, and {ends}; periods must not overlap")
    for item, field in _not_with_traffic(faults, instance):
        item.fault(field, "cannot be used together with instance.traffic")
    return tuple(periods)


def _durations(
    faults: Faults, item: Item, message: pb.TrafficPeriod, places: Places, own: frozenset[int]
) -> Floats | None:
    cells, size = len(message.duration), math.isqrt(len(message.duration))
    if places.profiles is None:
        item.fault("duration", "needs the instance to have matrices; without them, give time_factor")
    elif places.size is not None and cells != places.size**2:
        item.fault("duration", f"has {counted(cells, 'value')}, and the matrices are {places.size} x {places.size}")
    elif not faults and isinstance(travel := places.travel(), Matrices):
        duration = np.fromiter(message.duration, np.float64, cells)
        check_cells(item, "duration", duration)
        for profile in own:
            if (differs := np.isinf(duration) != np.isinf(travel.duration[profile].ravel())).any():
                row, column = divmod(int(differs.argmax()), size)
                item.fault(
                    "duration", f"differs at row {row}, column {column}: a road is missing in all periods or in none"
                )
                break
        return duration.reshape(size, size)
    return None


def _not_with_traffic(faults: Faults, instance: pb.Instance) -> Iterator[tuple[Item, str]]:
    """The first use of each field whose timetables would not be exact in traffic."""
    for name, noun, fields in (
        ("vehicles", "vehicle", ("cost_per_driving_time", "max_driving_time")),
        ("customers", "customer", ("max_ride_from_depot", "max_ride_to_depot")),
        ("shipments", "", ("max_ride_time",)),
    ):
        for field in fields:
            for index, message in enumerate(getattr(instance, name)):
                value = getattr(message, field)
                if value > 0 if field.startswith("cost") else message.HasField(field) and value < math.inf:
                    yield Item(faults, f"instance.{name}", index, noun, getattr(message, "id", "")), field
                    break
