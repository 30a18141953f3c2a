"""Whose a trip or an incident is, and how long an operator's word holds."""

import signal
import unittest
from typing import Any

from cluster_harness import LONG_LEASE, ClusterTest, leader_of, until
from daemon_harness import NORTH, SOUTH, Daemon, at, pb
from feeds_test import event, page
from guard_harness import GuardTest

SLIDE = "feed:dot:town/slide"
CRASH = {"id": "crash", "link_ids": ["CD"], "remaining_capacity": 0}


def begin_trip(gateway: Daemon, vehicle: str, path: tuple[str, ...]) -> None:
    trip = {"vehicle_id": vehicle, "origin": "A", "destination": "F", "depart": at(30)}
    assert gateway.call("ReportAssignments",
                        assignments=[{"vehicle": trip, "link_ids": path}]).accepted == 1


def path_of(gateway: Daemon, vehicle: str) -> tuple[str, ...]:
    return tuple(gateway.assign([vehicle], depart=at(30))[0].link_ids)


def incident_ids(daemon: Daemon) -> set[str]:
    return {each.id for each in daemon.call("ListIncidents").incidents}


class TripTest(GuardTest):
    def setUp(self) -> None:
        super().setUp()
        self.secrets = [self.token("ana", "operator"), self.token("north", "gateway"),
                        self.token("south", "gateway")]

    def start(self) -> list[Daemon]:
        """The daemon as each token sees it."""
        daemon = self.serve("--tokens", self.tokens, state=self.folder / "state")
        return [daemon.with_token(secret) for secret in self.secrets]

    def test_each_gateway_has_ids_of_its_own(self) -> None:
        _, north, south = self.start()
        begin_trip(north, "1", NORTH)
        arrival = {"vehicle_id": "1", "arrived": True}
        self.assertEqual(south.call("UpdateVehicles", updates=[arrival]).accepted, 0)
        begin_trip(south, "1", SOUTH)
        north.kill()
        _, north, south = self.start()
        self.assertEqual((path_of(north, "1"), path_of(south, "1")), (NORTH, SOUTH))
        self.assertEqual(south.call("UpdateVehicles", updates=[arrival]).accepted, 1)
        self.assertEqual(path_of(north, "1"), NORTH)

    def test_a_gateway_hears_only_of_its_own_reroutes(self) -> None:
        operator, north, south = self.start()
        begin_trip(north, "n", NORTH)
        begin_trip(south, "s", NORTH)
        operator.advance(50)
        operator.close("BC")
        operator.advance(0)
        for gateway, own in ((north, "n"), (south, "s")):
            self.assertEqual([(each.vehicle_id, tuple(each.link_ids))
                              for each in next(gateway.call("WatchReroutes")).reroutes],
                             [(own, SOUTH)])

    def test_the_tokens_of_a_group_share_their_trips(self) -> None:
        self.secrets.append(self.token("north-2", "gateway", "--group", "north"))
        operator, north, _, replica = self.start()
        begin_trip(north, "1", NORTH)
        update = {"vehicle_id": "1", "link_ids": ["AB"]}
        operator.advance(50)
        self.assertEqual(replica.call("UpdateVehicles", updates=[update]).accepted, 1)
        operator.close("BC")
        operator.advance(0)
        self.assertEqual([each.vehicle_id for each in next(replica.call("WatchReroutes")).reroutes],
                         ["1"])


class IncidentTest(ClusterTest):
    def setUp(self) -> None:
        super().setUp()
        self.ana, self.police, self.works = (
            self.token("ana", "operator"), self.token("police", "feed"),
            self.token("works", "feed"))

    def start(self) -> Daemon:
        return self.serve("--tokens", self.tokens, state=self.folder / "state").with_token(self.ana)

    def publish(self, *events: dict[str, Any]) -> None:
        (self.folder / "new.json").write_bytes(page(*events))
        (self.folder / "new.json").replace(self.folder / "feed.json")

    def poll_a_slide(self) -> None:
        self.publish(event("slide", "CD"))
        with open(self.town, "a") as scenario:
            scenario.write('[[feed]]\nid = "dot"\npath = "feed.json"\ninterval = "0.1s"\n')

    def clear_both(self, operator: Daemon) -> None:
        operator.with_token(self.police).call("ReportIncident", incident=CRASH)
        until(lambda: SLIDE in incident_ids(operator))
        for name in (SLIDE, "crash"):
            operator.call("ClearIncident", id=name)

    def assert_cleared_until_changed(self, operator: Daemon) -> None:
        police = operator.with_token(self.police)
        self.publish(event("slide", "CD"), event("works", "BC"))
        until(lambda: "feed:dot:town/works" in incident_ids(operator))
        answer = police.call("ReportIncident", incident=CRASH)
        self.assertEqual(incident_ids(operator), {"feed:dot:town/works"})
        self.assertIn("operator", " ".join(answer.warnings))

        self.publish(event("slide", "CD", "SINGLE_LANE_ALTERNATING"))
        police.call("ReportIncident", incident={**CRASH, "remaining_capacity": 0.5})
        until(lambda: incident_ids(operator) == {SLIDE, "crash"})

    def test_a_feed_changes_only_its_own_incidents(self) -> None:
        self.poll_a_slide()
        operator = self.start()
        police, works = (operator.with_token(each) for each in (self.police, self.works))
        operator.close("CD")
        police.call("ReportIncident", incident=CRASH)
        for name in ("closure", "crash", SLIDE):
            with self.subTest(name), self.refused("PERMISSION_DENIED", name):
                works.call("ReportIncident",
                           incident={"id": name, "link_ids": ["CD"], "remaining_capacity": 1})
            with self.subTest(name), self.refused("PERMISSION_DENIED", name):
                works.call("ClearIncident", id=name)
        operator.kill()
        operator = self.start()
        self.assertEqual({each.id: (each.source.kind, each.source.name, each.remaining_capacity)
                          for each in operator.call("ListIncidents").incidents},
                         {"closure": (pb.SOURCE_KIND_OPERATOR, "ana", 0),
                          "crash": (pb.SOURCE_KIND_FEED, "police", 0),
                          SLIDE: (pb.SOURCE_KIND_FEED, "feed dot", 0)})
        operator.with_token(self.police).call("ClearIncident", id="crash")
        operator.call("ClearIncident", id=SLIDE)
        self.assertEqual(incident_ids(operator), {"closure"})

    def test_an_operators_word_outlasts_restarts(self) -> None:
        self.poll_a_slide()
        operator = self.start()
        self.clear_both(operator)
        for seconds in (0, 900):  # First from the journal, and then from a snapshot.
            operator.advance(seconds)
            operator.kill()
            operator = self.start()
        self.assert_cleared_until_changed(operator)

    def test_an_operators_word_outlasts_a_failover(self) -> None:
        self.poll_a_slide()
        first, second = (self.join(name, "--tokens", self.tokens, *LONG_LEASE).with_token(self.ana)
                         for name in ("east", "west"))
        self.clear_both(second)
        first.server.end(signal.SIGTERM)
        self.assert_cleared_until_changed(leader_of([second]))


if __name__ == "__main__":
    unittest.main()
