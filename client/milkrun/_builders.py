"""Messages from plain Python values. Each keyword is the field of the same name in proto/milkrun/v1.

A `datetime` becomes Unix seconds and a `timedelta` seconds, so they go with `time_unit="seconds"`.
"""

import math
from collections.abc import Iterable

from milkrun._values import (
    Load,
    Moment,
    Names,
    Span,
    Windows,
    as_load,
    as_names,
    as_time,
    as_window,
    as_windows,
    enum_value,
)
from milkrun.errors import invalid
from milkrun.v1.problem_pb2 import (
    Break,
    Customer,
    CustomerKind,
    Depot,
    GoodsSet,
    Instance,
    Location,
    Relation,
    Shipment,
    TimeUnit,
    TrafficPeriod,
    TravelMatrix,
    Vehicle,
    VehicleTerms,
    WindowRule,
)

_UNIX_SECONDS = 1e9
"""Later than this in minutes or hours is thousands of years away."""


def depot(
    id: str,
    *,
    x: float | None = None,
    y: float | None = None,
    lat: float | None = None,
    lng: float | None = None,
    matrix_index: int | None = None,
    earliest: Moment | None = None,
    latest: Moment | None = None,
) -> Depot:
    """A place where routes start or end. `earliest` and `latest` are its hours."""
    return Depot(
        id=id,
        location=Location(x=x, y=y, lat=lat, lng=lng, matrix_index=matrix_index),
        window=as_window(earliest, latest),
    )


def customer(
    id: str,
    *,
    name: str = "",
    x: float | None = None,
    y: float | None = None,
    lat: float | None = None,
    lng: float | None = None,
    matrix_index: int | None = None,
    demand: Load = (),
    service_time: Span = 0,
    earliest: Moment | None = None,
    latest: Moment | None = None,
    kind: str | int | None = None,
    rejection_rate: float | None = None,
    late_cost: float | None = None,
    max_lateness: Span | None = None,
    skip_cost: float | None = None,
    skills: Names = (),
    windows: Windows = (),
    setup_time: Span = 0,
    pickup: Load = (),
    release_time: Moment = 0,
    max_ride_from_depot: Span | None = None,
    max_ride_to_depot: Span | None = None,
    sequence_class: int | None = None,
    goods: str = "",
    service_cost: float = 0,
    vehicle_terms: VehicleTerms | Iterable[VehicleTerms] = (),
) -> Customer:
    """A stop. `earliest` and `latest` are its window, or `windows` holds several such pairs.

    `kind` is "school" or "family".
    """
    return Customer(
        id=id,
        name=name,
        location=Location(x=x, y=y, lat=lat, lng=lng, matrix_index=matrix_index),
        demand=as_load(demand),
        service_time=as_time(service_time),
        window=as_window(earliest, latest),
        kind=enum_value(CustomerKind, kind, "kind"),
        rejection_rate=rejection_rate,
        late_cost=late_cost,
        max_lateness=as_time(max_lateness),
        skip_cost=skip_cost,
        skills=as_names(skills),
        windows=as_windows(windows),
        setup_time=as_time(setup_time),
        pickup=as_load(pickup),
        release_time=as_time(release_time),
        max_ride_from_depot=as_time(max_ride_from_depot),
        max_ride_to_depot=as_time(max_ride_to_depot),
        sequence_class=sequence_class,
        goods=goods,
        service_cost=service_cost,
        vehicle_terms=[vehicle_terms] if isinstance(vehicle_terms, VehicleTerms) else vehicle_terms,
    )


def shipment(
    pickup_customer_id: str, delivery_customer_id: str, *, load: Load = (), max_ride_time: Span | None = None
) -> Shipment:
    """Goods that one trip carries from one customer to another."""
    return Shipment(
        pickup_customer_id=pickup_customer_id,
        delivery_customer_id=delivery_customer_id,
        load=as_load(load),
        max_ride_time=as_time(max_ride_time),
    )


def driver_break(
    id: str = "",
    *,
    duration: Span,
    earliest: Moment | None = None,
    latest: Moment | None = None,
    from_departure: bool = False,
    windows: Windows = (),
    max_load: Load = (),
) -> Break:
    """A rest that starts between `earliest` and `latest`, or within any of `windows`.

    With `from_departure`, they count from the departure.
    """
    return Break(
        id=id,
        duration=as_time(duration),
        window=as_window(earliest, latest),
        from_departure=from_departure,
        windows=as_windows(windows),
        max_load=as_load(max_load),
    )


def vehicle(
    id: str,
    *,
    count: int | None = None,
    capacity: Load = (),
    cost_per_distance: float | None = None,
    fixed_cost: float = 0,
    earliest: Moment | None = None,
    latest: Moment | None = None,
    speed: float | None = None,
    start_depot: str = "",
    end_depot: str = "",
    open_end: bool = False,
    max_distance: float | None = None,
    max_stops: int | None = None,
    skills: Names = (),
    profile: str = "",
    cost_per_time: float = 0,
    overtime_after: Span | None = None,
    overtime_cost: float = 0,
    cost_per_driving_time: float = 0,
    balance_cost: float = 0,
    max_duration: Span | None = None,
    max_driving_time: Span | None = None,
    latest_departure: Moment | None = None,
    breaks: Break | Iterable[Break] = (),
    max_trips: int | None = None,
    reload_depots: Names = (),
    reload_time: Span = 0,
) -> Vehicle:
    """One or more identical vehicles. `earliest` and `latest` are their shift."""
    return Vehicle(
        id=id,
        count=count,
        capacity=as_load(capacity),
        cost_per_distance=cost_per_distance,
        fixed_cost=fixed_cost,
        shift=as_window(earliest, latest),
        speed=speed,
        start_depot=start_depot,
        end_depot=end_depot,
        open_end=open_end,
        max_distance=max_distance,
        max_stops=max_stops,
        skills=as_names(skills),
        profile=profile,
        cost_per_time=cost_per_time,
        overtime_after=as_time(overtime_after),
        overtime_cost=overtime_cost,
        cost_per_driving_time=cost_per_driving_time,
        balance_cost=balance_cost,
        max_duration=as_time(max_duration),
        max_driving_time=as_time(max_driving_time),
        latest_departure=as_time(latest_departure),
        breaks=[breaks] if isinstance(breaks, Break) else breaks,
        max_trips=max_trips,
        reload_depots=as_names(reload_depots),
        reload_time=as_time(reload_time),
    )


def instance(
    depots: Iterable[Depot],
    customers: Iterable[Customer],
    vehicles: Iterable[Vehicle],
    matrices: Iterable[TravelMatrix] = (),
    *,
    name: str = "",
    window_rule: str | int | None = None,
    unit_storage_cost: float | None = None,
    shipments: Iterable[Shipment] = (),
    time_unit: str | int | None = None,
    traffic: Iterable[TrafficPeriod] = (),
    relations: Iterable[Relation] = (),
    incompatible_goods: Iterable[GoodsSet | Iterable[str]] = (),
) -> Instance:
    """A problem. Unless places have a `matrix_index`, a matrix's rows are the depots and then the customers.

    `time_unit` is "seconds", "minutes" or "hours". Times given as `datetime` or `timedelta` need "seconds".
    """
    built = Instance(
        name=name,
        depots=depots,
        customers=customers,
        vehicles=vehicles,
        matrices=matrices,
        window_rule=enum_value(WindowRule, window_rule, "window_rule"),
        unit_storage_cost=unit_storage_cost,
        shipments=shipments,
        time_unit=enum_value(TimeUnit, time_unit, "time_unit"),
        traffic=traffic,
        relations=relations,
        incompatible_goods=[_goods_set(*each) for each in enumerate(incompatible_goods)],
    )
    if built.time_unit in (TimeUnit.TIME_UNIT_MINUTES, TimeUnit.TIME_UNIT_HOURS) and _has_unix_seconds(built):
        raise invalid("time_unit", 'must be "seconds" where times are datetimes, which become Unix seconds')
    locations = [each.location for each in built.depots] + [each.location for each in built.customers]
    if built.matrices and not any(location.HasField("matrix_index") for location in locations):
        for position, travel in enumerate(built.matrices):
            # A spare row most likely means that a place was dropped from a list, and every later one would shift.
            if len(travel.distance) != len(locations) ** 2:
                rows = math.isqrt(len(travel.distance))
                raise invalid(
                    f"matrices[{position}]",
                    f"has {rows} rows for {len(locations)} places; give one row for each, or set each matrix_index",
                )
        for index, location in enumerate(locations):
            location.matrix_index = index
    return built


def _goods_set(position: int, goods: GoodsSet | Iterable[str]) -> GoodsSet:
    if isinstance(goods, str):
        raise invalid(f"incompatible_goods[{position}]", f"must be a list of goods that may not mix, not {goods!r}")
    return goods if isinstance(goods, GoodsSet) else GoodsSet(goods=goods)


def _has_unix_seconds(day: Instance) -> bool:
    windows = [each.shift for each in day.vehicles]
    windows += [window for each in day.customers for window in (each.window, *each.windows)]
    return any(window.earliest > _UNIX_SECONDS for window in windows)
