#!/usr/bin/env python3
"""Reads, solves and converts each public network, and compares Lima's two forms.

usage: study.py [NAME...]
ROLLWAY_BUILD and ROLLWAY_DATA name the build and the public data.
"""

import csv
import heapq
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

ROLLWAY = Path(os.environ.get("ROLLWAY_BUILD", "build")).resolve() / "rollway"
DATA = Path(os.environ.get("ROLLWAY_DATA", "../shared")).resolve() / "data"
LIMA_TRIPS = f"demand.path={DATA}/gmns/Lima/demand.csv demand.ids=nodes"

# Each network's path, and the settings that it needs besides.
NETWORKS = {
    "anaheim": "tntp/Anaheim/Anaheim_net.tntp network.length_unit=ft "
               f"demand.path={DATA}/tntp/Anaheim/Anaheim_trips.tntp",
    "chicago": "tntp/Chicago-Sketch/ChicagoSketch_net.tntp network.length_unit=mi "
               f"demand.path={DATA}/tntp/Chicago-Sketch/ChicagoSketch_trips.tntp",
    "austin": "tntp/Austin-tapb-large/austin_closure_net.txt network.length_unit=ft "
              f"demand.path={DATA}/tntp/Austin-tapb-large/austin_trips.txt "
              "demand.duration=2h network.capacity_period=2h",
    "sioux-falls": "tntp/SiouxFalls/SiouxFalls_net.tntp "
                   f"demand.path={DATA}/tntp/SiouxFalls/SiouxFalls_trips.tntp",
    "gold-coast": "tntp/GoldCoast/Goldcoast_network_2016_01.tntp",
    "lima": f"gmns/Lima/GMNS network.length_unit=ft {LIMA_TRIPS}",
    "lima-dynasmart": f"dynasmart/Lima-DynusT {LIMA_TRIPS}",
    "arlington": "gmns/Arlington_Signals",
    "cambridge-junction": "gmns/Cambridge_Intersection network.length_unit=ft",
    "cambridge": "gmns/Cambridge_Multimodal_Network network.length_unit=m",
    "interchange": "gmns/Freeway_Interchange network.length_unit=ft",
    "asu-newer": "gmns-dialects/osm2gmns-ASU-newer "
                 f"demand.path={DATA}/gmns-dialects/osm2gmns-ASU-newer/demand.csv",
    "asu-old": "gmns-dialects/osm2gmns-ASU-old",
    "tucson": "gmns-dialects/dtalite-Tucson",
    "path4gmns": "gmns-dialects/path4gmns-Chicago_Sketch",
    "tempe": "osm/asu-tempe/asu.osm",
    "helsinki": "osm/helsinki/Helsinki.osm.pbf",
    "bologna": "sumo/bologna-joined/run.sumocfg",
}
# The sums of the trip tables, within and between zones.
TRIPS = {"anaheim": 104_694, "chicago": 1_260_907, "sioux-falls": 360_600, "lima": 32_041,
         "lima-dynasmart": 32_041, "asu-newer": 30_450, "tucson": 232_143, "path4gmns": 1_260_907,
         "bologna": 11_176, "austin": 1_312_456}
LARGE = 200_000  # Trips, from which a solve gets one iteration in place of five.

Row = dict[str, str]


def rollway(*words: object) -> str:
    done = subprocess.run([ROLLWAY, *map(str, words), "--threads", "1"], capture_output=True,
                          text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return done.stdout


def rows(path: Path) -> list[Row]:
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def fits(field: Any, text: str) -> bool:
    limits = field.get("constraints", {})
    if text == "":
        return not limits.get("required")
    allowed = [each["value"] if isinstance(each, dict) else each
               for each in field.get("categories", limits.get("enum", []))]
    if allowed and text not in map(str, allowed):
        return False
    if field["type"] in ("number", "integer"):
        number = int(text) if field["type"] == "integer" else float(text)
        return bool(limits.get("minimum", number) <= number <= limits.get("maximum", number))
    return field["type"] != "boolean" or text in ("0", "1")


def validate(folder: Path) -> None:
    """Holds the tables to the columns, types, limits and keys of the GMNS schemas."""
    for path in (DATA / "gmns/spec-0.96").glob("*.schema.json"):
        schema, name = json.loads(path.read_text()), path.name.split(".")[0]
        table = rows(folder / f"{name}.csv")
        for field in schema["fields"]:
            for text in {row[field["name"]] for row in table}:
                assert fits(field, text), (name, field["name"], text)
        if key := schema.get("primaryKey"):
            assert len({row[key] for row in table}) == len(table), (name, key)
        for foreign in schema.get("foreignKeys", []):
            if used := {row[foreign["fields"]] for row in table} - {""}:
                target = rows(folder / f"{foreign['reference']['resource'] or name}.csv")
                assert used <= {row[foreign["reference"]["fields"]] for row in target}, foreign


def solve(scenario: list[str], trips: int, out: Path) -> Any:
    rollway("assign", *scenario, "--out", out, "--set",
            f"solver.max_iterations={1 if trips >= LARGE else 5}")
    return json.loads((out / "summary.json").read_text())


def study(name: str, folder: Path) -> None:
    path, *settings = NETWORKS[name].split()
    (folder / "s.toml").write_text(f"[network]\npath = '{DATA / path}'\n")
    scenario = [str(folder / "s.toml"), *(f"--set={setting}" for setting in settings)]
    rollway("convert", *scenario, "--out", folder / name)
    validate(folder / name)
    converted = [str(folder / name / "scenario.toml")]
    remarks = {"warnings": 0, "assumptions": 0}
    before, after = (json.loads(rollway("check", *each, "--json")) | remarks
                     for each in (scenario, converted))
    assert before == after, (before, after)
    line = f"{name}: {before['links']} links, {before['signals']} signals"
    if before["trips"] > 0:
        first, second = (solve(each, before["trips"], folder / "run")
                         for each in (scenario, converted))
        change = second["vehicle_hours"] / first["vehicle_hours"] - 1
        vehicles = first["vehicles"]
        assert abs(change) <= 0.005, (name, change)
        assert (sum(vehicles[fate] for fate in ("arrived", "unroutable", "intrazonal"))
                == TRIPS.get(name, before["trips"])), (name, vehicles)
        line += (f", {vehicles}, {first['vehicle_hours']:.1f} veh-h, "
                 f"{change:+.4%} converted")
    print(line, flush=True)


def zone_times(folder: Path) -> dict[tuple[str, str], float]:
    """Free-flow seconds between one-node zones, by Dijkstra's search over the listed turns."""
    links = {row["link_id"]: row for row in rows(folder / "link.csv")}
    time = {key: 3.6 * float(row["length"]) / float(row["free_speed"])
            for key, row in links.items()}
    zones = {row["node_id"] for row in rows(folder / "node.csv") if row["zone_id"]}
    turns = defaultdict(list)
    for row in rows(folder / "movement.csv"):
        turns[row["ib_link_id"]].append(row["ob_link_id"])
    times: dict[tuple[str, str], float] = {}
    for zone in zones:
        queue = sorted((time[key], key) for key in links if links[key]["from_node_id"] == zone)
        done = set()
        while queue:
            seconds, link = heapq.heappop(queue)
            if link in done:
                continue
            done.add(link)
            if (end := links[link]["to_node_id"]) in zones and end != zone:
                times.setdefault((zone, end), seconds)
            for onto in turns[link]:
                heapq.heappush(queue, (seconds + time[onto], onto))
    return times


def compare(first: Path, second: Path) -> None:
    for table, key, columns in (
            ("link", "link_id", "length free_speed lanes capacity facility_type"),
            ("movement", "ib_link_id ob_link_id", "start_ib_lane end_ib_lane")):
        one, other = ({tuple(row[part] for part in key.split()): row
                       for row in rows(folder / f"{table}.csv")} for folder in (first, second))
        print(f"{table}s: {len(one.keys() & other.keys())} in both, "
              f"{len(one.keys() ^ other.keys())} in one only")
        for column in columns.split():
            differ = [each for each in one if each in other
                      and one[each][column] != other[each][column]]
            print(f"  {column} differs on {len(differ)}", *differ[:3])
    here, there = zone_times(first), zone_times(second)
    print(f"zone pairs: {len(here.keys() & there.keys())} in both, "
          f"{len(here.keys() ^ there.keys())} in one only; times differ by at most "
          f"{max(abs(here[pair] - there[pair]) for pair in here if pair in there):.3g} s")
    assert here == there


def main() -> None:
    if not DATA.exists():
        sys.exit(77)
    names = sys.argv[1:] or list(NETWORKS)
    with tempfile.TemporaryDirectory() as scratch:
        for name in names:
            study(name, Path(scratch))
        if {"lima", "lima-dynasmart"} <= set(names):
            compare(Path(scratch, "lima"), Path(scratch, "lima-dynasmart"))


if __name__ == "__main__":
    main()
