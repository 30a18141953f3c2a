"""Every RPC, in seeded random order around solves, boundaries and restarts.

`.ci/run` also runs this under ASan and UBSan. ROLLWAY_SEED chooses another order.
"""

import os
import random
import unittest
from collections.abc import Callable
from typing import Any

from daemon_harness import CLASSES, PATIENCE, Daemon, DaemonTest, grpc, pb

SEED = int(os.environ.get("ROLLWAY_SEED", "1"))
SERVICES = {name.removesuffix("Stub") for name in vars(pb) if name.endswith("ServiceStub")}
# The daemon is a client of ForecastService.
RPCS = sorted(rpc for service in SERVICES - {"ForecastService"}
              for rpc in vars(getattr(pb, service + "Servicer")) if not rpc.startswith("_"))
# What a well-formed request may get, such as for an incident that is gone or a closed way.
REFUSALS = (grpc.StatusCode.NOT_FOUND, grpc.StatusCode.FAILED_PRECONDITION)
# On the manual clock, a solve starts 60 s before each multiple of 300 s.
STEPS = (0, 0, 5, 55, 60, 240, 245, 300, 545)

Fields = dict[str, Any]


class Caller:
    """Makes up requests that fit the daemon's network, and what it has been told so far."""

    def __init__(self, daemon: Daemon, chance: random.Random) -> None:
        self.daemon, self.chance = daemon, chance
        network = daemon.call("GetNetwork")
        self.links = [link.id for link in network.links]
        self.zones = [zone.id for zone in network.zones]
        self.signals = [each.controller_id for each in daemon.call("ListSignals").signals]
        self.trips: list[tuple[Fields, list[str]]] = []
        self.open_watches: list[Any] = []
        self.call("AssignVehicles")

    def time(self, seconds: int = 0) -> Fields:
        return {"seconds": self.daemon.call("GetStatus").now.seconds + seconds}

    def pair(self) -> Fields:
        return dict(zip(("origin", "destination"), self.chance.sample(self.zones, 2)))

    def trip(self) -> Fields:
        return {**self.pair(), "user_class": self.chance.choice(CLASSES),
                "depart": self.time(self.chance.choice((0, 0, 100, 2000)))}

    def link(self) -> str:
        """One that a guided vehicle uses."""
        return self.chance.choice(self.chance.choice(self.trips)[1])

    def incident(self) -> Fields:
        effects: list[Fields] = [{"remaining_capacity": 0}, {"remaining_capacity": 0.3},
                                 {"lanes_blocked": 1}, {"lanes_opened": 1}, {"speed_kph": 15}]
        ends: list[Fields] = [{}, {"end": self.time(self.chance.randint(200, 3000))}]
        return {"id": self.chance.choice("abcd"), "link_ids": [self.link()],
                "start": self.time(self.chance.choice((-400, 0, 0, 100))),
                **self.chance.choice(effects), **self.chance.choice(ends)}

    def incident_id(self) -> str:
        held = self.daemon.call("ListIncidents").incidents
        return str(self.chance.choice(held).id) if held else "gone"

    def counts(self) -> Fields:
        start = self.chance.choice((-900, -300, 0, 300))
        period = {"start": self.time(start), "end": self.time(start + 300)}
        return {"complete": self.chance.random() < 0.1,
                "counts": [{**self.pair(), **period, "vehicles": self.chance.randrange(20)}
                           for _ in range(10)]}

    def measurements(self) -> Fields:
        period = {"start": self.time(-300), "end": self.time()}
        return {"readings": [{"link_id": self.link(), **period, "speed_kph": 30,
                              "vehicles": self.chance.randrange(100)} for _ in range(10)],
                "probes": [{"link_id": self.link(), "travel_time": {"seconds": 200}}]}

    def signal_report(self) -> Fields:
        name = self.chance.choice(self.signals)
        (held,) = self.daemon.call("ListSignals", controller_id=name).signals
        settings: list[Fields] = [
            {"plan_id": self.chance.choice(held.plan_ids)}, {"clear": True},
            {"phases": [{"phase": "2", "green": {"seconds": self.chance.randint(5, 60)}}]},
            {"greens": held.greens, "cycle": held.cycle}]
        return {"controller_id": name, "start": self.time(self.chance.choice((-400, 0, 0, 100))),
                **self.chance.choice(settings)}

    def known_trips(self) -> list[tuple[Fields, list[str]]]:
        return self.chance.choices(self.trips, k=10)

    def fields(self, rpc: str) -> Fields:
        chance = self.chance
        makers: dict[str, Callable[[], Fields]] = {
            "AdvanceClock": lambda: {"by": {"seconds": chance.choice(STEPS)}},
            "ApplyResponse": lambda: {"response": {"name": "act", "incidents": [self.incident()]}},
            "AssignVehicles": lambda: {"vehicles": [
                {"vehicle_id": str(name), **self.trip()} for name in chance.sample(range(99), 20)]},
            "ClearIncident": lambda: {"id": self.incident_id()},
            "EvaluateResponses": lambda: {
                "look_ahead": {"seconds": chance.choice((300, 2400))}, "max_iterations": 2,
                "responses": [{"name": "act", "incidents": [self.incident()],
                               "guidance_off": chance.random() < 0.3}]},
            "GetDiversions": lambda: {"incident_id": self.incident_id()},
            "GetLinkSeries": lambda: {"link_id": chance.choice(self.links)},
            "GetLinkStates": lambda: {"compact": chance.random() < 0.5},
            "GetPathSet": self.trip,
            "ReportAssignments": lambda: {"assignments": [
                {"vehicle": vehicle, "link_ids": links} for vehicle, links in self.known_trips()]},
            "ReportCounts": self.counts,
            "ReportDetectors": self.measurements,
            "ReportIncident": lambda: {"incident": self.incident()},
            "ReportSignals": lambda: {"reports": [self.signal_report() for _ in range(5)]},
            "StreamCounts": self.counts,
            "StreamIncidents": lambda: {"incident": self.incident()},
            "UpdateVehicles": lambda: {"updates": [
                {"vehicle_id": vehicle["vehicle_id"], "arrived": True} if chance.random() < 0.2
                else {"vehicle_id": vehicle["vehicle_id"], "link_ids": [chance.choice(links)]}
                for vehicle, links in self.known_trips()]},
            "UseFit": lambda: {"fit": chance.choice((0, 0, 1))},
            "WatchPlans": lambda: {"gateway_id": chance.choice(("", "north"))},
        }
        return makers.get(rpc, dict)()

    def call(self, rpc: str) -> None:
        fields = self.fields(rpc)
        request = getattr(pb, rpc + "Request")(**fields)
        if rpc.startswith("Stream"):
            list(getattr(self.daemon.ingest, rpc)(iter([request]), timeout=PATIENCE))
        elif rpc.startswith("Watch"):
            stream = getattr(self.daemon.guidance, rpc)(request, timeout=PATIENCE)
            next(stream)
            if self.chance.random() < 0.5:
                stream.cancel()
            else:
                self.open_watches.append(stream)
        else:
            response = self.daemon.call(rpc, **fields)
            if rpc == "ReportSignals":
                assert not response.rejected, response.rejected
            if rpc == "AssignVehicles":
                self.trips += [(vehicle, list(answer.link_ids)) for vehicle, answer
                               in zip(fields["vehicles"], response.assignments) if answer.link_ids]


class RandomCallsTest(DaemonTest):
    def exercise(self, clock: str, rounds: int) -> set[str]:
        """Returns the RPCs that succeeded. One that this file does not know gets no fields."""
        chance = random.Random(SEED)
        city = self.write_city()

        def start() -> Daemon:
            return self.serve("--set", "solver.max_iterations=3", scenario=city, clock=clock,
                              state=self.folder / "state")

        caller = Caller(start(), chance)
        succeeded = set()
        for _ in range(rounds):
            actions = [*RPCS, *["AdvanceClock", "EvaluateResponses"] * 2, "restart"]
            for action in chance.sample(actions, len(actions)):
                if action == "restart":
                    if chance.random() < 0.5:
                        self.stop(caller.daemon)
                    else:
                        caller.daemon.process.kill()
                        self.assertEqual(caller.daemon.process.wait(), -9)
                    caller.daemon = start()
                    continue
                try:
                    caller.call(action)
                    succeeded.add(action)
                except grpc.RpcError as error:
                    unsolved = action == "EvaluateResponses" and "solve" in error.details()
                    self.assertTrue(error.code() in REFUSALS or unsolved, f"{action}: {error}")
        alarms = caller.daemon.call("GetStatus").alarms
        self.assertNotIn("solve_failed", [alarm.kind for alarm in alarms])
        self.stop(caller.daemon)
        return succeeded

    def test_between_solves(self) -> None:
        self.assertEqual(self.exercise("manual", rounds=6), set(RPCS))

    def test_during_solves(self) -> None:
        self.assertIn("AssignVehicles", self.exercise("100x", rounds=3))


if __name__ == "__main__":
    unittest.main()
