"""The state folder, as an operator meets it."""

import json
import resource
import unittest

from daemon_harness import FREE_PORTS, SOUTH, DaemonTest, count, grpc, rollway


class StateTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.state = self.folder / "state #1?"

    def test_a_backup_of_a_running_daemon_is_served_under_a_new_history(self) -> None:
        daemon = self.serve(state=self.state)
        daemon.advance(400)
        daemon.close("CD")
        backup = self.folder / "backup"
        self.assertIn("is sound", rollway("state", "backup", backup, "--state", self.state).stdout)
        again = rollway("state", "backup", backup, "--state", self.state)
        self.assertEqual(again.returncode, 2)
        self.assertIn("not empty", again.stderr)

        restored = self.serve(state=backup)
        self.assertEqual(restored.paths().keys(), {SOUTH})
        was, now = (next(each.call("WatchPlans")).state for each in (daemon, restored))
        self.assertEqual((now.now, now.revision), (was.now, was.revision))
        self.assertNotEqual(now.history_id, was.history_id)

    def test_a_folder_in_use_or_damaged_is_refused(self) -> None:
        daemon = self.serve(state=self.state)
        second = rollway("serve", self.town, *FREE_PORTS, "--state", self.state)
        self.assertEqual((second.returncode, second.stdout), (1, ""))
        self.assertIn("is in use", second.stderr)
        daemon.process.terminate()
        daemon.process.wait()
        self.assertEqual(rollway("state", "check", "--state", self.state).returncode, 0)

        (self.state / "state.sqlite").write_bytes(b"no database" * 1000)
        for command in (("serve", str(self.town), *FREE_PORTS), ("state", "check")):
            result = rollway(*command, "--state", self.state)
            self.assertEqual(result.returncode, 1)
            self.assertIn("is damaged", result.stderr)

    def test_guidance_goes_on_when_no_file_may_grow(self) -> None:
        daemon = self.serve(state=self.state)
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (100, limits[1]))
        with self.assertRaises(grpc.RpcError) as caught:
            daemon.close("CD")
        self.assertEqual(caught.exception.code().name, "UNAVAILABLE")
        self.assertIn("cannot be written", caught.exception.details())
        answer = daemon.assign(["car"])[0]
        self.assertTrue(answer.link_ids and not answer.recorded)
        self.assertIn("journal_failed", daemon.run("status").stdout)
        refused = daemon.run("incident", "report", "crash", "--links", "CD", "--closed")
        self.assertIn("cannot be written", refused.stderr)

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        self.assertTrue(daemon.assign(["car"])[0].recorded)
        self.assertNotIn("journal_failed", daemon.run("status").stdout)

    def test_a_scaled_clock_goes_on_from_where_it_was(self) -> None:
        daemon = self.serve(state=self.state)
        daemon.advance(7200)
        was = daemon.call("GetStatus")
        daemon.process.kill()
        daemon.process.wait()
        now = self.serve(state=self.state, clock="60x").call("GetStatus")
        self.assertGreaterEqual(now.now.seconds, was.now.seconds)
        self.assertGreaterEqual(now.revision, was.revision)

    def test_a_recorded_day_is_replayed(self) -> None:
        daemon = self.serve(state=self.state)
        daemon.advance(600)
        daemon.close("BC")
        daemon.call("ReportCounts", counts=[count(600, 900, 40), count(900, 1200, 60)])
        out = self.folder / "out"
        result = rollway("replay", self.town, "--state", self.state, "--out", out, "--trips")
        self.assertEqual(result.returncode, 0, result.stderr)
        summary = json.loads((out / "summary.json").read_text())
        self.assertEqual((summary["start"], summary["vehicles"]["arrived"]),
                         ("2026-03-03T07:10:00-08:00", 100))
        self.assertEqual((out / "trips.csv").read_text().count(";".join(SOUTH)), 100)

    def test_a_closed_turn_is_replayed(self) -> None:
        daemon = self.serve(state=self.state)
        daemon.call("ReportIncident", incident={
            "id": "barrier", "closed_turns": [{"from_link": "AB", "to_link": "BC"}]})
        daemon.call("ReportCounts", counts=[count(0, 300, 40)])
        out = self.folder / "out"
        result = rollway("replay", self.town, "--state", self.state, "--out", out, "--trips")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual((out / "trips.csv").read_text().count(";".join(SOUTH)), 40)


if __name__ == "__main__":
    unittest.main()
