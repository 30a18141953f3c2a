"""The demo city's state goes through an edit of its map, alone and in a cluster."""

import shutil
import signal
import unittest
from typing import Any

from cluster_harness import LONG_LEASE, QUICK, ClusterTest, Node, leader_of, until
from daemon_harness import Daemon, count, rollway

EARLIER = -8 * 3600  # The city starts at 07:00 UTC, and the town at 07:00 in Los Angeles.
SPLIT, HALVES = "f1-e-5", ["f1-e-5-west", "f1-e-5-east"]
REMOVED, ADDED = "alder-1-e", "short-cut"
ACROSS = {"origin": "dogwood-2", "destination": "elm-9"}  # By the freeway, and so by SPLIT.
CORNER = {"origin": "alder-1", "destination": "alder-3"}  # By REMOVED, and later by ADDED.


def close(daemon: Daemon, name: str, link: str) -> None:
    daemon.call("ReportIncident",
                incident={"id": name, "link_ids": [link], "remaining_capacity": 0})


def incidents(daemon: Daemon) -> dict[str, tuple[list[str], list[str]]]:
    return {each.id: (list(each.link_ids), list(each.missing_link_ids))
            for each in daemon.call("ListIncidents").incidents}


def links_used(daemon: Daemon, trip: dict[str, str]) -> set[str]:
    return {link for path in daemon.paths(**trip) for link in path}


def given(daemon: Daemon, vehicles: range) -> list[list[str]]:
    return [list(each.link_ids) for each in daemon.assign(vehicles, **ACROSS)]


def after_the_split(paths: list[list[str]]) -> list[list[str]]:
    return [[part for link in path for part in (HALVES if link == SPLIT else [link])]
            for path in paths]


class MapUpdateTest(ClusterTest):
    def setUp(self) -> None:
        super().setUp()
        self.city = self.write_city()
        edited = shutil.copytree(self.city.parent, self.folder / "edited")
        self.edited = edited / "scenario.toml"
        header, *rows = (edited / "link.csv").read_text().splitlines()
        rows = [row for row in rows if row.split(",")[0] not in (SPLIT, REMOVED)] + [
            f"{HALVES[0]},Freeway 1 eastbound,f1-e-5-entry,middle,1,1.2,freeway,2000,100,3",
            f"{HALVES[1]},Freeway 1 eastbound,middle,f1-e-8-exit,1,1.2,freeway,2000,100,3",
            f"{ADDED},Short Cut,alder-1,alder-3,1,2.0,arterial,900,80,1"]
        (edited / "link.csv").write_text("\n".join([header, *reversed(rows)]) + "\n")
        with open(edited / "node.csv", "a") as nodes:
            nodes.write("middle,-39.939617,35.031206,\n")

    def begin_the_day(self, daemon: Daemon) -> list[list[str]]:
        """Returns the paths of ten vehicles."""
        close(daemon, "gas-leak", REMOVED)
        daemon.call("ReportIncident", incident={"id": "fog", "link_ids": [SPLIT], "speed_kph": 90})
        daemon.call("ReportCounts", counts=[count(EARLIER + 600, EARLIER + 1500, 300, **ACROSS)])
        daemon.advance(300)
        paths = given(daemon, range(10))
        self.assertTrue(any(SPLIT in path for path in paths))
        return paths

    def assert_on_the_new_map(self, daemon: Daemon, paths: list[list[str]]) -> None:
        self.assertEqual(incidents(daemon), {"gas-leak": ([], [REMOVED]), "fog": (HALVES, [])})
        self.assertRegex(daemon.alarms()["incident_unplaced"], f"closure .gas-leak.*{REMOVED}")
        self.assertEqual(given(daemon, range(10)), after_the_split(paths))

    def test_a_folder(self) -> None:
        state = self.folder / "state"
        unedited, daemon = (self.serve(*QUICK, scenario=self.city, state=each)
                            for each in (None, state))
        self.begin_the_day(unedited)
        paths = self.begin_the_day(daemon)
        was, stages = daemon.call("GetStatus"), list(daemon.call("ListStages").stages)
        check = rollway("state", "check", self.edited, "--state", state)
        self.assertRegex(check.stdout, f"(?s)removed: .{REMOVED}.*{HALVES[1]}.*closure .gas-leak")
        daemon.kill()

        daemon = self.serve(*QUICK, scenario=self.edited, state=state)
        self.assert_on_the_new_map(daemon, paths)
        self.assertNotEqual(next(daemon.call("WatchPlans")).state.history_id, was.history_id)
        self.assertEqual(daemon.call("ListStages").stages[:len(stages)], stages)
        self.assertEqual(len(daemon.call("ListIncidentChanges").changes), 2)
        forecasts: list[Any] = []
        for each in (unedited, daemon):
            each.advance(300)
            forecasts.append(each.call("GetStatus").stage.forecast_vehicles)
        self.assertAlmostEqual(*forecasts, delta=1)  # The count's 300 vehicles are in both.
        self.assertEqual(links_used(daemon, CORNER), {ADDED})
        daemon.kill()
        replay = rollway("replay", self.edited, "--state", state, "--out", self.folder / "out",
                         "--from", "2026-03-03 07:00", "--to", "2026-03-03 07:05", *QUICK)
        self.assertEqual(replay.returncode, 0, replay.stderr)
        self.assertIn("gas-leak", replay.stderr)

        daemon = self.serve(*QUICK, scenario=self.city, state=state)
        self.assertEqual(incidents(daemon), {"gas-leak": ([REMOVED], []), "fog": ([SPLIT], [])})
        self.assertNotIn(REMOVED, links_used(daemon, CORNER))
        self.assertNotIn("incident_unplaced", daemon.alarms())

    def take_the_new_map(self, node: Node) -> Node:
        node.server.end(signal.SIGTERM)
        self.town = self.edited
        return self.join(node.name, *LONG_LEASE)

    def test_a_cluster_node_by_node(self) -> None:
        self.town = self.city
        old, new = (self.join(name, *LONG_LEASE) for name in ("east", "west"))
        paths = self.begin_the_day(old)
        new = self.take_the_new_map(new)
        self.assert_on_the_new_map(new, paths)
        self.assertEqual(given(old, range(10)), paths)
        self.assertEqual(after_the_split(given(old, range(10, 20))), given(new, range(10, 20)))
        self.assertEqual(given(new, range(20, 30)), after_the_split(given(old, range(20, 30))))

        for told, link in ((old, SPLIT), (new, HALVES[1])):
            close(told, "crash", link)
            for seconds in (0, 300):  # Before the next plan, and under it.
                self.assertNotIn(SPLIT, links_used(old, ACROSS))
                self.assertNotIn(HALVES[1], links_used(new, ACROSS))
                told.advance(seconds)
            told.call("ClearIncident", id="crash")
        with self.refused("INVALID_ARGUMENT", ADDED):
            close(old, "flood", ADDED)
        close(new, "flood", ADDED)
        close(new, "crash", HALVES[1])
        old.advance(900)  # The leader's snapshots are in the old map.

        nodes = [self.take_the_new_map(old), new]
        leader_of(nodes).advance(300)
        for node in nodes:
            until(lambda: node.status().history_id == new.status().history_id)
            listed = incidents(node)
            self.assertIn(HALVES[1], listed.pop("crash")[0])
            self.assertEqual(listed, {"gas-leak": ([], [REMOVED]), "fog": (HALVES, []),
                                      "flood": ([ADDED], [])})
            self.assertNotIn(ADDED, links_used(node, CORNER))


if __name__ == "__main__":
    unittest.main()
