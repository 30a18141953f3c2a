"""`rollway validate`, and the demo's readings, run as a user runs them."""

import csv
import gzip
import json
import os
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path
from typing import Any

ROLLWAY = Path(os.environ.get("ROLLWAY_BUILD", "build")).resolve() / "rollway"

# Two links of a minute each, with 1,200 veh/h all through a workday and 400 on a Sunday.
FILES = {
    "town.toml": "[network]\npath = 'net'\n[[day]]\ntype = 'workday'\ndemand = 'workday.csv'\n"
                 "[[day]]\ntype = 'sunday'\ndemand = 'sunday.csv'\n",
    "net/config.csv": "long_length,speed\nkm,kph\n",
    "net/node.csv": "node_id,zone_id\nA,west\nB,\nC,east\n",
    "net/link.csv": "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n"
                    "in,A,B,1,60,2,1800\n=out,B,C,1,60,2,1800\n",
    "workday.csv": "o_zone_id,d_zone_id,volume,start_s,end_s\nwest,east,28800,0,86400\n",
    "sunday.csv": "o_zone_id,d_zone_id,volume,start_s,end_s\nwest,east,9600,0,86400\n",
}


def readings(date: str, flows: dict[str, int], seconds: int = 62) -> str:
    """From 06:00 to 10:00, with counts that swing about each link's hourly flow."""
    def clock(quarter: int) -> str:
        return f"{date} {quarter // 4:02}:{quarter % 4 * 15:02}"

    return "link_id,start,end,vehicles,travel_time_s\n" + "".join(
        f"{link},{clock(q)},{clock(q + 1)},{flow // 4 + (-5, 5)[q % 2]},{seconds}\n"
        for link, flow in flows.items() for q in range(24, 40))


class CommandTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def rollway(self, words: str, status: int = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([ROLLWAY, *words.split()], cwd=self.folder, capture_output=True,
                              text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def validate(self, words: str) -> Any:
        self.printed = self.rollway(f"validate {words} --out out").stdout
        return json.loads((self.folder / "out/summary.json").read_text())


class TownTest(CommandTest):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "net").mkdir()
        days = {"tue.csv": readings("2026-03-03", {"in": 1200, "=out": 1200}),
                "wed.csv": readings("2026-03-04", {"in": 1200, "=out": 1600}),
                "sun.csv": readings("2026-03-08", {"in": 400, "=out": 400}, seconds=75)}
        for name, text in (FILES | days).items():
            (self.folder / name).write_text(text)


class LiveTest(TownTest):
    def scores(self, of: Any) -> dict[tuple[int, bool], Any]:
        return {(each["ahead_minutes"], each["withheld"]): each for each in of["scores"]}

    def test_predictions_stand_beside_the_baselines_by_horizon_and_day(self) -> None:
        summary = self.validate("town.toml --live --readings tue.csv sun.csv --hours 07:30-10:00 "
                                "--set calibration.days=['2026-03-03']")
        self.assertEqual([(day["date"], day["seen"]) for day in summary["days"]],
                         [("2026-03-03", True), ("2026-03-08", False)])
        self.assertEqual(summary["scores"], summary["days"][1]["scores"])
        self.assertIn("The fit has seen 1 of these 2 days.", self.printed)
        sunday = self.scores(summary)
        # A plan of 30 minutes has no flows an hour ahead.
        self.assertEqual([(each["counts"], each["times"]) for each in sunday.values()],
                         [(20, 20), (20, 20), (0, 20)])
        for (minutes, _), each in sunday.items():
            self.assertAlmostEqual(each["usual_day"]["time_error"], 0.2, delta=0.003)
            self.assertAlmostEqual(each["scaled_day"]["time_error"],
                                   1 - 0.8 * 1.25 ** 0.5 ** (minutes / 60), delta=0.003)
            self.assertLess(each["prediction"]["time_error"], 0.2)
        self.assertAlmostEqual(sunday[30, False]["usual_day"]["rmsn"], 0.05, delta=0.003)
        self.assertEqual(summary["suspected_incidents"], {"count": 0, "per_day": 0, "list": []})
        self.assertIn("30 min, heard", (self.folder / "out/report.html").read_text())
        self.assertIn("\n'=out,30,0,10,10,", (self.folder / "out/links.csv").read_text())

    def test_the_prediction_hears_nothing_of_withheld_links(self) -> None:
        words = "town.toml --live --withhold 0.5 --set seed=2 --readings odd.csv"
        (self.folder / "odd.csv").write_text(readings("2026-03-03", {"in": 1600}, seconds=120))
        withheld = self.scores(self.validate(words))
        self.assertEqual(list(withheld), [(15, True), (30, True), (60, True)])
        for estimate in ("prediction", "usual_day", "scaled_day"):
            self.assertAlmostEqual(withheld[30, True][estimate]["rmsn"], 0.25, delta=0.005)
            self.assertAlmostEqual(withheld[30, True][estimate]["time_error"], 0.5, delta=0.005)

    def test_the_result_is_the_same_on_any_number_of_threads(self) -> None:
        words = "town.toml --live --readings tue.csv wed.csv sun.csv --threads"
        self.assertEqual(self.validate(f"{words} 1"), self.validate(f"{words} 3"))

    def test_what_cannot_be_played_is_named(self) -> None:
        def error(words: str) -> str:
            return self.rollway(f"validate town.toml --out out {words}", 2).stderr

        (self.folder / "lost.csv").write_text(readings("2026-03-03", {"far": 1200}))
        self.assertIn('lost.csv:2: link "far" is not in', error("--live --readings lost.csv"))
        summary = self.validate("town.toml --live --readings lost.csv tue.csv")
        self.assertIn("refuse 16 of the 48 rows", summary["warnings"][0])
        self.assertIn("nothing could be scored", error("--live --readings tue.csv --hours 12-13"))
        self.assertIn("no usable reading from",
                      error("--live --readings tue.csv --from 2026-04-01"))
        self.assertIn("--withhold needs --live", error("--readings tue.csv --withhold 0.2"))


class ValidateTest(TownTest):
    def test_each_type_of_day_is_scored_against_its_mean(self) -> None:
        summary = self.validate("town.toml --readings tue.csv wed.csv --readings sun.csv")
        workday, sunday = (day["scores"] for day in summary["mean_days"])
        # The mean of "=out" is 1,400, against which 1,200 has a GEH of 5.5.
        self.assertEqual((workday["counted_link_hours"], workday["geh_under_5"]), (8, 0.5))
        self.assertAlmostEqual(workday["count_bias"], -200 / 2600, delta=0.001)
        self.assertEqual((workday["times_within_15"], sunday["times_within_15"]), (1, 0))
        self.assertAlmostEqual(sunday["time_bias"], -0.2, delta=0.002)
        self.assertEqual([day["scores"]["geh_under_5"] for day in summary["single_days"]],
                         [1, 0.5, 1])
        self.assertIn("Result: fail", self.printed)
        with (self.folder / "out/links.csv").open(newline="") as file:
            row = [row for row in csv.DictReader(file) if row["link_id"] == "'=out"][0]
        self.assertEqual((row["hour"], float(row["measured_vph"])), ("6", 1400))
        self.assertAlmostEqual(float(row["geh"]), 5.55, delta=0.05)

    def test_dates_and_hours_choose_what_is_scored(self) -> None:
        summary = self.validate("town.toml --readings tue.csv wed.csv sun.csv --from 2026-03-03 "
                                "--to 2026-03-03 --hours 07:00-09:00")
        self.assertEqual([day["scores"]["counted_link_hours"] for day in summary["mean_days"]], [4])
        self.assertTrue(summary["pass"])

    def test_what_the_fit_has_seen_is_told_apart_also_after_convert(self) -> None:
        (self.folder / "seen.csv").write_text("link_id\nin\n")
        (self.folder / "town.toml").write_text(
            FILES["town.toml"] + "[calibration]\ndays = [2026-03-03]\nlinks = 'seen.csv'\n")
        self.rollway("convert town.toml --out copy")
        for scenario in ("town.toml", "copy/scenario.toml"):
            unseen, seen = self.validate(f"{scenario} --readings tue.csv wed.csv")["mean_days"]
            self.assertEqual((unseen["dates"], seen["dates"]), (["2026-03-04"], ["2026-03-03"]))
            self.assertEqual([unseen[key]["pass"] for key in ("seen_links", "unseen_links")],
                             [True, False])
        self.assertTrue(self.validate("town.toml --readings tue.csv")["seen"])
        self.assertIn("has seen all of these days", self.printed)

    def test_it_replaces_no_input(self) -> None:
        text = (self.folder / "tue.csv").read_text()
        (self.folder / "links.csv").write_text(text)
        self.rollway("validate town.toml --readings links.csv --out .", status=2)
        self.assertEqual((self.folder / "links.csv").read_text(), text)

    def test_bad_input_exits_2_with_the_cause(self) -> None:
        (self.folder / "map.toml").write_text("[network]\npath = 'net'\n")
        for words, cause in (("town.toml --hours 6", "--hours"),
                             ("town.toml --from soon", "--from"),
                             ("town.toml --from 2026-03-04 --to 2026-03-03", "after --to"),
                             ("town.toml --from 2027-01-01", "chosen dates"),
                             ("town.toml --hours 12-14", "nothing to score"),
                             ("town.toml --set calibration.days=often", "calibration.days"),
                             ("map.toml", "has no demand")):
            with self.subTest(words):
                done = self.rollway(f"validate {words} --readings tue.csv --out out", status=2)
                self.assertIn(cause, done.stderr)
                self.assertFalse((self.folder / "out/summary.json").exists())


class DemoReadingsTest(CommandTest):
    def test_they_repeat_exactly_at_any_size_and_on_any_threads(self) -> None:
        self.rollway("demo --write one --threads 1")
        self.rollway("demo --write four --size 4 --threads 3")
        for name in ("detectors.csv", "readings-weeks-1-2.csv.gz", "readings-week-3.csv.gz"):
            self.assertEqual((self.folder / "one" / name).read_bytes(),
                             (self.folder / "four" / name).read_bytes())

    def test_they_have_a_holiday_a_faulty_detector_and_a_queue(self) -> None:
        self.rollway("demo --write .")
        totals: Counter[str] = Counter()
        with gzip.open(self.folder / "readings-weeks-1-2.csv.gz", "rt") as file:
            for _, start, _, vehicles, _ in list(csv.reader(file))[1:]:
                totals[start[5:10]] += int(vehicles)
        self.assertEqual(len(set(totals.values())), 14)
        self.assertLess(totals["02-16"], 0.7 * totals["02-09"])

        summary = self.validate("scenario.toml --readings readings-weeks-1-2.csv.gz")
        self.assertEqual({(each["link_id"], each["cause"]) for each in summary["excluded"]},
                         {("f1-e-2-on", "stuck")})
        self.assertEqual(summary["warnings"], [])
        self.assertIn("f1-e-5", [queue["link_id"] for queue in
                                 summary["mean_days"][0]["bottlenecks"] if "measured" in queue])


if __name__ == "__main__":
    unittest.main()
