"""Published WZDx, Open511 and DATEX II feeds, on two-way test roads laid 8 m beside each event."""

import json
import math
import os
import re
import sys
import unittest
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

from daemon_harness import DaemonTest, rollway

SAMPLES = Path(os.environ.get("ROLLWAY_DATA", "../shared")) / "data/incidents"
ZONE = ZoneInfo("America/Vancouver")
DEGREE = 111_000  # Metres.
COMPASS = {"northbound": 1j, "eastbound": 1, "southbound": -1j, "westbound": -1}
# Highway Capacity Manual 2010, by lanes and lanes blocked.
FREEWAY = {(2, 1): 0.35, (2, 2): 0.0, (3, 1): 0.49, (3, 2): 0.17, (4, 1): 0.58, (4, 2): 0.25,
           (5, 1): 0.65, (6, 2): 0.50}
Periods = list[tuple[datetime, datetime | None]]


@dataclass
class Case:
    """An event, its road, and the share of capacity due along its line and against it."""

    event: Any
    line: list[complex]
    along: float
    against: float
    periods: Periods
    lanes: int = 2
    freeway: bool = False
    speed: float | None = None

    def near(self, other: "Case") -> bool:
        return all(min(map(part, a.line)) < max(map(part, b.line)) + 0.01
                   for part in (lambda p: p.real, lambda p: p.imag)
                   for a, b in ((self, other), (other, self)))


def line_of(geometry: Any, heading: complex = 1) -> list[complex]:
    """A spot, or a line of under 10 m, gets 100 m of road."""
    positions = geometry["coordinates"]
    points = [complex(*p) for p in ([positions] if geometry["type"] == "Point" else positions)]
    line = [p for p, before in zip(points, [None, *points]) if p != before]
    if max(abs(point - line[0]) for point in line) * DEGREE >= 10:
        return line
    return [line[0] + heading * way * 50 / DEGREE for way in (-1, 1)]


def wzdx_case(event: Any) -> Case:
    details = event["properties"]
    core, impact = details["core_details"], details.get("vehicle_impact", "")
    sign = COMPASS[core["direction"]]
    line = line_of(event["geometry"], sign)
    # The mileposts, which rise to the north and the east, say where the line's points lead.
    run = line[-1] - line[0]
    run = complex(run.real * math.cos(math.radians(line[0].imag)), run.imag)
    cosine = (run / sign).real / abs(run)
    rise = details.get("ending_milepost", 0) - details.get("beginning_milepost", 0)
    spot = line != line_of(event["geometry"], -sign)
    forward = spot or (rise * (sign.real + sign.imag) > 0 if rise else cosine > 0)

    listed = details.get("lanes", [])
    lanes = [lane["status"] for lane in listed if lane["type"] == "general"]
    if lanes and set(lanes) == {"closed"}:
        lanes += [lane["status"] for lane in listed if lane["type"].startswith("exit-")]
    freeway = core["road_names"][0].startswith("I-")
    closed = lanes.count("closed") if listed else int(impact.startswith("some"))
    count = len(lanes) or 2
    if impact == "alternating-one-way" and freeway:
        count, closed = max(count, 2), max(closed, 1)
    if impact == "all-lanes-closed":
        share = 0.0
    elif impact == "alternating-one-way" and not freeway:
        share = 0.4 / count
    else:
        share = FREEWAY[count, closed] if freeway and closed else 1 - closed / count
    period = (datetime.fromisoformat(details["start_date"]),
              datetime.fromisoformat(details["end_date"]))
    return Case(event, line, share if forward else math.nan, math.nan if forward else share,
                [period], count, freeway, details.get("reduced_speed_limit_kph"))


def daily(first: date, last: date, start: int, end: int) -> Periods:
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [(datetime.combine(day, time(start), ZONE), datetime.combine(day, time(end), ZONE))
            for day in days]


def drivebc_case(event: Any) -> Case:
    # From each description, for a road of two lanes each way.
    share = {"28386": 0, "46014": 1, "53145": 0.2, "52791": 0.5, "52446": 0.2}[event["id"][-5:]]
    start, end = event["schedule"]["intervals"][0].split("/")
    periods = [(datetime.fromisoformat(start), datetime.fromisoformat(end) if end else None)]
    if "recurring_schedules" in event["schedule"]:
        periods = daily(date(2023, 6, 5), date(2023, 7, 28), 9, 15)
    return Case(event, line_of(event["geography"]), share, share, periods)


class FeedSamplesTest(DaemonTest):
    def lay_roads(self, cases: list[Case]) -> None:
        """Each road is link N.1 along its event, between N.0 and N.2, which lead on for 300 m."""
        nodes = ["node_id,x_coord,y_coord,zone_id"]
        links = ["link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,"
                 "facility_type,geometry"]
        for n, case in enumerate(cases):
            run = case.line[-1] - case.line[0]
            line = [point + 8j / DEGREE * run / abs(run) for point in case.line]
            before, after = (end + (end - inner) / abs(end - inner) * 300 / DEGREE
                             for end, inner in ((line[0], line[1]), (line[-1], line[-2])))
            for i, point in enumerate((before, line[0], line[-1], after)):
                nodes.append(f"{n}.{i}n,{point.real},{point.imag},{n}.{i}z")
            for i, piece in enumerate(([before, line[0]], line, [line[-1], after])):
                metres = DEGREE * sum(abs(a - b) for a, b in zip(piece, piece[1:]))
                shape = ", ".join(f"{point.real} {point.imag}" for point in piece)
                links.append(f"L{n}.{i},{n}.{i}n,{n}.{i + 1}n,0,{metres},100,1800,{case.lanes},"
                             f'{"freeway" if case.freeway else "arterial"},"LINESTRING ({shape})"')
        (self.folder / "node.csv").write_text("\n".join(nodes))
        (self.folder / "link.csv").write_text("\n".join(links))
        self.town.write_text(f'timezone = "{ZONE.key}"\n[network]\npath = "."\n'
                             'length_unit = "m"\nspeed_unit = "kph"\n')

    def dry_run(self, feed: Path) -> Any:
        done = rollway("incident", "import", feed, "--scenario", self.town, "--dry-run", "--json")
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout)["events"]

    def assert_placed(self, case: Case, road: int, placed: Any) -> None:
        due = {f"L{road}.1": case.along, f"L{road}.1:r": case.against}
        self.assertEqual({link: round(effect["remaining_capacity"], 3)
                          for effect in placed["effects"] for link in effect["link_ids"]},
                         {link: round(share, 3) for link, share in due.items()
                          if not math.isnan(share)}, placed["reason"])
        self.assertAlmostEqual(placed["effects"][0].get("speed_kph", 0), case.speed or 0)
        self.assertEqual([(datetime.fromisoformat(period["start"]),
                           datetime.fromisoformat(period["end"]) if "end" in period else None)
                          for period in placed["periods"]], case.periods)

    def check(self, sample: Path, key: str, cases: list[Case]) -> None:
        self.lay_roads(cases[:1])
        outcomes = [event["outcome"] for event in self.dry_run(sample)]
        self.assertEqual(len(outcomes), len(cases))
        self.assertNotIn("EVENT_OUTCOME_UNREADABLE", outcomes)
        layers: list[list[Case]] = []  # Roads of one layer keep clear of each other.
        for case in cases:
            if all(any(map(case.near, layer)) for layer in layers):
                layers.append([])
            next(layer for layer in layers if not any(map(case.near, layer))).append(case)
        for layer in layers:
            self.lay_roads(layer)
            part = self.folder / "part.json"
            part.write_text(json.dumps({key: [case.event for case in layer]}))
            for road, (case, placed) in enumerate(zip(layer, self.dry_run(part), strict=True)):
                with self.subTest(sample=sample.name, event=case.event["id"]):
                    self.assert_placed(case, road, placed)
        print(f"{sample.name}: {len(cases)} events")

    def test_wzdx(self) -> None:
        samples = [*SAMPLES.glob("wzdx-examples/*/*.geojson"),
                   *SAMPLES.glob("wzdx-colorado/*/*.json")]
        self.assertEqual(len(samples), 11)
        for sample in samples:
            events = json.loads(sample.read_text())["features"]
            self.check(sample, "features", [wzdx_case(event) for event in events])

    def test_drivebc(self) -> None:
        samples = list(SAMPLES.glob("open511-drivebc/*.json"))
        self.assertEqual(len(samples), 3)
        for sample in samples:
            events = json.loads(sample.read_text())["events"]
            self.check(sample, "events", [drivebc_case(event) for event in events])

    def test_open511_examples(self) -> None:
        folder = SAMPLES / "open511-spec-examples"
        event = json.loads((folder / "event.json").read_text())["events"][0]
        september = (daily(date(2014, 9, 1), date(2014, 9, 14), 12, 15)
                     + daily(date(2014, 9, 15), date(2014, 9, 15), 9, 13)
                     + daily(date(2014, 9, 17), date(2014, 9, 30), 12, 15))
        june = [period for period in daily(date(2014, 6, 1), date(2014, 6, 30), 9, 17)
                if period[0].weekday() < 5 and period[0].day != 24]
        nights: Periods = [(datetime(2014, 6, day, 17, tzinfo=ZONE),
                            datetime(2014, 6, day + 1, 6, tzinfo=ZONE)) for day in (25, 26)]
        schedules: dict[str, Periods] = {"": september, "ex1": june,
                                         "ex2": [(nights[0][0], None)], "ex3": nights}
        # The line's end lies north-north-west of its start, so it runs west: that way is closed.
        case = Case(event, line_of(event["geography"]), 0, 0.5, [])
        self.lay_roads([case])
        for form, schedule in (("json", r'"schedule": \{.*?\n {12}\}'),
                               ("xml", r"<schedule>.*</schedule>")):
            for name, case.periods in schedules.items():
                text = (folder / f"event.{form}").read_text()
                if name:
                    part = (folder / "nusched" / f"{name}.{form}").read_text()
                    text = re.sub(schedule, part, text, flags=re.S)
                (self.folder / "feed").write_text(text)
                placed = self.dry_run(self.folder / "feed")[0]
                with self.subTest(form=form, schedule=name):
                    self.assertAlmostEqual(placed["effects"][0].pop("speed_kph", 0), 35)
                    self.assert_placed(case, 0, placed)

    def effects(self, capture: str) -> dict[str, Any]:
        """By record: its links with their share and speed, or else the reason why it has none."""
        return {event["id"]: [(link, round(effect.get("remaining_capacity", 0), 2),
                               round(effect.get("speed_kph", 0)))
                              for effect in event["effects"] for link in effect["link_ids"]]
                if event["outcome"] == "EVENT_OUTCOME_MATCHED" else event["reason"]
                for event in self.dry_run(SAMPLES / "datex2-captures" / capture)}

    def test_netherlands(self) -> None:
        capture = "netherlands-situations-v3.xml"
        records = {record.attrib["id"]: record for record in ElementTree.parse(
            SAMPLES / "datex2-captures" / capture).findall(".//{*}situationRecord")}

        def road(name: str, path: str = "{*}locationReference", freeway: bool = True) -> Case:
            text = records[f"RWS01_{name}_D2_WWA"].findtext(path + "//{*}posList", "")
            numbers = [float(word) for word in text.split()]
            return Case(None, [complex(x, y) for y, x in zip(numbers[::2], numbers[1::2])], 0, 0,
                        [], freeway=freeway)

        def named() -> dict[str, Any]:
            return {name.removeprefix("RWS01_").removesuffix("_D2_WWA"): effect
                    for name, effect in self.effects(capture).items()}

        self.lay_roads([road("M1162215_CLOSED_LANES"), road("M1168188_CLOSED_LANES"),
                        road("M1168188_JUNCTION_CLOSURE_2", freeway=False)])
        effects = named()
        matched = {name: links for name, links in effects.items() if isinstance(links, list)}
        self.assertEqual(matched,
                         {"M1162215_SPEED_MANAGEMENT": [("L0.1", 1, 70)],
                          "M1162215_CLOSED_LANES": [("L0.1", FREEWAY[2, 1], 0)],
                          "M1168188_SPEED_MANAGEMENT": [("L1.1", 1, 70)],
                          "M1168188_CLOSED_LANES": [("L1.1", FREEWAY[2, 1], 0)],
                          "M1168188_JUNCTION_CLOSURE_2": [("L2.1", 0, 0)]})
        self.assertIn("only some vehicles", effects["M1168188_NARROW_LANES"])
        self.assertIn("only ALERT-C codes", effects["M1168188_JUNCTION_CLOSURE_1"])
        for detour in ("M1168188_REROUTING_1", "M1168188_REROUTING_2"):
            route = road(detour, "{*}alternativeRoute")
            route.line = route.line[:30]  # Further on, each comes back along itself.
            self.lay_roads([route])
            self.assertEqual(named()[detour], "it is a detour")

    def test_france(self) -> None:
        point = {"type": "Point", "coordinates": [2.3988867, 48.821583]}
        for heading, westbound in ((-1, "L0.1"), (1, "L0.1:r")):
            self.lay_roads([Case(None, line_of(point, heading), 0, 0, [], lanes=5, freeway=True)])
            self.assertEqual(self.effects("france-events-v2.xml"),
                             {"260724-000456-1": [(westbound, FREEWAY[5, 1], 0)]})

    def test_finland(self) -> None:
        reasons = self.effects("finland-roadworks-v2.xml").values()
        self.assertEqual(["only ALERT-C codes" in reason for reason in reasons], [True] * 3)


if __name__ == "__main__":
    if not SAMPLES.exists():
        sys.exit(77)
    unittest.main()
