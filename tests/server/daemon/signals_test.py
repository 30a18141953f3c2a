"""What signals run: their schedules, and the reports of a signal system."""

import json
import signal
import unittest
from typing import Any

from cluster_harness import LONG_LEASE, QUICK, ClusterTest, leader_of, until
from crash_test import plans_of
from daemon_harness import NORTH, SOUTH, START, Daemon, at, count, pb, rollway

# A signal at D, where the town's two ways meet. "am" runs until 08:00 and favours the north way.
SIGNAL = {
    "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id\n1,D,CD,DF\n2,D,ED,DF\n",
    "signal_timing_plan.csv": "timing_plan_id,controller_id,cycle_length,time_day\n"
                              "am,x,300,01111100_0600_0800\nday,x,300,\n",
    "signal_timing_phase.csv":
        "timing_phase_id,timing_plan_id,signal_phase_num,min_green,clearance,barrier\n"
        "a2,am,2,280,5,1\na4,am,4,10,5,2\nd2,day,2,10,5,1\nd4,day,4,280,5,2\n",
    "signal_phase_mvmt.csv": "timing_phase_id,mvmt_id\na2,1\na4,2\nd2,1\nd4,2\n",
    "demand.csv": "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,800,0,7200\n",
}


def report(daemon: Daemon, **fields: Any) -> str:
    """Why it was rejected, or nothing."""
    answer = daemon.call("ReportSignals", reports=[{"controller_id": "x", **fields}])
    return "".join(each.reason for each in answer.rejected)


def running(daemon: Daemon, **fields: Any) -> tuple[str, int, bool]:
    """The plan, its cycle, and whether it was reported."""
    (status,) = daemon.call("ListSignals", **fields).signals
    return status.plan_id, status.cycle.seconds, status.reported


def way(daemon: Daemon) -> tuple[str, ...]:
    shares = daemon.paths(user_class=pb.USER_CLASS_UE)
    return max(shares, key=lambda path: shares[path])


class SignalsTest(ClusterTest):
    def setUp(self) -> None:
        super().setUp()
        for name, text in SIGNAL.items():
            (self.folder / name).write_text(text)
        self.state = self.folder / "state"

    def test_guidance_follows_the_schedule_and_so_does_a_gateway(self) -> None:
        node = self.join("east")
        self.assertEqual((running(node), way(node)), (("am", 300, False), NORTH))
        self.assertEqual(node.call("ListSignals").signals[0].until.seconds, START + 3600)
        self.assertEqual(running(node, time=at(3600)), ("day", 300, False))
        node.advance(3900)
        self.assertEqual(way(node), SOUTH)
        self.assertEqual(self.gateway([node]).assign("v"), SOUTH)

    def test_a_reported_plan_holds_from_the_next_solve_until_its_end(self) -> None:
        daemon = self.serve()
        self.assertEqual(report(daemon, plan_id="day", end=at(1800)), "")
        self.assertEqual(running(daemon), ("day", 300, True))
        daemon.advance(300)
        self.assertEqual(way(daemon), SOUTH)
        daemon.advance(1800)
        self.assertEqual((running(daemon), way(daemon)), (("am", 300, False), NORTH))

    def test_later_reports_end_earlier_ones(self) -> None:
        daemon = self.serve()
        report(daemon, plan_id="day")
        report(daemon, phases=[{"phase": "4", "green": {"seconds": 40}}], start=at(600))
        report(daemon, plan_id="am", start=at(5000))
        self.assertEqual(running(daemon, time=at(599)), ("day", 300, True))
        self.assertEqual(running(daemon, time=at(600)), ("day", 10 + 40 + 2 * 5, True))
        self.assertEqual(running(daemon, time=at(4200)), ("day", 300, False))
        self.assertEqual(running(daemon, time=at(5000)), ("am", 300, True))
        report(daemon, clear=True, start=at(900))
        self.assertEqual(running(daemon, time=at(900)), ("am", 300, False))
        self.assertEqual(running(daemon, time=at(5000)), ("day", 300, False))

    def test_listed_greens_can_be_reported_as_they_are(self) -> None:
        daemon = self.serve()
        (before,) = daemon.call("ListSignals").signals
        self.assertEqual([(each.from_link, each.start.seconds, each.duration.seconds)
                          for each in before.greens], [("CD", 0, 280), ("ED", 285, 10)])
        self.assertEqual(report(daemon, greens=before.greens, cycle=before.cycle,
                                cycle_start=before.cycle_start), "")
        (after,) = daemon.call("ListSignals").signals
        self.assertEqual((after.greens, after.cycle_start, after.plan_id),
                         (before.greens, before.cycle_start, ""))

    def test_a_bad_report_is_rejected_alone(self) -> None:
        daemon = self.serve()
        bad: list[tuple[dict[str, Any], str]] = [
            ({"controller_id": "y", "plan_id": "am"}, "controller_id"),
            ({"plan_id": "night"}, 'which has "am", "day"'),
            ({}, "give one of"),
            ({"plan_id": "am", "clear": True}, "clear:"),
            ({"plan_id": "am", "end": at(-1)}, "end:"),
            ({"plan_id": "am", "start": at(8 * 86400)}, "7 days after"),
            ({"phases": [{"phase": "6", "green": {"seconds": 9}}]}, 'which has "2", "4"'),
            ({"phases": [{"phase": "2"}]}, "from 1 s to an hour"),
            ({"phases": [{"phase": "2", "green": {"seconds": 50}}], "cycle": {"seconds": 60}},
             "the phases take 70 s"),
            ({"greens": [{"from_link": "QQ"}]}, "greens.from_link"),
        ]
        answer = daemon.call("ReportSignals", reports=[
            {"controller_id": "x", **fields} for fields, _ in [*bad, ({"plan_id": "day"}, "")]])
        self.assertEqual((answer.accepted, len(answer.rejected)), (1, len(bad)))
        for rejection in answer.rejected:
            self.assertIn(bad[rejection.index][1], rejection.reason)
        self.assertEqual(running(daemon), ("day", 300, True))
        with self.refused("NOT_FOUND", '"y"'):
            daemon.call("ListSignals", controller_id="y")
        coming = [{"controller_id": "x", "plan_id": ("am", "day")[n % 2], "start": at(60 + n)}
                  for n in range(101)]
        self.assertEqual(daemon.call("ReportSignals", reports=coming).accepted, 100)

    def test_reports_outlast_a_crash(self) -> None:
        unbroken, daemon = self.serve(*QUICK), self.serve(*QUICK, state=self.state)
        for green in (20, 30):
            for each in (unbroken, daemon):
                report(each, plan_id="day", phases=[{"phase": "2", "green": {"seconds": green}}])
            daemon.kill()
            daemon = self.serve(*QUICK, state=self.state)
            for each in (unbroken, daemon):
                each.advance(300)
            self.stop(daemon)
            daemon = self.serve(*QUICK, state=self.state)
            self.assertEqual(running(daemon), ("day", 290 + green, True))
            self.assertEqual(plans_of(daemon), plans_of(unbroken))

    def test_a_report_reaches_every_node_and_the_next_leader(self) -> None:
        nodes = self.three(*LONG_LEASE)
        leader = leader_of(nodes)
        others = [node for node in nodes if node is not leader]
        self.assertEqual(report(others[0], plan_id="day"), "")
        for node in nodes:
            until(lambda: running(node) == ("day", 300, True), "the reported plan")
        self.assertEqual(leader.server.end(signal.SIGTERM), 0)
        leader_of(others).advance(300)
        self.assertEqual([way(node) for node in others], [SOUTH, SOUTH])

    def test_what_if_and_a_replay_run_the_reported_plan(self) -> None:
        hours, means = [], []
        for plan in ("am", "day"):
            state, out = self.folder / plan, self.folder / f"out-{plan}"
            daemon = self.serve(state=state)
            daemon.close("BE")
            daemon.advance(300)
            report(daemon, plan_id=plan)
            evaluated = daemon.call("EvaluateResponses", look_ahead={"seconds": 600},
                                    responses=[{"name": "same"}])
            hours.append(evaluated.outcomes[0].vehicle_hours)
            daemon.call("ReportCounts", counts=[count(300, 600, 20)])
            result = rollway("replay", self.town, "--state", state, "--out", out)
            self.assertEqual(result.returncode, 0, result.stderr)
            means.append(json.loads((out / "summary.json").read_text())["mean_trip_s"])
        self.assertGreater(hours[1], 1.5 * hours[0])
        self.assertLess(means[0], 370)
        self.assertGreater(means[1], 600)

    def test_the_command(self) -> None:
        daemon = self.serve()
        self.assertEqual(daemon.run("signal", "list").stdout,
                         "x: plan am, cycle 5m, until 08:00:00\n")
        reported = daemon.run("signal", "report", "x", "--green", "2=40s", "--end", "07:30")
        self.assertEqual(reported.stdout,
                         "x: plan am, cycle 1m, reported by anonymous, until 07:30:00\n")
        self.assertRegex(daemon.run("signal", "list", "x").stdout, r"45s +10s +ED to DF")
        refused = daemon.run("signal", "report", "x", "--plan", "night")
        self.assertEqual(refused.returncode, 2)
        self.assertIn('"night" is not a plan', refused.stderr)
        self.assertNotIn("reported", daemon.run("signal", "clear", "x").stdout)


if __name__ == "__main__":
    unittest.main()
