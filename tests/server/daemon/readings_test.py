"""Detectors with ids and lanes, long periods, late readings, and `rollway readings`."""

import gzip
import json
import subprocess
import unittest
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from daemon_harness import NORTH, PATIENCE, Daemon, DaemonTest, at, pb
from guard_harness import eventually, metrics

# BC has three lanes, with a station of loops near its end and a radar in its middle.
TABLE = ("detector_id,link_id,setback_m,lane\nbc1,BC,100,1\nbc2,BC,100,2\nbc3,BC,100,3\n"
         "radar,BC,1000,\ngantry,DF,0,\nlost,ZZ,0,\n")
DEMAND = "o_zone_id,d_zone_id,volume,start_s,end_s\n"
Readings = list[dict[str, Any]]


def period(start: int, end: int) -> dict[str, Any]:
    return {"start": at(start), "end": at(end)}


def local(start: int, end: int) -> str:
    """Two cells of a table, in the town's time."""
    return ",".join(str(datetime(2026, 3, 3, 7) + timedelta(seconds=s)) for s in (start, end))


class TownTest(DaemonTest):
    """20 vehicles a minute usually drive north."""

    def setUp(self) -> None:
        super().setUp()
        (self.folder / "demand.csv").write_text(DEMAND + "A,F,4800,0,14400\n")
        (self.folder / "detectors.csv").write_text(TABLE)
        with self.town.open("a") as file:
            file.write('[detectors]\npath = "detectors.csv"\n')
        self.now = 0

    def start(self, *arguments: str) -> Daemon:
        self.daemon = self.serve("--set", "classes.ps=1", *arguments, state=self.folder / "state")
        return self.daemon

    def live(self, periods: int, seconds: int, measured: Callable[[int], Readings]) -> Any:
        """Reports each period as it ends. Returns how the twin then stands."""
        for _ in range(periods):
            self.daemon.advance(seconds)
            readings = [each | period(self.now, self.now + seconds)
                        for each in measured(self.now // seconds)]
            self.assertEqual(
                list(self.daemon.call("ReportDetectors", readings=readings).rejected), [])
            self.now += seconds
        return self.daemon.call("GetStatus").tracking

    def listed(self) -> dict[str, Any]:
        detectors = self.daemon.call("ListDetectors").detectors
        return {each.detector_id or each.link_id: each for each in detectors}


def counted(minute: int, **rates: float) -> Readings:
    """They waver enough not to look stuck, and start once the first vehicles have come."""
    return [{"detector_id": name, "vehicles": rate and rate + minute % 3 - 1}
            for name, rate in rates.items() if minute >= 3]


class DetectorsTest(TownTest):
    def test_lanes_add_up_and_cross_sections_do_not(self) -> None:
        self.start()
        tracking = self.live(75, 60, lambda m: counted(m, bc1=10, bc2=9, bc3=6, radar=25))
        self.assertAlmostEqual(tracking.demand_factor, 1.25, delta=0.05)
        self.assertEqual((tracking.detectors, tracking.flagged_detectors), (4, 0))
        second = self.listed()["bc2"]
        self.assertEqual((second.link_id, second.lane, second.latest.setback_m), ("BC", 2, 100))

    def test_a_lane_that_stops_or_dies_is_named_and_is_not_less_traffic(self) -> None:
        self.start()
        self.live(15, 60, lambda m: counted(m, bc1=8, bc2=7, bc3=5))
        tracking = self.live(40, 60, lambda m: counted(m, bc1=8, bc2=7))
        self.assertAlmostEqual(tracking.demand_factor, 1, delta=0.02)
        self.assertEqual([(each.detector_id, each.fault) for each in tracking.flagged],
                         [("bc3", pb.DETECTOR_FAULT_SILENT)])
        self.assertEqual(self.listed()["bc1"].missing_lanes, 1)

        tracking = self.live(40, 60, lambda m: counted(m, bc1=8, bc2=7, bc3=0))
        self.assertAlmostEqual(tracking.demand_factor, 1, delta=0.04)
        self.assertIn('"bc3" is ignored in lane 3', self.daemon.alarms()["detector_faulty"])
        self.assertIn("bc3 in lane 3 on link BC is dead.\n  Counts are unused at 2",
                      self.daemon.run("status").stdout)
        self.assertIn('rollway_detector_fault{detector="bc3",fault="dead",lane="3",link="BC"}',
                      metrics(self.daemon))

    def test_they_outlast_a_kill_and_an_edit_of_the_map(self) -> None:
        self.start()
        self.live(20, 60, lambda m: counted(m, bc1=8, bc2=7, bc3=5))
        self.live(1, 60, lambda _: [{"link_id": "CD", "detector_id": "new", "lane": 0,
                                     "vehicles": 9, "heavy_vehicles": 2, "occupancy": 0.25}])
        before = self.listed()
        self.daemon.kill()
        links = self.folder / "link.csv"
        links.write_text(links.read_text().replace("CD,C,D", "bridge,C,D"))
        self.start().advance(300)
        after = self.listed()
        new = after.pop("new")
        self.assertEqual((new.link_id, new.HasField("lane"), new.latest.heavy_vehicles,
                          new.latest.occupancy), ("bridge", True, 2, 0.25))
        self.assertEqual({name: each.lane for name, each in after.items()},
                         {name: each.lane for name, each in before.items()})

    def test_what_cannot_be_placed_or_used_is_rejected_with_the_reason(self) -> None:
        self.start("--archive-days", "0").advance(7200)
        answer = self.daemon.call("ReportDetectors", readings=[
            {"detector_id": name, "vehicles": 9, **period(end - 20, end)} for name, end in
            (("lost", 7200), ("other", 7200), ("radar", 3600), ("radar", -9**7), ("radar", 3601))
        ], probes=[{"detector_id": "gantry", "time": at(time), "travel_time": {"seconds": 70}}
                   for time in (6299, 6300)])
        self.assertEqual([each.index for each in answer.rejected], [0, 1, 2, 3, 5])
        for each, words in zip(answer.rejected, (
                '"lost" could not be placed: .*ZZ', '"other" is not in the scenario',
                "too old.*an hour", "too old.*an hour", "too old.*15 minutes")):
            self.assertRegex(each.reason, words)

    def test_the_oldest_probe_time_that_is_accepted_is_used(self) -> None:
        self.start().advance(1500)
        self.daemon.call("ReportDetectors", probes=[
            {"link_id": "BC", "time": at(600), "travel_time": {"seconds": 150}, "vehicles": 50}])
        self.daemon.advance(300)
        state = self.daemon.call("GetLinkStates", link_ids=["BC"], time=at(2400)).states[0]
        self.assertGreater(state.predicted_time.seconds, 135)

    def test_periods_of_20_seconds_correct_the_demand(self) -> None:
        self.start()
        tracking = self.live(180, 20, lambda n: [
            {"link_id": link, "vehicles": 25 / 3 + n % 3 - 1} for link in NORTH if n >= 18])
        self.assertAlmostEqual(tracking.demand_factor, 1.25, delta=0.05)

    def test_hourly_counts_correct_the_demand_and_score(self) -> None:
        self.start()
        self.live(3, 3600, lambda n: [{"link_id": link, "vehicles": 1500 + n} for link in NORTH])
        tracking = self.live(1, 1200, lambda _: [])
        self.assertTrue(1.1 < tracking.demand_factor < 1.3, tracking.demand_factor)
        self.assertEqual(tracking.flagged_detectors, 0)
        self.assertGreater(tracking.scores[0].samples, 12)

    def test_an_hourly_count_does_not_hold_down_a_rising_demand(self) -> None:
        """It is as usual, and grows by 2 every five minutes. AB is left after one minute."""
        volumes = [2 * 5 * (n + 1) for n in range(24)]
        (self.folder / "demand.csv").write_text(DEMAND + "".join(
            f"A,F,{volume},{300 * n},{300 * n + 300}\n" for n, volume in enumerate(volumes)))
        self.start()
        self.live(1, 3600, lambda _: [
            {"link_id": "AB", "vehicles": sum(volumes[:12]) - volumes[11] / 5}])
        self.assertAlmostEqual(self.live(1, 1200, lambda _: []).demand_factor, 1, delta=0.03)

    def test_counted_traffic_that_the_twin_lacks_raises_an_alarm(self) -> None:
        (self.folder / "demand.csv").write_text(DEMAND + "A,F,2400,7200,14400\n")
        self.start()
        self.live(20, 60, lambda m: counted(m, radar=1))
        self.assertEqual(self.daemon.alarms(), {})
        self.live(40, 60, lambda m: counted(m, radar=20))
        self.assertRegex(self.daemon.alarms()["twin_empty"], 'link "BC".*rollway calibrate')
        # It holds between the readings of a slower feed, and over a restart.
        self.live(1, 3600, lambda _: [{"detector_id": "gantry", "vehicles": 1200}])
        self.live(1, 600, lambda _: [])
        self.stop(self.daemon)
        self.start()
        self.live(1, 1800, lambda _: [])
        self.assertIn("twin_empty", self.daemon.alarms())
        self.live(10, 60, lambda m: counted(m, radar=20))
        self.assertNotIn("twin_empty", self.daemon.alarms())


class CommandTest(TownTest):
    def test_a_recorded_day_plays_as_it_would_have_come_whatever_its_order(self) -> None:
        rates = {"bc1": 10, "bc2": 9, "bc3": 6}
        self.start()
        expected = self.live(45, 60, lambda m: counted(m, **rates))
        file = self.folder / "day.csv.gz"
        file.write_bytes(gzip.compress(("detector_id,start,end,vehicles\n" + "".join(
            f"{name},{local(60 * m, 60 * m + 60)},{rate + m % 3 - 1}\n"
            for name, rate in rates.items() for m in range(3, 45))).encode()))
        played = self.serve("--set", "classes.ps=1")
        result = played.run("readings", file, "--advance-clock")
        self.assertEqual((result.returncode, result.stdout),
                         (0, "The daemon took 126 of 126 readings.\n"), result.stderr)
        status = played.call("GetStatus")
        self.assertEqual((status.now.seconds, status.tracking), (at(2700)["seconds"], expected))

    def test_the_clock_must_be_manual_and_follows_no_stray_date(self) -> None:
        rows = f"link_id,start,end,vehicles\nAB,{local(9**7, 9**7 + 60)},5\nAB,{local(0, 60)},5\n"
        result = self.start().run("readings", "-", "--advance-clock", text=rows)
        self.assertRegex(result.stderr, ":2: .*at most 7 days")
        self.assertEqual(self.daemon.call("GetStatus").now.seconds, at(60)["seconds"])
        result = self.serve(clock="2x").run("readings", "-", "--advance-clock", text=rows)
        self.assertEqual(result.returncode, 2)
        self.assertIn("--clock manual", result.stderr)

    def test_travel_times_become_probe_times_unless_they_are_withheld(self) -> None:
        rows = "detector_id,start,end,vehicles,travel_time_s\n" + "".join(
            f"gantry,{local(300 * n, 300 * n + 300)},{99 + n % 3},75\n" for n in range(2, 9))
        for flags, added in (((), 15), (("--withheld",), 0)):
            self.daemon = self.serve("--set", "classes.ps=1")
            result = self.daemon.run("readings", "-", "--advance-clock", *flags, text=rows)
            self.assertEqual(result.returncode, 0, result.stderr)
            gantry = self.listed()["gantry"]
            self.assertEqual(gantry.latest.withheld, bool(flags))
            self.assertAlmostEqual(gantry.added_time.ToNanoseconds() / 1e9, added, delta=1)

    def test_bad_rows_are_named_and_summed_up_and_the_rest_go_through(self) -> None:
        self.start().advance(60)
        file, times = self.folder / "readings.csv", local(0, 60)
        file.write_text("detector_id,start,end,vehicles\n"
                        + "".join(f"x{n},{times},5\n" for n in range(6000))
                        + f"radar,{times},many\nlost,{times},5\ngantry,{times},7\n")
        result = self.daemon.run("readings", file)
        self.assertEqual((result.returncode, result.stdout),
                         (2, "The daemon took 1 of 6003 readings.\n"))
        for words in ('csv:2: detector_id "x0"', 'csv:6002: vehicles "many"',
                      'csv:6003: detector_id "lost"', "and 5980 more"):
            self.assertIn(words, result.stderr)
        self.assertLess(len(result.stderr.splitlines()), 30)
        outcome = json.loads(self.daemon.run("readings", file, "--json").stdout)
        self.assertEqual((outcome["accepted"], len(outcome["rejected"])), (1, 22))
        self.daemon.advance(300)
        self.assertEqual(self.listed()["gantry"].latest.vehicles, 7)

    def test_a_row_from_a_pipe_is_sent_while_the_pipe_stays_open(self) -> None:
        self.start()
        sender = self.launch("readings", "-", "--advance-clock", "--server", self.daemon.address,
                             stdin=subprocess.PIPE)
        assert sender.stdin
        sender.stdin.write("link_id,start,end,vehicles\n")
        for end in (60, 120):
            print(f"AB,{local(end - 60, end)},5", file=sender.stdin, flush=True)
            eventually(lambda: self.daemon.call("GetStatus").now.seconds == at(end)["seconds"])
        self.assertIn("2 of 2", sender.communicate(timeout=PATIENCE)[0])


if __name__ == "__main__":
    unittest.main()
