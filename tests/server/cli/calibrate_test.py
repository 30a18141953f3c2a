"""`rollway calibrate` on made-up roads whose truth is known. Readings come from Newell's rule for
single vehicles, written here without any of Rollway's code."""

import csv
import json
import math
import os
import random
import subprocess
import tempfile
import unittest
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

ROLLWAY = Path(os.environ.get("ROLLWAY_BUILD", "build")).resolve() / "rollway"
HOUR = 3600
MONDAY = date(2026, 3, 2)
HEADER = "link_id,start,end,vehicles,travel_time_s\n"

# The map says 100 km/h and 5,400 veh/h for each 2 km link. In truth they run at 90 km/h and carry
# 6,000, but for the fourth, which takes in 3,600.
LINKS = ("a", "b", "c", "d", "e")
RUN, STORAGE, CAPACITY, BOTTLENECK = 80, 900, 6000, 3600
Passes = list[list[float]]  # When each vehicle enters each link, and then leaves the last.


def peak(second: float) -> float:
    """Vehicles an hour. 600 more than the bottleneck takes come from 07:05 to 08:35."""
    hour = second / HOUR
    return 4200 if 7 + 1 / 12 <= hour < 8 + 7 / 12 else 2700 if 6 <= hour < 20 else 600


def drive(rate: Callable[[float], float], drop: float = 0) -> Passes:
    wave = STORAGE * HOUR / CAPACITY - RUN
    passes: Passes = [[] for _ in range(len(LINKS) + 1)]
    depart = 0.0
    while depart < 24 * HOUR:
        number, ready = len(passes[0]), depart
        for place, times in enumerate(passes):
            capacity = CAPACITY
            if place == 3:
                queued = number > 0 and times[-1] - passes[2][-2] > RUN + 20
                capacity = round(BOTTLENECK * (1 - drop if queued else 1))
            ready = max(ready, times[-1] + HOUR / capacity if times else 0)
            if place < len(LINKS) and number >= STORAGE:
                ready = max(ready, passes[place + 1][number - STORAGE] + wave)
            times.append(ready)
            ready += RUN
        depart += HOUR / rate(depart)
    return passes


def row(link: str, day: date, second: int, span: int, vehicles: float, seconds: object) -> str:
    start = datetime.combine(day, time()) + timedelta(seconds=second)
    return f"{link},{start},{start + timedelta(seconds=span)},{vehicles},{seconds}\n"


def measure(passes: Passes, days: Iterable[date], links: Sequence[str] = LINKS) -> str:
    """Five-minute readings, with counts that are off by 2%."""
    noise = random.Random(1)
    rows = []
    for link in links:
        times = defaultdict(list)
        for enter, leave in zip(passes[LINKS.index(link)], passes[LINKS.index(link) + 1]):
            times[int(leave // 300)].append(leave - enter)
        rows += [row(link, day, 300 * period, 300, round(len(each) * noise.gauss(1, 0.02)),
                     round(sum(each) / len(each), 1))
                 for day in days for period, each in times.items() if period < 288]
    return HEADER + "".join(rows)


def queue_of(delays: dict[int, float]) -> tuple[int, int, float]:
    """The first and the last minute with half a minute's delay, and the vehicle-hours lost."""
    minutes = [minute for minute, delay in delays.items() if delay > 30 * BOTTLENECK / 60]
    return min(minutes, default=0), max(minutes, default=0), sum(delays.values()) / HOUR


def true_queue(passes: Passes) -> tuple[int, int, float]:
    delays: Counter[int] = Counter()
    for enters, leaves in zip(passes, passes[1:]):
        for enter, leave in zip(enters, leaves):
            delays[int(leave // 60)] += leave - enter - RUN  # type: ignore[assignment]
    return queue_of(dict(delays))


class CalibrateTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.write("map.toml", "[network]\npath = 'net'\n")
        self.write("net/config.csv", "long_length,speed\nkm,kph\n")
        self.write("net/node.csv", "node_id\n" + "".join(f"{n}\n" for n in range(6)))
        self.write("net/link.csv",
                   "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity,"
                   "facility_type\n"
                   + "".join(f"{link},{n},{n + 1},2,100,3,1800,freeway\n"
                             for n, link in enumerate(LINKS)))

    def write(self, name: str, text: str) -> None:
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text)

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.folder / name).open(newline="") as file:
            return list(csv.DictReader(file))

    def rollway(self, words: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([ROLLWAY, *words.split()], cwd=self.folder, capture_output=True,
                              text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def calibrate(self, readings: str, more: str = "", out: str = "fit") -> Any:
        self.write("readings.csv", readings)
        self.rollway(f"calibrate map.toml --readings readings.csv --out {out} {more}")
        return json.loads((self.folder / out / "summary.json").read_text())["fit"]

    def assign(self, day: date, more: str = "") -> list[dict[str, str]]:
        self.rollway(f"assign fit/scenario.toml --set start={day} --out run {more}")
        return self.table("run/links.csv")

    def modelled_queue(self, more: str = "") -> tuple[int, int, float]:
        delays: defaultdict[int, float] = defaultdict(float)
        for cell in self.assign(MONDAY + timedelta(8), more):
            if int(cell["left"]) > 0:
                delay = float(cell["travel_time_s"]) - RUN
                delays[int(float(cell["start_s"]) // 60)] += int(cell["left"]) * delay
        return queue_of(delays)

    def passed(self, cells: list[dict[str, str]], link: str, first: float, end: float) -> int:
        return sum(int(cell["left"]) for cell in cells if cell["link_id"] == link
                   and first * HOUR <= float(cell["start_s"]) < end * HOUR)

    def assert_same_queue(self, modelled: tuple[int, int, float], passes: Passes) -> None:
        start, end, hours = true_queue(passes)
        self.assertAlmostEqual(modelled[0], start, delta=10)
        self.assertAlmostEqual(modelled[1], end, delta=10)
        self.assertAlmostEqual(modelled[2], hours, delta=0.15 * hours)

    def test_finds_the_speeds_the_bottleneck_and_its_queue(self) -> None:
        truth = drive(peak)
        self.calibrate(measure(truth, [MONDAY + timedelta(n) for n in range(4)]))
        for link in self.table("fit/link.csv"):
            self.assertAlmostEqual(float(link["free_speed"]), 90, delta=1)
        own = [each for each in self.table("fit/bottlenecks.csv") if not each["day"]]
        self.assertEqual([each["link_id"] for each in own], ["c"])
        self.assertAlmostEqual(float(own[0]["capacity_vph"]), BOTTLENECK, delta=0.05 * BOTTLENECK)
        self.assert_same_queue(self.modelled_queue(), truth)
        self.assertAlmostEqual(self.passed(self.table("run/links.csv"), "d", 7.5, 8.5), BOTTLENECK,
                               delta=0.02 * BOTTLENECK)

    def test_the_queue_follows_a_demand_that_the_fit_never_saw(self) -> None:
        self.calibrate(measure(drive(peak), [MONDAY + timedelta(n) for n in range(4)]))
        self.assertLess(self.modelled_queue("--set demand.scale=0.8")[2], 10)
        self.assert_same_queue(self.modelled_queue("--set demand.scale=1.05"),
                               drive(lambda second: 1.05 * peak(second)))

    def test_finds_the_drop_with_detectors_on_some_links(self) -> None:
        truth = drive(lambda second: 3500 if 6.5 <= second / HOUR < 7 + 1 / 12 else peak(second),
                      drop=0.08)
        self.calibrate(measure(truth, [MONDAY + timedelta(n) for n in range(4)], "acd"))
        own = next(each for each in self.table("fit/bottlenecks.csv") if each["link_id"] == "c")
        capacity = float(own["capacity_vph"] or 0)
        self.assertAlmostEqual(capacity, BOTTLENECK, delta=0.05 * BOTTLENECK)
        self.assertAlmostEqual(capacity * (1 - float(own["drop"])), 0.92 * BOTTLENECK,
                               delta=0.03 * BOTTLENECK)
        self.assert_same_queue(self.modelled_queue(), truth)

    def test_speed_falls_with_flow(self) -> None:
        def flow(quarter: int) -> float:
            return 2700 - 2200 * math.cos((quarter - 12) * math.pi / 48)

        noise = random.Random(1)
        self.calibrate(HEADER + "".join(
            row(link, MONDAY, 900 * q, 900, round(flow(q) / 4 * noise.gauss(1, 0.01)),
                round(72 + 18 * (flow(q) / 5400) ** 2, 1)) for link in LINKS for q in range(96)))
        self.assertFalse((self.folder / "fit/bottlenecks.csv").exists())
        for link in self.table("fit/link.csv"):
            self.assertAlmostEqual(float(link["free_speed"]), 100, delta=1)
            self.assertAlmostEqual(float(link["u_speed_at_capacity"]), 80, delta=1)

    def weeks(self, level: Callable[[date, int], float], days: int = 21) -> str:
        """Hourly counts with a morning peak on weekdays, times `level` of the date and the hour."""
        noise = random.Random(1)
        rows = []
        for day in (MONDAY + timedelta(n) for n in range(days)):
            for hour in range(24):
                usual = 300 if hour < 6 else 3000 if hour < 9 and day.weekday() < 5 else 1500
                vehicles = usual * level(day, hour) * (0.6 if day.weekday() == 6 else 1)
                slow = day == MONDAY + timedelta(2) and hour == 14
                rows += [row(link, day, HOUR * hour, HOUR, round(vehicles * noise.gauss(1, 0.02)),
                             400 if slow and link == "b" else noise.gauss(RUN, 1))
                         for link in LINKS]
        return HEADER + "".join(rows)

    def test_sorts_the_days_and_leaves_out_what_is_not_usual(self) -> None:
        holiday, snow = MONDAY + timedelta(7), MONDAY + timedelta(10)
        fit = self.calibrate(self.weeks(
            lambda day, hour: 0.5 if day == snow or (day == holiday and 6 <= hour < 9) else 1))
        self.assertEqual({each["type"]: each["days"] for each in fit["day_types"]},
                         {"workday": 13, "saturday": 3, "sunday": 3, "holiday": 1})
        self.assertEqual([(each["date"], each["remark"][:15]) for each in fit["unusual_days"]],
                         [(str(holiday), "Taken for a hol"), (str(snow), "Left out as odd")])
        self.assertEqual([(each["link_id"], each["from"], each["to"]) for each in fit["incidents"]],
                         [("b", "2026-03-04T14:00", "2026-03-04T15:00")])
        self.assertEqual(fit["bottlenecks"], 0)
        for day, vehicles in ((MONDAY + timedelta(30), 3000), (MONDAY + timedelta(33), 1500),
                              (MONDAY + timedelta(34), 900), (holiday, 1500)):
            self.assertAlmostEqual(self.passed(self.assign(day), "c", 7, 8), vehicles,
                                   delta=0.04 * vehicles)

    def test_a_second_fit_keeps_the_days_that_its_readings_lack(self) -> None:
        self.calibrate(self.weeks(lambda day, hour: 1, 7), out="first")
        self.write("later.csv", self.weeks(lambda day, hour: 1.2, 2).replace("-03-0", "-03-1"))
        self.rollway("calibrate first/scenario.toml --readings later.csv --out fit")
        for day, vehicles in ((MONDAY, 3600), (MONDAY + timedelta(6), 900)):
            self.assertAlmostEqual(self.passed(self.assign(day), "c", 7, 8), vehicles,
                                   delta=0.04 * vehicles)
        self.rollway("validate fit/scenario.toml --readings readings.csv --out checked")
        self.assertTrue(json.loads((self.folder / "checked/summary.json").read_text())["seen"])

    def test_fridays_get_a_type_once_a_month_shows_that_they_differ(self) -> None:
        def level(day: date, hour: int) -> float:
            return 1.4 if day.weekday() == 4 and hour >= 13 else 1

        for days, types in ((21, {"workday", "saturday", "sunday"}),
                            (28, {"workday", "friday", "saturday", "sunday"})):
            fit = self.calibrate(self.weeks(level, days))
            self.assertEqual({each["type"] for each in fit["day_types"]}, types)
            self.assertEqual(fit["unusual_days"], [])

    def test_a_given_demand_moves_no_further_than_the_counts_require(self) -> None:
        self.write("od.csv", "o_zone_id,d_zone_id,volume\n0,5,1000\n0,2,400\n0,1,300\n3,5,200\n")
        self.write("map.toml", "[network]\npath = 'net'\n[demand]\npath = 'od.csv'\n")
        # Twice the demand, from 07:00 to 08:00, as it passes the ends of two links.
        readings = [row(link, MONDAY, 7 * HOUR + 900 * q, 900, round(2 * trips * share), "")
                    for link, trips, shares in (("b", 1400, (0.21, 0.25, 0.25, 0.25, 0.04)),
                                                ("c", 1000, (0.19, 0.25, 0.25, 0.25, 0.06)))
                    for q, share in enumerate(shares)]
        fit = self.calibrate(HEADER + "".join(readings))
        trips: Counter[tuple[str, str]] = Counter()
        for each in self.table("fit/demand-workday.csv"):
            trips[each["o_zone_id"], each["d_zone_id"]] += int(each["volume"])
        expected = {("0", "5"): 2000, ("0", "2"): 800, ("0", "1"): 600, ("3", "5"): 400}
        self.assertEqual(trips.keys(), expected.keys())
        for pair, vehicles in expected.items():
            self.assertAlmostEqual(trips[pair], vehicles, delta=0.1 * vehicles)
        self.assertTrue(any("multiplied by" in each for each in fit["assumed"]))

    def test_a_map_without_zones_gets_its_edges_and_a_grid(self) -> None:
        size = 33
        nodes = [f"{x}-{y},{x / 500},{y / 500}\n" for x in range(size) for y in range(size)]
        links = [f"{x}-{y}>{x + dx}-{y + dy},{x}-{y},{x + dx}-{y + dy},0,50,1,1800\n"
                 for x in range(size) for y in range(size) for dx, dy in ((1, 0), (0, 1))
                 if max(x + dx, y + dy) < size]
        self.write("net/node.csv", "node_id,x_coord,y_coord\nwest,-0.004,0.032\n" + "".join(nodes))
        self.write("net/link.csv", "link_id,from_node_id,to_node_id,directed,free_speed,lanes,"
                   "capacity\nin,west,0-16,1,70,2,1800\n" + "".join(links))
        counts = {"in": 900, "10-16>11-16": 300, "20-5>20-6": 150}
        fit = self.calibrate(HEADER + "".join(
            row(link, MONDAY, HOUR * hour, HOUR, vehicles + hour % 2, "")
            for link, vehicles in counts.items() for hour in (7, 8)))
        zones = {node["node_id"]: node["zone_id"] for node in self.table("fit/node.csv")}
        self.assertEqual(zones["west"], "west")
        self.assertLess(fit["zones"], 100)
        cells = self.assign(MONDAY)
        for link, vehicles in counts.items():
            self.assertAlmostEqual(self.passed(cells, link, 8, 9), vehicles, delta=0.12 * vehicles)
        self.assertIn("The readings have no sunday, so one gets the traffic of a workday.",
                      fit["assumed"])

    def test_repeats_exactly_and_runs_from_anywhere(self) -> None:
        readings = measure(drive(peak), [MONDAY, MONDAY + timedelta(5)])
        self.calibrate(readings, "--threads 1")
        self.calibrate(readings, "--threads 3", "again")
        for path in (self.folder / "fit").iterdir():
            self.assertEqual(path.read_bytes(), (self.folder / "again" / path.name).read_bytes(),
                             path.name)
        self.assertEqual((self.folder / "readings.csv").read_text(), readings)
        (self.folder / "net").rename(self.folder / "gone")
        (self.folder / "again").rename(self.folder / "gone/moved")
        self.rollway("check gone/moved/scenario.toml")

    def test_withheld_links_are_scored_apart(self) -> None:
        self.calibrate(self.weeks(lambda day, hour: 1, 3), "--withhold 0.4")
        fitted = {link["link_id"] for link in self.table("fit/fitted-links.csv")}
        scored = {(each["link_id"], each["link_seen"]) for each in self.table("fit/links.csv")}
        self.assertLess(fitted, set(LINKS))
        self.assertEqual(scored, {(link, str(int(link in fitted))) for link in LINKS})

    def test_refuses_what_it_cannot_do(self) -> None:
        self.write("readings.csv", "link_id,start,end,speed_kph\n"
                   "a,2026-03-02 07:00,2026-03-02 07:15,90\n")
        self.write("other/link.csv", "somebody's work")
        for words, cause in (("--out other", "no earlier fit"),
                             ("--out fit", "count no vehicle"), ("--out net", "an input"),
                             ("--out .", "an input"), ("--out fit --withhold 5", "--withhold")):
            done = self.rollway(f"calibrate map.toml --readings readings.csv {words}", status=2)
            self.assertIn(cause, done.stderr)
        self.assertFalse((self.folder / "fit/scenario.toml").exists())


if __name__ == "__main__":
    unittest.main()
