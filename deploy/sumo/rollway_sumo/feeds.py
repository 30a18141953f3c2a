"""What the roadside tells the centre: loops, counts of departures, and speed limits."""

import random
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from .centre import Centre

KPH = 3.6


def choose_withheld(links: Collection[str], share: float, seed: int) -> set[str]:
    return set(random.Random(seed).sample(sorted(links), round(share * len(links))))


def car_lanes(sumo: Any, edge: str) -> list[str]:
    lanes = (f"{edge}_{index}" for index in range(sumo.edge.getLaneNumber(edge)))
    return [lane for lane in lanes if "passenger" not in sumo.lane.getDisallowed(lane)]


@dataclass
class Station:
    """The loops across one edge, one to a lane."""

    loops: list[str]
    setback: float  # Metres from the edge's end.
    present: Sequence[str] = ()
    speeds: list[float] = field(default_factory=list)  # One for each vehicle counted.


class Loops:
    """The scenario's induction loops, on the edges that have one in every lane for cars."""

    def __init__(self, sumo: Any, centre: Centre, withheld_share: float, seed: int) -> None:
        self._loop = sumo.inductionloop
        self._centre = centre
        in_lane = {self._loop.getLaneID(loop): loop for loop in self._loop.getIDList()}
        self._stations = {}
        for edge in sorted({sumo.lane.getEdgeID(lane) for lane in in_lane} & centre.links.keys()):
            lanes = car_lanes(sumo, edge)
            if all(lane in in_lane for lane in lanes):
                setback = statistics.fmean(
                    sumo.lane.getLength(lane) - self._loop.getPosition(in_lane[lane])
                    for lane in lanes)
                self._stations[edge] = Station([in_lane[lane] for lane in lanes], max(0.0, setback))
        self._withheld = choose_withheld(self._stations, withheld_share, seed)

    def look(self) -> None:
        """Call it after every step."""
        vehicles_on = self._loop.getLastStepVehicleIDs
        for station in self._stations.values():
            present: list[str] = []
            for loop in station.loops:
                for vehicle in vehicles_on(loop):
                    if vehicle not in station.present and vehicle not in present:
                        station.speeds.append(max(0.0, self._loop.getLastStepMeanSpeed(loop)))
                    present.append(vehicle)
            station.present = present

    def report(self, start: float, end: float) -> None:
        period = {"start": self._centre.stamp(start), "end": self._centre.stamp(end)}
        readings = []
        for edge, station in self._stations.items():
            speeds, station.speeds = station.speeds, []
            readings.append({"link_id": edge, "vehicles": len(speeds), **period,
                             "speed_kph": KPH * sum(speeds) / len(speeds) if speeds else None,
                             "setback_m": station.setback, "withheld": edge in self._withheld})
        self._centre.report("ReportDetectors", "readings", readings)


class Departures:
    """Counts every vehicle that sets out, by the zones at the ends of its route."""

    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._counts: Counter[tuple[str, str]] = Counter()

    def note(self, route: Sequence[str]) -> None:
        links = [self._centre.links[edge] for edge in route if edge in self._centre.links]
        if links and links[0].from_zone and links[-1].to_zone:
            self._counts[links[0].from_zone, links[-1].to_zone] += 1

    def report(self, start: float, end: float) -> None:
        period = {"start": self._centre.stamp(start), "end": self._centre.stamp(end)}
        counts = [{"origin": origin, "destination": destination, "vehicles": vehicles, **period}
                  for (origin, destination), vehicles in self._counts.items()]
        self._centre.report("ReportCounts", "counts", counts, complete=True)
        # A period without departures needs one count too, to say so.
        self._counts = Counter(dict.fromkeys(list(self._counts)[:1], 0))


class SpeedSigns:
    """Reports an edge as an incident, with no end, while its speed limit is lowered."""

    def __init__(self, sumo: Any, centre: Centre) -> None:
        self._limit_of = sumo.lane.getMaxSpeed
        self._centre = centre
        self._lanes = {edge: car_lanes(sumo, edge) for edge in centre.links}
        self._usual = self._limits()
        self._reported = self._usual

    def _limits(self) -> dict[str, float]:
        return {edge: max(map(self._limit_of, lanes), default=0.0)
                for edge, lanes in self._lanes.items()}

    def changes(self) -> dict[str, float | None]:
        """The limits that are new since the last call; None where one has been lifted."""
        limits = {edge: min(limit, self._usual[edge]) for edge, limit in self._limits().items()}
        before, self._reported = self._reported, limits
        return {edge: limit if limit < self._usual[edge] else None
                for edge, limit in limits.items() if limit != before[edge]}

    def report(self, changes: dict[str, float | None]) -> None:
        for edge, limit in changes.items():
            if limit is None:
                self._centre.call("ClearIncident", id=f"sumo-{edge}")
                continue
            effect = {"speed_kph": KPH * limit} if limit > 0 else {"remaining_capacity": 0}
            self._centre.call("ReportIncident", incident={
                "id": f"sumo-{edge}", "link_ids": [edge], "description": "Speed sign", **effect})
