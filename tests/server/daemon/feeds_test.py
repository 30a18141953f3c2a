"""Incident feeds in the real daemon, from files and from a server that the test runs."""

import gzip
import hashlib
import json
import os
import ssl
import subprocess
import threading
import time
import unittest
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from unittest import mock
from urllib.parse import parse_qs, urlsplit

from daemon_harness import (BUILD, FREE_PORTS, NORTH, PATIENCE, SOUTH, START, TOWN, Daemon, grpc,
                            pb, rollway)
from guard_harness import GuardTest

KEY = "s3cret+key/1"
LINES: dict[str, list[list[float]]] = {
    "BC": [[0.012, 0], [0.025, 0]], "CD": [[0.03, 0], [0.04, 0]], "elsewhere": [[1, 1], [1.01, 1]]}


def event(name: str, link: str, state: str = "CLOSED", **schedule: Any) -> dict[str, Any]:
    return {"id": f"town/{name}", "status": "ACTIVE", "headline": name,
            "geography": {"type": "LineString", "coordinates": LINES[link]},
            "roads": [{"name": link, "direction": "E", "state": state}],
            "schedule": schedule or {"intervals": ["2026-03-03T06:00/"]}}


def page(*events: dict[str, Any], next_url: str | None = None) -> bytes:
    return json.dumps({"events": events, "pagination": {"next_url": next_url}}).encode()


def situation(name: str, link: str, version: int = 1, management: str = "") -> str:
    (west, _), (east, _) = LINES[link]
    return f"""<situation id="{name}" version="{version}">
      <situationRecord xsi:type="RoadOrCarriagewayOrLaneManagement" id="{name}-{link}"
          version="{version}">
        <validity><validityStatus>definedByValidityTimeSpec</validityStatus>
          <validityTimeSpecification><overallStartTime>2026-03-03T14:00:00Z</overallStartTime>
          </validityTimeSpecification></validity>
        <groupOfLocations xsi:type="Point"><pointByCoordinates><bearing>90</bearing>
          <pointCoordinates><latitude>0</latitude><longitude>{(west + east) / 2}</longitude>
          </pointCoordinates></pointByCoordinates></groupOfLocations>{management}
        <roadOrCarriagewayOrLaneManagementType>roadClosed</roadOrCarriagewayOrLaneManagementType>
      </situationRecord></situation>"""


def datex(method: str, *situations: str) -> bytes:
    return gzip.compress(f"""<d2LogicalModel xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
      <exchange><subscription><updateMethod>{method}</updateMethod></subscription></exchange>
      <payloadPublication xsi:type="SituationPublication">{"".join(situations)}
      </payloadPublication></d2LogicalModel>""".encode())


ENDED = "<management><lifeCycleManagement><end>true</end></lifeCycleManagement></management>"


class Agency(ThreadingHTTPServer):
    """Serves `pages` by path. A page is its bytes, or a status and headers, or None to hang."""

    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        super().__init__(("127.0.0.1", 0), AgencyHandler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.pages: dict[str, bytes | tuple[int, dict[str, str]] | None] = {}
        self.requests: list[dict[str, Any]] = []
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,)).start()

    def close(self) -> None:
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_: Any) -> None:
        """The daemon hangs up on answers that are too long or too slow."""


class AgencyHandler(BaseHTTPRequestHandler):
    server: Agency

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        answer = self.server.pages[url.path]
        if answer is None:
            self.server.closing.wait()
            return
        body = b""
        if isinstance(answer, bytes):
            tag = f'"{hashlib.sha256(answer).hexdigest()}"'
            if self.headers["If-None-Match"] == tag:
                answer = (304, {})
            else:
                body = gzip.compress(answer)
                answer = (200, {"ETag": tag, "Content-Encoding": "gzip"})
        self.server.requests.append({"path": url.path, "status": answer[0],
                                     "query": parse_qs(url.query), "key": self.headers["X-Key"],
                                     "time": time.monotonic()})
        self.send_response(answer[0])
        for name, value in {**answer[1], "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: Any) -> None:
        pass


def shares(daemon: Daemon) -> dict[str, tuple[str, float]]:
    return {incident.id: (" ".join(incident.link_ids), round(incident.remaining_capacity, 2))
            for incident in daemon.call("ListIncidents").incidents}


def alarms(daemon: Daemon) -> str:
    return " ".join(alarm.message for alarm in daemon.call("GetStatus").alarms
                    if alarm.kind == "feed_failed")


class FeedsTest(GuardTest):
    def agency(self, tls: ssl.SSLContext | None = None) -> Agency:
        agency = Agency(tls)
        self.addCleanup(agency.close)
        return agency

    def add_feed(self, **keys: object) -> None:
        keys = {"id": "dot", "interval": "0.1s", **keys}
        self.town.write_text(TOWN["scenario.toml"] + "[[feed]]\n" + "".join(
            f"{name} = {json.dumps(value)}\n" for name, value in keys.items()))

    def publish(self, *events: dict[str, Any]) -> None:
        (self.folder / "new.json").write_bytes(page(*events))
        (self.folder / "new.json").replace(self.folder / "feed.json")

    def eventually(self, holds: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not holds():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)

    def test_follows_a_paged_feed(self) -> None:
        agency = self.agency()
        agency.pages = {"/old": (301, {"Location": "/v1/events"}),
                        "/v1/events": page(event("slide", "CD"), next_url="more?key=stale&page=2"),
                        "/v1/more": page(event("slide", "CD"), event("far", "elsewhere"),
                                         event("works", "BC", "SOME_LANES_CLOSED"))}
        (self.folder / "key").write_text(KEY + "\n")
        self.add_feed(url=agency.url + "/old", key_file="key", key_parameter="key")
        daemon = self.serve()
        self.eventually(lambda: shares(daemon) == {"feed:dot:town/slide": ("CD", 0),
                                                   "feed:dot:town/works": ("BC", 0.67)})
        self.assertEqual(daemon.paths(user_class=pb.USER_CLASS_UE).keys(), {SOUTH})
        self.assertIn("town/far: unmatched: no road lies within 50 m",
                      daemon.run("incident", "feeds").stdout)
        self.assertIn("3 events at 07:00:00, 2 matched, 1 unmatched", daemon.run("status").stdout)

        revision = daemon.call("GetStatus").revision
        self.eventually(lambda: sum(r["status"] == 304 for r in agency.requests) >= 4)
        self.assertEqual(daemon.call("GetStatus").revision, revision)
        self.assertEqual({tuple(r["query"]["key"]) for r in agency.requests}, {(KEY,)})

        # The first page stays as it is.
        agency.pages["/v1/more"] = page(event("works", "BC"))
        self.eventually(lambda: shares(daemon)["feed:dot:town/works"] == ("BC", 0))
        agency.pages["/v1/events"] = page()
        self.eventually(lambda: not shares(daemon))
        daemon.advance(0)
        self.assertIn(NORTH, daemon.paths(user_class=pb.USER_CLASS_UE))

    def test_a_failed_poll_clears_nothing_and_tells_no_key(self) -> None:
        agency, other = self.agency(), self.agency()
        good = page(event("slide", "CD"))
        agency.pages = {"/": good, "/broken": (500, {})}
        self.add_feed(url=f"{agency.url}/?token=hush", key_env="FEED_KEY", key_header="X-Key",
                      timeout="2s", max_megabytes=0.1)
        log = self.enterContext((self.folder / "log").open("w+"))
        daemon = Daemon(self.launch("serve", self.town, "--clock", "manual", *FREE_PORTS,
                                    stderr=log,
                                    env={**os.environ, "FEED_KEY": KEY, "SPDLOG_LEVEL": "trace"}))
        self.addCleanup(daemon.channel.close)
        self.eventually(lambda: shares(daemon))
        told = ""
        faults: dict[str, Any] = {
            "status 403; check the key": (403, {}),
            "cut short": good[:-9],
            "not valid JSON": f"bad key {KEY}".encode(),
            "has neither": b'{"error": "busy"}',
            "larger than max_megabytes": page() + b" " * 200_000,
            "page 2: the server answered with status 500": page(event("a", "BC"),
                                                                next_url="/broken"),
            "in a circle": page(event("a", "BC"), next_url="/"),
            "another server": page(event("a", "BC"), next_url=other.url),
            "which is not followed": (302, {"Location": other.url}),
            "no whole answer came within 2s": None}
        for message, answer in faults.items():
            agency.pages["/"] = answer
            self.eventually(lambda: message in alarms(daemon))
            self.assertEqual(shares(daemon), {"feed:dot:town/slide": ("CD", 0)})
            told += alarms(daemon) + str(daemon.call("ListFeeds"))
            agency.pages["/"] = good
            self.eventually(lambda: not alarms(daemon))
        self.assertEqual(other.requests, [])
        self.assertEqual({request["key"] for request in agency.requests}, {KEY})
        told += (self.folder / "log").read_text()
        self.assertIn("feed dot works again", told)
        self.assertNotRegex(told, "s3cret|hush")

    def test_a_schedule_recurs_across_the_change_of_clocks(self) -> None:
        self.publish(event("nightly", "CD", recurring_schedules=[
            {"start_date": "2026-03-01", "daily_start_time": "09:00", "daily_end_time": "10:00"}]))
        self.add_feed(path="feed.json")
        daemon = self.serve("--set", "horizon.end=5m")
        starts = [i.start.seconds - START for i in daemon.call("ListIncidents").incidents]
        self.assertEqual(starts, [2 * 3600, 26 * 3600])
        daemon.advance(4 * 86400)  # To Saturday; summer time begins on Sunday.
        starts = [i.start.seconds - START for i in daemon.call("ListIncidents").incidents]
        self.assertEqual(starts, [98 * 3600, 121 * 3600])

    def test_backs_off_and_heeds_retry_after(self) -> None:
        agency = self.agency()
        agency.pages = {"/": (500, {})}
        self.add_feed(url=agency.url)
        self.serve()
        self.eventually(lambda: len(agency.requests) >= 4)
        times = [request["time"] for request in agency.requests]
        for before, after, least in zip(times, times[1:], (0.1, 0.2, 0.4)):
            self.assertGreaterEqual(after - before, least)

        busy = self.agency()
        busy.pages = {"/": (429, {"Retry-After": "1"})}
        self.add_feed(url=busy.url)
        self.serve()
        self.eventually(lambda: len(busy.requests) >= 2)
        self.assertGreaterEqual(busy.requests[1]["time"] - busy.requests[0]["time"], 1)

    def test_a_networks_timetable_runs_on_past_its_first_days(self) -> None:
        (self.folder / "link_tod.csv").write_text(
            "link_id,time_day,lanes\nBE,11111111_0900_1000,1\n")
        daemon = self.serve("--set", "horizon.end=5m")
        daemon.call("ClearIncident", id="timetable/1/2026-03-04")
        daemon.advance(25 * 3600)
        self.assertEqual(shares(daemon), {"timetable/1/2026-03-05": ("BE", 0.5)})
        daemon.advance(71 * 3600)
        starts = [i.start.seconds - START for i in daemon.call("ListIncidents").incidents]
        self.assertEqual(starts, [98 * 3600, 121 * 3600])

    def test_an_operators_word_holds_until_the_event_changes(self) -> None:
        self.publish(event("slide", "CD"))
        self.add_feed(path="feed.json")
        daemon = self.serve()
        daemon.call("ClearIncident", id="feed:dot:town/slide")
        self.publish(event("slide", "CD"), event("works", "BC"))
        self.eventually(lambda: shares(daemon).keys() == {"feed:dot:town/works"})
        self.publish(event("slide", "CD", "SINGLE_LANE_ALTERNATING"))
        self.eventually(lambda: shares(daemon) == {"feed:dot:town/slide": ("CD", 0.4)})

    def test_a_restart_keeps_incidents_until_a_poll_tells_otherwise(self) -> None:
        def restart(daemon: Daemon) -> Daemon:
            daemon.process.kill()
            daemon.process.wait()
            return self.serve(state=self.folder / "state")

        self.publish(event("slide", "CD"), event("works", "BC"))
        self.add_feed(path="feed.json")
        daemon = self.serve(state=self.folder / "state")
        changes = daemon.call("ListIncidentChanges", limit=1).changes
        self.assertEqual([(change.caller, change.revision) for change in changes],
                         [("feed dot", changes[0].revision)] * 2)
        (self.folder / "feed.json").unlink()
        daemon = restart(daemon)
        self.assertEqual(len(shares(daemon)), 2)
        self.assertIn("keeps its last events", alarms(daemon))

        daemon.process.kill()
        self.publish(event("works", "BC"))
        daemon = restart(daemon)
        self.assertEqual(shares(daemon), {"feed:dot:town/works": ("BC", 0)})
        self.town.write_text(TOWN["scenario.toml"])
        self.assertEqual(shares(restart(daemon)), {})

    def test_ca_file_replaces_the_systems_authorities(self) -> None:
        # libcurl reads no variable for them, so the program gets a private view of their folder.
        private = ["unshare", "--map-root-user", "--mount"]
        if subprocess.run([*private, "true"], capture_output=True).returncode != 0:
            self.skipTest("this user may not make a mount namespace")
        public, other = self.certify("public")[0], self.certify("other")[0]
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(*self.certify("agency", "public"))
        agency = self.agency(tls)
        agency.pages = {"/": page(event("slide", "CD"))}
        system = self.folder / "certs"
        system.mkdir()
        (system / "ca-certificates.crt").symlink_to(public)
        subprocess.run(["openssl", "rehash", system], check=True)

        def is_read(**keys: str) -> bool:
            self.add_feed(url=agency.url + "/", **keys)
            return b"1 matched" in subprocess.run(
                [*private, "sh", "-c", 'mount --bind "$0" /etc/ssl/certs && exec "$@"', system,
                 BUILD / "rollway", "incident", "import", "dot", "--scenario", self.town,
                 "--dry-run"], capture_output=True).stdout

        self.assertEqual([is_read(), is_read(ca_file=public), is_read(ca_file=other)],
                         [True, True, False])

    def test_a_key_leaves_the_machine_in_the_clear_only_if_told_to(self) -> None:
        agency = self.agency()
        agency.pages = {"/": page(event("slide", "CD"))}
        # Rollway takes this name for another machine's, and libcurl resolves it to loopback.
        host = f"agency.localhost:{agency.server_port}"
        self.enterContext(mock.patch.dict(os.environ, no_proxy="*", FEED_KEY=KEY))
        command = ("incident", "import", "dot", "--scenario", self.town, "--dry-run")
        keyed = {"url": f"http://{host}/", "key_env": "FEED_KEY", "key_header": "X-Key"}
        for keys in (keyed, {"url": f"http://ann:hush@{host}/"}):
            self.add_feed(**keys)
            self.assertIn("in the clear", rollway(*command).stderr)
        self.assertEqual(agency.requests, [])
        self.add_feed(**keyed, insecure=True)
        self.assertIn("1 matched", rollway(*command).stdout)
        self.assertEqual(agency.requests[0]["key"], KEY)

    def test_follows_datex_snapshots_and_updates(self) -> None:
        agency = self.agency()
        agency.pages["/d.xml.gz"] = datex("snapshot", situation("a", "BC"), situation("b", "CD"))
        self.add_feed(url=agency.url + "/d.xml.gz")
        daemon = self.serve()
        self.eventually(lambda: shares(daemon) == {"feed:dot:a-BC": ("BC", 0),
                                                   "feed:dot:b-CD": ("CD", 0)})
        self.assertEqual(daemon.paths(user_class=pb.USER_CLASS_UE).keys(), {SOUTH})
        for message, held in (
                (datex("allElementUpdate", situation("a", "CD", 2)), {"a-CD", "b-CD"}),
                (datex("allElementUpdate", situation("b", "CD", 2, ENDED)), {"a-CD"}),
                (datex("snapshot", situation("c", "BC")), {"c-BC"})):
            agency.pages["/d.xml.gz"] = message
            self.eventually(lambda: shares(daemon).keys() == {f"feed:dot:{name}" for name in held})

    def test_imports_datex_updates(self) -> None:
        daemon = self.serve()

        def load(file: str, message: bytes) -> set[str]:
            (self.folder / file).write_bytes(message)
            done = daemon.run("incident", "import", self.folder / file, "--scenario", self.town,
                              "--name", "d")
            self.assertEqual(done.returncode, 0, done.stderr)
            return {held.removeprefix("import:d:") for held in shares(daemon)}

        snapshot = datex("snapshot", situation("a", "BC"), situation("b", "CD"))
        self.assertEqual(load("1.gz", snapshot), {"a-BC", "b-CD"})
        self.assertEqual(load("2.gz", datex("allElementUpdate", situation("a", "CD", 2))),
                         {"a-CD", "b-CD"})
        self.assertEqual(load("3.gz", datex("singleElementUpdate", situation("b", "CD", 2, ENDED))),
                         {"a-CD"})

    def test_refuses_a_file_that_unpacks_past_the_limit(self) -> None:
        (self.folder / "d.gz").write_bytes(datex("snapshot", " " * 2_000_000))
        self.add_feed(path="d.gz", max_megabytes=1)
        done = rollway("incident", "import", "dot", "--scenario", self.town, "--dry-run")
        self.assertEqual(done.returncode, 2)
        self.assertIn("larger than max_megabytes when unpacked", done.stderr)

    def test_asks_for_a_jurisdictions_time_zone_until_it_has_it(self) -> None:
        agency = self.agency()
        slide = {**event("slide", "CD"), "jurisdiction_url": "/town"}
        agency.pages = {"/events": page(slide), "/town": (503, {})}
        self.add_feed(url=agency.url + "/events")
        daemon = self.serve()

        def starts() -> list[int]:
            return [held.start.seconds for held in daemon.call("ListIncidents").incidents]

        self.eventually(lambda: starts() == [START - 3600])
        agency.pages["/town"] = b'{"jurisdictions": [{"id": "town", "timezone": "America/Denver"}]}'
        self.eventually(lambda: starts() == [START - 7200])

    def test_check_counts_what_is_not_honoured(self) -> None:
        trucks = event("bridge", "CD", "ALL_LANES_OPEN")
        trucks["roads"][0]["restrictions"] = [{"restriction_type": "WEIGHT", "value": 7500}]
        self.publish(trucks, event("works", "BC"))
        self.add_feed(path="feed.json")
        warnings = json.loads(rollway("check", self.town, "--json").stdout)["warnings"]
        self.assertIn("for 1 of 2 events, it restricts only some vehicles", " ".join(warnings))

    def test_import(self) -> None:
        self.publish(event("slide", "CD"), event("works", "BC"), event("far", "elsewhere"))
        command = ("incident", "import", str(self.folder / "feed.json"), "--scenario", self.town)
        shown = rollway(*command, "--dry-run").stdout
        self.assertIn("closed on CD\n  from 2026-03-03 06:00 PST until further notice", shown)
        self.assertIn("Events: 3, of which 2 matched, 1 unmatched", shown)

        daemon = self.serve()
        daemon.close("BE")
        listed = json.loads(daemon.run(*command, "--dry-run", "--json").stdout)
        self.assertEqual(listed["events"][1]["effects"][0]["link_ids"], ["BC"])
        self.assertEqual(shares(daemon).keys(), {"closure"})
        self.assertIn("reported 2, ended 0", daemon.run(*command).stdout)
        (self.folder / "feed.json").write_bytes(page(event("works", "BC"), next_url="?page=2"))
        self.assertIn("reported 1, ended 0", daemon.run(*command).stdout)
        self.publish(event("works", "BC", "SOME_LANES_CLOSED"))
        self.assertIn("reported 1, ended 1", daemon.run(*command).stdout)
        (self.folder / "feed.json").write_text('{"events": [')
        self.assertEqual(daemon.run(*command).returncode, 2)
        self.assertEqual(shares(daemon), {"closure": ("BE", 0),
                                          "import:town:town/works": ("BC", 0.67)})

    def test_two_files_of_one_publisher_keep_each_others_closures(self) -> None:
        daemon = self.serve()

        def load(file: str, *names: str, flags: tuple[str, ...] = ()) -> set[str]:
            (self.folder / file).write_bytes(page(*(event(name, "CD") for name in names)))
            done = daemon.run("incident", "import", self.folder / file, "--scenario", self.town,
                              *flags)
            self.assertEqual(done.returncode, 0, done.stderr)
            return {held.removeprefix("import:town:town/") for held in shares(daemon)}

        load("north.json", "a", "b")
        self.assertEqual(load("south.json", "c"), {"a", "b", "c"})
        # A later version is known by an event that it shares, or by its file.
        self.assertEqual(load("north-2.json", "b", "d"), {"b", "c", "d"})
        self.assertEqual(load("south.json", "e"), {"b", "d", "e"})
        self.assertEqual(load("all.json", "f", flags=("--name", "town")), {"f"})

    def test_assign_knows_a_feeds_file(self) -> None:
        self.publish(event("slide", "CD"), event("far", "elsewhere"))
        self.add_feed(path="feed.json")
        done = rollway("assign", self.town, "--out", self.folder / "out", "--trips",
                       "--set", "classes={so = 0, ue = 1, br = 0, ps = 0}")
        self.assertIn("1 of 2 events are unmatched", done.stderr)
        trips = (self.folder / "out" / "trips.csv").read_text()
        self.assertEqual(trips.count(";".join(SOUTH)), 3120)

    def test_bad_settings(self) -> None:
        faults: dict[str, dict[str, object]] = {
            "feed.path or url is required": {},
            "did you mean feed.interval": {"path": "f", "intervall": "1m"},
            "must say how to send the key": {"path": "f", "key_env": "A"},
            "that key_env names must hold the key": {"url": self.agency().url, "key_env": "NO_KEY",
                                                     "key_header": "X-Key"},
            "url is not a valid http": {"url": (self.folder / "hush").as_uri()}}
        for message, keys in faults.items():
            self.add_feed(**keys)
            done = rollway("serve", self.town, *FREE_PORTS)
            self.assertEqual(done.returncode, 2)
            self.assertIn(message, done.stderr)
            self.assertNotIn("hush", done.stderr)

    def test_an_incident_at_a_position(self) -> None:
        daemon = self.serve()

        def report(**position: float) -> Any:
            return daemon.call("ReportIncident", incident={
                "id": "crash", "lanes_blocked": 1, "position": {"latitude": 0.0001, **position}})

        with self.assertRaisesRegex(grpc.RpcError, "either this or link_ids"):
            daemon.call("ReportIncident", incident={"id": "both", "link_ids": ["AB"],
                                                    "lanes_blocked": 1, "position": {}})
        self.assertEqual(report(longitude=0.035, heading=100).link_ids, ["CD"])
        self.assertEqual(daemon.paths(user_class=pb.USER_CLASS_UE).keys(), {SOUTH})
        for message, position in {"does not run in that": {"longitude": 0.035, "heading": 270},
                                  "no road lies within 50 m": {"longitude": 3.0},
                                  "heading must be": {"heading": float("nan")}}.items():
            with self.assertRaisesRegex(grpc.RpcError, "position: .*" + message):
                report(**position)
        done = daemon.run("incident", "report", "crash", "--closed", "--longitude", "0.02",
                          "--latitude", "-0.0001", "--heading", "90")
        self.assertIn("Reported crash on BC", done.stdout)
        self.assertEqual(shares(daemon), {"crash": ("BC", 0)})


if __name__ == "__main__":
    unittest.main()
