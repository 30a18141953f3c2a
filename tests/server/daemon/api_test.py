"""The RPCs, on a small town."""

import math
import unittest
from typing import Any

from daemon_harness import (
    CLASSES, NORTH, PATIENCE, QUOTA, SOUTH, START, DaemonTest, at, count, grpc, pb)


class ApiTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.daemon = self.serve()

    def test_counts_paths_a_closure_and_its_end(self) -> None:
        daemon = self.daemon
        daemon.advance(120)
        batches = [pb.StreamCountsRequest(counts=[count(t, t + 60, 52)]) for t in (0, 60)]
        responses = daemon.ingest.StreamCounts(iter(batches), timeout=PATIENCE)
        self.assertEqual([response.accepted for response in responses], [1, 1])

        def handed_out(prefix: str) -> set[tuple[str, ...]]:
            paths: set[tuple[str, ...]] = set()
            for user_class in CLASSES:
                paths |= daemon.paths(user_class=user_class).keys()
                ids = [f"{prefix}-{user_class}-{n}" for n in range(20)]
                paths |= {tuple(a.link_ids) for a in daemon.assign(ids, user_class=user_class)}
            return paths

        self.assertIn(handed_out("first"), [{NORTH}, {NORTH, SOUTH}])
        closed = daemon.close("CD")
        self.assertEqual(handed_out("first"), {SOUTH}, "retries")
        self.assertEqual(handed_out("before the solve"), {SOUTH})
        daemon.advance(0)
        self.assertEqual(daemon.call("GetStatus").stage.cause, pb.SOLVE_CAUSE_INCIDENT)
        self.assertEqual(handed_out("after the solve"), {SOUTH})

        self.assertGreater(daemon.call("ClearIncident", id="closure").revision, closed)
        daemon.advance(0)
        self.assertIn(NORTH, handed_out("reopened"))
        self.assertFalse(daemon.call("ListIncidents").incidents)

    def test_extra_vehicles_draw_from_the_path_set(self) -> None:
        # The queue at CD costs a minute after 2 minutes; from then on both ways are in use.
        departs = (at(60 * minute) for minute in range(5, 25))
        depart = max(departs, key=lambda time: 1 - max(self.daemon.paths(depart=time).values()))
        self.assert_extras_follow_shares(self.daemon, QUOTA, depart=depart)

    def test_bad_counts_are_reported_and_the_rest_go_through(self) -> None:
        self.daemon.advance(120)
        counts = [count(0, 60, 1, origin="X"), count(0, 60, 100), count(0, 60, math.nan),
                  count(60, 0, 1), count(0, 60, 1, destination=""), count(1000 * START, 0, 1)]
        response = self.daemon.call("ReportCounts", counts=counts)
        self.assertEqual(response.accepted, 1)
        self.assertEqual([bad.index for bad in response.rejected], [0, 2, 3, 4, 5])
        fields = ("origin", "vehicles", "end", "destination", "start")
        for bad, field in zip(response.rejected, fields):
            self.assertIn(field, bad.reason)
        self.daemon.advance(180)
        # Nobody has arrived yet, and the usual five minutes have 260 vehicles.
        self.assertGreaterEqual(self.daemon.call("GetStatus").stage.carried_over, 260 + 48)

    def test_a_bad_vehicle_fails_alone(self) -> None:
        vehicles = [{"origin": "nowhere", "destination": "F"},
                    {"origin_link": "BE", "destination_link": "ED"},
                    {"origin": "F", "destination": "A"},
                    {"origin": "A", "destination": "F", "user_class": 9},
                    {"origin": "A", "destination": "F", "origin_node": "B"},
                    {"origin": "A", "destination": "A"}]
        answers = self.daemon.call("AssignVehicles", vehicles=vehicles).assignments
        self.assertEqual([answer.error.code for answer in answers], [3, 0, 5, 3, 3, 0])
        self.assertEqual(answers[0].error.message, 'origin "nowhere" is not a zone')
        self.assertEqual(list(answers[1].link_ids), ["BE", "ED"])
        self.assertIn("user_class", answers[3].error.message)
        self.assertIn("origin_node", answers[4].error.message)

    def test_errors_have_a_code_and_name_their_cause(self) -> None:
        self.daemon.close("DF")
        crash: dict[str, Any] = {"id": "x", "link_ids": ["AB"]}
        cases: list[tuple[str, dict[str, Any], str, str]] = [
            ("GetPathSet", {"origin": "A"}, "INVALID_ARGUMENT", "destination is missing"),
            ("GetPathSet", {"origin": "x" + "é" * 9999}, "INVALID_ARGUMENT", 'é..." is not a zone'),
            ("GetPathSet", {"origin": "A", "destination": "F"}, "FAILED_PRECONDITION", "closure"),
            ("ReportIncident", {}, "INVALID_ARGUMENT", "incident is missing"),
            ("ReportIncident", {"incident": {"id": "x", "link_ids": ["AB", "ZZ"]}},
             "INVALID_ARGUMENT", 'link_ids[1] "ZZ"'),
            ("ReportIncident", {"incident": {**crash, "remaining_capacity": 2}},
             "INVALID_ARGUMENT", "remaining_capacity"),
            ("ReportIncident", {"incident": {**crash, "speed_kph": -1}},
             "INVALID_ARGUMENT", "speed_kph"),
            ("ClearIncident", {"id": "unheard-of"}, "NOT_FOUND", "unheard-of"),
            ("AdvanceClock", {"by": {"seconds": -1}}, "INVALID_ARGUMENT", "by"),
            ("GetNetwork", {"page_token": "99"}, "INVALID_ARGUMENT", "page_token"),
            ("GetLinkStates", {"time": at(-3700)}, "OUT_OF_RANGE", "time"),
        ]
        for rpc, fields, code, cause in cases:
            with self.subTest(rpc=rpc, cause=cause):
                with self.assertRaises(grpc.RpcError) as caught:
                    self.daemon.call(rpc, **fields)
                self.assertEqual(caught.exception.code().name, code)
                self.assertIn(cause, caught.exception.details())

    def test_a_solve_is_due_when_the_clock_shows_its_time(self) -> None:
        self.daemon.call("AdvanceClock", by={"seconds": 239, "nanos": 998_046_875})
        shown = self.daemon.call("GetStatus").now
        self.assertEqual(len(self.daemon.call("ListStages").stages), 1)
        self.daemon.call("AdvanceClock", by={"nanos": 10**9 - shown.nanos})
        self.assertEqual(len(self.daemon.call("ListStages").stages), 2)

    def test_a_stream_of_incidents_outlives_a_bad_one(self) -> None:
        self.daemon.advance(60)
        crash: dict[str, Any] = {"id": "crash", "link_ids": ["BC"], "lanes_blocked": 1}
        requests = [pb.StreamIncidentsRequest(incident=incident) for incident in (
            {**crash, "start": at(30)}, {"id": "bad"}, {**crash, "lanes_blocked": 2})]
        first, bad, second = self.daemon.ingest.StreamIncidents(iter(requests), timeout=PATIENCE)
        self.assertIn("link_ids", bad.error.message)
        self.assertGreater(second.revision, first.revision)
        self.assertEqual(list(self.daemon.call("ListIncidents").incidents),
                         [pb.Incident(**{**crash, "lanes_blocked": 2, "start": at(30)},
                                      source={"kind": "SOURCE_KIND_OPERATOR",
                                              "name": "anonymous"})])

    def test_stages_are_solved_a_lead_before_their_boundaries(self) -> None:
        self.daemon.advance(600)
        stages = self.daemon.call("ListStages").stages
        self.assertEqual([(s.number, s.start.seconds - START, s.solve_started.seconds - START)
                          for s in stages], [(1, 0, 0), (2, 300, 240), (3, 600, 540)])
        status = self.daemon.call("GetStatus")
        self.assertEqual((status.now.seconds, status.stage, status.role),
                         (START + 600, stages[2], pb.ROLE_SINGLE))
        later = self.daemon.call("ListStages", after_revision=stages[1].revision).stages
        self.assertEqual(list(later), [stages[2]])

    def test_the_network_and_its_link_states(self) -> None:
        network = self.daemon.call("GetNetwork")
        self.assertEqual([zone.id for zone in network.zones], ["A", "F"])
        link = network.links[1]
        self.assertEqual((link.id, link.from_node, link.to_node, link.length_m, link.capacity_vph,
                          link.free_flow_time.seconds), ("BC", "B", "C", 2000, 5400, 120))

        self.assertEqual(len(self.daemon.call("GetLinkStates").states), 6)
        feeder, bottleneck = self.daemon.call("GetLinkStates", link_ids=["AB", "CD"],
                                              time=at(400)).states
        self.assertAlmostEqual(feeder.flow_vph, 3120, delta=120)
        self.assertAlmostEqual(feeder.predicted_time.ToMilliseconds(), 60_000, delta=1000)
        self.assertAlmostEqual(feeder.current_time.ToMilliseconds(), 60_000, delta=1000)
        self.assertAlmostEqual(bottleneck.flow_vph, 1800, delta=120)
        self.daemon.close("CD")
        beyond = self.daemon.call("GetLinkStates", link_ids=["CD"], time=at(7200)).states[0]
        self.assertTrue(beyond.closed)
        self.assertFalse(beyond.HasField("predicted_time"))

    def test_a_watch_of_plans_resumes(self) -> None:
        def next_plan(watch: Any) -> int:
            return next(int(step.chunk.revision) for step in watch if step.chunk.last)

        watch = self.daemon.call("WatchPlans")
        state = next(watch).state
        first = next_plan(watch)
        self.assertEqual(list(state.plan_revisions), [first])
        closed = self.daemon.close("CD")
        news = next(step.state for step in watch if step.state.revision == closed)
        self.assertEqual([incident.id for incident in news.incidents], ["closure"])
        self.daemon.call("ClearIncident", id="closure")
        self.daemon.advance(240)

        in_force, waiting = next(self.daemon.call("WatchPlans")).state.plan_revisions
        for history, expected in ((state.history_id, waiting), ("another", in_force)):
            resumed = self.daemon.call("WatchPlans", after_revision=in_force, history_id=history)
            self.assertEqual(next_plan(resumed), expected)

    def test_gateways_share_quotas_by_weight(self) -> None:
        east = self.daemon.call("WatchPlans", gateway_id="east")
        self.assertEqual(next(east).state.quota_share, 1)
        west = self.daemon.call("WatchPlans", gateway_id="west", weight=3)
        self.assertEqual(next(west).state.quota_share, 0.75)
        self.assertIn(0.25, (step.state.quota_share for step in east))
        west.cancel()
        self.assertIn(1, (step.state.quota_share for step in east))
        self.assertEqual(list(self.daemon.call("GetStatus").gateway_ids), ["east"])

    def test_a_reported_vehicle_is_rerouted_round_a_closure(self) -> None:
        trip = {"vehicle_id": "car", "origin": "A", "destination": "F"}
        response = self.daemon.call("ReportAssignments", assignments=[
            {"vehicle": trip, "link_ids": ["AB", "DF"]}, {"vehicle": trip, "link_ids": NORTH}])
        self.assertEqual((response.accepted, response.rejected[0].index), (1, 0))
        self.daemon.advance(20)
        response = self.daemon.call("UpdateVehicles", updates=[
            {"vehicle_id": "car", "link_ids": ["AB"]}, {"vehicle_id": "car", "link_ids": ["ZZ"]}])
        self.assertEqual((response.accepted, response.rejected[0].index), (1, 1))

        watch = self.daemon.call("WatchReroutes")
        self.daemon.close("BC")
        self.daemon.advance(0)
        revision = self.daemon.call("GetStatus").revision
        news = next(step for step in watch if step.revision == revision)
        self.assertEqual([(r.vehicle_id, tuple(r.link_ids)) for r in news.reroutes],
                         [("car", SOUTH)])
        resumed = self.daemon.call("WatchReroutes", after_revision=revision)
        self.assertFalse(next(resumed).reroutes)


if __name__ == "__main__":
    unittest.main()
