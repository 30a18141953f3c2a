"""Drives a daemon on the manual clock with feeds and gateways, and prints JSON; see `run`.

week     Seven days, with two incidents a day. A line for each day: memory, disk and boundaries.
restart  45 minutes in which every vehicle is guided, and then five rounds of kill -9 and restart.
"""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from pathlib import Path
from typing import Any

from daemon_harness import FREE_PORTS, ROLLWAY, Daemon, grpc, pb

ROLL = 300
DAY = 86400
PEAK = 3600  # The scenario's demand lasts this long.
OFF_PEAK = 0.01  # The level for the rest of the day.
BATCH = 2000


def hourly_trips(scenario: Path) -> dict[tuple[str, str], float]:
    demand = tomllib.loads(scenario.read_text())["demand"]
    trips = {}
    for block in (scenario.parent / demand["path"]).read_text().split("Origin")[1:]:
        origin = block.split()[0]
        for destination, volume in re.findall(r"(\d+)\s*:\s*([\d.eE+-]+)", block):
            if float(volume) > 0 and destination != origin:
                trips[origin, destination] = float(volume) * demand.get("scale", 1)
    return trips


class Centre:
    """A daemon and its clients."""

    def __init__(self, scenario: Path, flags: list[str], state: Path) -> None:
        self.command = [str(ROLLWAY), "serve", str(scenario), "--clock", "manual", *FREE_PORTS,
                        "--state", str(state), *flags]
        self.state = state
        self.trips = hourly_trips(scenario)
        self.draws = random.Random(1)
        self.guided = 0
        self.counts = 0
        self.launch()
        self.start = self.daemon.call("GetStatus").now.seconds

    def launch(self) -> None:
        self.daemon = Daemon(subprocess.Popen(self.command, stdout=subprocess.PIPE, text=True,
                                              env={"SPDLOG_LEVEL": "warn", **os.environ}))

    def kill(self) -> None:
        self.daemon.process.kill()
        self.daemon.process.wait()
        self.daemon.channel.close()

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.daemon.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def memory_mb(self) -> float:
        pages = Path(f"/proc/{self.daemon.process.pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def disk_mb(self) -> float:
        return sum(file.stat().st_size for file in self.state.iterdir()) / 1e6

    def send(self, now: int, guided_share: float) -> None:
        """Counts the roll period that ends `now`, and guides the departures of the next."""
        level = (1 if now % DAY < PEAK else OFF_PEAK) * ROLL / 3600
        start = self.start + now
        period: dict[str, Any] = {"start": {"seconds": start - ROLL}, "end": {"seconds": start}}
        counts: list[dict[str, Any]] = []
        vehicles: list[dict[str, Any]] = []
        for (origin, destination), volume in self.trips.items():
            departures = int(volume * level * self.draws.uniform(0.8, 1.2) + self.draws.random())
            ends: dict[str, Any] = {"origin": origin, "destination": destination}
            counts += [{**ends, **period, "vehicles": departures}] if departures else []
            for _ in range(int(departures * guided_share + self.draws.random())):
                self.guided += 1
                vehicles.append({**ends, "vehicle_id": f"vehicle-{self.guided}",
                                 "user_class": self.draws.randint(1, 4),
                                 "depart": {"seconds": start + self.draws.randrange(ROLL)}})
        self.counts += len(counts)
        for first in range(0, len(counts), BATCH):
            self.daemon.call("ReportCounts", counts=counts[first:first + BATCH], complete=True)
        for first in range(0, len(vehicles), BATCH):
            answers = self.daemon.call("AssignVehicles", vehicles=vehicles[first:first + BATCH])
            assert all(a.recorded or a.HasField("error") for a in answers.assignments)
            self.daemon.call("UpdateVehicles", updates=[
                {"vehicle_id": a.vehicle_id, "link_ids": a.link_ids[:1]}
                for a in answers.assignments[::20] if a.link_ids])

    def busiest_link(self) -> str:
        states = self.daemon.call("GetLinkStates").states
        links = {link.id: link for link in self.daemon.call("GetNetwork").links}
        # A zone's connector may be its only way out.
        roads = [state for state in states if links[state.link_id].capacity_vph < 9000]
        return str(max(roads, key=lambda state: float(state.flow_vph)).link_id)


def follow_plans(daemon: Daemon) -> None:
    try:
        for _ in daemon.guidance.WatchPlans(pb.WatchPlansRequest()):
            pass
    except grpc.RpcError:
        pass


def week(centre: Centre) -> None:
    daemon = centre.daemon
    threading.Thread(target=follow_plans, args=[daemon], daemon=True).start()
    revision = 0
    for day in range(7):
        memory, disk, cpu = [], [], []
        for now in range(day * DAY, (day + 1) * DAY, ROLL):
            if now % DAY in (900, 1800):
                daemon.call("ReportIncident", incident={
                    "id": f"crash-{now}", "link_ids": [centre.busiest_link()],
                    "remaining_capacity": 0.3 if now % DAY == 900 else 0})
            if now % DAY in (2700, 3600):
                daemon.call("ClearIncident", id=f"crash-{now - 1800}")
            centre.send(now, guided_share=0.25)
            before = centre.cpu_seconds()
            daemon.advance(ROLL)
            cpu.append(centre.cpu_seconds() - before)
            memory.append(centre.memory_mb())
            disk.append(centre.disk_mb())
        stages = daemon.call("ListStages", after_revision=revision).stages
        revision = stages[-1].revision
        due = {centre.start + day * DAY + ROLL * (n + 1) for n in range(DAY // ROLL)}
        on_time = {s.plan_start.seconds for s in stages
                   if not s.late and s.published.seconds < s.plan_start.seconds}
        print(json.dumps({
            "day": day + 1, "peak_memory_mb": round(max(memory)), "memory_mb": round(memory[-1]),
            "peak_disk_mb": round(max(disk), 1), "boundaries_missed": len(due - on_time),
            "longest_period_cpu_s": round(max(cpu), 1), "cpu_s": round(sum(cpu)),
            "counts": centre.counts, "guided": centre.guided,
            "alarms": [alarm.kind for alarm in daemon.call("GetStatus").alarms]}), flush=True)


def restart(centre: Centre) -> None:
    for now in range(0, 2700, ROLL):
        centre.send(now, guided_share=1)
        centre.daemon.advance(ROLL)
    centre.send(2700, guided_share=1)
    link = centre.busiest_link()
    users = (pair for pair in sorted(centre.trips, key=lambda pair: -centre.trips[pair])
             if any(link in path for path in centre.daemon.paths(origin=pair[0],
                                                                 destination=pair[1])))
    origin, destination = next(users)
    centre.daemon.close(link)
    for _ in range(5):
        centre.kill()
        began = time.monotonic()
        centre.launch()
        paths = centre.daemon.paths(origin=origin, destination=destination)
        print(json.dumps({
            "first_answer_s": round(time.monotonic() - began, 2), "cpu_s": centre.cpu_seconds(),
            "avoids_closure": not any(link in path for path in paths), "guided": centre.guided,
            "disk_mb": round(centre.disk_mb())}), flush=True)


def main() -> None:
    study = {"week": week, "restart": restart}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as folder:
        centre = Centre(Path(sys.argv[2]), sys.argv[3:], Path(folder))
        try:
            study(centre)
        finally:
            centre.kill()


if __name__ == "__main__":
    main()
