"""Rush hours for the days of `random_days`."""

from engines.brute_force.reading import given

FACTORS = (0.5, 0.8, 1.4, 2, 2, 3, 3, 5)


def add_traffic(draw):
    """Periods that fall within the working day, and often touch. What traffic cannot be used with is taken away."""
    instance = draw.instance
    for vehicle in instance.vehicles:
        vehicle.ClearField("cost_per_driving_time")
        vehicle.ClearField("max_driving_time")
        # Traffic changes no distance, so it costs only where time does.
        if draw.chance(0.8):
            vehicle.cost_per_time = vehicle.cost_per_time or draw.money * draw.random.choice([0.5, 1, 2])
        vehicle.shift.earliest = max(vehicle.shift.earliest, draw.offset)
        if draw.chance(0.4) and given(vehicle, "latest_departure", None) is None:
            vehicle.latest_departure = vehicle.shift.earliest + draw.amount(40)
    apart = len(draw.profiles) > 1 and draw.chance(0.7)
    for profiles in [[profile] for profile in draw.profiles] if apart else [[]]:
        clock = draw.offset + draw.amount(15, zero=0.3)
        for _ in range(draw.random.randint(1, 4)):
            period = instance.traffic.add(start=clock, end=clock + 4 + draw.amount(35), profiles=profiles)
            clock = period.end + draw.amount(12, zero=0.4)
            matrices = [matrix for matrix in instance.matrices if not profiles or matrix.profile in profiles]
            if len(matrices) == 1 and draw.chance(0.5):
                usual = matrices[0].duration or matrices[0].distance
                period.duration.extend(time * draw.random.choice([1, *FACTORS]) for time in usual)
            else:
                period.time_factor = draw.random.choice(FACTORS)
    if draw.chance(0.3):
        instance.traffic.reverse()
