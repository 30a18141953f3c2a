"""One run of one policy, and what came of it."""

import json
import statistics
import subprocess
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from .centre import ROOT, serving, write_history
from .day import Day, StudyError, files, read_xml, run_sumo, write_config, write_xml

# Of SUMO's rerouting device: the period in seconds, and the steps that speeds are averaged over.
REACTIVE_SETTINGS = ((10, 20), (30, 120), (60, 180))


@dataclass(frozen=True)
class Outcome:
    """Times are mean seconds a trip, from the wished departure."""

    trips: int
    time: float
    guided_time: float
    other_time: float
    teleports: int


@dataclass(frozen=True)
class Run:
    day: Day
    folder: Path
    seed: int
    share: float
    block: str | None

    @property
    def guided(self) -> list[str]:
        return self.day.guided(self.seed, self.share)

    def outcome(self) -> Outcome | None:
        """None until the run has been made to its end."""
        path = self.folder / "outcome.json"
        return Outcome(**json.loads(path.read_text())) if path.exists() else None

    def configure(self, more: dict[str, str], *additional: Path) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        options = {**self.day.options, **more, "seed": str(self.seed),
                   "tripinfo-output": "tripinfo.xml", "statistic-output": "statistics.xml"}
        if self.block:
            additional += (self.day.speed_sign(self.block, self.folder / "block.add.xml"),)
        if paths := [*files(options, "additional-files"), *additional]:
            options["additional-files"] = ",".join(map(str, paths))
        return write_config(options, self.folder / "run.sumocfg")

    def conclude(self) -> Outcome:
        times = {trip.attrib["id"]:
                 float(trip.attrib["duration"]) + float(trip.attrib["departDelay"])
                 for trip in read_xml(self.folder / "tripinfo.xml").iter("tripinfo")}
        guided = set(self.guided)
        teleports = next(read_xml(self.folder / "statistics.xml").iter("teleports"))
        outcome = Outcome(
            len(times), statistics.fmean(times.values()),
            statistics.fmean([time for name, time in times.items() if name in guided] or [0]),
            statistics.fmean([time for name, time in times.items() if name not in guided] or [0]),
            int(teleports.attrib["total"]))
        draft = self.folder / "outcome.draft"
        draft.write_text(json.dumps(asdict(outcome)))
        draft.replace(self.folder / "outcome.json")
        return outcome


def unguided(run: Run) -> None:
    """It leaves what the scenario's loops counted, minute by minute, in loops.xml, and when each
    vehicle left each edge in exits.xml."""
    run.folder.mkdir(parents=True, exist_ok=True)
    loops = ET.Element("additional")
    for number, loop in enumerate(run.day.loops()):
        ET.SubElement(loops, "inductionLoop", id=f"{number}@{loop.attrib['lane']}", period="60",
                      lane=loop.attrib["lane"], pos=loop.attrib["pos"], friendlyPos="true",
                      file="loops.xml")
    exits = {"vehroute-output": "exits.xml", "vehroute-output.exit-times": "true",
             "vehroute-output.internal": "true"}
    run_sumo("-c", run.configure(exits, write_xml(loops, run.folder / "loops.add.xml")))


def reactive(run: Run, period: int, steps: int) -> None:
    run_sumo("-c", run.configure({"device.rerouting.explicit": ",".join(run.guided),
                                  "device.rerouting.period": str(period),
                                  "device.rerouting.adaptation-steps": str(steps)}))


def rollway(run: Run, user_class: str, counts: bool, settings: Sequence[str],
            fitted: Path | None = None) -> None:
    """It leaves the gateway's summary in gateway.json. A fitted scenario replaces the history."""
    config = run.configure({})
    guided = run.folder / "guided.txt"
    guided.write_text("\n".join(run.guided))
    history = fitted or write_history(run.day, run.seed, 1, run.folder)
    classes = (f"classes.{user_class}={run.share}", f"classes.ps={1 - run.share}")
    with serving(history, (*classes, f"seed={run.seed}", *settings)) as server:
        done = subprocess.run(
            [ROOT / "deploy/sumo/gateway", config, "--server", server, "--guided", guided,
             "--class", user_class, *([] if counts else ["--no-counts"]),
             "--", "--xml-validation", "never"],
            text=True, capture_output=True, check=False)
    if done.returncode != 0:
        raise StudyError(f"the gateway failed: {done.stderr[-2000:].strip()}")
    (run.folder / "gateway.json").write_text(done.stdout.splitlines()[-1])
