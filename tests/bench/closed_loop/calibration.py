"""A scenario that knows of the city only its roads and what its loops counted on another day."""

import csv
import subprocess
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from .centre import ROLLWAY
from .day import StudyError, write_config
from .prediction import read_loops, read_setbacks
from .runs import Run, unguided

KPH = 3.6
SEED = 1000
START = datetime(2026, 3, 3, 7)  # Rollway's default.


def rollway(*words: str | Path) -> str:
    done = subprocess.run([ROLLWAY, *words], text=True, capture_output=True, check=False)
    if done.returncode != 0:
        raise StudyError(f"rollway {words[0]} failed: {done.stderr[-2000:].strip()}")
    return done.stdout


def write_readings(run: Run, days_later: int) -> Path:
    path = run.folder / "readings.csv"
    setbacks = read_setbacks(run)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["link_id", "start", "end", "vehicles", "speed_kph", "setback_m"])
        for minute, links in read_loops(run).items():
            start = START + timedelta(days=days_later, minutes=minute)
            for link, (vehicles, speeds) in links.items():
                table.writerow([link, start, start + timedelta(minutes=1), vehicles,
                                KPH * speeds / vehicles if vehicles else "", setbacks[link]])
    return path


def fit(run: Run) -> Path:
    """Drives the day unguided, and returns the scenario that is fitted to its loops."""
    scenario = run.folder / "fit/scenario.toml"
    if not (run.folder / "loops.xml").exists():
        unguided(run)
    if not scenario.exists():
        roads = {name: value for name, value in run.day.options.items() if name != "route-files"}
        rollway("calibrate", write_config(roads, run.folder / "roads.sumocfg"),
                "--readings", write_readings(run, 0), "--out", scenario.parent)
    return scenario


def scores(scenario: Path, runs: Sequence[Run]) -> str:
    """What `validate` says of each unguided run, taken as the same weekday of a later week."""
    tables = [rollway("validate", scenario, "--readings", write_readings(run, 7),
                      "--out", run.folder / "validation", "--hours", "07:00-08:00")
              for run in runs]
    return "\nThe fitted scenario against each seed's loops:\n\n```\n" + "".join(tables) + "```\n"
