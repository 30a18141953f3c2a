"""What a few counts, announced counts and rejected counts do to the demo city's plans."""

import csv
import unittest
from collections import Counter
from typing import Any

from daemon_harness import Daemon, DaemonTest, count, rollway

EARLIER = -8 * 3600  # The city starts at 07:00 UTC, and the town at 07:00 in Los Angeles.
ORIGINS = ("alder-1", "alder-3", "dogwood-2", "hazel-4", "fir-8", "fir-10")


def city_count(start: int, end: int, vehicles: float, origin: str, destination: str) -> Any:
    return count(EARLIER + start, EARLIER + end, vehicles, origin, destination)


def stage(daemon: Daemon) -> Any:
    return daemon.call("GetStatus").stage


def alarms(daemon: Daemon) -> list[str]:
    return [alarm.kind for alarm in daemon.call("GetStatus").alarms]


class CityTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.city = self.folder / "city/scenario.toml"
        written = rollway("demo", "--no-readings", "--write", self.city.parent)
        self.assertEqual(written.returncode, 0)
        self.city.write_text(self.city.read_text().split("[[incident]]")[0])

    def serve_city(self) -> Daemon:
        return self.serve("--set", "solver.max_iterations=1", scenario=self.city)

    def test_one_count_moves_the_forecast_by_under_two_percent(self) -> None:
        def forecast(*counted: float) -> int:
            daemon = self.serve_city()
            daemon.advance(300)
            daemon.call("ReportCounts", counts=[
                city_count(0, 300, vehicles, "dogwood-2", "elm-9") for vehicles in counted])
            daemon.advance(300)
            return int(stage(daemon).forecast_vehicles)
        usual = forecast()
        for vehicles in (0, 9):
            self.assertAlmostEqual(forecast(vehicles) / usual, 1, delta=0.02)

    def test_thin_pairs_add_no_more_than_their_own_vehicles(self) -> None:
        volumes: Counter[tuple[str, str]] = Counter()
        with (self.city.parent / "demand.csv").open() as file:
            for row in csv.DictReader(file):
                volumes[row["o_zone_id"], row["d_zone_id"]] += round(100 * float(row["volume"]))
        pairs = [pair for pair, _ in volumes.most_common()[-64:]]
        usual, daemon = self.serve_city(), self.serve_city()
        usual.advance(1200)
        for start in range(0, 1200, 60):
            daemon.advance(59)
            daemon.call("ReportCounts",
                        counts=[city_count(start, start + 60, 2, *pair) for pair in pairs])
            daemon.advance(1)
        self.assertLess(stage(daemon).carried_over, stage(usual).carried_over + 64 * 2 * 20)
        self.assertLess(stage(daemon).forecast_vehicles,
                        stage(usual).forecast_vehicles + 64 * 2 * 30)

    def test_an_announced_surge_stands_and_what_if_sees_it(self) -> None:
        (self.city.parent / "demand.csv").write_text(
            "o_zone_id,d_zone_id,volume,start_s,end_s\nalder-1,alder-3,5,36000,39600\n")
        daemon = self.serve_city()
        answer = daemon.call("ReportCounts", counts=[
            city_count(1500, 3300, 200, origin, "elm-9") for origin in ORIGINS])
        self.assertEqual(answer.accepted, 6)
        daemon.advance(0)
        evaluation = daemon.call("EvaluateResponses", look_ahead={"seconds": 7200},
                                 responses=[{"guidance_off": True}])
        self.assertAlmostEqual(evaluation.vehicles, 1200, delta=12)
        for start in range(300, 3601, 300):
            daemon.advance(300)
            expected = 1200 * max(0, min(3300, start + 1800) - max(1500, start)) / 1800
            self.assertAlmostEqual(stage(daemon).forecast_vehicles, expected, delta=6, msg=start)


class TownTest(DaemonTest):
    def test_a_senseless_announcement_is_refused(self) -> None:
        daemon = self.serve()
        answer = daemon.call("ReportCounts", counts=[count(600, 2400, 120_000)])
        self.assertEqual(answer.accepted, 0)
        self.assertRegex(answer.rejected[0].reason, "^vehicles: ")

    def test_a_rejected_count_does_not_make_its_pair_zero(self) -> None:
        usual = self.serve()
        usual.advance(600)
        unreadable = count(300, 360, 52)
        unreadable.user_class = 9
        for bad in (unreadable, count(300, 360, -1)):
            daemon = self.serve()
            daemon.advance(300)
            answer = daemon.call("ReportCounts", counts=[count(300, 360, 0, "F", "A"), bad],
                                 complete=True)
            self.assertEqual([each.index for each in answer.rejected], [1])
            daemon.advance(300)
            self.assertEqual(stage(daemon).carried_over, stage(usual).carried_over)

    def test_silence_and_announcements_outlast_a_restart(self) -> None:
        state = self.folder / "state"
        daemon = self.serve(state=state)
        daemon.call("ReportCounts", counts=[count(0, 60, 52), count(3600, 5400, 500)])
        daemon.advance(900)
        self.assertEqual(alarms(daemon), ["feed_silent"])
        daemon.process.terminate()
        daemon.process.wait()
        daemon = self.serve(state=state)
        daemon.advance(300)
        self.assertEqual(alarms(daemon), ["feed_silent"])
        daemon.advance(2400)
        self.assertAlmostEqual(stage(daemon).forecast_vehicles, 500, delta=1)


if __name__ == "__main__":
    unittest.main()
