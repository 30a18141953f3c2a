"""Kills the daemon at random moments under load, and looks for all that it had acknowledged.

CRASH_ROUNDS and CRASH_SEED set the length and the draws; tests/crash is the long run.
"""

import os
import random
import threading
import time
import unittest
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from daemon_harness import FREE_PORTS, NORTH, SOUTH, START, Daemon, DaemonTest, count, grpc

ROUNDS = int(os.environ.get("CRASH_ROUNDS", 8))
SEED = int(os.environ.get("CRASH_SEED", 1))
ROLL = 300
QUICK = ("--threads", "1", "--set", "solver.max_iterations=3", "--set", "forecast.adapter=history")
# Pairs that the usual demand lacks and no road joins. Their counts reach the plan's forecast as
# they were sent, and put nobody on the road.
SPARE_ZONES = 60


def add_spare_zones(folder: Path, zones: int) -> None:
    """Each has a road, without which no departures can be announced, but it leads nowhere."""
    with open(folder / "node.csv", "a") as nodes, open(folder / "link.csv", "a") as links:
        nodes.write("sink,0,0.01,\nsource,0,0.01,\n")
        for n in range(zones):
            nodes.write(f"z{n},0,0.001,z{n}\ny{n},0,0.001,y{n}\n")
            links.write(f"z{n},z{n},sink,1,1,60,1800,1\ny{n},source,y{n},1,1,60,1800,1\n")


def plans_of(daemon: Daemon) -> list[Any]:
    """The chunks of the plans that it holds."""
    watch = daemon.call("WatchPlans")
    wanted = set(next(watch).state.plan_revisions)
    chunks = []
    while wanted:
        step = next(watch)
        if step.HasField("chunk"):
            chunks.append(step.chunk)
            wanted -= {step.chunk.revision} if step.chunk.last else set()
    watch.cancel()
    return chunks


class Clients:
    """Feeds, gateways and an operator, with what each has been promised."""

    def __init__(self) -> None:
        self.sent = 0
        self.counts: dict[tuple[int, int], int] = {}  # By pair, all for the period `counted`.
        self.counted = 0
        self.incidents: set[str] = set()
        self.cleared: set[str] = set()
        self.paths: dict[str, tuple[Any, ...]] = {}
        self.revision = 0
        self.now = START
        self.lock = threading.Lock()

    def fresh(self) -> int:
        with self.lock:
            self.sent += 1
            return self.sent

    def saw(self, revision: int) -> None:
        with self.lock:
            self.revision = max(self.revision, revision)

    def send_counts(self, daemon: Daemon) -> None:
        pair = divmod(len(self.counts), SPARE_ZONES)
        if pair[0] == SPARE_ZONES // 2:
            return time.sleep(0.01)
        vehicles = 1 + self.fresh() % 9
        row = count(self.counted, self.counted + ROLL, vehicles, f"z{pair[0]}", f"y{pair[1]}")
        assert daemon.call("ReportCounts", counts=[row]).accepted == 1
        self.counts[pair] = vehicles

    def change_incidents(self, daemon: Daemon) -> None:
        if len(self.incidents) >= 20:
            name = self.incidents.pop()
            self.saw(daemon.call("ClearIncident", id=name).revision)
            self.cleared.add(name)
        name = f"works-{self.fresh()}"
        works = {"id": name, "link_ids": ["AB"], "remaining_capacity": 0.9,
                 "end": {"seconds": START + self.counted + 2 * ROLL}}
        self.saw(daemon.call("ReportIncident", incident=works).revision)
        self.incidents.add(name)

    def assign(self, daemon: Daemon) -> None:
        batch = self.fresh()
        for answer in daemon.assign(f"{batch}-{n}" for n in range(5)):
            assert answer.recorded
            self.paths[answer.vehicle_id] = (*answer.link_ids, answer.basis)

    def move_time(self, daemon: Daemon) -> None:
        """Has a solve and a checkpoint follow each incident."""
        step = 1 if self.now < START + self.counted - ROLL + 200 else 0
        self.now = daemon.call("AdvanceClock", by={"seconds": step}).now.seconds
        self.saw(daemon.call("GetStatus").revision)


class CrashTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        add_spare_zones(self.folder, SPARE_ZONES)
        (self.folder / "demand.csv").write_text(
            "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,60000,0,86400\n")
        self.draws = random.Random(SEED)

    def restart(self) -> Daemon:
        """One time in three, a start that is itself killed comes first."""
        state = self.folder / "state"
        if self.draws.randrange(3) == 0:
            doomed = self.launch("serve", self.town, "--clock", "manual", *FREE_PORTS, *QUICK,
                                 "--state", state)
            time.sleep(self.draws.uniform(0, 0.15))
            doomed.kill()
            doomed.wait()
        return self.serve(*QUICK, state=state)

    def kill_during(self, daemon: Daemon, jobs: list[Callable[[Daemon], None]],
                    span: float) -> None:
        killed = threading.Event()

        def repeat(job: Callable[[Daemon], None]) -> None:
            try:
                while not killed.is_set():
                    job(daemon)
            except grpc.RpcError:
                if not killed.is_set():
                    raise

        with ThreadPoolExecutor(len(jobs)) as pool:
            running = [pool.submit(repeat, job) for job in jobs]
            time.sleep(self.draws.uniform(0, span))
            killed.set()
            daemon.process.kill()
            daemon.process.wait()
            for each in running:
                each.result()
        daemon.channel.close()

    def check(self, daemon: Daemon, clients: Clients, closed: str) -> None:
        open_way = SOUTH if closed == "CD" else NORTH
        self.assertEqual(daemon.paths().keys(), {open_way})
        status = daemon.call("GetStatus")
        self.assertGreaterEqual(status.revision, clients.revision)
        self.assertGreaterEqual(status.now.seconds, clients.now)
        held = {incident.id for incident in daemon.call("ListIncidents").incidents}
        self.assertEqual((clients.incidents - held, clients.cleared & held), (set(), set()))

        # Only an id that it knows can be updated, whatever path a new trip would get.
        updates = [{"vehicle_id": name, "link_ids": ["AB"]} for name in clients.paths]
        self.assertEqual(daemon.call("UpdateVehicles", updates=updates).accepted, len(updates))
        again = daemon.assign(clients.paths)
        self.assertEqual({a.vehicle_id: (*a.link_ids, a.basis) for a in again}, clients.paths)

        daemon.advance(START + clients.counted - status.now.seconds)
        zones = [zone.id for zone in daemon.call("GetNetwork").zones]
        chunks = plans_of(daemon)
        forecast = {(zones[row.origin], zones[row.destination]): row.vehicles[0]
                    for chunk in chunks if chunk.revision == chunks[-1].revision
                    for row in chunk.forecasts}
        for (origin, destination), vehicles in clients.counts.items():
            self.assertAlmostEqual(forecast.get((f"z{origin}", f"y{destination}"), 0), vehicles, 3)

    def test_nothing_acknowledged_is_lost(self) -> None:
        totals = [0, 0, 0]
        daemon = self.restart()
        for round_number in range(ROUNDS):
            clients = Clients()
            clients.counted = (round_number + 1) * ROLL
            closed = self.draws.choice(["CD", "BE"])
            clients.saw(daemon.close(closed))
            self.kill_during(daemon, [clients.send_counts, clients.change_incidents, clients.assign,
                                      clients.assign, clients.move_time], 0.6)
            daemon = self.restart()
            with self.subTest(round=round_number):
                self.check(daemon, clients, closed)
            found = (clients.counts, clients.incidents | clients.cleared, clients.paths)
            totals = [total + len(items) for total, items in zip(totals, found)]
        print(f"{ROUNDS} kills; looked for {totals[0]} counts, {totals[1]} incidents and "
              f"{totals[2]} assignments")

    def test_a_killed_run_publishes_the_same_plans(self) -> None:
        unbroken = self.serve(*QUICK)
        killed = self.restart()
        for step in range(max(4, ROUNDS // 5)):
            target = (step + 1) * 2 * ROLL
            for daemon in (unbroken, killed):
                daemon.call("ReportCounts", counts=[count(target - 900, target - 600, 150 + step)])
                daemon.assign(f"{step}-{n}" for n in range(100))
                daemon.close(("CD", "BE", "BC")[step % 3])

            def arrive(daemon: Daemon) -> None:
                daemon.advance(START + target - daemon.call("GetStatus").now.seconds)

            arrive(unbroken)
            self.kill_during(killed, [arrive], 0.05)
            killed = self.restart()
            arrive(killed)
            plans = [plans_of(daemon) for daemon in (unbroken, killed)]
            # A plan that was published and not yet stored is published again, under a new number.
            for chunk in plans[0] + plans[1]:
                chunk.ClearField("revision")
            self.assertEqual(plans[0], plans[1], f"step {step}")


if __name__ == "__main__":
    unittest.main()
