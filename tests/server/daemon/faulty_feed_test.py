"""A feed that goes wrong as a whole: one alarm, no change to the traffic, and nothing to learn."""

import random
import unittest
from collections.abc import Callable
from typing import Any

from daemon_harness import NORTH, Daemon, DaemonTest, at, pb, rollway
from guard_harness import metrics

ALARM = "detector_feed_faulty"
Edit = Callable[[dict[str, Any]], dict[str, Any]]


class FaultyFeedTest(DaemonTest):
    """100 vehicles drive north every five minutes, at 60 km/h."""

    def setUp(self) -> None:
        super().setUp()
        (self.folder / "demand.csv").write_text(
            "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,14400,0,43200\n")
        self.random = random.Random(1)
        self.start()
        self.daemon.advance(600)
        self.now = 600

    def start(self) -> None:
        self.daemon: Daemon = self.serve("--set", "classes.ps=1", state=self.folder / "state")

    def live(self, minutes: int, edit: Edit = lambda _: {}) -> Any:
        for _ in range(minutes // 5):
            readings = [{"link_id": link, "start": at(self.now), "end": at(self.now + 300),
                         "vehicles": round(self.random.gauss(100, 5)),
                         "speed_kph": self.random.gauss(59, 0.5)} for link in NORTH]
            self.daemon.advance(299)
            self.daemon.call("ReportDetectors", readings=[each | edit(each) for each in readings])
            self.daemon.advance(1)
            self.now += 300
        return self.daemon.call("GetStatus").tracking

    def assert_traffic_is_usual(self) -> None:
        tracking = self.daemon.call("GetStatus").tracking
        self.assertAlmostEqual(tracking.demand_factor, 1, delta=0.05)
        self.assertEqual(list(tracking.suspected_incidents), [])
        self.assertLess(max((score.rmsn for score in tracking.scores), default=0), 0.1)
        path = self.daemon.call("GetPathSet", origin="A", destination="F",
                                user_class=pb.USER_CLASS_PS).paths[0]
        self.assertAlmostEqual(path.travel_time.seconds, 363, delta=10)

    def test_each_fault_is_named_once_and_moves_nothing(self) -> None:
        faults: list[tuple[str, Edit]] = [
            ("every speed is 0", lambda _: {"speed_kph": 0}),
            ("hourly rates", lambda each: {"vehicles": 12 * each["vehicles"]}),
            ("every count is 0", lambda _: {"vehicles": 0}),
            ("doubled", lambda each: {"vehicles": 2 * each["vehicles"]}),
            ("in mph", lambda each: {"speed_kph": each["speed_kph"] / 1.609})]
        for words, edit in faults:
            with self.subTest(words):
                self.live(30)
                # A stage is solved ahead of its start, so it sees a reading five minutes later.
                for minutes in (10, 20):
                    self.live(minutes, edit)
                    self.assertEqual(list(self.daemon.alarms()), [ALARM])
                    self.assertIn(words, self.daemon.alarms()[ALARM])
                    self.assert_traffic_is_usual()
                self.live(10)
                self.assertEqual(self.daemon.alarms(), {})

    def test_it_shows_everywhere_and_outlasts_a_kill(self) -> None:
        def doubled(each: dict[str, Any]) -> dict[str, Any]:
            return {"vehicles": 2 * each["vehicles"]}

        self.live(30)
        [fault] = self.live(70, doubled).feed_faults
        self.assertEqual((fault.cause, fault.factor, fault.links, fault.since.seconds),
                         (pb.FEED_CAUSE_COUNTS_MULTIPLIED, 2, 4, at(2400)["seconds"]))
        self.daemon.kill()
        self.start()
        self.assertEqual(list(self.live(10, doubled).feed_faults), [fault])
        self.assert_traffic_is_usual()
        flagged = self.daemon.call("ListDetectors", only_flagged=True).detectors
        self.assertEqual([(each.fault, each.feed_fault.cause) for each in flagged],
                         4 * [(pb.DETECTOR_FAULT_FEED, fault.cause)])
        self.assertEqual(
            metrics(self.daemon)['rollway_feed_fault_links{cause="counts_multiplied"}'], 4)
        self.assertIn("Their feed is faulty: counts seem to be doubled",
                      self.daemon.run("status").stdout)

    def test_hourly_rates_are_found_from_the_first_reading_and_teach_no_fit(self) -> None:
        self.live(120, lambda each: {"vehicles": 12 * each["vehicles"]})
        self.assertIn("hourly rates", self.daemon.alarms()[ALARM])
        self.assert_traffic_is_usual()
        self.live(240)
        self.stop(self.daemon)
        out = self.folder / "checked"
        result = rollway("validate", self.town, "--state", self.folder / "state", "--out", out)
        self.assertIn("(hourly rates)", result.stderr)
        self.assertIn("hourly rates", (out / "summary.json").read_text())

    def test_a_clock_that_is_an_hour_off_either_way(self) -> None:
        for ahead in (3600, -3600):
            def moved(each: dict[str, Any], by: int = ahead) -> dict[str, Any]:
                return {end: {"seconds": each[end]["seconds"] + by} for end in ("start", "end")}

            self.live(70)
            [fault] = self.live(30, moved).feed_faults
            self.assertEqual((fault.cause, fault.clock_ahead.seconds), (pb.FEED_CAUSE_CLOCK, ahead))
            self.assertEqual(list(self.daemon.alarms()), [ALARM])
            self.assertIn("summer time", self.daemon.alarms()[ALARM])
            self.assertEqual(list(self.live(10).feed_faults), [])

    def test_a_clock_that_is_behind_is_named_with_no_state(self) -> None:
        self.stop(self.daemon)
        self.daemon = self.serve("--set", "classes.ps=1", "--no-state")
        self.daemon.advance(7200)
        self.now = 7200
        self.live(10)
        # A minute more, so that they are too old to be taken.
        [fault] = self.live(30, lambda each: {
            end: {"seconds": each[end]["seconds"] - 3660} for end in ("start", "end")}).feed_faults
        self.assertEqual((fault.cause, fault.clock_ahead.seconds), (pb.FEED_CAUSE_CLOCK, -3600))
        self.assertEqual(list(self.daemon.alarms()), [ALARM])

    def test_a_surge_is_followed(self) -> None:
        self.live(30)
        began = self.now
        for _ in range(12):
            level = 1 + 0.4 * min(1, (self.now - began) / 1800)
            tracking = self.live(5, lambda each: {"vehicles": round(level * each["vehicles"])})
            self.assertNotIn(ALARM, self.daemon.alarms())
        self.assertGreater(tracking.demand_factor, 1.3)

    def test_a_travel_time_of_over_an_hour_is_taken(self) -> None:
        probe = {"link_id": "CD", "travel_time": {"seconds": 5400}}
        self.assertEqual(self.daemon.call("ReportDetectors", probes=[probe]).accepted, 1)


if __name__ == "__main__":
    unittest.main()
