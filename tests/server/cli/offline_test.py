"""`rollway check` and `rollway assign`, run as a user runs them."""

import csv
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

ROLLWAY = Path(os.environ.get("ROLLWAY_BUILD", "build")).resolve() / "rollway"
CLASSES = ("so", "ue", "br", "ps")

# Two ways from A to C: 2 min through a bottleneck of 1,800 veh/h, or 10 min around it.
FILES = {
    "town.toml": "[network]\npath = 'net'\n[demand]\npath = 'demand.csv'\n",
    "net/config.csv": "long_length,speed\nkm,kph\n",
    "net/node.csv": "node_id,zone_id\nA,west\nB,\nC,east\n",
    "net/link.csv": "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n"
                    "in,A,B,1,60,4,1800\nnarrow,B,C,1,60,1,1800\nring,A,C,10,60,4,1800\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\nwest,east,3000\neast,west,7\nwest,west,5\n",
    "paths.csv": "links\nin;narrow\n",
}


class OfflineTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "net").mkdir()
        for name, text in FILES.items():
            (self.folder / name).write_text(text)

    def rollway(self, *words: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([ROLLWAY, *words], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def assign(self, *settings: str) -> Any:
        self.rollway("assign", "town.toml", "--out", "out", "--trips",
                     *(word for setting in settings for word in ("--set", setting)))
        return json.loads((self.folder / "out/summary.json").read_text())

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.folder / "out" / name).open(newline="") as file:
            return list(csv.DictReader(file))

    def test_a_policy_that_solves_nothing_has_no_gap(self) -> None:
        done = self.rollway("replay", "town.toml", "--out", "out", "--policy", "reactive")
        summary = json.loads((self.folder / "out/summary.json").read_text())
        self.assertNotIn("gap", summary)
        self.assertEqual(list(summary["seconds"]), ["read", "total"])
        self.assertNotIn("gap", done.stdout)

    def test_a_class_without_drivers_has_no_gap_and_no_mean(self) -> None:
        for command in (["assign"], ["replay"], ["replay", "--policy", "fixed"]):
            for only, gaps in (("so", ["so"]), ("ue", ["ue"]), ("br", [])):
                with self.subTest(command=command, only=only):
                    done = self.rollway(
                        *command, "town.toml", "--out", "out", "--set", "solver.max_iterations=2",
                        *(f"--set=classes.{name}={int(name == only)}" for name in CLASSES))
                    summary = json.loads((self.folder / "out/summary.json").read_text())
                    for solved in (summary, *summary.get("stages", [])[:1]):
                        self.assertEqual([c for c in CLASSES if c in solved.get("gap", {})], gaps)
                    row = self.table("iterations.csv")[0]
                    self.assertEqual([c for c in ("so", "ue") if row[f"gap_{c}"]], gaps)
                    by_class = summary["by_class"]
                    self.assertEqual([c for c in CLASSES if "mean_trip_s" in by_class[c]], [only])
                    self.assertEqual("UE gap" in done.stdout + done.stderr, only == "ue")

    def test_a_run_without_trips_has_no_mean(self) -> None:
        (self.folder / "demand.csv").write_text("o_zone_id,d_zone_id,volume\neast,west,7\n")
        self.assertFalse(self.assign().keys() & {"gap", "mean_trip_s"})

    def test_check_prints_only_json_to_standard_output(self) -> None:
        done = self.rollway("check", "town.toml", "--json")
        report = json.loads(done.stdout)
        expected = {"nodes": 3, "links": 3, "zones": 2, "trips": 3012, "unroutable_trips": 7,
                    "length_km": 12, "signals": 0}
        self.assertEqual({key: report[key] for key in expected}, expected)
        self.assertEqual(len(report["warnings"]), 1)
        self.assertIn(report["warnings"][0], done.stderr)

    def test_assign_accounts_for_every_vehicle(self) -> None:
        summary = self.assign()
        self.assertEqual(summary["vehicles"], {"demanded": 3012, "loaded": 3000, "arrived": 3000,
                                               "unfinished": 0, "unroutable": 7, "intrazonal": 5})
        trips = self.table("trips.csv")
        seconds = sum(float(trip["arrive_s"]) - float(trip["depart_s"]) for trip in trips)
        self.assertAlmostEqual(summary["vehicle_hours"], seconds / 3600, delta=0.01)
        self.assertEqual({trip["links"] for trip in trips}, {"in;narrow", "ring"})
        self.assertEqual(sum(int(row["left"]) for row in self.table("links.csv")),
                         sum(len(trip["exit_s"].split(";")) for trip in trips))
        self.assertEqual(len(self.table("iterations.csv")), summary["iterations"])

    def test_ps_drivers_keep_the_path_of_their_file(self) -> None:
        summary = self.assign("classes.ps=1", "ps.paths=paths.csv")
        # 100 h of driving, and a queue that grows to 1,200 in an hour and clears in 40 min more.
        self.assertAlmostEqual(summary["vehicle_hours"], 100 + 1000, delta=11)

    def test_assign_knows_of_incidents_in_advance(self) -> None:
        self.assign("classes.ue=1", "incident.shut.links=narrow",
                    "incident.shut.remaining_capacity=0")
        self.assertEqual({trip["links"] for trip in self.table("trips.csv")}, {"ring"})

    def test_assign_takes_a_scenario_without_demand(self) -> None:
        self.assertEqual(self.assign("demand.scale=0")["vehicles"]["demanded"], 0)

    def test_trips_are_the_same_on_any_number_of_threads(self) -> None:
        files = set()
        for threads in "124":
            self.rollway("assign", "town.toml", "--out", "out", "--trips", "--threads", threads)
            files.add((self.folder / "out/trips.csv").read_bytes())
        self.assertEqual(len(files), 1)

    def test_bad_input_exits_2_with_file_line_and_cause(self) -> None:
        (self.folder / "demand.csv").write_text("o_zone_id,d_zone_id,volume\nwest,east,many\n")
        for command in (["check"], ["assign", "--out", "out"]):
            done = self.rollway(*command, "town.toml", status=2)
            self.assertEqual(done.stderr, 'rollway: demand.csv:2: volume "many" is not a number\n')
            self.assertEqual(done.stdout, "")
        self.assertFalse((self.folder / "out").exists())

    def test_bad_arguments_exit_2(self) -> None:
        for words in ("", "asign", "check none.toml", "check net", "assign town.toml",
                      "check town.toml --threads -1", "check town.toml --set roll=1m"):
            with self.subTest(words):
                self.assertTrue(self.rollway(*words.split(), status=2).stderr)

    def test_a_folder_that_cannot_be_made_exits_1_before_the_solve(self) -> None:
        done = self.rollway("assign", "town.toml", "--out", "demand.csv/out", status=1)
        self.assertIn("cannot make the folder demand.csv/out", done.stderr)
        self.assertNotIn("iteration", done.stderr)


if __name__ == "__main__":
    unittest.main()
