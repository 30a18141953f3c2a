"""A folder and a cluster that an earlier release wrote open whole."""

import base64
import json
import shutil
import unittest
from pathlib import Path
from typing import Any

from cluster_harness import ask, until
from daemon_harness import Daemon, pb, rollway
from upgrade_harness import FIXTURES, WRECK, UpgradeTest, as_json, coming_forecasts


def fixture(name: str) -> Any:
    return json.loads((FIXTURES / name).read_text())


def without_source(incident: Any) -> Any:
    incident.ClearField("source")
    return as_json(incident)


def publish(nats: str, config: dict[str, Any], number: int, data: bytes) -> bool:
    """A new stream may take a moment to listen, so this is safe to try again."""
    info = ask(nats, f"$JS.API.STREAM.INFO.{config['name']}", b"") or {}
    if "state" not in info or not info["cluster"].get("leader"):
        return False
    if info["state"]["last_seq"] >= number:
        return bool(info["state"]["last_seq"] == number)
    return bool((ask(nats, config["subjects"][0], data) or {}).get("seq") == number)


class Format2Test(UpgradeTest):
    def restore_streams(self) -> None:
        """Every message gets the sequence number that it had."""
        self.cluster.start_nats()
        nats = self.cluster.nats[0].address
        for stream in fixture("cluster.json"):
            messages = {int(number): data for number, data in stream["messages"].items()}
            config: dict[str, Any] = {**stream["config"], "first_seq": min(messages)}
            name = config["name"]
            until(lambda: "config" in (ask(nats, f"$JS.API.STREAM.CREATE.{name}", config) or {}))
            for number in range(min(messages), max(messages) + 1):
                data = base64.b64decode(messages.get(number, ""))
                until(lambda: publish(nats, config, number, data), f"message {number}")
                if number not in messages:
                    ask(nats, f"$JS.API.STREAM.MSG.DELETE.{name}", {"seq": number})

    def assert_as_it_was(self, daemon: Daemon, was: dict[str, Any]) -> None:
        status = daemon.call("GetStatus")
        self.assertEqual((status.history_id, status.now.seconds), (was["history_id"], was["now"]))
        self.assertGreaterEqual(status.revision, was["revision"])
        self.assertNotIn("state_dropped", daemon.alarms())
        stages = daemon.call("ListStages").stages[:was["stage_count"]]
        self.assertEqual([as_json(stage) for stage in stages[-3:]], was["last_stages"])
        self.assertEqual(self.paths_given(daemon), was["paths"])

        # What an operator cleared stays cleared, though both feeds still report it.
        until(lambda: daemon.call("ListFeeds").feeds[0].HasField("last_read"))
        daemon.with_token(self.police).call("ReportIncident", incident=WRECK)
        incidents = daemon.call("ListIncidents").incidents
        self.assertEqual([each.source.name for each in incidents], ["police", "ana"])
        self.assertEqual([without_source(each) for each in incidents], was["incidents"])
        self.assertEqual([{**as_json(each), "incident": without_source(each.incident)}
                          for each in daemon.call("ListIncidentChanges").changes], was["changes"])

    def assert_goes_on(self, daemon: Daemon, was: dict[str, Any]) -> None:
        self.assertEqual(coming_forecasts(daemon), was["forecasts"])
        police = daemon.with_token(self.police)
        with self.refused("PERMISSION_DENIED", "parade"):
            police.call("ClearIncident", id="parade")
        police.call("ClearIncident", id="works")
        self.assertEqual(daemon.call("ListIncidentChanges").changes[0].kind, pb.CHANGE_KIND_CLEARED)

    def assert_holds_the_counts(self, state: Path) -> None:
        out = self.folder / "out"
        result = rollway("replay", self.town, "--state", state, "--out", out,
                         "--from", "2026-03-04 07:00", "--to", "2026-03-04 07:10")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(json.loads((out / "summary.json").read_text())["vehicles"]["arrived"],
                         200 + 170)

    def test_a_folder(self) -> None:
        was = fixture("folder-answers.json")
        shutil.copytree(FIXTURES / "folder", self.state)
        daemon = self.alone(self.state)
        self.assert_as_it_was(daemon, was)
        daemon.kill()
        daemon = self.alone(self.state)
        self.assert_as_it_was(daemon, was)
        self.assert_goes_on(daemon, was)
        self.assert_holds_the_counts(self.state)

    def test_commands_read_a_folder_before_it_is_served(self) -> None:
        shutil.copytree(FIXTURES / "folder", self.state)
        backup = self.folder / "backup"
        for words in (("check",), ("check", str(self.town)), ("backup", str(backup))):
            result = rollway("state", *words, "--state", self.state)
            self.assertEqual(result.returncode, 0, result.stderr)
        self.assert_holds_the_counts(self.state)
        self.assertEqual((self.state / "state.sqlite").read_bytes(),
                         (FIXTURES / "folder/state.sqlite").read_bytes())
        self.assertEqual(self.paths_given(self.alone(backup)),
                         fixture("folder-answers.json")["paths"])

    def test_a_cluster(self) -> None:
        was = fixture("cluster-answers.json")
        self.restore_streams()
        nodes = [self.in_cluster(name) for name in ("east", "west")]
        for node in nodes:
            self.assert_as_it_was(node, was)
        self.assert_goes_on(nodes[1], was)
        backup = self.folder / "backup"
        result = rollway("state", "backup", backup, "--cluster", self.cluster.urls)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assert_holds_the_counts(backup)


if __name__ == "__main__":
    unittest.main()
