"""The daemon of a run, and the history that it is given."""

import contextlib
import math
import os
import random
import re
import subprocess
import tempfile
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from .day import Day, StudyError, files, read_xml, write_config, write_xml

ROOT = Path(__file__).resolve().parents[3]
ROLLWAY = Path(os.environ.get("ROLLWAY", ROOT / "build/rollway"))
SLICE = 15 * 60
PAIR_SPREAD = 0.2
SLICE_SPREAD = 0.1


def write_history(day: Day, seed: int, scale: float, folder: Path) -> Path:
    """A SUMO configuration with another day's demand, as flows by route and quarter of an hour.

    Each pair of end edges is off by a lognormal factor, and each of its quarters by another. The
    flows are random ones, since a regular flow would round each up to a whole vehicle.
    """
    roots = [read_xml(path) for name in ("additional-files", "route-files")
             for path in files(day.options, name)]
    named = {route.get("id"): route for root in roots for route in root.iter("route")}
    trips: Counter[tuple[int, str]] = Counter()
    for vehicle in (vehicle for root in roots for vehicle in root.iter("vehicle")):
        route = next(vehicle.iter("route"), named.get(vehicle.get("route", "")))
        if route is not None and re.fullmatch(r"[\d.]+", vehicle.attrib["depart"]):
            quarter = int((float(vehicle.attrib["depart"]) - day.begin) // SLICE)
            trips[quarter, " ".join(route.attrib["edges"].split())] += 1

    def factor(spread: float, *keys: object) -> float:
        return math.exp(random.Random(repr((seed, keys))).gauss(-spread**2 / 2, spread))

    history = ET.Element("routes")
    for number, ((quarter, edges), count) in enumerate(sorted(trips.items())):
        pair = edges.split()[0], edges.split()[-1]
        vehicles = count * scale * factor(PAIR_SPREAD, pair) * factor(SLICE_SPREAD, pair, quarter)
        start = day.begin + quarter * SLICE
        flow = ET.SubElement(history, "flow", id=str(number), begin=str(start),
                             end=str(start + SLICE), period=f"exp({vehicles / SLICE:.8f})")
        ET.SubElement(flow, "route", edges=edges)
    routes = write_xml(history, folder / "history.rou.xml")
    return write_config({**day.options, "route-files": str(routes)}, folder / "history.sumocfg")


@contextlib.contextmanager
def serving(scenario: Path, settings: Sequence[str]) -> Iterator[str]:
    """A daemon on a manual clock, which logs beside the scenario. Yields its address."""
    if not ROLLWAY.is_file():
        raise StudyError(f"there is no {ROLLWAY}; build it, or name it in ROLLWAY")
    log = scenario.with_name("rollway.log")
    with tempfile.TemporaryDirectory() as state, log.open("w") as errors, subprocess.Popen(
            [ROLLWAY, "serve", scenario, "--clock", "manual", "--state", state, "--threads", "1",
             "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0",
             *(f"--set={setting}" for setting in settings)],
            stdout=subprocess.PIPE, stderr=errors, text=True) as daemon:
        try:
            assert daemon.stdout
            ready = re.match(r"ready grpc=(\S+)", daemon.stdout.readline())
            if not ready:
                raise StudyError(f"rollway did not start: {log.read_text()[-2000:].strip()}")
            yield ready[1]
        finally:
            daemon.terminate()
