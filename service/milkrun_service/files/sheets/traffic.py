"""Traffic: a depot's row lists the slow times of the day, as in "07:30-09:30=1.4; 16:00-18:00=1.3"."""

import re
from collections.abc import Mapping

from milkrun.v1.problem_pb2 import TrafficPeriod
from milkrun_service.files.day import Day
from milkrun_service.files.errors import quoted
from milkrun_service.files.sheets.record import Record

_PERIOD = re.compile(r"([^=]+)=\s*(\d*[.,]?\d+)\s*(?:[,;|\n]\s*|\s|$)")


def add_traffic(day: Day, records: Mapping[str, Record]) -> None:
    customers = {customer.id for customer in day.instance.customers}
    for name, record in records.items():
        if not record.filled("traffic"):
            continue
        if name in customers:
            record.fault("traffic", "traffic holds on every road, so it goes in a depot's row, or in --traffic")
        elif _PERIOD.sub("", text := record.text("traffic")):
            record.fault("traffic", f"{quoted(text)} is not a list of periods, such as 07:30-09:30=1.4")
        else:
            for span, factor in _PERIOD.findall(text):
                _add_period(day, record, span.strip(), float(factor.replace(",", ".")))
            if len(day.instance.depots) > 1:
                record.note("traffic", "this holds for the vehicles of every depot.")


def _add_period(day: Day, record: Record, span: str, factor: float) -> None:
    window = record.with_text("traffic", span).window("traffic", ends=("", ""))
    if window is None or not window.HasField("latest"):
        record.fault("traffic", f"{quoted(span)} needs a start and an end")
    elif (
        period := TrafficPeriod(start=window.earliest, end=window.latest, time_factor=factor)
    ) not in day.instance.traffic:
        day.places[f"traffic[{len(day.instance.traffic)}]"] = record.place("traffic")
        day.instance.traffic.append(period)
        day.clock_times |= ":" in span
