"""Who gets in: tokens, roles, TLS, Host and Origin, and the record of who did what."""

import hashlib
import os
import re
import ssl
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any
from unittest import mock

from daemon_harness import FREE_PORTS, NORTH, PATIENCE, count, pb, rollway
from guard_harness import HEALTH, PATHS, SERVICES, GuardTest, bearer, metrics, raw, web

ROLES = ("feed", "gateway", "viewer", "operator")
EVERY_ROLE = " ".join(ROLES)
REFLECTION = "/grpc.reflection.{}.ServerReflection/ServerReflectionInfo"

# Who may call what. An operator may call everything.
RPCS = {
    "StreamCounts": "feed",
    "ReportCounts": "feed",
    "StreamIncidents": "feed",
    "ReportIncident": "feed",
    "ClearIncident": "feed",
    "ReportDetectors": "feed",
    "ReportSignals": "feed",
    "GetPathSet": "gateway viewer",
    "AssignVehicles": "gateway",
    "WatchPlans": "gateway",
    "ReportAssignments": "gateway",
    "UpdateVehicles": "gateway",
    "WatchReroutes": "gateway",
    "GetStatus": EVERY_ROLE,
    "AdvanceClock": "",
    "ListIncidents": EVERY_ROLE,
    "ListIncidentChanges": "viewer",
    "ListStages": "viewer",
    "ListFeeds": "feed viewer",
    "ListDetectors": "feed viewer",
    "ListSignals": "feed viewer",
    "GetNetwork": EVERY_ROLE,
    "GetLinkStates": "gateway viewer",
    "GetLinkSeries": "viewer",
    "GetDiversions": "viewer",
    "EvaluateResponses": "viewer",
    "ApplyResponse": "",
    "ListRefits": "viewer",
    "RunRefit": "",
    "UseFit": "",
    "ResumeRefits": "",
    "GetCaller": EVERY_ROLE,
}
OTHER_RPCS = {HEALTH: "anyone", "/grpc.health.v1.Health/Watch": "anyone",
              REFLECTION.format("v1"): EVERY_ROLE, REFLECTION.format("v1alpha"): EVERY_ROLE}
ROUTES = {
    "GET /": "anyone",
    "GET /healthz": "anyone",
    "GET /readyz": "anyone",
    "GET /metrics": "viewer",
    "GET /v1": EVERY_ROLE,
    "GET /openapi.json": EVERY_ROLE,
    **{f"POST /v1/{rpc}": who for rpc, who in RPCS.items() if not re.match("Stream|Watch", rpc)},
}


def verdict(caller: str, who: str) -> str:
    if who == "anyone" or caller in ("operator", *who.split()):
        return "let in"
    return "PERMISSION_DENIED" if caller in ROLES else "UNAUTHENTICATED"


class TokenTest(GuardTest):
    def test_every_rpc_and_route_with_every_caller(self) -> None:
        callers: dict[str, str | None] = {role: self.token(role, role) for role in ROLES}
        operator = callers["operator"]
        stored_hash = Path(self.tokens).read_text().split()[-1]
        callers.update(nobody=None, empty="", wrong=f"{operator}x", thief=stored_hash)
        daemon = self.serve("--tokens", self.tokens)

        _, listing = raw(daemon.channel, REFLECTION.format("v1"), b"\x3a\x00", operator)
        self.assertCountEqual(re.findall(r"rollway\.v1\.\w+", listing.decode("latin1")), SERVICES)
        self.assertCountEqual(RPCS, PATHS, "every RPC needs a row in RPCS")
        self.assertCountEqual(ROUTES, web(daemon, "GET /v1", token=operator).json()["routes"])

        # The requests are empty, which some RPCs refuse once they have let the caller in.
        outcomes = {"OK": "let in", "INVALID_ARGUMENT": "let in", "200": "let in", "400": "let in",
                    "401": "UNAUTHENTICATED", "403": "PERMISSION_DENIED"}
        for caller, token in callers.items():
            for rpc, who in (RPCS | OTHER_RPCS).items():
                code, _ = raw(daemon.channel, rpc, token=token)
                self.assertEqual(outcomes.get(code, code), verdict(caller, who), (caller, rpc))
            for route, who in ROUTES.items():
                code = str(web(daemon, route, token=token).status)
                self.assertEqual(outcomes.get(code, code), verdict(caller, who), (caller, route))
        for route in ("GET /nowhere", "POST /healthz", "GET /v1/GetStatus", "POST /v1/WatchPlans"):
            self.assertEqual(web(daemon, route).status, 401)
        print(f"{len(RPCS | OTHER_RPCS)} RPCs and {len(ROUTES)} routes, {len(callers)} callers")

    def test_tokens_are_stored_hashed_and_the_file_keeps_its_mode_and_notes(self) -> None:
        token = self.token("ann", "viewer")
        file = Path(self.tokens)
        self.assertNotIn(token, file.read_text())
        self.assertIn(hashlib.sha256(token.encode()).hexdigest(), file.read_text())
        file.write_text(file.read_text() + "# Ask Ann first.", encoding="utf-16", newline="\r\n")
        file.chmod(0o604)
        self.token("north", "gateway,feed")
        for name, role in (("ann", "feed"), ("anonymous", "feed"), ("a b", "feed"), ("b", "root")):
            result = rollway("token", "add", name, "--role", role, "--tokens", file)
            self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertEqual(rollway("token", "revoke", "ann", "--tokens", file).returncode, 0)
        self.assertEqual(rollway("token", "revoke", "ann", "--tokens", file).returncode, 2)
        self.assertEqual(rollway("token", "list", "--tokens", file).stdout.split(),
                         ["north", "feed,gateway"])
        self.assertIn("# Ask Ann first.\n", file.read_text())
        self.assertEqual(file.stat().st_mode & 0o777, 0o604)

    def test_changes_hold_at_once_even_for_open_streams(self) -> None:
        Path(self.tokens).touch()
        daemon = self.serve("--tokens", self.tokens)
        self.assertEqual(raw(daemon.channel, "GetStatus")[0], "UNAUTHENTICATED")
        token = self.token("north", "gateway,feed")
        watch = daemon.guidance.WatchReroutes(pb.WatchReroutesRequest(), metadata=bearer(token))
        next(watch)

        def requests() -> Any:
            yield pb.StreamCountsRequest(counts=[count(0, 60, 1)])
            self.assertEqual(watch.code().name, "UNAUTHENTICATED")
            yield pb.StreamCountsRequest(counts=[count(0, 60, 2)])

        counts = daemon.ingest.StreamCounts(requests(), metadata=bearer(token), timeout=PATIENCE)
        self.assertEqual(next(counts).accepted, 1)
        rollway("token", "revoke", "north", "--tokens", self.tokens)
        self.assertEqual(counts.code().name, "UNAUTHENTICATED")

    def test_a_damaged_or_missing_file_opens_nothing(self) -> None:
        for path in (self.tokens, ""):
            result = rollway("serve", self.town, "--tokens", path, *FREE_PORTS)
            self.assertEqual(result.returncode, 2)
        token = self.token("ann", "viewer")
        daemon = self.serve("--tokens", self.tokens)
        file = Path(self.tokens)
        good = file.read_text()
        file.write_text(f"{good}bob viewer {token}\n")
        listing = rollway("token", "list", "--tokens", file)
        self.assertIn("tokens:3: is not NAME ROLES HASH", listing.stderr)
        self.assertNotIn(token, listing.stderr)

        def alarms() -> list[str]:
            status = web(daemon, "POST /v1/GetStatus", {}, token).json()
            return [alarm["kind"] for alarm in status.get("alarms", [])]

        for _ in ("damaged", "missing"):
            self.assertIn("tokens_stale", alarms())
            self.assertEqual(metrics(daemon, token)["rollway_tokens_stale"], 1)
            self.assertEqual(raw(daemon.channel, "GetStatus")[0], "UNAUTHENTICATED")
            file.unlink(missing_ok=True)
        file.write_text(good)
        self.assertEqual(metrics(daemon, token)["rollway_tokens_stale"], 0)
        self.assertNotIn("tokens_stale", alarms())

    def test_a_token_is_in_its_own_group_unless_given_another(self) -> None:
        def add(name: str, group: str) -> str:
            return rollway("token", "add", name, "--role", "gateway", "--group", group,
                           "--tokens", self.tokens).stdout.strip()

        tokens = [self.token("south", "gateway"), add("north-1", "north"), add("north-2", "north")]
        self.assertEqual([add("east", group) for group in ("anonymous", "a b")], ["", ""])
        self.assertEqual(rollway("token", "list", "--tokens", self.tokens).stdout.split(),
                         ["south", "gateway", "north-1", "gateway", "group=north",
                          "north-2", "gateway", "group=north"])
        daemon = self.serve("--tokens", self.tokens)
        callers = [web(daemon, "POST /v1/GetCaller", {}, token).json() for token in tokens]
        self.assertEqual([(caller["name"], caller["group"]) for caller in callers],
                         [("south", "south"), ("north-1", "north"), ("north-2", "north")])

    def test_a_gateway_id_is_its_tokens_own(self) -> None:
        north, south = self.token("north", "gateway"), self.token("south", "gateway")
        daemon = self.serve("--tokens", self.tokens)

        def share(token: str, weight: float) -> float:
            watch = daemon.guidance.WatchPlans(pb.WatchPlansRequest(gateway_id="g", weight=weight),
                                               metadata=bearer(token), timeout=PATIENCE)
            self.addCleanup(watch.cancel)
            return float(next(watch).state.quota_share)

        self.assertEqual(share(north, 1), 1)
        self.assertEqual(share(south, 3), 3 / 4)
        self.assertEqual(share(north, 5), 5 / 8)

    def test_the_record_names_who_changed_an_incident(self) -> None:
        feed, ann = self.token("police", "feed"), self.token("ann", "operator")
        daemon = self.serve("--tokens", self.tokens)
        for lanes in (1, 1, 2):
            web(daemon, "POST /v1/ReportIncident",
                {"incident": {"id": "crash", "linkIds": ["BC"], "lanesBlocked": lanes}}, feed)
        self.assertIn("ROLLWAY_TOKEN", daemon.run("status").stderr)
        self.enterContext(mock.patch.dict(os.environ, ROLLWAY_TOKEN=ann))
        daemon.run("incident", "report", "other", "--links", "BE", "--closed")
        daemon.run("incident", "clear", "crash")
        history = daemon.run("incident", "history", "crash").stdout
        self.assertEqual(
            re.findall(r": (\w+ \w+) crash: (\d)", history),
            [("ann cleared", "2"), ("police replaced", "2"), ("police reported", "1")])
        latest = daemon.run("incident", "history", "--limit", "2").stdout
        self.assertEqual(re.findall(r"ann \w+ (\w+)", latest), ["crash", "other"])


class ExposureTest(GuardTest):
    def test_beyond_loopback_needs_tls_and_tokens(self) -> None:
        """The scenario is missing, so a daemon that passes the check ends before it listens."""
        pem, key = self.certify("server")
        tls, tokens = ("--tls-cert", pem, "--tls-key", key), ("--tokens", self.tokens)

        def refused(*flags: str) -> bool:
            result = rollway("serve", self.folder / "missing.toml", *flags)
            self.assertEqual(result.returncode, 2)
            self.assertNotEqual("give --insecure" in result.stderr, "missing.toml" in result.stderr)
            return "give --insecure" in result.stderr

        for port in ("--grpc", "--http"):
            for address in ("0.0.0.0:0", "[::]:0", "127.invalid:0"):
                self.assertTrue(refused(port, address))
            far = (port, "0.0.0.0:0")
            self.assertEqual([refused(*far, *flags)
                              for flags in (tls, tokens, tls + tokens, ("--insecure",))],
                             [True, True, False, False])
            self.assertFalse(refused(port, "localhost:0"))

    def test_host_and_origin(self) -> None:
        daemon = self.serve("--allow-host", "Centre.test")
        closure = {"incident": {"id": "x", "linkIds": ["CD"], "remainingCapacity": 0}}
        for headers in ({"Host": "other.test"}, {"Host": "localhost.other.test:80"},
                        {"Origin": "https://other.test"}, {"Origin": "null"}, {"Origin": ""},
                        {"Origin": "http://127.0.0.1:1"}, {"Origin": "http://centre.test"},
                        {"Host": "other.test", "Origin": "http://other.test"}):
            reply = web(daemon, "POST /v1/ReportIncident", closure, headers=headers)
            self.assertEqual(reply.status, 403, headers)
        self.assertFalse(daemon.call("ListIncidents").incidents)
        for headers in ({"Host": "localhost:1"}, {"Host": "[::1]:1"}, {"Host": "centre.TEST"},
                        {"Origin": f"http://{daemon.http}"}, {"Origin": "https://centre.test"}):
            self.assertEqual(web(daemon, "GET /v1", headers=headers).status, 200, headers)


class TlsTest(GuardTest):
    def setUp(self) -> None:
        super().setUp()
        self.ca, _ = self.certify("ca")
        self.server = self.certify("server", "ca")
        self.client = self.certify("client", "ca")
        self.tls = ("--tls-cert", self.server[0], "--tls-key", self.server[1])

    def browser(self, identity: tuple[str, str] | None = None) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self.ca)
        if identity:
            context.load_cert_chain(*identity)
        return context

    def test_tls_on_both_ports_and_in_the_clients(self) -> None:
        token = self.token("ann", "operator")
        daemon = self.serve(*self.tls, "--tokens", self.tokens)
        self.assertEqual(raw(daemon.channel, HEALTH)[0], "UNAVAILABLE")
        with self.assertRaises(OSError):
            web(daemon, "GET /healthz")
        reply = web(daemon, "GET /metrics", None, token, {"Host": "centre.test"}, self.browser())
        self.assertIn("rollway_certificate_expiry_timestamp_seconds ", reply.text)

        saved = self.folder / "ann.token"
        saved.write_text(token + "\r\n", encoding="utf-16")
        stranger, _ = self.certify("stranger")
        for flags, status in ((("--tls-ca", self.ca), 0), (("--tls-ca", stranger), 1), ((), 1),
                              (("--tls",), 1), (("--tls-ca", self.server[1]), 2)):
            self.assertEqual(daemon.run("status", "--token-file", saved, *flags).returncode, status)
        output = subprocess.check_output(
            [sys.executable, "deploy/examples/python/guide.py", daemon.address, "A", "F"],
            env=os.environ | {"ROLLWAY_TOKEN": token, "ROLLWAY_CA": self.ca}, text=True,
            timeout=PATIENCE)
        self.assertIn(" ".join(NORTH), output)

    def test_mutual_tls(self) -> None:
        daemon = self.serve(*self.tls, "--tls-client-ca", self.ca)
        self.certify("other-ca")
        for identity in (None, self.certify("stranger", "other-ca"), self.client):
            flags = ("--tls-cert", identity[0], "--tls-key", identity[1]) if identity else ()
            known = identity == self.client
            result = daemon.run("status", "--tls-ca", self.ca, *flags)
            self.assertEqual(result.returncode, 0 if known else 1)
            for route, status in (("POST /v1/GetStatus", 401), ("GET /metrics", 401),
                                  ("GET /readyz", 200)):
                self.assertEqual(web(daemon, route, tls=self.browser(identity)).status,
                                 200 if known else status)

    def test_bad_files_are_named(self) -> None:
        pem, key = self.server
        for flags, fault in ((("--tls-cert", pem), "needs both"),
                             (("--tls-client-ca", self.ca), "needs both"),
                             (("--tls-cert", key, "--tls-key", key), "server.key: holds no cert"),
                             (("--tls-cert", pem, "--tls-key", pem), "server.pem: holds no priv"),
                             (("--tls-cert", pem, "--tls-key", self.client[1]), "is not the key")):
            result = rollway("serve", self.town, *FREE_PORTS, *flags)
            self.assertEqual(result.returncode, 2)
            self.assertIn(fault, result.stderr)

    def test_the_remote_forecaster_over_mutual_tls_with_a_token(self) -> None:
        for name in ("right", "wrong"):
            (self.folder / name).write_text(f"{name}\n")
        model = self.enterContext(subprocess.Popen(
            ["deploy/examples/forecast_server.py", "--listen", "127.0.0.1:0", *self.tls,
             "--tls-client-ca", self.ca, "--token-file", str(self.folder / "right")],
            stdout=subprocess.PIPE, text=True))
        self.addCleanup(model.kill)
        assert model.stdout
        keys = {"adapter": "remote", "address": model.stdout.readline().split()[1],
                "tls_ca": self.ca, "tls_cert": self.client[0], "tls_key": self.client[1],
                "token_file": self.folder / "wrong", "deadline": "1m"}
        daemon = self.serve(*(f"--set=forecast.{key}={value}" for key, value in keys.items()))
        self.assertIn("forecast_fallback", str(daemon.call("GetStatus").alarms))
        (self.folder / "right").replace(self.folder / "wrong")
        daemon.advance(300)
        self.assertNotIn("forecast_fallback", str(daemon.call("GetStatus").alarms))


if __name__ == "__main__":
    unittest.main()
