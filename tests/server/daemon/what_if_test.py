"""What-if evaluations against queueing theory, and the link states that the console shows."""

import json
import re
import unittest
from typing import Any

from daemon_harness import NORTH, SOUTH, Daemon, DaemonTest, at, grpc, pb
from guard_harness import PATHS, web

MINUTE = 60
NOW = 22 * MINUTE  # Between two solves.
ALL_UE = ("--set", "classes.ue=1", "--set", "classes.so=0",
          "--set", "classes.br=0", "--set", "classes.ps=0")
# A-->B-->C   4,800 vehicles an hour on three lanes that carry 6,000.
FREEWAY = {
    "node.csv": "node_id,x_coord,y_coord,zone_id\nA,0,0,A\nB,0.09,0,\nC,0.099,0,C\n",
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
                "AB,A,B,1,10,100,2000,3\nBC,B,C,1,1,100,2000,3\n",
    "demand.csv": "o_zone_id,d_zone_id,volume,start_s,end_s\nA,C,19200,0,14400\n",
}


def crash(minutes: int, link: str = "AB", share: float = 0.49) -> dict[str, Any]:
    return {"id": "crash", "link_ids": [link], "remaining_capacity": share,
            "end": at(NOW + minutes * MINUTE)}


def queue_delay(excess: float, spare: float, hours: float) -> float:
    """Vehicle-hours in a queue that grows at `excess` an hour, and then shrinks at `spare`."""
    return excess * hours * (hours + excess * hours / spare) / 2


def evaluate(daemon: Daemon, *responses: dict[str, Any], **fields: Any) -> dict[str, Any]:
    outcomes = daemon.call("EvaluateResponses", responses=responses, **fields).outcomes
    return {outcome.name: outcome for outcome in outcomes}


class AfterAnotherSolveTest(DaemonTest):
    """Each solve starts from the paths of the plan before, which the next step frees."""

    def test_a_solve_for_an_incident(self) -> None:
        daemon = self.serve(scenario=self.write_city())
        daemon.call("ReportIncident",
                    incident={"id": "crash", "link_ids": ["f1-e-2"], "lanes_blocked": 2})
        daemon.advance(0)
        outcomes = evaluate(daemon, {"name": "clear", "clear_incident_ids": ["crash"]})
        self.assertLess(outcomes["clear"].vehicle_hours, outcomes["Do nothing"].vehicle_hours)

    def test_a_solve_for_the_coming_boundary(self) -> None:
        daemon = self.serve(scenario=self.write_city())
        daemon.advance(545)
        nothing, same = evaluate(daemon, {"name": "same"}).values()
        self.assertGreater(same.vehicle_hours, 0)
        self.assertEqual(same.vehicle_hours, nothing.vehicle_hours)


class FreewayTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        for name, text in FREEWAY.items():
            (self.folder / name).write_text(text)
        self.daemon = self.serve()
        self.daemon.advance(NOW)

    def assert_close(self, value: float, expected: float) -> None:
        self.assertAlmostEqual(value, expected, delta=0.02 * expected)

    def test_predicts_the_delay_of_an_incident_that_has_not_happened(self) -> None:
        outcomes = evaluate(self.daemon, {"name": "crash", "incidents": [crash(30)]})
        self.assertEqual(list(outcomes), ["Do nothing", "crash"])
        nothing, crashed = outcomes.values()
        self.assertLess(nothing.delay_hours, 2)
        self.assert_close(crashed.delay_hours, 592.9)
        self.assert_close(crashed.vehicle_hours - nothing.vehicle_hours, 592.9)
        self.assert_close(crashed.longest_queue.vehicles, 930)
        self.assertEqual(crashed.longest_queue.time.seconds, at(NOW + 30 * MINUTE)["seconds"])
        self.assertEqual(crashed.differences[0].link_id, "AB")
        self.assert_close(crashed.differences[0].delay_hours, 592.9)
        self.assertFalse(self.daemon.call("ListIncidents").incidents)

    def test_ranks_responses_to_a_real_incident_and_applies_the_winner(self) -> None:
        self.daemon.call("ReportIncident", incident=crash(30))
        shoulder = {"id": "shoulder", "link_ids": ["AB"], "lanes_opened": 1,
                    "end": at(NOW + 30 * MINUTE)}
        responses: list[dict[str, Any]] = [
            {"name": "longer", "incidents": [crash(40)]},
            {"name": "same"},
            {"name": "shorter", "incidents": [crash(15)]},
            {"name": "shoulder", "incidents": [{**shoulder, "end": at(NOW + 20 * MINUTE)}]},
            {"name": "tow", "clear_incident_ids": ["crash"], "incidents": [shoulder]}]
        outcomes = evaluate(self.daemon, *responses, look_ahead={"seconds": 150 * MINUTE})
        self.assertEqual([(name, outcome.rank) for name, outcome in outcomes.items()],
                         [("tow", 1), ("shoulder", 2), ("shorter", 3), ("Do nothing", 4),
                          ("same", 4), ("longer", 6)])
        self.assertFalse(outcomes["same"].differences)
        # With the shoulder the road carries 4,940, so the queue grows for the last ten minutes.
        for name, minutes in {"shoulder": 10, "shorter": 15, "same": 30, "longer": 40}.items():
            self.assert_close(outcomes[name].delay_hours, queue_delay(1860, 1200, minutes / 60))

        before = self.daemon.call("GetStatus").revision
        applied = self.daemon.call("ApplyResponse", response=responses[outcomes["tow"].index])
        self.assertEqual(applied.revision, before + 1)
        self.assertEqual([(each.id, each.lanes_opened, each.start.seconds)
                          for each in self.daemon.call("ListIncidents").incidents],
                         [("shoulder", 1, at(NOW)["seconds"])])

    def test_a_speed_limit_costs_each_vehicle_the_slower_crossing(self) -> None:
        limit = {"id": "limit", "link_ids": ["BC"], "speed_kph": 90}
        outcomes = evaluate(self.daemon, {"name": "slow", "incidents": [limit]})
        vehicles = 4800 * (1 + 0.1)  # An hour's departures, and those on the first 10 km.
        self.assert_close(outcomes["slow"].vehicle_hours - outcomes["Do nothing"].vehicle_hours,
                          vehicles * (1 / 90 - 1 / 100))

    def test_the_past_hour_is_the_twins_account(self) -> None:
        self.daemon.call("ReportIncident", incident=crash(30))
        self.daemon.advance(53 * MINUTE)
        status = self.daemon.call("GetStatus")
        self.assertAlmostEqual(status.now.seconds - status.history_start.seconds, 3600, delta=300)
        asked = {"link_ids": ["AB"], "time": at(NOW + 19 * MINUTE + 30)}
        state, = self.daemon.call("GetLinkStates", **asked).states
        self.assert_close(state.flow_vph, 2940)
        self.assert_close(state.queue, 1860 * 20 / 60)
        compact = self.daemon.call("GetLinkStates", compact=True, **asked)
        self.assertEqual(compact.queues, [state.queue])
        self.assertEqual(compact.flows_vph, [round(state.flow_vph)])
        self.assertAlmostEqual(compact.remaining_capacities[0], 0.49)

        series = self.daemon.call("GetLinkSeries", link_id="AB")
        points = {point.time.seconds - at(NOW)["seconds"]: point for point in series.points}
        self.assert_close(points[-MINUTE].observed.speed_kph, 100)
        for kind in ("observed", "predicted"):
            self.assert_close(getattr(points[10 * MINUTE], kind).flow_vph, 2940)
            self.assert_close(getattr(points[40 * MINUTE], kind).flow_vph, 6000)
        self.assertFalse(points[60 * MINUTE].HasField("observed"))
        self.assert_close(points[60 * MINUTE].predicted.flow_vph, 6000)

    def test_a_queue_that_stands_still_takes_longer_by_the_minute(self) -> None:
        self.daemon.call("ReportIncident", incident=crash(30, "BC", 0))
        self.daemon.advance(25 * MINUTE)
        for minutes in (5, 15):
            state, = self.daemon.call("GetLinkStates", link_ids=["AB"],
                                      time=at(NOW + minutes * MINUTE - 30)).states
            self.assertAlmostEqual(state.current_time.seconds, (6 + minutes) * MINUTE, delta=MINUTE)


class TownTest(DaemonTest):
    def test_guidance_is_worth_something_in_an_incident(self) -> None:
        daemon = self.serve(*ALL_UE)
        daemon.advance(NOW)
        daemon.call("ReportIncident", incident=crash(30, "CD", 0.1))
        daemon.advance(0)
        outcomes = evaluate(daemon, {"name": "off", "guidance_off": True})
        self.assertEqual(list(outcomes), ["Do nothing", "off"])
        off = outcomes["off"]
        # At least 1,800 an hour meet a capacity of 180 for half an hour.
        self.assertGreater(off.delay_hours, 1620 * 0.5 * 0.5 / 2)
        self.assertEqual(off.longest_queue.link_ids[:2], ["CD", "BC"])
        change = {link.link_id: link.vehicles for link in off.differences}
        self.assertGreater(change[NORTH[1]], 0)
        self.assertEqual(change[NORTH[1]], -change[SOUTH[1]])

    def test_a_closure_sends_all_who_are_guided_round_it(self) -> None:
        daemon = self.serve(*ALL_UE)
        daemon.advance(NOW)
        daemon.call("ReportIncident", incident=crash(60, "CD", 0))
        daemon.advance(0)
        found = daemon.call("GetDiversions", incident_id="crash")
        self.assertEqual(found.through_vehicles, 0)
        self.assertGreater(found.around_vehicles, 3120 / 3)  # The plan reaches 20 minutes or more.
        self.assertEqual({link.link_id: link.vehicles for link in found.links},
                         dict.fromkeys(("BE", "ED"), found.around_vehicles))
        with self.assertRaisesRegex(grpc.RpcError, "NOT_FOUND"):
            daemon.call("GetDiversions", incident_id="other")

    def test_plans_are_the_same_with_evaluations_between_them(self) -> None:
        def day(asking: bool) -> list[Any]:
            daemon = self.serve()
            for _ in range(4):
                daemon.advance(4 * MINUTE)
                if asking:
                    evaluate(daemon, {"incidents": [crash(30, "CD", 0)]}, {"guidance_off": True})
            return [daemon.paths(), daemon.call("GetLinkStates").states]

        self.assertEqual(day(asking=True), day(asking=False))

    def test_bad_requests_name_the_field(self) -> None:
        daemon = self.serve()
        cases: list[tuple[dict[str, Any], str]] = [
            ({}, "responses: give"),
            ({"responses": [{}] * 9}, "responses: give"),
            ({"responses": [{}], "look_ahead": {"seconds": 5 * 3600}}, "look_ahead"),
            ({"responses": [{}], "max_iterations": 101}, "max_iterations"),
            ({"responses": [{}, {"incidents": [crash(5, "ZZ")]}]},
             'responses[1].incidents[0].link_ids[0] "ZZ"'),
            ({"responses": [{"incidents": [crash(5, share=float("nan"))]}]},
             "responses[0].incidents[0].remaining_capacity"),
            ({"responses": [{"incidents": [crash(5), crash(6)]}]}, "incidents[1].id"),
            ({"responses": [{"incidents": [{"id": "x", "link_ids": ["AB"], "lanes_opened": 5}]}]},
             "lanes_opened"),
            ({"responses": [{"clear_incident_ids": ["x"]}]}, "responses[0].clear_incident_ids")]
        for fields, cause in cases:
            with self.subTest(cause=cause), self.assertRaises(grpc.RpcError) as caught:
                daemon.call("EvaluateResponses", **fields)
            self.assertIn(cause, caught.exception.details())
        for response in ({"guidance_off": True},
                         {"incidents": [crash(5)], "clear_incident_ids": ["x"]}):
            with self.assertRaises(grpc.RpcError):
                daemon.call("ApplyResponse", response=response)
        self.assertFalse(daemon.call("ListIncidents").incidents)

    def test_openapi_describes_every_route_and_field(self) -> None:
        daemon = self.serve()
        description = web(daemon, "GET /openapi.json").json()
        schemas = description["components"]["schemas"]
        unary = [rpc for rpc in PATHS if not re.match("Stream|Watch", rpc)]
        self.assertCountEqual(description["paths"], [f"/v1/{rpc}" for rpc in unary])
        self.assertLessEqual(set(re.findall(r'schemas/([\w.]+)"', json.dumps(description))),
                             schemas.keys())
        for rpc in unary:
            fields = getattr(pb, rpc + "Request").DESCRIPTOR.fields
            properties = schemas[f"rollway.v1.{rpc}Request"]["properties"]
            self.assertCountEqual(properties, [field.json_name for field in fields])
            self.assertTrue(all(each["description"] for each in properties.values()))
        kinds = {"string": str, "number": (int, float), "integer": int, "boolean": bool,
                 "array": list, "object": dict}
        described = schemas["rollway.v1.GetStatusResponse"]["properties"]
        for name, value in web(daemon, "POST /v1/GetStatus").json().items():
            schema = schemas.get(described[name].get("$ref", "").split("/")[-1], described[name])
            self.assertIsInstance(value, kinds[schema["type"]], name)  # type: ignore[arg-type]


if __name__ == "__main__":
    unittest.main()
