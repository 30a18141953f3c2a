"""The day that the stored fixtures hold. Run as a program, it records them: see their README."""

import importlib
import json
import shutil
import signal
import unittest
from pathlib import Path
from typing import Any

from cluster_harness import LONG_LEASE, QUICK, ClusterTest, Node, ask, until
from daemon_harness import SOUTH, Daemon, at, count
from feeds_test import event, page

FIXTURES = Path(__file__).with_name("fixtures") / "format-2"
DAY = 86400
VEHICLES = [f"car-{number}" for number in range(12)]
WRECK = {"id": "wreck", "link_ids": ["BE"], "remaining_capacity": 0}
as_json: Any = importlib.import_module("google.protobuf.json_format").MessageToDict


class UpgradeTest(ClusterTest):
    def setUp(self) -> None:
        super().setUp()
        self.ana, self.police, self.north = (
            self.token("ana", "operator"), self.token("police", "feed"),
            self.token("north", "gateway"))
        self.state = self.folder / "state"
        (self.folder / "feed.json").write_bytes(page(event("slide", "BC")))
        with open(self.town, "a") as scenario:
            scenario.write('[[feed]]\nid = "dot"\npath = "feed.json"\ninterval = "0.1s"\n')

    def alone(self, state: Path) -> Daemon:
        return self.serve("--tokens", self.tokens, *QUICK, state=state).with_token(self.ana)

    def in_cluster(self, name: str) -> Node:
        return self.join(name, "--tokens", self.tokens, *LONG_LEASE).with_token(self.ana)

    def paths_given(self, daemon: Daemon) -> list[list[str]]:
        return [list(each.link_ids) for each in daemon.with_token(self.north).assign(VEHICLES)]


def coming_forecasts(daemon: Daemon) -> list[int]:
    """Moves the clock on by three stages."""
    daemon.advance(900)
    return [stage.forecast_vehicles for stage in daemon.call("ListStages").stages[-3:]]


class Recorder(UpgradeTest):
    def hand_out(self, daemon: Daemon, vehicles: list[str]) -> None:
        """The plan sends nobody south, so only a stored trip gets that path again."""
        daemon.with_token(self.north).call("ReportAssignments", assignments=[
            {"vehicle": {"vehicle_id": name, "origin": "A", "destination": "F"}, "link_ids": SOUTH}
            for name in vehicles])

    def live_a_day(self, operator: Daemon) -> dict[str, Any]:
        """Returns the daemon's answers at the end."""
        police = operator.with_token(self.police)
        until(lambda: operator.call("ListIncidents").incidents)
        operator.call("ClearIncident", id="feed:dot:town/slide")
        for start in range(0, 3600, 300):  # Half of the scenario's demand.
            operator.advance(300)
            police.call("ReportCounts", counts=[count(start, start + 300, 130)])
        operator.advance(DAY - 3600 + 300)
        police.call("ReportCounts", counts=[count(DAY, DAY + 300, 200)])
        police.call("ReportIncident", incident=WRECK)
        operator.call("ClearIncident", id="wreck")
        for lanes in (1, 2):
            police.call("ReportIncident", incident={
                "id": "works", "link_ids": ["AB", "DF"], "lanes_blocked": lanes,
                "end": at(2 * DAY), "description": "Résurfaçage"})
        operator.advance(0)
        self.hand_out(operator, VEHICLES[:4])
        operator.advance(320)

        # These come after the last checkpoint.
        police.call("ReportCounts", counts=[count(DAY + 300, DAY + 600, 170)])
        operator.call("ReportIncident", incident={
            "id": "parade", "link_ids": ["CD"], "remaining_capacity": 0,
            "start": at(DAY + 7200), "end": at(DAY + 9000)})
        self.hand_out(operator, VEHICLES[4:8])
        paths = self.paths_given(operator)
        status, stages = operator.call("GetStatus"), operator.call("ListStages").stages
        return {"history_id": status.history_id, "revision": status.revision,
                "now": status.now.seconds, "paths": paths, "stage_count": len(stages),
                "last_stages": [as_json(stage) for stage in stages[-3:]],
                "incidents": [as_json(each) for each in operator.call("ListIncidents").incidents],
                "changes": [as_json(each) for each in operator.call("ListIncidentChanges").changes]}

    def save(self, name: str, value: object) -> None:
        (FIXTURES / name).write_text(json.dumps(value, indent=1) + "\n")

    def test_folder(self) -> None:
        daemon = self.alone(self.state)
        answers = self.live_a_day(daemon)
        self.stop(daemon)
        shutil.copytree(self.state, FIXTURES / "folder", dirs_exist_ok=True)
        self.save("folder-answers.json",
                  {**answers, "forecasts": coming_forecasts(self.alone(self.state))})

    def test_cluster(self) -> None:
        node = self.in_cluster("east")
        answers = self.live_a_day(node)
        node.server.end(signal.SIGTERM)
        nats, streams = self.cluster.nats[0].address, []
        for name in ("rollway-log", "rollway-parts"):
            info = ask(nats, f"$JS.API.STREAM.INFO.{name}", {})
            found = (ask(nats, f"$JS.API.STREAM.MSG.GET.{name}", {"seq": number}).get("message")
                     for number in range(info["state"]["first_seq"], info["state"]["last_seq"] + 1))
            streams.append({"config": info["config"],
                            "messages": {each["seq"]: each["data"] for each in found if each}})
        self.save("cluster.json", streams)
        self.save("cluster-answers.json",
                  {**answers, "forecasts": coming_forecasts(self.in_cluster("west"))})


if __name__ == "__main__":
    unittest.main()
