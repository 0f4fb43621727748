"""Rules that turn one set's days into another's. The milk days count in minutes, and the ORTEC days in seconds."""

import math
import random

from milkrun.v1 import problem_pb2 as pb
from milkrun_service.cli.balance import suitable_balance_prices

_HOUR = 3600
_RULING_COST = 100_000
RUSH_FACTOR = 1.5


def pay_time(instance: pb.Instance) -> None:
    for vehicle in instance.vehicles:
        vehicle.cost_per_time = 1


def add_lunch(instance: pb.Instance) -> None:
    """Half an hour that starts three to five hours after the depot opens."""
    for vehicle in instance.vehicles:
        opens = vehicle.shift.earliest
        window = pb.TimeWindow(earliest=opens + 3 * _HOUR, latest=opens + 5 * _HOUR)
        vehicle.breaks.add(id="lunch", duration=_HOUR / 2, window=window)


def clear_traffic(instance: pb.Instance) -> None:
    del instance.traffic[:]


def add_wages_and_lunch(instance: pb.Instance) -> None:
    """For days of any length: a sixteenth of the day off, which starts in the eighth before its middle."""
    day = max(customer.window.latest for customer in instance.customers)
    for vehicle in instance.vehicles:
        vehicle.cost_per_time = 0.3
        vehicle.breaks.add(id="lunch", duration=day / 16, window=pb.TimeWindow(earliest=3 * day / 8, latest=day / 2))


def add_working_day(instance: pb.Instance) -> None:
    """Wages, time and a half after six hours, and half an hour's rest after three to five hours on duty."""
    for vehicle in instance.vehicles:
        vehicle.cost_per_time, vehicle.overtime_after, vehicle.overtime_cost = 0.3, 360, 0.15
        vehicle.breaks.add(id="rest", duration=30, window=pb.TimeWindow(earliest=180, latest=300), from_departure=True)


def add_rush_hours(instance: pb.Instance) -> None:
    """Two of two hours each, from one and from seven hours into the day."""
    for start in (60, 420):
        instance.traffic.add(start=start, end=start + 120, time_factor=RUSH_FACTOR)


def at_steady_speed(instance: pb.Instance, time_factor: float) -> pb.Instance:
    """A copy without traffic, in which all travel takes this many times as long as usual."""
    steady = pb.Instance()
    steady.CopyFrom(instance)
    steady.ClearField("traffic")
    for vehicle in steady.vehicles:
        vehicle.speed = (vehicle.speed or 1) / time_factor
    return steady


def add_returns(instance: pb.Instance) -> None:
    """Schools hand back half of what they get, and a quarter of the vehicles make up to three trips each."""
    for customer in instance.customers:
        if customer.kind == pb.CUSTOMER_KIND_SCHOOL:
            customer.pickup.extend(amount / 2 for amount in customer.demand)
    for vehicle in instance.vehicles:
        vehicle.count, vehicle.max_trips, vehicle.reload_time = math.ceil(vehicle.count / 4), 3, 20


def balance_work(instance: pb.Instance) -> None:
    """What `--balance` does."""
    instance.CopyFrom(suitable_balance_prices(instance).applied_to(instance))


def overfill(instance: pb.Instance) -> None:
    """The fleet holds at most four fifths of the orders, and leaving one out costs more than any route."""
    load = sum(customer.demand[0] for customer in instance.customers)
    one_of_each = sum(vehicle.capacity[0] for vehicle in instance.vehicles)
    for vehicle in instance.vehicles:
        vehicle.count = max(1, int(0.8 * load / one_of_each))
    for customer in instance.customers:
        customer.skip_cost = _RULING_COST


def hire_vehicles(instance: pb.Instance) -> None:
    """Fixed costs rule the day. A vehicle of twice the size costs half as much again."""
    largest = max(vehicle.capacity[0] for vehicle in instance.vehicles)
    for vehicle in instance.vehicles:
        vehicle.fixed_cost = round(_RULING_COST * 1.5 ** math.log2(vehicle.capacity[0] / largest))


def limit_fleet(instance: pb.Instance, count: int) -> None:
    (vehicle,) = instance.vehicles
    vehicle.count = count


def pair_up(instance: pb.Instance) -> None:
    """Each two customers become a shipment of the first one's demand, from the one that opens sooner to the other."""
    for pair in zip(instance.customers[::2], instance.customers[1::2], strict=False):
        pickup, delivery = sorted(pair, key=lambda customer: customer.window.earliest)
        load = pair[0].demand[0]
        instance.shipments.add(pickup_customer_id=pickup.id, delivery_customer_id=delivery.id, load=[load])
        for customer in pair:
            # With no demand of its own, its lateness would be free.
            customer.late_cost = instance.unit_storage_cost * load * 0.1
            customer.ClearField("demand")


def without_some_orders(instance: pb.Instance, count: int, seed: int) -> pb.Instance:
    earlier = pb.Instance()
    earlier.CopyFrom(instance)
    for index in sorted(random.Random(seed).sample(range(len(instance.customers)), count), reverse=True):
        del earlier.customers[index]
    return earlier
