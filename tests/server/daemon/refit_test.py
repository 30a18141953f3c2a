"""The nightly refit: what it adopts, refuses and keeps, and how an operator overrules it."""

import csv
import json
import unittest
from datetime import datetime
from pathlib import Path
from typing import Any

from daemon_harness import NORTH, SOUTH, TOWN, Daemon, DaemonTest, count, pb, rollway
from guard_harness import eventually, metrics
from refit_harness import (BARE_TOWN, HOUR, ZONE, expected_level, flow, moment, play, readings,
                           send, trips)

HOURLY = ("--set", "horizon.roll=1h", "--set", "horizon.stage=1h", "--threads", "1")


def outcomes(daemon: Daemon) -> list[str]:
    return [pb.RefitOutcome.Name(each.outcome).removeprefix("REFIT_OUTCOME_")
            for each in daemon.call("ListRefits").refits]


def table(file: Path) -> list[dict[str, str]]:
    with file.open(newline="") as rows:
        return list(csv.DictReader(rows))


class RefitTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.town.write_text(BARE_TOWN)
        (self.folder / "demand.csv").unlink()
        self.state = self.folder / "state"

    def start(self, *flags: str, scenario: Path | None = None) -> Daemon:
        return self.serve(*HOURLY, *flags, scenario=scenario, state=self.state)

    def succeed(self, *arguments: str | Path) -> str:
        done = rollway(*arguments)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def calibrate(self, level: float = 1) -> Path:
        """A scenario that is fitted to a week in February."""
        def local(time: dict[str, int]) -> str:
            return datetime.fromtimestamp(time["seconds"], ZONE).isoformat()

        file, out = self.folder / "past.csv", self.folder / "fitted"
        file.write_text("link_id,start,end,vehicles,speed_kph\n" + "".join(
            f"{row['link_id']},{local(row['start'])},{local(row['end'])},{row['vehicles']},"
            f"{row['speed_kph']}\n" for row in readings(moment(-22), moment(-15), level)))
        self.succeed("calibrate", self.town, "--readings", file, "--out", out, "--threads", "1")
        return out / "scenario.toml"

    def refit(self, daemon: Daemon, level: float, **more: Any) -> Any:
        """Puts Tuesday to Friday of the last week in the archive, and refits."""
        send(daemon, readings(moment(-7), moment(-3), level, **more))
        return daemon.call("RunRefit").refit

    def test_a_daemon_with_only_a_map_says_so_and_is_useful_after_a_night(self) -> None:
        daemon = self.start()
        self.assertIn("empty roads", daemon.alarms()["not_useful_yet"])
        self.assertIn("NOT USEFUL YET", daemon.run("status").stdout)
        play(daemon, moment(1, 2))
        self.assertEqual((outcomes(daemon), expected_level(daemon, 1)), ([], 0))
        self.assertFalse(daemon.call("GetStatus").learning.useful)

        play(daemon, moment(1, 9))
        self.assertEqual(outcomes(daemon), ["ADOPTED"])
        status = daemon.call("GetStatus")
        self.assertEqual((status.learning.useful, status.learning.fit), (True, 1))
        self.assertEqual(status.learning.next_refit.seconds, moment(2, 3))
        self.assertFalse({"not_useful_yet", "twin_empty"} & daemon.alarms().keys())
        self.assertAlmostEqual(expected_level(daemon, 1), 1, delta=0.05)
        self.assertAlmostEqual(status.stage.forecast_vehicles, flow(moment(1, 9) + 1800), delta=140)
        paths = daemon.call("GetPathSet", origin="A", destination="F", user_class=pb.USER_CLASS_PS,
                            depart={"seconds": moment(1, 17)}).paths
        by_links = {tuple(path.link_ids): path for path in paths}
        self.assertAlmostEqual(by_links[SOUTH].share, 0.4, delta=0.08)
        # 6 km at 50 km/h, where the map's own speed gives 360 s.
        self.assertAlmostEqual(by_links[NORTH].travel_time.seconds, 432, delta=15)
        self.assertIn("In force is fit 1, of 2026-03-04 03:00", daemon.run("status").stdout)

    def test_a_large_map_without_zones_gets_some(self) -> None:
        nodes = 1100
        (self.folder / "node.csv").write_text("node_id,x_coord,y_coord\n" + "".join(
            f"n{i},{i / 10000},0\n" for i in range(nodes)))
        (self.folder / "link.csv").write_text(
            "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n" + "".join(
                f"{'AB' if i == 500 else i},n{i},n{i + 1},1,0.011,60,1800,2\n"
                for i in range(nodes - 1)))
        daemon = self.start()
        send(daemon, readings(moment(-5), moment(-3), 0.2, ["AB"]))
        refit = daemon.call("RunRefit").refit
        self.assertTrue(refit.better_demand)
        self.assertLess(refit.after.twin.flow_rmsn, 0.35)

    def test_a_worse_fit_is_refused(self) -> None:
        daemon = self.start(scenario=self.calibrate())
        send(daemon, readings(moment(-7), moment(-5), 1.3) + readings(moment(-5), moment(-3)))
        before = expected_level(daemon, 0)
        refit = daemon.call("RunRefit").refit
        self.assertEqual((refit.outcome, refit.fit_after, refit.kept),
                         (pb.REFIT_OUTCOME_REFUSED, 0, False))
        self.assertEqual((refit.fitted_on, refit.tried_on),
                         (["2026-02-24", "2026-02-25"], ["2026-02-26", "2026-02-27"]))
        self.assertGreater(refit.after.twin.flow_rmsn, 2 * refit.before.twin.flow_rmsn)
        self.assertGreater(refit.after.usual_day.flow_rmsn, 2 * refit.before.usual_day.flow_rmsn)
        self.assertEqual(expected_level(daemon, 0), before)
        with self.refused("NOT_FOUND", "fit 1 is not kept"):
            daemon.call("UseFit", fit=1)

    def test_it_says_what_changed_and_keeps_the_days_and_links_that_it_has_not_heard(self) -> None:
        given = self.calibrate()
        daemon = self.start(scenario=given)
        refit = self.refit(daemon, 1.3, links=["AB", "BC", "BE"])
        self.assertEqual((refit.better_demand, refit.better_model), (True, True))
        by_type = {each.day_type: (each.before, each.after) for each in refit.trips}
        self.assertAlmostEqual(by_type["workday"][0] / trips(0), 1, delta=0.03)
        self.assertAlmostEqual(by_type["workday"][1] / trips(0), 1.3, delta=0.04)
        self.assertEqual(by_type["saturday"][0], by_type["saturday"][1])
        moved = {link.link_id: link for link in refit.links}
        self.assertCountEqual(moved, ["AB", "BC", "BE"])
        self.assertAlmostEqual(moved["BC"].after.vehicles / moved["BC"].before.vehicles, 1.3,
                               delta=0.04)
        self.assertRegex(daemon.run("refit", "show").stdout,
                         rf"workday +{by_type['workday'][0]:.0f} +{by_type['workday'][1]:.0f}\n")
        self.assertEqual(json.loads(daemon.run("refit", "show", "1", "--json").stdout)["outcome"],
                         "REFIT_OUTCOME_ADOPTED")
        figures = metrics(daemon)
        self.assertEqual((figures["rollway_fit"], figures["rollway_refits_total"]), (1, 1))
        self.assertAlmostEqual(figures['rollway_refit_flow_rmsn{fit="new",part="twin"}'],
                               refit.after.twin.flow_rmsn)

        out = self.folder / "exported"
        self.succeed("refit", "export", given, "--state", self.state, "--out", out)
        self.assertEqual(table(out / "demand-saturday.csv"),
                         table(given.with_name("demand-saturday.csv")))
        old, new = ({(row["link_id"], row["day"], row["quantity"]): row
                     for row in table(folder / "usual-traffic.csv")}
                    for folder in (given.parent, out))
        self.assertEqual(old.keys(), new.keys())
        self.assertEqual({key[:2] for key in old if old[key] != new[key]},
                         {(link, day) for link in moved for day in ("workday", "monday", "friday")})
        served = self.serve(*HOURLY, scenario=out / "scenario.toml")
        daemon.advance(HOUR)
        self.assertAlmostEqual(expected_level(served, 0), expected_level(daemon, 0), 2)

    def test_going_back_outlasts_a_better_night_and_a_restart(self) -> None:
        given = self.calibrate()
        daemon = self.start(scenario=given)
        self.refit(daemon, 1.3)
        self.assertAlmostEqual(expected_level(daemon, 0), 1.3, delta=0.04)
        self.assertIn("scenario's own fit", daemon.run("refit", "use", "scenario").stdout)
        self.assertAlmostEqual(expected_level(daemon, 0), 1, delta=0.04)
        daemon.kill()

        daemon = self.start(scenario=given)
        daemon.advance(21 * HOUR)
        self.assertEqual(outcomes(daemon), ["ADOPTED", "CHOSEN", "HELD"])
        self.assertAlmostEqual(expected_level(daemon, 1), 1, delta=0.04)
        self.assertIn("rollway refit resume", daemon.run("status").stdout)
        self.assertEqual(daemon.call("UseFit", fit=2).learning.fit, 2)
        self.assertAlmostEqual(expected_level(daemon, 1), 1.3, delta=0.04)

        daemon.call("UseFit", fit=0)
        self.assertEqual(daemon.run("refit", "resume").returncode, 0)
        daemon.advance(24 * HOUR)
        self.assertEqual(outcomes(daemon)[3:], ["CHOSEN", "CHOSEN", "RESUMED", "ADOPTED"])
        self.assertAlmostEqual(expected_level(daemon, 2), 1.3, delta=0.04)
        self.assertEqual(daemon.run("refit", "use", "latest").returncode, 2)

    def test_old_fits_are_dropped_but_not_the_one_in_force(self) -> None:
        daemon = self.start()
        send(daemon, readings(moment(-5), moment(-3), 0.1))
        daemon.call("RunRefit")
        daemon.call("UseFit", fit=1)
        send(daemon, readings(moment(-5), moment(-3), 0.16))
        for _ in range(9):
            daemon.call("RunRefit")
        daemon.kill()
        kept = [each.number for each in self.start().call("ListRefits").refits if each.kept]
        self.assertEqual(kept, [1, 4, 5, 6, 7, 8, 9, 10])

    def test_a_fit_outlasts_an_edit_of_the_map_but_not_a_new_demand(self) -> None:
        daemon = self.start()
        self.refit(daemon, 1.3)
        self.stop(daemon)
        header, *links = TOWN["link.csv"].replace("BE,B,E", "south,B,E").splitlines(keepends=True)
        (self.folder / "link.csv").write_text(header + "".join(reversed(links)))
        daemon = self.start()
        daemon.advance(HOUR)
        self.assertEqual(daemon.call("GetStatus").learning.fit, 1)
        self.assertAlmostEqual(expected_level(daemon, 0, "BC"), 1.3, delta=0.05)
        self.assertIn(("AB", "south", "ED", "DF"), daemon.paths(user_class=pb.USER_CLASS_PS))
        self.stop(daemon)

        (self.folder / "link.csv").write_text(TOWN["link.csv"])
        given = self.calibrate(0.8)
        daemon = self.start(scenario=given)
        daemon.advance(HOUR)
        self.assertEqual(outcomes(daemon), ["ADOPTED", "SET_ASIDE"])
        self.assertIn("fit 1", daemon.alarms()["fit_set_aside"])
        self.assertAlmostEqual(expected_level(daemon, 0), 0.8, delta=0.04)
        daemon.call("UseFit", fit=1)
        self.stop(daemon)
        self.assertAlmostEqual(expected_level(self.start(scenario=given), 0), 1.3, delta=0.05)

    def test_a_restart_changes_no_night_and_no_plan(self) -> None:
        def run(state: str, kill_at: list[int]) -> list[Any]:
            self.state = self.folder / state
            daemon = self.start()
            send(daemon, readings(moment(-1), moment(0, 7)))
            for hour in kill_at:
                play(daemon, moment(1, hour))
                daemon.kill()
                daemon = self.start()
            play(daemon, moment(1, 9))
            refit, = daemon.call("ListRefits").refits
            refit.ClearField("refit_time")
            return [refit, daemon.call("GetLinkStates").states,
                    daemon.call("GetStatus").stage.vehicle_hours]

        self.assertEqual(run("unbroken", []), run("broken", [2, 3, 4]))

    def test_a_refit_that_fails_raises_an_alarm_until_one_works(self) -> None:
        daemon = self.start()
        self.assertEqual(daemon.call("RunRefit").refit.outcome, pb.REFIT_OUTCOME_SKIPPED)
        rows = readings(moment(-7), moment(-3))
        counts = [row["vehicles"] for row in rows]
        shift = len(rows) // 12  # Eight hours, as when local times are taken for UTC.
        send(daemon, [row | {"vehicles": counts[i - shift]} for i, row in enumerate(rows)])
        self.assertEqual(daemon.run("refit", "run").returncode, 1)
        self.assertIn("the clock seems", daemon.alarms()["refit_failed"])
        self.assertEqual(self.refit(daemon, 1).outcome, pb.REFIT_OUTCOME_ADOPTED)
        self.assertNotIn("refit_failed", daemon.alarms())

    def test_days_of_a_faulty_feed_are_left_out_and_the_record_says_so(self) -> None:
        daemon = self.start()
        send(daemon, readings(moment(-14), moment(-10), 0.5))
        daemon.call("RunRefit")
        send(daemon, [row | {"vehicles": 3 * row["vehicles"]}
                      for row in readings(moment(-8), moment(-3), 0.5)])
        refit = daemon.call("RunRefit").refit
        self.assertEqual(refit.outcome, pb.REFIT_OUTCOME_REFUSED)
        self.assertIn("left out as faulty", refit.message)

    def test_counted_trips_are_left_to_the_forecaster(self) -> None:
        daemon = self.start()
        daemon.advance(HOUR)
        daemon.call("ReportCounts", counts=[count(0, HOUR, 1000)])
        refit = self.refit(daemon, 1)
        self.assertEqual((refit.better_demand, refit.better_model), (False, True))
        self.assertFalse(refit.trips)

    def test_the_hour_can_be_moved_and_the_nights_turned_off(self) -> None:
        daemon = self.start("--no-refit")
        send(daemon, readings(moment(-5), moment(-3)))
        daemon.advance(23 * HOUR)
        self.assertEqual(outcomes(daemon), [])
        self.assertIn("rollway calibrate", daemon.alarms()["not_useful_yet"])
        self.stop(daemon)
        daemon = self.start("--refit-at", "06:30")
        daemon.advance(HOUR)
        self.assertEqual([each.time.seconds for each in daemon.call("ListRefits").refits],
                         [moment(1, 6) + 1800])
        for hour in ("24:00", "3", "03:60", ""):
            self.assertIn("is not a time of day",
                          rollway("serve", self.town, "--refit-at", hour, "--no-state").stderr)
        with self.refused("FAILED_PRECONDITION", "no archive"):
            self.serve("--archive-days", "0").call("RunRefit")

    def test_on_a_running_clock_it_refits_beside_the_solves(self) -> None:
        daemon = self.serve("--refit-at", "07:05", clock="120x")
        send(daemon, readings(moment(-5), moment(-3)))
        eventually(lambda: daemon.call("GetStatus").learning.useful)
        eventually(lambda: daemon.call("GetStatus").stage.forecast_vehicles > 0)
        self.assertEqual(outcomes(daemon), ["ADOPTED"])
        self.stop(daemon)

    def test_a_stop_cancels_it_and_stores_nothing(self) -> None:
        daemon = self.serve(clock="1x", state=self.state)
        for week in range(8):
            send(daemon, readings(moment(-7 * week - 7), moment(-7 * week)))
        call = daemon.operations.RunRefit.future(pb.RunRefitRequest())
        eventually(lambda: daemon.call("GetStatus").learning.refitting)
        self.stop(daemon)
        self.assertIsNotNone(call.exception())
        self.assertEqual(outcomes(self.start()), [])


if __name__ == "__main__":
    unittest.main()
