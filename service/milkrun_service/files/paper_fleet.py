"""The milk dispatching paper's fleet and prices, applied to a benchmark instance."""

from collections.abc import Container
from math import ceil

from milkrun.v1.problem_pb2 import CUSTOMER_KIND_FAMILY, CUSTOMER_KIND_SCHOOL, Instance

# Each type's id, its capacity as a share of a truck's, and its fuel cost per unit of distance.
_FLEET = (("truck", 1.0, 0.75), ("van", 0.5, 0.60), ("minivan", 0.25, 0.45))
_TRUCK_CAPACITY = 400
_CUSTOMERS_PER_TRUCK = 10
# The paper gives neither of these two.
_UNIT_STORAGE_COST = 0.1
_SCHOOL_EVERY = 5


def with_paper_fleet(source: Instance, numbers: Container[int] | None = None) -> Instance:
    """A milk day with the customers of a Solomon or VRPLIB instance, or just those with the given `numbers`.

    An instance with a matrix is taken as a real day in seconds: its times become minutes, and its own capacity and
    number of vehicles size the fleet. So read a file of coordinates with `rounding="exact"`, which makes no matrix.
    """
    instance = Instance(name=source.name, depots=source.depots, unit_storage_cost=_UNIT_STORAGE_COST)
    instance.customers.extend(each for each in source.customers if numbers is None or int(each.id) in numbers)
    for customer in instance.customers:
        customer.kind = CUSTOMER_KIND_FAMILY if int(customer.id) % _SCHOOL_EVERY else CUSTOMER_KIND_SCHOOL
    capacity: float = _TRUCK_CAPACITY
    count = ceil(len(instance.customers) / _CUSTOMERS_PER_TRUCK)
    if source.matrices:
        capacity = max((vehicle.capacity[0] for vehicle in source.vehicles if vehicle.capacity), default=capacity)
        count = sum(vehicle.count for vehicle in source.vehicles)
        instance.matrices.add(distance=[seconds / 60 for seconds in source.matrices[0].distance])
        for customer in instance.customers:
            customer.service_time /= 60
            if customer.HasField("window"):
                customer.window.earliest /= 60
                customer.window.latest /= 60
    for name, share, fuel in _FLEET:
        instance.vehicles.add(id=name, count=count, capacity=[capacity * share], cost_per_distance=fuel)
    return instance
