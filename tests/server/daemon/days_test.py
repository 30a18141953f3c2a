"""Demand by type of day, over a weekend on which the clocks change and a holiday after it."""

import csv
import json
import unittest
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from daemon_harness import NORTH, SOUTH, Daemon, DaemonTest, pb, rollway

FRIDAY, SATURDAY, SUNDAY, HOLIDAY, TUESDAY = range(6, 11)  # Of March 2026.
TRIPS = {"workday": 2400, "saturday": 600, "sunday": 120}  # From 08:00 to 09:00.
PATHS = {"workday": NORTH, "saturday": NORTH, "sunday": SOUTH}
TYPES = {FRIDAY: "workday", SATURDAY: "saturday", SUNDAY: "sunday", HOLIDAY: "sunday",
         TUESDAY: "workday"}
HOURLY = ("--set", "horizon.roll=1h", "--set", "horizon.stage=1h")


def moment(day: int, hour: int, minute: int = 0) -> dict[str, int]:
    local = datetime(2026, 3, day, hour, minute, tzinfo=ZoneInfo("America/Los_Angeles"))
    return {"seconds": int(local.timestamp())}


def advance_to(daemon: Daemon, day: int, hour: int) -> None:
    daemon.advance(moment(day, hour)["seconds"] - daemon.call("GetStatus").now.seconds)


class DaysTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        text = ('start = 2026-03-05\ntimezone = "America/Los_Angeles"\nclasses.ps = 1\n'
                'forecast.holidays = [2026-03-09]\n'
                'network = {path = ".", length_unit = "km", speed_unit = "kph"}\n')
        for name, trips in TRIPS.items():
            (self.folder / f"{name}.csv").write_text(
                f"o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,{trips},28800,32400\n")
            (self.folder / f"{name}-paths.csv").write_text(
                f"links,start_s,end_s\n{';'.join(PATHS[name])},28800,32400\n")
            text += (f'[[day]]\ntype = "{name}"\ndemand = "{name}.csv"\n'
                     f'paths = "{name}-paths.csv"\n')
        self.town.write_text(text)

    def trips(self, *command: Any) -> list[dict[str, str]]:
        done = rollway(*command, self.town, "--out", self.folder / "out", "--trips", *HOURLY)
        self.assertEqual(done.returncode, 0, done.stderr)
        with (self.folder / "out/trips.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    def assert_answers(self, daemon: Daemon, day: int) -> None:
        """For a departure at 08:10, when a workday's queue on CD has grown for ten minutes."""
        trip = {"origin": "A", "destination": "F", "depart": moment(day, 8, 10)}
        habit, = daemon.call("GetPathSet", user_class=pb.USER_CLASS_PS, **trip).paths
        self.assertEqual(tuple(habit.link_ids), PATHS[TYPES[day]], day)
        queued = TYPES[day] == "workday"
        if queued:
            self.assertAlmostEqual(habit.travel_time.seconds, 360 + 600 * 600 / 1800, delta=20)
        for guided in (pb.USER_CLASS_UE, pb.USER_CLASS_SO):
            self.assertEqual(daemon.paths(user_class=guided, **trip),
                             {SOUTH if queued else NORTH: 1}, day)

    def test_check_has_the_trips_of_each_type(self) -> None:
        summary = json.loads(rollway("check", self.town, "--json").stdout)
        self.assertEqual(summary["trips_by_day"], TRIPS)

    def test_assign_and_replay_take_the_type_of_the_date(self) -> None:
        for command in (["assign"], ["replay"], ["replay", "--policy", "fixed"]):
            for day, name in TYPES.items():
                with self.subTest(command=command, day=day):
                    trips = self.trips(*command, "--set", f"start=2026-03-{day:02}")
                    self.assertEqual(len(trips), TRIPS[name])
                    self.assertEqual({trip["links"] for trip in trips}, {";".join(PATHS[name])})
                    self.assertEqual({float(trip["depart_s"]) // 3600 for trip in trips},
                                     {7 if day == SUNDAY else 8})

    def test_plans_and_answers_follow_the_dates(self) -> None:
        daemon = self.serve(*HOURLY)
        for day, name in TYPES.items():
            advance_to(daemon, day - 1, 9)
            if day == FRIDAY:
                self.assert_answers(daemon, SATURDAY)
            self.assert_answers(daemon, day)
            advance_to(daemon, day, 8)
            self.assertEqual(daemon.call("GetStatus").stage.forecast_vehicles, TRIPS[name], day)
            self.assert_answers(daemon, day)

    def test_a_restart_keeps_every_type_that_was_learned(self) -> None:
        state = self.folder / "state"
        daemon = self.serve(*HOURLY, state=state)
        advance_to(daemon, SUNDAY, 12)
        self.stop(daemon)
        daemon = self.serve(*HOURLY, state=state)
        self.assert_answers(daemon, HOLIDAY)
        self.assert_answers(daemon, TUESDAY)

    def test_a_what_if_looks_ahead_into_the_next_date(self) -> None:
        (self.folder / "saturday.csv").write_text(
            "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,60,0,1800\n")
        daemon = self.serve("--set", "start=2026-03-06 23:00")
        nothing = daemon.call("EvaluateResponses", look_ahead={"seconds": 7200},
                              responses=[{"name": "off", "guidance_off": True}]).outcomes[0]
        self.assertAlmostEqual(nothing.vehicle_hours, 60 * 360 / 3600, delta=0.1)

    def test_a_recorded_weekend_has_both_days(self) -> None:
        state = self.folder / "state"
        self.stop(self.serve(state=state))
        trips = self.trips("replay", "--state", state, "--from", "2026-03-07", "--to", "2026-03-09")
        self.assertEqual([tuple(trip["links"].split(";")) for trip in trips],
                         [NORTH] * TRIPS["saturday"] + [SOUTH] * TRIPS["sunday"])


if __name__ == "__main__":
    unittest.main()
