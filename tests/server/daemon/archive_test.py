"""The archive of readings: what reaches it, what it outlasts, and the commands that read it."""

import csv
import json
import random
import signal
import sqlite3
import unittest
from collections import Counter
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

from cluster_harness import ClusterTest, leader_of, until
from daemon_harness import NORTH, START, Daemon, DaemonTest, at, rollway
from guard_harness import metrics

HOUR, DAY = 3600, 86400
DEMAND = "o_zone_id,d_zone_id,volume,start_s,end_s\n"
Rows = list[dict[str, str]]


def reading(start: int, end: int, vehicles: float, link: str = "BC", **more: Any) -> dict[str, Any]:
    return {"link_id": link, "start": at(start), "end": at(end), "vehicles": vehicles, **more}


def probe(time: int, seconds: int, link: str = "BC", **more: Any) -> dict[str, Any]:
    return {"link_id": link, "time": at(time), "travel_time": {"seconds": seconds}, **more}


def minutes(first: int, count: int, vehicles: float) -> list[dict[str, Any]]:
    return [reading(60 * m, 60 * m + 60, vehicles) for m in range(first, first + count)]


def spans(rows: Rows, column: str = "vehicles") -> list[tuple[int, int, float]]:
    """The rows that have a value in `column`, with their times from the town's start."""
    def seconds(text: str) -> int:
        return int(datetime.fromisoformat(text).timestamp()) - START

    return [(seconds(row["start"]), seconds(row["end"]), float(row[column]))
            for row in rows if row[column]]


class ArchiveCase(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.state = self.folder / "state"
        (self.folder / "demand.csv").write_text(DEMAND + "A,F,2400,0,7200\n")

    def succeed(self, *arguments: str | Path) -> str:
        done = rollway(*arguments)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def export(self, *source: str | Path) -> Rows:
        table = self.folder / "export.csv"
        table.unlink(missing_ok=True)
        self.succeed("state", "export", self.town, "--out", table,
                     *(source or ("--state", self.state)))
        with table.open(newline="") as file:
            return list(csv.DictReader(file))

    def report(self, daemon: Daemon, readings: Any = (), probes: Any = ()) -> Any:
        answer = daemon.call("ReportDetectors", readings=readings, probes=probes)
        self.assertEqual(list(answer.rejected), [])
        return answer


class ArchiveTest(ArchiveCase):
    def start(self, *arguments: str) -> Daemon:
        return self.serve("--set", "classes.ps=1", *arguments, state=self.state)

    def test_readings_are_summed_and_one_sent_again_replaces_through_kills(self) -> None:
        daemon = self.start()
        daemon.advance(600)
        self.report(daemon, minutes(0, 7, 10) + minutes(8, 2, 10))
        daemon.kill()
        self.assertEqual(spans(self.export()), [(0, 300, 50), (300, 420, 20), (480, 600, 20)])

        daemon = self.start()
        daemon.advance(600)
        self.report(daemon, minutes(0, 2, 10) + minutes(2, 1, 13))
        daemon.advance(4 * HOUR)
        daemon.kill()
        self.assertEqual(spans(self.export()), [(0, 300, 53), (300, 420, 20), (480, 600, 20)])

        # The hour is closed: a repeat changes nothing, a gap is filled, a whole period replaces.
        daemon = self.start()
        self.assertEqual(self.report(daemon, minutes(2, 1, 13) + minutes(7, 1, 6)).late, 2)
        self.assertEqual(spans(self.export()), [(0, 300, 53), (300, 600, 46)])
        daemon.advance(300)
        self.report(daemon, minutes(0, 5, 4))
        daemon.advance(900)
        self.assertEqual(spans(self.export()), [(0, 300, 20), (300, 600, 46)])
        archive = daemon.call("GetStatus").archive
        self.assertEqual((archive.start.seconds, archive.end.seconds), (START, START + 600))
        self.assertEqual(metrics(daemon)["rollway_archive_bytes"], archive.bytes)
        self.assertEqual(metrics(daemon)["rollway_archive_span_seconds"], 600)
        self.assertIn("readings from 2026-03-03 07:00 to 2026-03-03 07:10",
                      daemon.run("status").stdout)

    def test_speeds_get_the_harmonic_mean_and_lanes_stay_apart(self) -> None:
        daemon = self.start()
        daemon.advance(300)
        loop: dict[str, Any] = {"detector_id": "=loop", "setback_m": 50}
        self.report(daemon, [
            reading(0, 100, 30, lane=1, speed_kph=60, occupancy=0.1, heavy_vehicles=2, **loop),
            reading(100, 300, 10, lane=1, speed_kph=20, occupancy=0.4, heavy_vehicles=1, **loop),
            reading(0, 300, 7, lane=2, **loop)])
        first, second = self.export()
        self.assertEqual(first["detector_id"], "'=loop")
        self.assertEqual([float(first[name]) for name in (
            "lane", "setback_m", "vehicles", "heavy_vehicles", "speed_kph", "occupancy_pct")],
            [1, 50, 40, 3, 40, 30])
        self.assertEqual((second["lane"], float(second["vehicles"]), second["speed_kph"]),
                         ("2", 7, ""))

    def test_no_row_of_probes_is_of_a_vehicle_or_two(self) -> None:
        daemon = self.start()
        daemon.advance(900)
        probes = [probe(290, 100, vehicles=3), probe(300, 140), probe(310, 120), probe(700, 150),
                  probe(700, 150), probe(400, 70, "DF"), probe(500, 80, "DF")]
        for wait in (300, 4 * HOUR, 300):
            self.report(daemon, probes=probes)
            daemon.advance(wait)
            rows = self.export()
            self.assertEqual(spans(rows, "travel_time_s"), [(0, 300, 110), (300, 900, 140)])
            self.assertEqual([(row["link_id"], row["probes"], row["vehicles"]) for row in rows],
                             [("BC", "4", ""), ("BC", "3", "")])

    def test_predictions_stand_beside_the_readings(self) -> None:
        """The flow falls from 1,200 to 240 an hour at 07:40, and BC takes two minutes."""
        (self.folder / "demand.csv").write_text(DEMAND + "A,F,800,0,2400\nA,F,320,2400,7200\n")
        daemon = self.start("--set", "horizon.stage=1h")
        for end in range(300, 4801, 300):
            daemon.advance(300)
            self.report(daemon, [reading(end - 300, end, 50 + end // 300, withheld=True)])
        rows = self.export()
        for ahead in (15, 30, 60):
            flows = {end: flow for _, end, flow in spans(rows, f"predicted_flow_{ahead}_vph")}
            self.assertEqual(min(flows), 600 + 60 * ahead)
            for end, flow in flows.items():
                if end != 2700:
                    self.assertAlmostEqual(flow, 1200 if end < 2700 else 240, delta=60, msg=end)
            for _, _, time in spans(rows, f"predicted_time_{ahead}_s"):
                self.assertAlmostEqual(time, 120, delta=5)

    def test_a_late_reading_is_archived_and_does_not_reach_the_twin(self) -> None:
        daemon = self.start("--archive-days", "2")
        answer = daemon.call("ReportDetectors", readings=[
            reading(-3 * DAY, 300 - 3 * DAY, 5), reading(-2 * DAY, 300 - 2 * DAY, 6)])
        self.assertEqual((answer.accepted, answer.late), (1, 1))
        self.assertIn("keeps nothing before 2026-03-01 00:00", answer.rejected[0].reason)
        daemon.advance(300)
        self.assertFalse(daemon.call("GetStatus").HasField("tracking"))
        sent = daemon.run("readings", "-", text="link_id,start,end,vehicles\n"
                          "BC,2026-03-02 07:00,2026-03-02 07:05,7\n")
        self.assertIn("only archived: 1", sent.stdout)
        self.assertEqual([(float(row["vehicles"]), row["late"]) for row in self.export()],
                         [(6, "1"), (7, "1")])
        self.assertEqual(len(self.export("--state", self.state, "--from", "2026-03-02")), 1)
        self.assertEqual(len(self.export("--state", self.state, "--to", "2026-03-01")), 1)
        daemon.advance(17 * HOUR + 600)
        self.assertEqual(spans(self.export()), [(-DAY, 300 - DAY, 7)])

    def test_without_a_state_there_is_no_archive(self) -> None:
        daemon = self.serve("--no-state")
        answer = daemon.call("ReportDetectors", readings=[reading(-DAY, 300 - DAY, 5)])
        self.assertIn("too old", answer.rejected[0].reason)
        self.assertFalse(daemon.call("GetStatus").HasField("archive"))

    def test_the_oldest_days_make_room(self) -> None:
        daemon = self.start("--archive-limit-mb", "1")
        for day in range(-8, 0):
            # Ids that do not compress make a day of about 200 kB.
            self.report(daemon, [
                reading(day * DAY + hour * HOUR, day * DAY + hour * HOUR + 300, 1,
                        detector_id=random.Random(n).randbytes(100).hex())
                for hour in range(10) for n in range(200)])
        daemon.advance(900)
        self.assertLessEqual(daemon.call("GetStatus").archive.bytes, 1e6)
        days = Counter(start // DAY for start, _, _ in spans(self.export()))
        self.assertEqual(days, {day: 2000 for day in range(-len(days), 0)})
        self.assertIn(len(days), (3, 4))
        answer = daemon.call("ReportDetectors", readings=[reading(-8 * DAY, 300 - 8 * DAY, 5)])
        self.assertIn("keeps nothing before", answer.rejected[0].reason)
        with closing(sqlite3.connect(f"file:{self.state}/state.sqlite?mode=ro", uri=True)) as db:
            self.assertLessEqual(db.execute("SELECT sum(length(body)) FROM archive").fetchone()[0],
                                 1e6)

    def test_it_follows_an_edited_map_and_is_backed_up_and_checked(self) -> None:
        daemon = self.start()
        self.report(daemon, [reading(-DAY, 300 - DAY, 5, link, setback_m=1500)
                             for link in ("BC", "BE", "CD")])
        daemon.advance(300)
        self.stop(daemon)
        links = self.folder / "link.csv"
        links.write_text(links.read_text().replace("CD,C,D", "bridge,C,D").replace(
            "BE,B,E,1,2,60,1800,2\n", "").replace(
            "BC,B,C,1,2,60,1800,3\n", "BM,B,M,1,1,60,1800,3\nMC,M,C,1,1,60,1800,3\n"))
        with (self.folder / "node.csv").open("a") as nodes:
            nodes.write("M,0.018,0,\n")
        self.start().advance(900)
        backup = self.folder / "backup"
        self.assertIn("An archive of",
                      self.succeed("state", "backup", backup, "--state", self.state))
        self.assertEqual([(row["link_id"], float(row["setback_m"]))
                          for row in self.export("--state", backup)],
                         [("BM", 500), ("BE", 1500), ("bridge", 1500)])
        with closing(sqlite3.connect(backup / "state.sqlite")) as db, db:
            db.execute("UPDATE archive SET body = zeroblob(length(body))")
        self.assertIn("fails its checksum", rollway("state", "check", "--state", backup).stderr)

    def test_validate_and_calibrate_read_it_as_they_read_the_table(self) -> None:
        table = self.folder / "table.csv"
        table.write_text("link_id,start,end,vehicles,travel_time_s\n" + "".join(
            f"{link},2026-03-02 {7 + m // 60:02}:{m % 60:02},"
            f"2026-03-02 {7 + (m + 1) // 60:02}:{(m + 1) % 60:02},"
            f"{35 - 6 * (m // 5 % 3) + (m * m + i) % 7},{100 + 80 * (m // 5 % 3)}\n"
            for m in range(120) for i, link in enumerate(NORTH)))
        self.assertEqual(self.start().run("readings", table).returncode, 0)
        self.export()
        sources: list[list[str | Path]] = [
            ["--readings", table], ["--state", self.state],
            ["--readings", self.folder / "export.csv"],
            ["--readings", table, "--state", self.state]]
        for command in ("validate", "calibrate"):
            from_table, *others = (
                self.succeed(command, self.town, "--out", self.folder / command, *source)
                for source in sources)
            self.assertEqual(others, [from_table] * 3)
        from_file, from_archive = (
            self.succeed("validate", self.town, "--live", "--out", self.folder / "live", *source)
            for source in (sources[2], sources[1]))
        self.assertIn("60 min, heard", from_archive)
        self.assertEqual(from_archive, from_file)
        refused = rollway("validate", self.town, "--out", self.folder / "out", "--state",
                          self.state, "--from", "2026-03-03")
        self.assertIn("holds no readings", refused.stderr)

    def test_a_day_of_detectors_is_replayed_with_the_demand_that_they_show(self) -> None:
        """They count 1,500 vehicles an hour, where 1,200 are usual."""
        daemon = self.start()
        for end in range(300, 7201, 300):
            daemon.advance(300)
            self.report(daemon, [reading(end - 300, end, 124 + end // 300 % 3, link)
                                 for link in NORTH if end > 300])
        out = self.folder / "out"
        self.succeed("replay", self.town, "--set", "classes.ps=1", "--state", self.state,
                     "--from", "2026-03-03T07:00:00", "--out", out)
        summary = json.loads((out / "summary.json").read_text())
        self.assertAlmostEqual(summary["vehicles"]["loaded"], 3000, delta=250)
        # The way takes six minutes, so a twin that heard nothing would hold 120.
        self.assertAlmostEqual(summary["stages"][15]["carried_over"], 150, delta=10)


class ClusterArchiveTest(ClusterTest, ArchiveCase):
    def test_it_moves_into_a_cluster_and_outlasts_a_failover(self) -> None:
        alone = self.serve(state=self.state)
        self.report(alone, [reading(-DAY, 300 - DAY, 5)])
        alone.advance(300)
        self.stop(alone)
        self.cluster.start_nats()
        source = ("--cluster", self.cluster.urls)
        self.succeed("state", "move", "--state", self.state, *source)

        nodes = [self.join(name) for name in ("east", "west")]
        leader = leader_of(nodes)
        follower = next(node for node in nodes if node is not leader)
        self.report(follower, [*minutes(0, 3, 10), reading(-2 * DAY, 300 - 2 * DAY, 4)])
        leader.advance(300)
        self.report(leader, [*minutes(2, 3, 11), reading(-DAY, 300 - DAY, 6)])
        leader.server.end(signal.SIGKILL)
        leader_of([follower]).advance(900)
        expected = [(-2 * DAY, 300 - 2 * DAY, 4), (-DAY, 300 - DAY, 6), (0, 300, 53)]
        self.assertEqual(spans(self.export(*source)), expected)
        leader.restart()
        until(lambda: leader.status().archive.start.seconds == START - 2 * DAY)
        self.assertIn("An archive of", self.succeed("state", "check", *source))
        self.succeed("state", "backup", self.folder / "backup", *source)
        self.assertEqual(spans(self.export("--state", self.folder / "backup")), expected)


if __name__ == "__main__":
    unittest.main()
