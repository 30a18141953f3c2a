"""How well the daemon predicts a day of which it hears nothing but loop counts and speeds."""

import json
import statistics
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from .centre import ROOT, serving, write_history
from .day import read_xml
from .runs import Run

sys.path.insert(0, str(ROOT / "deploy/sumo"))
from rollway_sumo.centre import Centre  # noqa: E402
from rollway_sumo.feeds import KPH, choose_withheld  # noqa: E402
from rollway_sumo.loop import describe  # noqa: E402

HISTORY_SCALES = (0.8, 1.0, 1.2)
WITHHELD_SHARE = 0.25


def read_loops(run: Run) -> dict[int, dict[str, tuple[int, float]]]:
    """By minute and link, the vehicles and the sum of their speeds. As in the gateway, a link
    needs a loop in every lane for cars, and one is enough."""
    minutes: defaultdict[int, dict[str, tuple[int, float]]] = defaultdict(dict)
    for interval in read_xml(run.folder / "loops.xml").iter("interval"):
        vehicles = int(interval.attrib["nVehContrib"])
        minute = round((float(interval.attrib["begin"]) - run.day.begin) / 60)
        lane = interval.attrib["id"].partition("@")[2]
        minutes[minute][lane] = vehicles, vehicles * float(interval.attrib["speed"])

    def for_cars(lane: Any) -> bool:
        lists_cars = {"passenger", "all"}.intersection
        if allowed := lane.get("allow"):
            return bool(lists_cars(allowed.split()))
        return not lists_cars(lane.get("disallow", "").split())

    lanes_of = {edge.attrib["id"]:
                [lane.attrib["id"] for lane in filter(for_cars, edge.iter("lane"))]
                for edge in read_xml(Path(run.day.options["net-file"])).iter("edge")}
    return {minute: {link: (sum(seen[lane][0] for lane in lanes),
                            sum(seen[lane][1] for lane in lanes))
                     for link, lanes in lanes_of.items()
                     if lanes and all(lane in seen for lane in lanes)}
            for minute, seen in minutes.items()}


def read_setbacks(run: Run) -> dict[str, float]:
    """By link, the mean distance from its loops to its end."""
    lengths = {lane.attrib["id"]: float(lane.attrib["length"])
               for lane in read_xml(Path(run.day.options["net-file"])).iter("lane")}
    in_lane = {loop.attrib["lane"]: float(loop.attrib["pos"]) for loop in run.day.loops()}
    setbacks = defaultdict(list)
    for lane, place in in_lane.items():
        setback = lengths[lane] - place if place >= 0 else -place
        setbacks[lane.rpartition("_")[0]].append(min(max(0.0, setback), lengths[lane]))
    return {link: statistics.fmean(each) for link, each in setbacks.items()}


def last_departure(run: Run) -> float:
    return max(float(trip.attrib["depart"]) - float(trip.attrib["departDelay"])
               for trip in read_xml(run.folder / "tripinfo.xml").iter("tripinfo")) - run.day.begin


def replay(run: Run, centre: Centre, corrected: bool) -> Any:
    """The daemon's scores once the last trip is due to leave.

    Uncorrected, it hears only of the withheld detectors, so both are scored on the same counts.
    """
    minutes = read_loops(run)
    setbacks = read_setbacks(run)
    withheld = choose_withheld(minutes[0], WITHHELD_SHARE, run.seed)
    last = round(last_departure(run) / 60)
    # A stage scores what has been measured, and the next starts within five minutes.
    for minute in range(last + 5):
        period = {"start": centre.stamp(60 * minute), "end": centre.stamp(60 * minute + 60)}
        centre.report("ReportDetectors", "readings", [
            {"link_id": link, "vehicles": vehicles, "withheld": link in withheld, **period,
             "speed_kph": KPH * speeds / vehicles if vehicles else None,
             "setback_m": setbacks[link]}
            for link, (vehicles, speeds) in minutes.get(minute, {}).items()
            if minute < last and (corrected or link in withheld)])
        centre.keep_up(60 * minute + 60)
    return describe(centre.status.tracking)


def predict(run: Run, scale: float, corrected: bool) -> Any:
    """`run` is an unguided one that has been made."""
    folder = run.folder.with_name(
        f"prediction.{scale}.{'corrected' if corrected else 'uncorrected'}-{run.seed}")
    result = folder / "scores.json"
    if not result.exists():
        folder.mkdir(exist_ok=True)
        history = write_history(run.day, run.seed, scale, folder)
        with serving(history, ("classes.ps=1", f"seed={run.seed}")) as server:
            centre = Centre(server)
            result.write_text(json.dumps(replay(run, centre, corrected)))
            centre.close()
    return json.loads(result.read_text())
