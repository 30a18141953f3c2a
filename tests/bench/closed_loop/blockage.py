"""How well a calibrated daemon predicts travel times once it has been told of a blockage.

It is set against the same daemon with the same readings and no report: the learned part alone.
"""

import csv
import json
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from . import report
from .calibration import KPH, START, rollway
from .centre import ROOT, serving
from .day import BLOCK_END, BLOCK_SPEED, BLOCK_START, read_xml, write_config
from .prediction import read_loops, read_setbacks
from .runs import Run, unguided

sys.path.insert(0, str(ROOT / "deploy/sumo"))
from rollway_sumo.centre import Centre, span  # noqa: E402

USUAL_SEEDS = (1000, 1001, 1002)
# A link is affected if those who entered it during the blockage took this many times as long as on
# the usual days, which is a jam to `field-score`, and this many seconds more.
AFFECTED_RATIO = 1.5
AFFECTED_SECONDS = 10
# Every five minutes of the blockage, each later five minutes are predicted, up to ten after it.
WINDOW = 5 * 60
ASKED = range(BLOCK_START, BLOCK_END, WINDOW)
LAST = BLOCK_END + 2 * WINDOW
# The reports, and until when their predictions are scored.
CASES = {"with-end": LAST, "no-end": BLOCK_END}


class Passage(NamedTuple):
    vehicle: str
    link: str
    entered: float
    left: float  # When it entered the next link.


def read_passages(run: Run) -> Iterator[Passage]:
    for vehicle in read_xml(run.folder / "exits.xml").iter("vehicle"):
        route = list(vehicle.iter("route"))[-1]
        times = [float(time) - run.day.begin
                 for time in (vehicle.attrib["depart"], *route.attrib["exitTimes"].split())]
        entries = [(edge, time) for edge, time in zip(route.attrib["edges"].split(), times)
                   if not edge.startswith(":")] + [("", times[-1])]
        for (link, entered), (_, left) in zip(entries, entries[1:]):
            if left > entered:
                yield Passage(vehicle.attrib["id"], link, entered, left)


def read_probes(run: Run) -> dict[int, dict[str, list[float]]]:
    """By the minute in which they left and by link, the times of the cars that could be guided."""
    probes: defaultdict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    cars = set(run.guided)
    for each in read_passages(run):
        if each.vehicle in cars:
            probes[int(each.left // 60)][each.link].append(each.left - each.entered)
    return probes


def mean_times(passages: Sequence[Passage], start: float, end: float) -> dict[str, float]:
    times = defaultdict(list)
    for each in passages:
        if start <= each.entered < end:
            times[each.link].append(each.left - each.entered)
    return {link: statistics.fmean(each) for link, each in times.items()}


def fit(days: Sequence[Run], folder: Path) -> Path:
    """The scenario that is fitted to the loops and probes of days on which nothing is blocked."""
    if (folder / "fit/scenario.toml").exists():
        return folder / "fit/scenario.toml"
    folder.mkdir(exist_ok=True)
    with (folder / "readings.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["link_id", "start", "end", "vehicles", "speed_kph", "setback_m",
                        "travel_time_s", "probes"])
        for weeks, run in enumerate(days, -len(days)):
            if not run.outcome():
                unguided(run)
                run.conclude()
            loops, probes, setbacks = read_loops(run), read_probes(run), read_setbacks(run)
            for minute in sorted(loops.keys() | probes.keys()):
                start = START + timedelta(weeks=weeks, minutes=minute)
                counted, timed = loops.get(minute, {}), probes.get(minute, {})
                for link in sorted(counted.keys() | timed.keys()):
                    vehicles, speeds = counted.get(link, (None, 0.0))
                    times = timed.get(link)
                    probed = (statistics.fmean(times), len(times)) if times else ("", "")
                    table.writerow([link, start, start + timedelta(minutes=1), vehicles,
                                    KPH * speeds / vehicles if vehicles else "", setbacks.get(link),
                                    *probed])
    roads = {name: value for name, value in days[0].day.options.items() if name != "route-files"}
    rollway("calibrate", write_config(roads, folder / "roads.sumocfg"),
            "--readings", folder / "readings.csv", "--out", folder / "fit")
    return folder / "fit/scenario.toml"


def replay(run: Run, centre: Centre, case: str) -> list[tuple[int, dict[str, float]]]:
    """Each predicted window's start, with the mean over its minutes of each link's time."""
    loops, probes, setbacks = read_loops(run), read_probes(run), read_setbacks(run)
    predicted = []
    for minute in range(ASKED[-1] // 60):
        now = 60 * minute + 60
        centre.keep_up(now - 1)
        centre.report("ReportDetectors", "readings", [
            {"link_id": link, "vehicles": vehicles, "setback_m": setbacks[link],
             "speed_kph": KPH * speeds / vehicles if vehicles else None,
             "start": centre.stamp(now - 60), "end": centre.stamp(now)}
            for link, (vehicles, speeds) in loops.get(minute, {}).items()])
        centre.report("ReportDetectors", "probes", [
            {"link_id": link, "vehicles": len(times), "time": centre.stamp(now - 30),
             "travel_time": span(statistics.fmean(times))}
            for link, times in probes.get(minute, {}).items() if link in centre.links])
        centre.keep_up(now)
        if now == BLOCK_START and case != "unreported":
            centre.call("ReportIncident", incident={
                "id": "block", "link_ids": [run.block], "speed_kph": KPH * BLOCK_SPEED,
                "end": centre.stamp(BLOCK_END) if case == "with-end" else None})
            centre.keep_up(now)
        for start in range(now, LAST, WINDOW) if now in ASKED else ():
            times: defaultdict[str, float] = defaultdict(float)
            for time in range(start + 30, start + WINDOW, 60):
                for state in centre.call("GetLinkStates", link_ids=list(centre.links),
                                         time=centre.stamp(time)).states:
                    times[state.link_id] += state.predicted_time.ToNanoseconds() / 1e9 * 60 / WINDOW
            predicted.append((start, dict(times)))
    return predicted


def predict(run: Run, scenario: Path, case: str) -> Any:
    result = run.folder / f"blockage.{case}.json"
    if not result.exists():
        with serving(scenario, ("classes.ps=1", f"seed={run.seed}")) as server:
            centre = Centre(server)
            result.write_text(json.dumps(replay(run, centre, case)))
            centre.close()
    return json.loads(result.read_text())


def errors(run: Run, scenario: Path, usual: Mapping[str, float],
           case: str) -> tuple[float, ...]:
    """The number of affected links, and the mean absolute error on them in seconds: of their
    usual times, without the report, and with it."""
    passages = list(read_passages(run))
    affected = {link for link, time in mean_times(passages, BLOCK_START, BLOCK_END).items()
                if link in usual
                and time >= max(AFFECTED_RATIO * usual[link], usual[link] + AFFECTED_SECONDS)}
    driven = {start: mean_times(passages, start, start + WINDOW)
              for start in range(BLOCK_START, CASES[case], WINDOW)}
    alone, told = (predict(run, scenario, each) for each in ("unreported", case))
    unchanged = [(start, {link: usual[link] for link in affected & times.keys()})
                 for start, times in alone]
    return len(affected), *(
        statistics.fmean([abs(times[link] - driven[start][link])
                          for start, times in predicted if start in driven
                          for link in sorted(affected & times.keys() & driven[start].keys())]
                         or [0])
        for predicted in (unchanged, alone, told))


def scores(blocked: Sequence[Run], folder: Path) -> str:
    """`blocked` are unguided runs that have been made. The usual days go into `folder`."""
    days = [Run(blocked[0].day, folder / f"usual-{seed}", seed, blocked[0].share, None)
            for seed in USUAL_SEEDS]
    scenario = fit(days, folder / "usual")
    usual = mean_times([each for run in days for each in read_passages(run)],
                       BLOCK_START, BLOCK_END)
    rows = []
    for case in CASES:
        links, unchanged, alone, told = zip(
            *(errors(run, scenario, usual, case) for run in blocked))
        rows.append([case.replace("-", " "), *map(report.spread, (links, unchanged, alone, told)),
                     f"{sum(told) / sum(alone):.2f}" if any(alone) else ""])
    return report.table(["Report", "Affected links", "Error of the usual times, s",
                         "Learned part alone, s", "With the report, s", "Ratio"], rows)
