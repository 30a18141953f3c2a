"""Made-up weeks of traffic in the town, and a run of them through a restart and a failover."""

import math
import random
import signal
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from cluster_harness import ClusterTest, Node, leader_of
from daemon_harness import TOWN, Daemon, pb
from guard_harness import metrics

ZONE = ZoneInfo("America/Los_Angeles")
FIRST = date(2026, 3, 3)  # A Tuesday, on which the town starts at 07:00. Day 5 begins summer time.
QUARTER, HOUR = 900, 3600
# Each link's share of the traffic, which goes at 50 km/h where the file says 60.
LINKS = {"AB": 1.0, "BC": 0.6, "CD": 0.6, "BE": 0.4, "ED": 0.4, "DF": 1.0}
BARE_TOWN = TOWN["scenario.toml"].partition("[demand]")[0]


def moment(day: int, hour: int = 0) -> int:
    """Seconds since 1970, of a local hour of the day that is so many after the first."""
    return int(datetime.combine(FIRST + timedelta(day), time(hour), ZONE).timestamp())


def flow(when: float) -> float:
    """Vehicles an hour: two peaks on a workday, and a lower hump on a day off."""
    local = datetime.fromtimestamp(when, ZONE)
    peaks = [(14, 500)] if local.weekday() >= 5 else [(8, 1000), (17, 900)]
    hour = local.hour + local.minute / 60
    base = 200 - 100 * math.cos(math.pi * (hour - 3) / 12)
    return base + sum(height * math.exp(-((hour - top) / 3) ** 2) for top, height in peaks)


def trips(day: int) -> float:
    return sum(flow(moment(day, hour) + HOUR / 2) for hour in range(24))


def readings(start: int, end: int, level: float = 1,
             links: Iterable[str] = LINKS) -> list[dict[str, Any]]:
    """By the quarter of an hour, with the scatter of Poisson counts."""
    rows = []
    for first in range(start, end, QUARTER):
        for link in links:
            luck = random.Random(f"{first} {link}")
            mean = level * LINKS[link] * flow(first + QUARTER / 2) / 4
            rows.append({"link_id": link, "start": {"seconds": first},
                         "end": {"seconds": first + QUARTER},
                         "vehicles": max(0, round(luck.gauss(mean, mean ** 0.5))),
                         "speed_kph": 50 * math.exp(luck.gauss(0, 0.03))})
    return rows


def send(daemon: Daemon, rows: list[dict[str, Any]]) -> None:
    assert not daemon.call("ReportDetectors", readings=rows).rejected


def play(daemon: Daemon, until: int, level: float = 1, step: int = HOUR) -> None:
    """Moves the manual clock, and sends the readings as they end."""
    for start in range(daemon.call("GetStatus").now.seconds, until, step):
        daemon.advance(step)
        send(daemon, readings(start, start + step, level))


def expected_level(daemon: Daemon, day: int, link: str = "AB") -> float:
    """What it predicts for a link from 12:00 to 20:00, over the flow at a level of 1."""
    times = range(moment(day, 12), moment(day, 20), HOUR)
    predicted = sum(daemon.call("GetLinkStates", link_ids=[link], time={"seconds": when})
                    .states[0].flow_vph for when in times)
    return float(predicted) / (LINKS[link] * sum(flow(when) for when in times))


class Night(NamedTuple):
    day: int
    refit: Any
    level: float  # Of the day that follows.
    predicted: float  # That level, as foreseen at 04:00.
    trips: float  # Of a workday in the fit in force, over those at a level of 1.
    megabytes: float
    node: str


class StepChange(ClusterTest):
    """Two nodes start with no demand. The traffic rises by 40% from one day to the next."""

    def run_days(self, days: int, step: int, restart: int, failover: int, roll: int,
                 past: int = 0) -> list[Night]:
        """Each event comes at 04:00 of its day. `past` days are put in the archive first."""
        self.town.write_text(BARE_TOWN)
        flags = ("--set", f"horizon.roll={roll}s", "--set", "horizon.stage=1h")
        nodes = [self.join(name, *flags) for name in ("east", "west")]
        leader = leader_of(nodes)
        if past:
            send(leader, readings(moment(-past), moment(0, 7)))
        nights: list[Night] = []
        workday = 0.0
        for day in range(1, days + 1):
            level = 1.4 if day >= step else 1
            play(leader, moment(day), 1.4 if day > step else 1, max(roll, QUARTER))
            play(leader, moment(day, 4), level, max(roll, QUARTER))
            refit = leader.call("ListRefits").refits[-1]
            self.assertEqual((refit.number, refit.time.seconds), (day, moment(day, 3)))
            if refit.better_demand:
                workday = {each.day_type: each.after for each in refit.trips}["workday"]
            megabytes = metrics(leader)["process_resident_memory_bytes"] / 1e6
            nights.append(Night(day, refit, level, expected_level(leader, day), workday / trips(0),
                                megabytes, leader.name))
            if day in (restart, failover):
                leader = self.interrupt(nodes, leader, everyone=day == restart)
                self.assertEqual(leader.call("ListRefits").refits[-1], refit)
                self.assertAlmostEqual(expected_level(leader, day), nights[-1].predicted, 3)
        for node in nodes:
            self.assertEqual(node.status().learning.fit, nights[-1].refit.fit_after)
            self.assertFalse({"refit_failed", "not_useful_yet"} & node.alarms().keys())
        self.assertNotIn(pb.REFIT_OUTCOME_FAILED, [night.refit.outcome for night in nights])
        return nights

    def interrupt(self, nodes: list[Node], leader: Node, everyone: bool) -> Node:
        """Kills the leader or every node, starts them again, and returns the new leader."""
        killed = nodes if everyone else [leader]
        for node in killed:
            node.server.end(signal.SIGKILL)
        if not everyone:
            leader_of([node for node in nodes if node is not leader])
        for node in killed:
            node.restart()
        return leader_of(nodes)
