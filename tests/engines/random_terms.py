"""Classes, kinds of goods, terms by vehicle, depot hours and wider breaks for the days of `random_days`."""

import math

from engines.brute_force.reading import given

GOODS = ("milk", "bleach", "fish", "")


def add_terms(draw):
    for add in (add_classes, add_goods, add_vehicle_terms, add_depot_hours, widen_breaks):
        if draw.chance(0.4):
            add(draw)


def add_classes(draw):
    """A shipment's delivery has none, so that it can follow its pickup."""
    deliveries = {shipment.delivery_customer_id for shipment in draw.instance.shipments}
    ordered = {name for relation in draw.instance.relations for name in relation.customer_ids[1:]}
    for customer in draw.instance.customers:
        if customer.id not in deliveries and draw.chance(0.85):
            # No order that a relation asks for is against the classes outright.
            customer.sequence_class = 2 if customer.id in ordered else draw.random.randint(0, 2)


def add_goods(draw):
    instance = draw.instance
    deliveries = {shipment.delivery_customer_id for shipment in instance.shipments}
    for customer in instance.customers:
        if customer.id not in deliveries:
            customer.goods = draw.random.choice(GOODS)
    for goods in draw.random.choice([[GOODS[:3]], [GOODS[:2], GOODS[1:3]], [GOODS[:2]]]):
        instance.incompatible_goods.add(goods=goods)


def add_vehicle_terms(draw):
    for customer in draw.instance.customers:
        customer.service_cost = math.inf if draw.chance(0.1) else draw.money * draw.amount(30, zero=0.4)
        for vehicle in draw.instance.vehicles:
            if customer.service_cost == math.inf or draw.chance(0.4):
                terms = customer.vehicle_terms.add(vehicle_id=vehicle.id)
                if draw.chance(0.7):
                    terms.service_cost = math.inf if draw.chance(0.25) else draw.money * draw.amount(40, zero=0.3)
                if draw.chance(0.5):
                    terms.service_time = draw.amount(15, zero=0.2)
                if draw.chance(0.3):
                    terms.setup_time = draw.amount(8, zero=0.3)


def add_depot_hours(draw):
    for depot in draw.instance.depots:
        if draw.chance(0.6):
            depot.window.earliest = draw.offset + draw.amount(25)
        if draw.chance(0.7):
            depot.window.latest = max(depot.window.earliest, draw.offset) + 25 + draw.amount(60)


def widen_breaks(draw):
    for vehicle in draw.instance.vehicles:
        for rest in vehicle.breaks:
            opens = rest.window.latest + 1 + draw.amount(20)
            fits = rest.from_departure or opens + rest.duration <= given(vehicle.shift, "latest", math.inf)
            if fits and draw.chance(0.7):
                rest.windows.append(rest.window)
                rest.windows.add(earliest=opens, latest=opens + draw.amount(10))
                rest.ClearField("window")
            if draw.chance(0.6) and any(customer.demand for customer in draw.instance.customers):
                rest.max_load.extend(draw.goods(12))
