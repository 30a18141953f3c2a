"""Closures that cannot be stored, what a report's answer says, and edits that cross."""

import resource
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from daemon_harness import NORTH, SOUTH, Daemon, DaemonTest, at, count, pb

WORKS: dict[str, Any] = {"id": "works", "link_ids": ["CD"], "remaining_capacity": 0.5}


@contextmanager
def full_disk(daemon: Daemon) -> Iterator[None]:
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (100, limits[1]))
    yield
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)


class IncidentsTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.state = self.folder / "state"
        self.daemon = self.serve(state=self.state)

    def listed(self) -> dict[str, Any]:
        return {each.id: each for each in self.daemon.call("ListIncidents").incidents}

    def test_a_closure_holds_on_a_full_disk_and_is_stored_later(self) -> None:
        daemon = self.daemon
        trip = {"vehicle_id": "car", "origin": "A", "destination": "F"}
        daemon.call("ReportAssignments", assignments=[{"vehicle": trip, "link_ids": NORTH}])
        watch = daemon.call("WatchPlans")
        next(watch)
        with full_disk(daemon):
            with self.refused("UNAVAILABLE", ""):
                daemon.close("CD")
            self.assertEqual(daemon.paths().keys(), {SOUTH})
            self.assertEqual({tuple(each.link_ids) for each in daemon.assign(["car", *range(50)])},
                             {SOUTH})
            told = next(step.state for step in watch if step.state.incidents)
            self.assertEqual([each.link_ids for each in told.incidents], [["CD"]])
            self.assertTrue(self.listed()["closure"].not_stored)
            self.assertIn("closure_not_stored", daemon.alarms())
            with self.refused("UNAVAILABLE", "in effect on this node, but it is not stored"):
                daemon.close("CD")
            with self.refused("UNAVAILABLE", "cannot be written"):
                daemon.call("ReportCounts", counts=[count(0, 60, 5)])
            daemon.advance(0)
            self.assertEqual(daemon.paths().keys(), {SOUTH})

        next(step for step in watch if step.state.incidents and
             not self.listed()["closure"].not_stored)
        self.assertNotIn("closure_not_stored", daemon.alarms())
        daemon.kill()
        self.assertEqual(self.serve(state=self.state).paths().keys(), {SOUTH})

    def test_an_incident_that_is_over_gets_a_warning(self) -> None:
        self.daemon.advance(600)
        past = {**WORKS, "start": at(0), "end": at(300)}
        self.assertRegex(" ".join(self.daemon.call("ReportIncident", incident=past).warnings),
                         "over|ended")
        self.assertFalse(self.daemon.call("ReportIncident", incident=WORKS).warnings)

    def test_the_answer_names_the_links_that_blocked_lanes_close(self) -> None:
        crash = {"id": "crash", "link_ids": ["BC", "CD", "DF"], "lanes_blocked": 1}
        self.assertEqual(self.daemon.call("ReportIncident", incident=crash).closed_link_ids, ["CD"])
        applied = self.daemon.call("ApplyResponse", response={"incidents": [
            {**crash, "lanes_blocked": 3}]})
        self.assertEqual(applied.closed_link_ids, ["BC", "CD"])
        said = self.daemon.run("incident", "report", "crash", "--links", "BC,CD,DF",
                               "--lanes-blocked", "1")
        self.assertRegex(said.stdout + said.stderr, r"(?i)close.* CD\b")

    def test_habitual_paths_follow_an_edit_of_turns(self) -> None:
        """With little traffic, the habit is the faster way."""
        (self.folder / "demand.csv").write_text(
            "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,300,0,3600\n")
        state = self.folder / "quiet"
        for penalty, habit in ((0, NORTH), (600, SOUTH)):
            (self.folder / "movement.csv").write_text(
                "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n"
                f"1,B,AB,BC,{penalty}\n2,B,AB,BE,0\n")
            daemon = self.serve(state=state)
            daemon.advance(300)
            self.assertEqual(daemon.paths(user_class=pb.USER_CLASS_PS).keys(), {habit})
            self.stop(daemon)

    def test_a_change_that_rests_on_an_old_revision_is_refused(self) -> None:
        daemon = self.daemon
        read = daemon.call("ReportIncident", incident=WORKS).revision
        closed = daemon.call("ReportIncident", incident={**WORKS, "remaining_capacity": 0},
                             base_revision=read).revision
        daemon.kill()
        daemon = self.daemon = self.serve(state=self.state)
        other = {"id": "other", "link_ids": ["AB"], "lanes_blocked": 1}
        changes: list[tuple[str, dict[str, Any]]] = [
            ("ReportIncident", {"incident": WORKS}),
            ("ClearIncident", {"id": "works"}),
            ("ApplyResponse", {"response": {"incidents": [other, WORKS]}}),
            ("ApplyResponse", {"response": {"incidents": [other],
                                            "clear_incident_ids": ["works"]}})]
        for rpc, fields in changes:
            with self.subTest(rpc), self.refused("ABORTED", "works"):
                daemon.call(rpc, base_revision=read, **fields)
        for words in (("report", "works", "--links", "CD", "--lanes-opened", "1"),
                      ("clear", "works")):
            result = daemon.run("incident", *words, "--base-revision", str(read))
            self.assertRegex(result.stderr, "works.* changed")
            self.assertNotEqual(result.returncode, 0)
        self.assertEqual(self.listed().keys(), {"works"})
        self.assertEqual(daemon.paths().keys(), {SOUTH})

        # Plans and other incidents raise the revision too, and are no conflict.
        daemon.call("ReportIncident", incident=other)
        daemon.advance(300)
        cleared = daemon.run("incident", "clear", "works", "--base-revision", str(closed))
        self.assertEqual(cleared.returncode, 0, cleared.stderr)
        with self.refused("ABORTED", "works"):
            daemon.call("ReportIncident", incident=WORKS, base_revision=closed)

    def test_a_change_that_names_its_revision_is_safe_to_retry(self) -> None:
        read = self.daemon.call("ReportIncident", incident=WORKS).revision
        first, again = (self.daemon.call("ReportIncident", base_revision=read,
                                         incident={**WORKS, "remaining_capacity": 0})
                        for _ in range(2))
        self.assertEqual(again, first)


if __name__ == "__main__":
    unittest.main()
