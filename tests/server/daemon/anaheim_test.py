"""The daemon through Anaheim's whole hour, judged by the city's own files."""

import math
import os
import re
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from daemon_harness import CLASSES, PATIENCE, DaemonTest, at, count, pb

DATA = Path(os.environ.get("ROLLWAY_DATA", "../shared"))
SCENARIO = DATA / "scenarios/anaheim.toml"
CRASH_SCENARIO = DATA / "scenarios/anaheim-crash.toml"
FILES = DATA / "data/tntp/Anaheim"


def read_links() -> dict[str, tuple[str, str]]:
    ends = re.findall(r"^\s*(\d+)\s+(\d+)\s.*;", (FILES / "Anaheim_net.tntp").read_text(), re.M)
    return {str(row): link for row, link in enumerate(ends, 1)}


def read_trips() -> dict[tuple[str, str], float]:
    blocks = (FILES / "Anaheim_trips.tntp").read_text().split("Origin")[1:]
    return {(block.split()[0], destination): float(trips) for block in blocks
            for destination, trips in re.findall(r"(\d+)\s*:\s*([\d.]+)", block)}


class AnaheimTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.links, self.trips = read_links(), read_trips()
        self.busiest = sorted(self.trips, key=self.trips.__getitem__, reverse=True)[:20]
        # Nothing here depends on the gap, and full solves would take most of the suite's time.
        self.daemon = self.serve("--set", "solver.max_iterations=5", scenario=SCENARIO)

    def guide(self, pair: tuple[str, str], ids: str) -> list[list[str]]:
        """Paths for all four classes, each checked against the network file."""
        paths = []
        for user_class in CLASSES:
            trip: dict[str, Any] = dict(origin=pair[0], destination=pair[1], user_class=user_class)
            answers = self.daemon.assign([f"{ids}-{pair}-{user_class}"], **trip)
            paths += [list(answers[0].link_ids), *(list(p) for p in self.daemon.paths(**trip))]
        for path in paths:
            tails, heads = zip(*(self.links[link] for link in path))
            self.assertEqual((*tails, pair[1]), (pair[0], *heads))
        return paths

    def test_the_whole_hour(self) -> None:
        daemon, pair = self.daemon, self.busiest[0]
        closed = ""
        for minute in range(0, 60, 5):
            daemon.advance(300)
            counts = [count(60 * minute, 60 * minute + 300, trips / 12, *ends)
                      for ends, trips in self.trips.items()]
            batch = pb.StreamCountsRequest(counts=counts, complete=True)
            response, = daemon.ingest.StreamCounts(iter([batch]), timeout=PATIENCE)
            self.assertEqual(response.accepted, len(counts))
            if minute == 15:
                path = self.guide(pair, f"{minute}")[0]
                closed = path[len(path) // 2]
                daemon.close(closed)
            if minute == 25:
                daemon.call("ClearIncident", id="closure")
                daemon.advance(0)
            used = {link for ends in self.busiest
                    for path in self.guide(ends, f"{minute}") for link in path}
            if minute in (15, 20, 25):
                self.assertEqual(closed in used, minute == 25)
        self.assertEqual(daemon.call("GetStatus").stage.number, 13)

    def test_ten_times_the_forecast(self) -> None:
        trips: list[dict[str, Any]] = [
            dict(origin=origin, destination=destination, depart=at(60 * minute))
            for origin, destination in self.busiest for minute in range(25)]
        trip = min(trips, key=lambda trip: max(self.daemon.paths(**trip).values()))
        quota = math.ceil(self.trips[trip["origin"], trip["destination"]] / 12 / 4)
        self.assert_extras_follow_shares(self.daemon, quota, **trip)


class WhatIfTest(DaemonTest):
    def test_runs_throughout_the_crash_and_a_closure(self) -> None:
        daemon = self.serve("--set", "solver.max_iterations=3", scenario=CRASH_SCENARIO)
        trips = read_trips()
        origin, destination = max(trips, key=trips.__getitem__)
        over = threading.Event()
        evaluated = threading.Semaphore(0)

        def evaluate() -> None:
            try:
                while not over.is_set():
                    answer = daemon.call(
                        "EvaluateResponses", look_ahead={"seconds": 300}, max_iterations=1,
                        responses=[{"name": "off", "guidance_off": True}])
                    self.assertEqual([each.vehicle_hours > 0 for each in answer.outcomes],
                                     [True, True])
                    evaluated.release()
            finally:
                evaluated.release(1000)

        closed = ""
        with ThreadPoolExecutor(1) as pool:
            evaluations = pool.submit(evaluate)
            try:
                for minute in range(0, 60, 5):
                    answers = daemon.assign((f"{minute}-{n}" for n in range(20)), origin=origin,
                                            destination=destination)
                    self.assertTrue(all(a.link_ids and closed not in a.link_ids for a in answers))
                    if minute == 20:
                        closed = answers[0].link_ids[len(answers[0].link_ids) // 2]
                        daemon.close(closed)
                    if minute == 40:
                        closed = ""
                        daemon.call("ClearIncident", id="closure")
                    # To just after the solve for the next boundary, and then past the boundary.
                    for seconds in (245, 55):
                        daemon.advance(seconds)
                        self.assertTrue(evaluated.acquire(timeout=PATIENCE))
            finally:
                over.set()
            evaluations.result()
        self.assertEqual(daemon.call("GetStatus").stage.number, 13)
        self.stop(daemon)


if __name__ == "__main__":
    if not SCENARIO.exists():
        sys.exit(77)
    unittest.main()
