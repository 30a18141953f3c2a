"""Clients that keep a cluster under load, and check its promises against what they were told."""

import bisect
import itertools
import random
import re
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from cluster_harness import Gateway, Node, leader_of, until
from crash_test import add_spare_zones, plans_of
from daemon_harness import NORTH, SOUTH, TOWN, count, grpc

SPARE_ZONES = 100
DAY = 86400
# Closures are in a copy of the town, with ids in lower case, so that the town's own paths last.
OPEN_WAY = {"cd": tuple(map(str.lower, SOUTH)), "be": tuple(map(str.lower, NORTH))}
# A closure that moves while it cannot be stored holds on both roads, which leaves only this.
LONG_WAY = ("af",)


def widen_town(folder: Path) -> None:
    """Adds the copy, and zones whose counts reach a plan's forecast as they were sent."""
    for name in ("node.csv", "link.csv"):
        (folder / name).write_text(TOWN[name] + TOWN[name].partition("\n")[2].lower())
    with (folder / "link.csv").open("a") as links:
        links.write("af,a,f,1,60,60,1800,2\n")
    add_spare_zones(folder, SPARE_ZONES)
    (folder / "demand.csv").write_text(
        f"o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,72000,0,{DAY}\na,f,2400,0,{DAY}\n")


class Load:
    """Each node has four callers of its own, and a gateway moves among them."""

    def __init__(self, nodes: list[Node], gateway: Gateway) -> None:
        self.nodes, self.gateway = nodes, gateway
        self.lock = threading.Lock()
        self.serial = itertools.count()
        self.pairs = itertools.product(range(SPARE_ZONES), repeat=2)
        self.tally: Counter[str] = Counter()
        self.revisions = {node.name: 0 for node in nodes}
        self.acknowledged = 0  # The revision of the latest closure.
        self.closures: list[tuple[int, str]] = []
        self.routed: list[tuple[int, tuple[str, ...]]] = []
        self.counts: dict[tuple[str, str], int] = {}
        self.recorded: dict[str, tuple[Any, ...]] = {}
        self.unchecked: set[str] = set()
        self.by_gateway: list[str] = []

        self.over = threading.Event()
        jobs = {self.route: 0.05, self.assign: 0.05, self.send_count: 1, self.close_road: 1}
        self.pool = ThreadPoolExecutor(len(jobs) * len(nodes) + 1)
        self.running: list[Future[None]] = [
            self.pool.submit(self.repeat, job, node, pause)
            for job, pause in jobs.items() for node in nodes]
        self.running.append(self.pool.submit(self.repeat, self.ask_gateway, nodes[0], 0.02))

    def repeat(self, job: Callable[[Node], None], node: Node, pause: float) -> None:
        while not self.over.wait(random.uniform(0, 2 * pause)):
            try:
                job(node)
            except grpc.RpcError as error:
                # gRPC gives the last two for calls that cross a daemon's stopping.
                if error.code().name not in ("UNAVAILABLE", "CANCELLED", "UNKNOWN"):
                    raise

    def route(self, node: Node) -> None:
        acknowledged = self.acknowledged
        answer = node.call("AssignVehicles", vehicles=[{"origin": "a", "destination": "f"}])
        assert answer.revision >= self.revisions[node.name], f"{node.name} went back"
        assert answer.stale or answer.revision >= acknowledged, f"{node.name} lacks a closure"
        self.revisions[node.name] = answer.revision
        with self.lock:
            self.routed.append((answer.revision, tuple(answer.assignments[0].link_ids)))
            self.tally["stale answers"] += answer.stale

    def assign(self, node: Node) -> None:
        """All nodes are asked about the same few vehicles at about the same time."""
        tick = int(10 * time.monotonic())
        self.note(node.assign(random.sample([f"{tick}-{n}" for n in range(4)], 4)))

    def note(self, assignments: Any) -> None:
        with self.lock:
            for each in assignments:
                assert tuple(each.link_ids) in (NORTH, SOUTH), each
                if each.recorded:
                    told = (*each.link_ids, each.basis)
                    if each.vehicle_id not in self.recorded:
                        self.unchecked.add(each.vehicle_id)
                    assert self.recorded.setdefault(each.vehicle_id, told) == told, each

    def send_count(self, node: Node) -> None:
        origin, destination = next(self.pairs)
        pair, each_roll = (f"z{origin}", f"y{destination}"), 1 + (origin + destination) % 9
        row = count(0, DAY, each_roll * DAY / 300, *pair)
        assert node.call("ReportCounts", counts=[row]).accepted == 1
        with self.lock:
            self.counts[pair] = each_roll

    def close_road(self, node: Node) -> None:
        link = random.choice(list(OPEN_WAY))
        try:
            revision = node.close(link)
        except grpc.RpcError as error:
            with self.lock:
                self.tally["closures held unstored"] += "not stored" in (error.details() or "")
            raise
        with self.lock:
            self.acknowledged = max(self.acknowledged, revision)
            self.closures.append((revision, link))

    def ask_gateway(self, _: Node) -> None:
        vehicle = f"gateway-{next(self.serial)}"
        path = self.gateway.assign(vehicle, "a", "f")
        assert path in (*OPEN_WAY.values(), LONG_WAY), f"the gateway answered {path}"
        with self.lock:
            self.by_gateway.append(vehicle)
            self.tally["gateway assignments"] += 1

    def raise_failures(self) -> None:
        for job in self.running:
            if job.done():
                job.result()

    def stop(self) -> None:
        self.over.set()

    def check(self) -> None:
        """Once every process is back: looks on each node for all that was acknowledged so far."""
        self.raise_failures()
        leader_of(self.nodes)
        with self.lock:
            vehicles, self.unchecked = list(self.unchecked), set()
            by_gateway, self.by_gateway = self.by_gateway, []
            closures, routed, counts = list(self.closures), list(self.routed), dict(self.counts)
        latest = max((revision for revision, _ in closures + routed), default=0)
        for node in self.nodes:
            until(lambda: node.call("GetStatus").revision >= latest, "the latest revision")
            assert until(lambda: [known(node, vehicles)]) == [len(vehicles)], "a vehicle is lost"
            self.note(until(lambda: [node.assign(vehicles)])[0])
            check_closures(node, closures, routed)
            until(lambda: LONG_WAY not in node.paths(origin="a", destination="f"), "one closure")
        until(lambda: known(self.nodes[0], by_gateway, "ab") == len(by_gateway), "the reports")
        until(lambda: counts.items() <= forecast_of(self.nodes[0]).items(), "the counts")
        check_leaders(self.nodes)

    def summary(self) -> str:
        figures = {"counts": len(self.counts), "closures": len(self.closures),
                   "recorded vehicles": len(self.recorded), "routes": len(self.routed),
                   **self.tally}
        return ", ".join(f"{number} {name}" for name, number in figures.items())


def known(node: Node, vehicles: list[str], link: str = "AB") -> int:
    """Only an id that it knows can be updated."""
    updates = [{"vehicle_id": name, "link_ids": [link], "arrived": True} for name in vehicles]
    return int(node.call("UpdateVehicles", updates=updates).accepted)


def check_closures(node: Node, closures: list[tuple[int, str]],
                   routed: list[tuple[int, tuple[str, ...]]]) -> None:
    changes = node.call("ListIncidentChanges", limit=10_000).changes[::-1]
    revisions = [change.revision for change in changes]

    def closed_at(revision: int) -> str:
        place = bisect.bisect_right(revisions, revision)
        return str(changes[place - 1].incident.link_ids[0]) if place else ""

    for revision, link in closures:
        assert closed_at(revision) == link, f"{node.name} lacks the closure of revision {revision}"
    for revision, path in routed:
        assert path in (*OPEN_WAY.values(), LONG_WAY), (revision, path)
        assert closed_at(revision) not in path, (revision, path)


def forecast_of(node: Node) -> dict[tuple[str, str], float]:
    """For a whole roll period of its latest plan."""
    zones = [zone.id for zone in node.call("GetNetwork").zones]
    chunks = plans_of(node)
    return {(zones[row.origin], zones[row.destination]): round(row.vehicles[1], 3)
            for chunk in chunks if chunk.revision == chunks[-1].revision for row in chunk.forecasts}


def check_leaders(nodes: list[Node]) -> None:
    """By the logs, no plan came from one term after a plan of a later one, and all hold each."""
    published = []
    for node in nodes:
        term = 0
        for begun, revision in re.findall(r"leads, in term (\d+)|stage \d+ from .*; revision (\d+)",
                                          node.server.log.read_text()):
            term = int(begun or term)
            published += [(int(revision), term)] if revision else []
    revisions, terms = zip(*sorted(published))
    assert len(set(revisions)) == len(revisions) and list(terms) == sorted(terms), published
    for node in nodes:
        until(lambda: node.call("GetStatus").revision >= revisions[-1], "the latest plan")
        held = {stage.revision for stage in node.call("ListStages").stages}
        assert {each for each in revisions if each >= min(held)} <= held, node.name
