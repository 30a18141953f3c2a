"""A folder and a cluster that an earlier release wrote open whole."""

import base64
import json
import shutil
import sqlite3
import unittest
import zlib
from contextlib import closing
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


def town_as_map(folder: Path) -> None:
    """The town in OpenStreetMap, with nodes 1 to 6 for A to F. A private road joins CD at 7."""
    places = [(0, 0), (9, 0), (27, 0), (45, 0), (27, -10), (54, 0), (36, 0), (36, 5)]
    ways = [(1, 2, 3), (3, 7, 4, 6), (2, 5), (5, 4), (7, 8)]
    nodes = "".join(f"<node id='{n}' lon='{x / 1000}' lat='{y / 1000}'/>"
                    for n, (x, y) in enumerate(places, 1))
    roads = "".join(
        f"<way id='{n}'>" + "".join(f"<nd ref='{node}'/>" for node in way)
        + "<tag k='highway' v='primary'/><tag k='oneway' v='yes'/><tag k='lanes' v='4'/>"
        + ("<tag k='access' v='private'/>" if 8 in way else "") + "</way>"
        for n, way in enumerate(ways, 1))
    (folder / "town.osm").write_text(f"<osm version='0.6'>{nodes}{roads}</osm>")
    (folder / "zones.csv").write_text("zone_id,boundary\nA,POINT (0 0)\nF,POINT (0.054 0)\n")
    settings = (folder / "scenario.toml").read_text().partition("[[feed]]")[0]
    (folder / "scenario.toml").write_text(
        settings.replace('path = "."', 'path = "town.osm"\nzones = "zones.csv"'))


def rename_as_in_map(state: Path) -> None:
    """Gives the stored nodes and links the ids which that release made of `town_as_map`."""
    def listed(tag: bytes, ids: str) -> bytes:
        return b"".join(tag + bytes([len(name)]) + name.encode() for name in ids.split())

    with closing(sqlite3.connect(state / "state.sqlite")) as file, file:
        old, = file.execute("SELECT body FROM meta WHERE name = 'header'").fetchone()
        new = (old.replace(listed(b'"', "A B C D E F"), listed(b'"', "1 2 3 4 5 6"))
               .replace(listed(b"2", "AB BC CD BE ED DF"), listed(b"2", "1 1:2 2 3 4 2:2")))
        file.execute("UPDATE meta SET checksum = ?, body = ? WHERE name = 'header'",
                     (zlib.crc32(new), new))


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

    def test_numbered_openstreetmap_links_keep_their_stretch(self) -> None:
        shutil.copytree(FIXTURES / "folder", self.state)
        rename_as_in_map(self.state)
        town_as_map(self.folder)
        daemon = self.alone(self.state)
        self.assertEqual(
            {each.id: list(each.link_ids) for each in daemon.call("ListIncidents").incidents},
            {"works": ["w1_1_2", "w2_4_6"], "parade": ["w2_3_7", "w2_7_4"]})
        self.assertEqual(self.paths_given(daemon)[:8],
                         8 * [["w1_1_2", "w3_2_5", "w4_5_4", "w2_4_6"]])
        with self.refused("INVALID_ARGUMENT", "rollway keep-ids"):
            daemon.close("2")
        self.stop(daemon)

        self.assertEqual(rollway("keep-ids", self.town).returncode, 0)
        daemon = self.alone(self.state)
        daemon.close("2")
        self.assertIn(("closure", ["w2_3_7", "w2_7_4"]), [
            (each.id, list(each.link_ids)) for each in daemon.call("ListIncidents").incidents])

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
