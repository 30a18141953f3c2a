"""What a cluster does when its leader or its quorum goes.

A busy machine may cost a node its lease at any moment, so calls are made until they succeed.
"""

import signal
import unittest
from typing import Any

from cluster_harness import ClusterTest, Node, addresses, leader_of, until
from daemon_harness import NORTH, PATIENCE, SOUTH, START, count, grpc, pb, rollway
from guard_harness import HEALTH, raw, web

SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"


def advance_to(node: Node, seconds: int) -> None:
    def attempt() -> bool:
        left = max(0, START + seconds - node.call("GetStatus").now.seconds)
        return bool(node.call("AdvanceClock", by={"seconds": left}).now.seconds >= START + seconds)

    until(attempt)


def stages_of(node: Node) -> list[Any]:
    return list(node.call("ListStages").stages)


class FailOverTest(ClusterTest):
    def test_the_leader_is_killed(self) -> None:
        nodes = self.three()
        leader = leader_of(nodes)
        others = [node for node in nodes if node is not leader]
        gateway = self.gateway([leader, *others])
        advance_to(leader, 420)
        until(lambda: leader.close("CD"))
        until(lambda: leader.assign(["car"])[0].recorded)
        until(lambda: gateway.assign("van") == SOUTH)
        leader.server.end()

        self.assertEqual(gateway.assign("bus"), SOUTH)
        updates = [{"vehicle_id": name, "link_ids": ["AB"]} for name in ("car", "bus")]
        until(lambda: others[0].call("UpdateVehicles", updates=updates).accepted == 2)
        self.assertEqual(leader_of(others).paths().keys(), {SOUTH})
        server = ("--server", addresses([leader, *others]))
        until(lambda: rollway("incident", "report", "closure", "--link", "BE", "--closed",
                              *server).returncode == 0)
        until(lambda: gateway.assign("van") == NORTH)
        counts = "origin,destination,start_s,end_s,vehicles\nA,F,0,300,9\n"
        until(lambda: "took 1 of 1" in rollway("counts", "-", *server, text=counts).stdout)

        advance_to(others[0], 1200)
        leader.restart()
        stages = stages_of(leader)
        numbers = [each.number for each in stages if each.cause == pb.SOLVE_CAUSE_BOUNDARY]
        self.assertEqual(numbers, list(range(1, max(5, numbers[-1]) + 1)))
        self.assertIn(pb.SOLVE_CAUSE_INCIDENT, [each.cause for each in stages])

    def test_the_leader_is_frozen_while_it_solves(self) -> None:
        nodes = self.three()

        def busy_leader() -> tuple[Node, Any] | None:
            leader = leader_of(nodes)
            solves = len(stages_of(leader))
            call = leader.operations.AdvanceClock.future(
                pb.AdvanceClockRequest(by={"seconds": 300 * 86400}), timeout=2 * PATIENCE)
            until(lambda: call.done() or len(stages_of(leader)) > solves + 1)
            return None if call.done() else (leader, call)

        leader, call = until(busy_leader)
        others = [node for node in nodes if node is not leader]
        gateway = self.gateway([leader, *others])
        gateway.assign("van")
        leader.freeze()
        successor = leader_of(others)
        closed = until(lambda: successor.close("CD"))
        stages = stages_of(successor)
        until(lambda: gateway.assign("van") == SOUTH)
        until(lambda: rollway("status", "--server", addresses([leader, *others])).returncode == 0)

        waiting = leader.guidance.GetPathSet.future(
            pb.GetPathSetRequest(origin="A", destination="F"), timeout=PATIENCE)
        leader.thaw()
        self.assertTrue(waiting.result().stale or waiting.result().revision >= closed)
        self.assertEqual(call.code(), grpc.StatusCode.UNAVAILABLE)
        leader_of(nodes)
        for node in nodes:
            self.assertEqual(stages_of(node), stages)
            self.assertEqual(node.status().revision, closed)

    def test_a_node_that_sleeps_through_checkpoints_catches_up(self) -> None:
        awake, asleep = (self.join(name) for name in ("east", "west"))
        asleep.freeze()
        # What was on its way to the node goes with the servers.
        for server in self.cluster.nats:
            server.end()
            server.start()
        until(lambda: awake.assign(["car"])[0].recorded)
        until(lambda: awake.close("CD"))
        advance_to(awake, 3000)
        asleep.thaw()
        leader_of([awake, asleep])
        self.assertEqual(stages_of(asleep), stages_of(awake))
        self.assertEqual(asleep.paths().keys(), {SOUTH})
        update = {"vehicle_id": "car", "arrived": True}
        self.assertEqual(until(lambda: asleep.call("UpdateVehicles", updates=[update])).accepted, 1)

    def test_a_closure_that_is_stored_late_does_not_undo_a_later_one(self) -> None:
        cut_off, other, _ = self.three()
        for server in self.cluster.nats[:2]:
            server.end(signal.SIGKILL)
        until(lambda: cut_off.status().stale)
        self.assertRaises(grpc.RpcError, cut_off.close, "BE")
        cut_off.freeze()
        for server in self.cluster.nats[:2]:
            server.start()
        until(lambda: other.close("CD"))
        cut_off.thaw()
        until(lambda: not cut_off.status().stale
              and not cut_off.call("ListIncidents").incidents[0].not_stored)
        for node in (cut_off, other):
            self.assertEqual(node.paths().keys(), {SOUTH})

    def test_without_a_quorum_guidance_goes_on_and_writes_are_refused(self) -> None:
        nodes = self.three()
        until(lambda: nodes[0].close("CD"))
        leader_of(nodes)
        for server in self.cluster.nats[:2]:
            server.end(signal.SIGKILL)
        for node in nodes:
            with self.assertRaises(grpc.RpcError) as refused:
                node.call("ReportCounts", counts=[count(0, 60, 5)])
            self.assertEqual(refused.exception.code(), grpc.StatusCode.UNAVAILABLE)
        for node in nodes:
            until(lambda: node.status().stale and raw(node.channel, HEALTH)[1] == NOT_SERVING)
            self.assertEqual(web(node, "GET /readyz").status, 503)
            answer = node.call("AssignVehicles", vehicles=[
                {"vehicle_id": "car", "origin": "A", "destination": "F"}])
            given = answer.assignments[0]
            self.assertEqual((answer.stale, given.recorded, tuple(given.link_ids)),
                             (True, False, SOUTH))
        status = rollway("status", "--server", addresses(nodes))
        self.assertIn("ALARM out_of_touch", status.stdout)
        self.assertEqual(self.gateway(nodes).assign("van"), SOUTH)

        # The closure moves from CD to BE. Until that is stored, both hold on the node that knows.
        with self.assertRaises(grpc.RpcError) as refused:
            nodes[0].close("BE")
        self.assertIn("in effect on this node, but it is not stored", refused.exception.details())
        self.assertEqual(nodes[0].assign(["car"])[0].error.code,
                         grpc.StatusCode.FAILED_PRECONDITION.value[0])
        self.assertIn("closure_not_stored", [alarm.kind for alarm in nodes[0].status().alarms])

        for server in self.cluster.nats[:2]:
            server.start()
        for node in nodes:
            until(lambda: node.assign(["car"])[0].recorded)
            until(lambda: raw(node.channel, HEALTH)[1] == SERVING)
            until(lambda: node.paths().keys() == {NORTH})


if __name__ == "__main__":
    unittest.main()
