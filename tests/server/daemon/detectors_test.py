"""Days that differ from the model in a known way, of which the daemon hears through detectors."""

import math
import random
import statistics
import unittest
from collections.abc import Callable
from typing import Any

from daemon_harness import NORTH, Daemon, DaemonTest, at, count, pb
from guard_harness import eventually, metrics

USUAL = 20  # Vehicles a minute, who all drive north: AB, BC, CD and DF take 1, 2, 2 and 1 minutes.
REACHED = {"AB": 1, "BC": 3, "CD": 5, "DF": 6}  # The minute in which the first leaves each.
Minute = Callable[[int], dict[str, Any]]


def reading(link: str, minute: int, vehicles: float, **fields: Any) -> dict[str, Any]:
    return {"link_id": link, "start": at(60 * minute), "end": at(60 * minute + 60),
            "vehicles": vehicles, **fields}


def flow(link: str, minute: int, rate: float, **fields: Any) -> dict[str, Any]:
    """A steady flow, which wavers enough not to look stuck."""
    return reading(link, minute, rate + minute % 3 - 1 if minute >= REACHED[link] else 0, **fields)


def probe(link: str, minute: int, seconds: float) -> dict[str, Any]:
    return {"link_id": link, "time": at(60 * minute + 60), "vehicles": 10,
            "travel_time": {"seconds": round(seconds)}}


class DetectorTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "demand.csv").write_text(
            f"o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,{USUAL * 240},0,14400\n")
        self.start()
        self.minute = 0

    def start(self) -> None:
        self.daemon: Daemon = self.serve("--set", "classes.ps=1", state=self.folder / "state")

    def live(self, minutes: int, measured: Minute) -> Any:
        """Reports each minute as it ends. Returns how the twin then stands."""
        for _ in range(minutes):
            self.daemon.advance(59)
            self.assertEqual(list(self.daemon.call(
                "ReportDetectors", **measured(self.minute)).rejected), [])
            self.daemon.advance(1)
            self.minute += 1
        return self.daemon.call("GetStatus").tracking

    def detectors(self, **fields: Any) -> dict[str, Any]:
        listed = self.daemon.call("ListDetectors", **fields).detectors
        return {each.link_id: each for each in listed}

    def alarms(self) -> list[str]:
        return [alarm.kind for alarm in self.daemon.call("GetStatus").alarms]

    def trip_seconds(self) -> float:
        path = self.daemon.call("GetPathSet", origin="A", destination="F",
                                user_class=pb.USER_CLASS_PS).paths[0]
        self.assertEqual(tuple(path.link_ids), NORTH)
        return float(path.travel_time.ToNanoseconds() / 1e9)

    def test_link_counts_alone_track_a_day_that_differs_by_a_quarter(self) -> None:
        for level, minutes in ((1.25, 60), (0.75, 90)):
            tracking = self.live(minutes, lambda minute: {
                "readings": [flow(link, minute, level * USUAL) for link in NORTH]})
            self.assertAlmostEqual(tracking.demand_factor, level, delta=0.04)
            self.assertAlmostEqual(self.daemon.call("GetStatus").stage.forecast_vehicles,
                                   30 * USUAL * level, delta=30)

    def test_errors_both_ways_do_not_pull_the_demand_down(self) -> None:
        """Counts of 3/2 and 2/3 of the twin's have a geometric mean of 1, and a mean of 13/12."""
        tracking = self.live(60, lambda minute: {"readings": [
            flow(link, minute, rate) for link, rate in zip(NORTH, (30, 40 / 3, 40 / 3, 30))]})
        self.assertTrue(1 <= tracking.demand_factor <= 13 / 12, tracking.demand_factor)

    def test_a_detector_before_a_queue_is_set_against_what_reaches_it(self) -> None:
        """CD lets out 18 of its 20 a minute, and the queue takes an hour to fill it."""
        self.daemon.call("ReportIncident", incident={
            "id": "works", "link_ids": ["CD"], "remaining_capacity": 18 / 30})
        tracking = self.live(45, lambda minute: {"readings": [
            reading("CD", minute, USUAL + minute % 3 - 1 if minute >= 3 else 0, setback_m=2000)]})
        self.assertAlmostEqual(tracking.demand_factor, 1, delta=0.02)
        for score in tracking.scores:
            self.assertLess(score.rmsn, 0.04)
        self.assertEqual(self.detectors()["CD"].latest.setback_m, 2000)

    def test_free_flow_at_a_detector_does_not_disprove_a_queue_beyond_it(self) -> None:
        """36 a minute come along BC, and CD lets in 30. Its 2 km take 24 s more at 50 km/h."""
        def measured(minute: int) -> dict[str, Any]:
            self.daemon.call("ReportCounts", counts=[count(60 * minute, 60 * minute + 60, 36)])
            return {"readings": [flow("BC", minute, 36, speed_kph=50, setback_m=1900)]}
        self.live(30, measured)
        detector = self.detectors()["BC"]
        self.assertAlmostEqual(detector.capacity_factor, 1, delta=0.02)
        self.assertAlmostEqual(detector.added_time.ToNanoseconds() / 1e9, 24, delta=1)

    def test_a_surge_on_all_links_is_followed_within_a_quarter_of_an_hour(self) -> None:
        for level, minutes in ((1, 60), (1.4, 15)):
            tracking = self.live(minutes, lambda minute: {
                "readings": [flow(link, minute, level * USUAL) for link in NORTH]})
            self.assertAlmostEqual(tracking.demand_factor, level, delta=0.06)

    def test_counts_that_are_off_only_by_chance_hardly_move_the_demand(self) -> None:
        """Taken as they are, the 200 vehicles of ten minutes would move it by 7%."""
        draw = random.Random(1)
        factors = [self.live(5, lambda minute: {"readings": [
            reading("AB", minute, sum(draw.random() < 0.02 for _ in range(50 * USUAL)))
            ] if minute else []}).demand_factor for _ in range(48)]
        self.assertLess(statistics.fmean(abs(factor - 1) for factor in factors[24:]), 0.025)

    def test_probes_are_followed_under_a_speed_limit_until_it_is_cleared(self) -> None:
        def seconds() -> float:
            state = self.daemon.call("GetLinkStates", link_ids=["AB"]).states[0]
            return float(state.predicted_time.ToNanoseconds() / 1e9)

        self.daemon.call("ReportIncident", incident={
            "id": "limit", "link_ids": ["AB"], "speed_kph": 55})
        self.live(40, lambda minute: {"probes": [probe("AB", minute, 200)]})
        self.assertAlmostEqual(seconds(), 200, delta=10)
        before = seconds()
        self.daemon.kill()
        self.start()
        self.assertEqual(seconds(), before)
        self.daemon.call("ClearIncident", id="limit")
        self.daemon.advance(600)
        self.assertAlmostEqual(seconds(), 60, delta=1)

    def test_a_pair_whose_departures_are_counted_is_left_to_the_forecaster(self) -> None:
        def measured(minute: int) -> dict[str, Any]:
            self.daemon.call("ReportCounts", counts=[count(60 * minute, 60 * minute + 60, USUAL)])
            return {"readings": [flow("AB", minute, 1.5 * USUAL)]}
        self.assertEqual(self.live(45, measured).demand_factor, 1)

    def test_one_count_does_not_turn_off_the_correction(self) -> None:
        """One is of the first minute, and the other is announced for a time hours ahead."""
        self.daemon.call("ReportCounts", counts=[count(0, 60, USUAL), count(9000, 9060, USUAL)])
        tracking = self.live(25, lambda minute: {
            "readings": [flow(link, minute, 1.25 * USUAL) for link in NORTH]})
        self.assertGreater(tracking.demand_factor, 1.1)

    def test_announced_departures_are_not_scaled(self) -> None:
        self.daemon.call("ReportCounts", counts=[count(3600, 5400, 900)])
        self.live(60, lambda minute: {
            "readings": [flow(link, minute, 1.25 * USUAL) for link in NORTH]})
        self.assertAlmostEqual(self.daemon.call("GetStatus").stage.forecast_vehicles, 900, delta=2)

    def test_detectors_alone_miss_no_counts(self) -> None:
        self.live(20, lambda minute: {"readings": [flow("AB", minute, USUAL)]})
        self.assertEqual(self.alarms(), [])
        self.daemon.call("ReportCounts", counts=[count(1140, 1200, USUAL)])
        self.live(15, lambda minute: {"readings": [flow("AB", minute, USUAL)]})
        self.assertEqual(self.alarms(), ["feed_silent"])

    def test_a_probe_time_that_is_sent_again_changes_nothing(self) -> None:
        def seconds_after(retries: int) -> float:
            self.daemon = self.serve("--set", "classes.ps=1")
            self.daemon.advance(480)
            probes = [probe("AB", 7, 75), {"link_id": "BC", "travel_time": {"seconds": 150}}]
            self.daemon.call("ReportDetectors", probes=[probe("AB", 7, 60), probe("BC", 7, 120)])
            for _ in range(1 + retries):
                self.daemon.call("ReportDetectors", probes=probes)
                self.daemon.advance(1)
            self.daemon.advance(119 - retries)
            return self.trip_seconds()
        self.assertEqual(seconds_after(retries=5), seconds_after(retries=0))

    def test_a_slow_link_is_learned_and_what_if_uses_it(self) -> None:
        def evaluate() -> Any:
            return self.daemon.call("EvaluateResponses", look_ahead={"seconds": 1800},
                                    responses=[{"guidance_off": True}]).outcomes[0].vehicle_hours

        self.daemon.advance(600)
        self.minute = 10
        self.assertAlmostEqual(self.trip_seconds(), 360, delta=1)
        before = evaluate()
        self.live(40, lambda minute: {"probes": [
            probe(link, minute, time) for link, time in zip(NORTH, (60, 156, 120, 60))]})
        self.assertAlmostEqual(self.trip_seconds(), 396, delta=3)
        # 600 departures drive a whole trip, and the 20 a minute who are on the road half of one.
        hours = [(600 * trip + USUAL / 60 * trip * trip / 2) / 3600 for trip in (360, 396)]
        self.assertAlmostEqual(evaluate() / before, hours[1] / hours[0], delta=0.015)

    def test_links_without_probes_lean_towards_those_with_them(self) -> None:
        """Two lane groups agree that they are a quarter slower."""
        self.live(60, lambda minute: {
            "probes": [probe("AB", minute, 75), probe("BC", minute, 150)]})
        self.assertAlmostEqual(self.trip_seconds(), 1.25 * 360, delta=2)

    def queue(self, rate: int, minutes: int) -> float:
        """CD lets out `rate` a minute. Returns the capacity that the twin then gives it."""
        self.live(minutes, lambda minute: {
            "readings": [flow("AB", minute, USUAL), flow("CD", minute, rate)],
            "probes": [probe("CD", minute, 120 + 60 * (minute - 4) * (1 - rate / USUAL))]
            if minute >= 5 else []})
        return float(30 * self.detectors()["CD"].capacity_factor)

    def test_a_bottleneck_is_learned_from_its_queue_and_stays_learned(self) -> None:
        self.assertAlmostEqual(self.queue(18, 70), 18, delta=0.5)
        # One who sets out now joins the queue 70 minutes after it began, and waits a ninth of that.
        self.assertAlmostEqual(self.trip_seconds(), 360 + 4200 / 9, delta=45)
        self.assertAlmostEqual(self.queue(18, 80), 18, delta=0.5)

    def test_one_whose_queue_fills_its_link_is_learned_from_its_counts(self) -> None:
        self.assertAlmostEqual(self.queue(14, 60), 14, delta=1.4)

    def test_faulty_detectors_are_flagged_and_ignored_until_they_recover(self) -> None:
        tracking = self.live(45, lambda minute: {"readings": [
            flow("AB", minute, USUAL), reading("BC", minute, 0), reading("CD", minute, USUAL - 1),
            flow("DF", minute, 900), *([reading("BE", 0, 0)] if minute == 0 else [])]})
        flagged = self.detectors(only_flagged=True)
        self.assertEqual({link: each.fault for link, each in flagged.items()},
                         {"BC": pb.DETECTOR_FAULT_DEAD, "CD": pb.DETECTOR_FAULT_STUCK,
                          "DF": pb.DETECTOR_FAULT_IMPLAUSIBLE, "BE": pb.DETECTOR_FAULT_SILENT})
        self.assertAlmostEqual(tracking.demand_factor, 1, delta=0.03)
        self.assertEqual(self.alarms(), ["detector_faulty"])
        self.assertIn("Detectors: 5, with 4 flagged.", self.daemon.run("status").stdout)
        self.live(20, lambda minute: {"readings": [
            reading("BE", minute, 0), *(flow(link, minute, USUAL) for link in NORTH)]})
        self.assertEqual(self.alarms(), [])

    def test_a_quiet_detector_is_not_dead_though_the_twin_is_busy(self) -> None:
        self.live(10, lambda minute: {"readings": [reading("BC", minute, int(minute % 5 == 0))]})
        self.live(10, lambda minute: {"readings": [reading("BC", minute, 0)]})
        self.assertEqual(self.detectors(only_flagged=True), {})

    def test_a_detector_behind_a_jam_is_not_taken_for_dead(self) -> None:
        self.live(15, lambda minute: {"readings": [reading("BC", minute, 0)],
                                      "probes": [probe("CD", minute, 900)]})
        self.assertEqual(self.detectors(only_flagged=True), {})

    def drop(self, speed_kph: float, minutes: int = 10) -> Any:
        """CD lets out a quarter of its usual flow."""
        return self.live(minutes, lambda minute: {"readings": [
            flow("CD", minute, 5, speed_kph=speed_kph), flow("DF", minute, 5, speed_kph=60)]})

    def usual(self, minutes: int, rate: int = USUAL) -> Any:
        return self.live(minutes, lambda minute: {"readings": [
            flow(link, minute, rate, speed_kph=60) for link in ("CD", "DF")]})

    def test_a_drop_in_discharge_behind_a_queue_is_a_suspected_incident(self) -> None:
        self.usual(30)
        [suspect] = self.drop(speed_kph=5).suspected_incidents
        self.assertEqual(suspect.link_id, "CD")
        self.assertAlmostEqual(suspect.flow_vph, 300, delta=15)
        self.assertEqual(self.alarms(), ["incident_suspected"])
        state = self.daemon.call("GetLinkStates", link_ids=["CD"], time=at(3000)).states[0]
        self.assertAlmostEqual(state.flow_vph, 300, delta=60)
        self.assertEqual(list(self.usual(10, rate=28).suspected_incidents), [])

    def test_a_drop_with_no_queue_or_with_a_known_cause_is_not(self) -> None:
        self.usual(30)
        self.assertEqual(list(self.drop(speed_kph=60).suspected_incidents), [])
        self.usual(30)
        self.daemon.call("ReportIncident", incident={
            "id": "crash", "link_ids": ["CD"], "remaining_capacity": 0.9})
        self.assertEqual(list(self.drop(speed_kph=5).suspected_incidents), [])

    def test_a_queue_that_is_no_slower_than_before_is_not(self) -> None:
        self.live(30, lambda minute: {"readings": [flow("CD", minute, USUAL, speed_kph=20)]})
        self.assertEqual(list(self.drop(speed_kph=20).suspected_incidents), [])

    def test_an_alarm_holds_while_the_prediction_loses_to_the_usual_day(self) -> None:
        """Nobody has cleared a report that halves CD's flow, and the traffic is as usual."""
        def usual(minute: int) -> dict[str, Any]:
            return {"readings": [flow("DF", minute, USUAL, withheld=True)],
                    "probes": [probe("AB", minute, 66)]}

        self.daemon.call("ReportIncident", incident={
            "id": "stale", "link_ids": ["CD"], "remaining_capacity": 10 / 30})
        self.live(60, usual)
        self.assertNotIn("prediction_loses", self.alarms())
        scores = self.live(65, usual).horizon_scores
        self.assertRegex(self.daemon.alarms()["prediction_loses"], "loses to the usual day on")
        counted = {score.ahead.seconds // 60: score for score in scores if score.counts}
        self.assertEqual(list(counted), [15, 30])
        self.assertAlmostEqual(counted[30].prediction.rmsn, 0.5, delta=0.02)
        self.assertLess(counted[30].usual_day.rmsn, 0.01)
        timed = [score for score in scores if score.times]
        self.assertEqual([score.ahead.seconds // 60 for score in timed], [15, 30, 60])
        self.assertAlmostEqual(timed[2].usual_day.time_error, 6 / 66, delta=0.002)
        self.assertFalse(timed[2].HasField("times_in_range"))
        self.assertEqual(metrics(self.daemon)[
            'rollway_score_rmsn_ratio{ahead_minutes="30",of="prediction",withheld="true"}'],
            counted[30].prediction.rmsn)
        self.assertRegex(self.daemon.run("status").stdout,
                         r"30 min, withheld +\d+ +0\.[45]\d\d \(0\.00\d, 0\.00\d\)")

        self.stop(self.daemon)
        self.start()
        self.assertEqual(list(self.daemon.call("GetStatus").tracking.horizon_scores), list(scores))
        self.live(5, usual)
        self.assertIn("prediction_loses", self.alarms())

    def test_withheld_detectors_score_predictions_and_correct_nothing(self) -> None:
        """375 vehicles pass in 15 minutes where 300 are predicted: a GEH of 8.2 on hourly rates."""
        tracking = self.live(60, lambda minute: {
            "readings": [flow("AB", minute, 25, withheld=True)]})
        self.assertEqual(tracking.demand_factor, 1)
        self.assertEqual([score.ahead.seconds // 60 for score in tracking.scores], [0, 5, 10, 15])
        for score in tracking.scores:
            self.assertAlmostEqual(score.rmsn, 75 / 375, delta=0.005)
            self.assertEqual((score.withheld, score.geh_under_5), (True, 0))
        self.assertAlmostEqual(metrics(self.daemon)[
            'rollway_prediction_rmsn_ratio{ahead_minutes="15",withheld="true"}'], 0.2, delta=0.005)
        self.assertIn("at withheld detectors predicted 15 minutes ahead: RMSN 0.20",
                      self.daemon.run("status").stdout)
        point = next(point for point in self.daemon.call("GetLinkSeries", link_id="AB").points
                     if point.time.seconds == at(60 * 40)["seconds"])
        self.assertEqual(point.measured.flow_vph, 60 * 25)

    def test_what_was_acknowledged_outlasts_a_kill(self) -> None:
        before = self.live(40, lambda minute: {"readings": [flow("AB", minute, 25)]})
        self.daemon.call("ReportDetectors", readings=[reading("BC", 39, 21)])
        self.daemon.process.kill()
        self.daemon.process.wait()
        self.start()
        self.daemon.advance(0)
        self.assertEqual(self.daemon.call("GetStatus").tracking, before)
        self.daemon.advance(300)
        self.assertEqual(self.detectors()["BC"].latest.vehicles, 21)

    def test_alarms_and_detectors_are_there_straight_after_a_restart(self) -> None:
        def seen() -> tuple[Any, ...]:
            status = self.daemon.call("GetStatus")
            return (status.counts_age.seconds, self.detectors(),
                    {alarm.kind: alarm.since.seconds for alarm in status.alarms})

        self.daemon.call("ReportCounts", counts=[count(0, 60, USUAL)])
        self.live(45, lambda minute: {"readings": [
            flow("AB", minute, USUAL), reading("BC", minute, 0)]})
        age, detectors, alarms = before = seen()
        self.assertEqual((age, detectors.keys(), alarms.keys()),
                         (45 * 60, {"AB", "BC"}, {"feed_silent", "detector_faulty"}))
        for end in (Daemon.kill, self.stop):
            end(self.daemon)
            self.start()
            self.assertEqual(seen(), before)

        # A clock that runs starts with a solve.
        self.daemon.kill()
        self.daemon = self.serve("--set", "classes.ps=1", state=self.folder / "state", clock="2x")
        solved = self.daemon.call("GetStatus").revision
        for _ in range(2):
            self.assertGreaterEqual(seen()[0], age)
            self.assertEqual((seen()[1].keys(), seen()[2]), (detectors.keys(), alarms))
            eventually(lambda: self.daemon.call("ListStages").stages[-1].revision >= solved)

    def test_a_bad_item_fails_alone_and_names_its_field(self) -> None:
        self.daemon.advance(3600)
        good, timed = reading("AB", 50, 9), probe("AB", 50, 70)
        readings: list[tuple[str, Any]] = [
            ("link_id", {"link_id": "ZZ"}), ("start", {"start": None}), ("end", {"end": at(3005)}),
            ("end", {"start": at(-600)}), ("end", {"start": at(7000), "end": at(7060)}),
            ("vehicles", {"vehicles": None}), ("vehicles", {"vehicles": -1}),
            ("vehicles", {"vehicles": math.nan}), ("speed_kph", {"speed_kph": math.inf}),
            ("setback_m", {"setback_m": -1}), ("setback_m", {"setback_m": 3280}),
            ("setback_m", {"setback_m": math.nan}), ("occupancy", {"occupancy": 12}),
            ("heavy_vehicles", {"heavy_vehicles": 10}), ("lane", {"lane": 100}),
            ("detector_id", {"detector_id": "d" * 257}),
            ("detector_id", {"link_id": "", "detector_id": "d"})]
        probes: list[tuple[str, Any]] = [
            ("next_link_id", {"next_link_id": "DF"}), ("time", {"time": at(7000)}),
            ("travel_time", {"travel_time": None}), ("vehicles", {"vehicles": 2_000_000}),
            ("travel_time", {"travel_time": {"seconds": 1_000_000_001}})]
        response = self.daemon.call(
            "ReportDetectors", readings=[*(good | fault for _, fault in readings), good],
            probes=[*(timed | fault for _, fault in probes), timed])
        self.assertEqual(response.accepted, 2)
        self.assertEqual(
            [(each.index, each.reason.split()[0].rstrip(":")) for each in response.rejected],
            [(index, case[0]) for index, case in enumerate([*readings, None, *probes]) if case])


if __name__ == "__main__":
    unittest.main()
