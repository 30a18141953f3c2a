"""The daemon as a service: JSON routes, readiness, metrics, logs, systemd and its files."""

import json
import os
import re
import shutil
import socket
import subprocess
import unittest
from pathlib import Path
from typing import Any

from daemon_harness import (
    BUILD, FREE_PORTS, PATIENCE, QUOTA, ROLLWAY, SOUTH, Daemon, count, rollway)
from guard_harness import GuardTest, metrics, raw, web

ALERTS = Path("deploy/monitoring/alerts.yml").resolve()
EXPIRY = "rollway_certificate_expiry_timestamp_seconds"
OF_A_CLUSTER = ("rollway_cluster_stale", "rollway_cluster_nodes")


def run(*command: str | Path, **options: Any) -> str:
    """What a command prints, which must succeed."""
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            timeout=PATIENCE, **options)
    assert result.returncode == 0, result.stdout
    return str(result.stdout)


class OperationsTest(GuardTest):
    def test_json_routes(self) -> None:
        daemon = self.serve()
        closure = {"id": "<b>é\"", "link_ids": ["CD"], "remainingCapacity": 0}
        self.assertEqual(web(daemon, "POST /v1/ReportIncident", {"incident": closure}).json(),
                         {"revision": "2", "linkIds": [], "closedLinkIds": ["CD"], "warnings": []})
        self.assertEqual(web(daemon, "POST /v1/ListIncidents").json()["incidents"][0]["id"],
                         closure["id"])
        trip = {"origin": "A", "destination": "F", "userClass": "USER_CLASS_SO"}
        answers = web(daemon, "POST /v1/AssignVehicles", {"vehicles": [trip]}).json()["assignments"]
        self.assertEqual(answers[0]["linkIds"], list(SOUTH))
        self.assertEqual(web(daemon, "POST /v1/AdvanceClock", {"by": "90s"}).json(),
                         {"now": "2026-03-03T15:01:30Z"})
        reply = web(daemon, "POST /v1/ClearIncident", {"id": "none"})
        self.assertEqual((reply.status, reply.json()["status"]), (404, "NOT_FOUND"))
        for route, body, status in (("POST /v1/GetStatus", "{", 400), ("HEAD /healthz", None, 200),
                                    ("POST /v1/No", "{}", 404), ("GET /v1/GetStatus", None, 405)):
            self.assertEqual(web(daemon, route, body).status, status, route)

    def test_not_ready_until_the_first_plan(self) -> None:
        first = self.serve()
        self.assertEqual(web(first, "GET /readyz").status, 200)
        first.process.terminate()
        first.process.wait()
        process = self.launch("serve", self.town, "--clock", "manual", "--grpc", "127.0.0.1:0",
                              "--http", first.http, "--set", "solver.gap=0", "--set",
                              "solver.max_iterations=100000", stderr=subprocess.PIPE)
        assert process.stderr
        self.assertTrue(any("first plan" in line for line in process.stderr))
        self.assertEqual([web(first, route).status
                          for route in ("GET /healthz", "GET /readyz", "POST /v1/GetStatus")],
                         [200, 503, 503])
        self.assertEqual(metrics(first)["rollway_ready"], 0)

    def test_a_class_without_drivers_has_no_gap(self) -> None:
        state = self.folder / "state"
        classes = ("--set=classes.so=1", "--set=classes.ue=0", "--set=classes.br=0",
                   "--set=classes.ps=0")
        daemon = self.serve(*classes, state=state)
        daemon.advance(300)
        outcomes = web(daemon, "POST /v1/EvaluateResponses", {"responses": [{"name": "same"}]})
        self.assertIn('"vehicleHours"', outcomes.text)
        self.assertNotIn('"gap"', outcomes.text)
        self.stop(daemon)
        daemon = self.serve(*classes, state=state)
        stage = json.loads(web(daemon, "POST /v1/GetStatus", {}).text)["stage"]
        self.assertEqual(stage["gap"].keys(), {"so", "sampled"})
        self.assertEqual([name for name in metrics(daemon) if "gap" in name],
                         ['rollway_gap_ratio{class="so"}'])
        self.assertNotIn("gap", daemon.run("status").stdout)

    def test_metrics_tell_what_happened(self) -> None:
        daemon = self.serve("--set", "horizon.lead=45s")
        daemon.assign(range(QUOTA + 7))
        daemon.assign(["lost"], origin="Z")
        daemon.call("ReportCounts", counts=[count(0, 60, 52), count(0, 60, -1)])
        raw(daemon.channel, "ClearIncident")
        daemon.advance(420)
        stage = daemon.call("GetStatus").stage
        seen = metrics(daemon)
        for name, value in {
            'assignments_total{basis="planned"}': QUOTA, 'assignments_total{basis="extra"}': 7,
            'assignments_total{basis="error"}': 1, 'counts_total{outcome="accepted"}': 1,
            'counts_total{outcome="rejected"}': 1, 'rpc_seconds_count{rpc="AssignVehicles"}': 2,
            'rpc_total{code="INVALID_ARGUMENT",rpc="ClearIncident"}': 1,
            "solve_seconds_count": 2, "slack_seconds": 45, "plan_age_seconds": 120,
            "late_solves_total": 0, 'gap_ratio{class="ue"}': stage.gap.ue,
        }.items():
            self.assertAlmostEqual(seen["rollway_" + name], value, msg=name)
        # Those that are missing come only with an alarm, with TLS and in a cluster.
        used = set(re.findall(r"\b(?:rollway|process)_\w+", ALERTS.read_text()))
        self.assertLessEqual(used - {name.partition("{")[0] for name in seen},
                             {"rollway_alarm", "rollway_feed_fault_links", EXPIRY, *OF_A_CLUSTER})

    @unittest.skipUnless(shutil.which("promtool"), "promtool comes with the linters' packages")
    def test_promtool_takes_the_metrics(self) -> None:
        daemon = self.serve()
        daemon.assign(["car"])
        daemon.advance(420)
        text = web(daemon, "GET /metrics").text
        self.assertEqual(run("promtool", "check", "metrics", input=text), "")

    def test_json_logs_hold_no_vehicle_id_and_no_token(self) -> None:
        token = self.token("ann", "operator")
        process = self.launch("serve", self.town, "--clock", "manual", "--log-format", "json",
                              "--tokens", self.tokens, *FREE_PORTS, stderr=subprocess.PIPE,
                              env=os.environ | {"SPDLOG_LEVEL": "trace"})
        daemon = Daemon(process)
        self.addCleanup(daemon.channel.close)
        car = {"vehicleId": "plate-4711"}
        for rpc, body in (
            ("AssignVehicles", {"vehicles": [car | {"origin": "A", "destination": "F"}, car]}),
            ("UpdateVehicles", {"updates": [car | {"linkIds": ["AB"]}, car]}),
            ("ReportAssignments", {"assignments": [{"vehicle": car}]}),
            ("ReportIncident", {"incident": {"id": 'a"\n\\', "linkIds": ["CD"], "speedKph": 9}}),
            ("AdvanceClock", {"by": "600s"}),
        ):
            self.assertEqual(web(daemon, f"POST /v1/{rpc}", body, token).status, 200)
        raw(daemon.channel, "AssignVehicles", b"\x0a\x0d\x0a\x0bplate-4711\xff", token)
        raw(daemon.channel, "GetStatus", token=token + "x")
        process.terminate()
        log = process.communicate(timeout=PATIENCE)[1]
        self.assertNotIn("4711", log)
        self.assertNotIn(token, log)
        lines = [json.loads(line) for line in log.splitlines()]
        self.assertEqual({tuple(line) for line in lines}, {("time", "level", "message")})
        self.assertRegex("|".join(line["message"] for line in lines),
                         r'ann reported incident "a" \\".*denied GetStatus to .*127.0.0.1')
        failure = rollway("serve", self.folder / "missing.toml", "--log-format", "json")
        self.assertEqual(json.loads(failure.stderr)["level"], "error")

    def test_systemd_hears_of_readiness_life_and_the_end(self) -> None:
        manager = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        manager.bind(str(self.folder / "notify"))
        manager.settimeout(PATIENCE)
        process = self.launch("serve", self.town, "--clock", "manual", *FREE_PORTS,
                              env=os.environ | {"NOTIFY_SOCKET": manager.getsockname(),
                                                "WATCHDOG_USEC": "200000"})
        self.assertRegex(manager.recv(999), b"^READY=1\nSTATUS=ready grpc=")
        self.assertEqual([manager.recv(999), manager.recv(999)], [b"WATCHDOG=1"] * 2)
        process.terminate()
        while manager.recv(999) != b"STOPPING=1":
            pass
        self.assertEqual(process.wait(PATIENCE), 0)

    def test_the_installed_files(self) -> None:
        prefix = self.folder / "prefix"
        run("cmake", "--install", BUILD, "--prefix", prefix, "--component", "daemon")
        self.assertRegex(run(prefix / "bin/rollway", "--version", cwd="/"), r"^rollway \d")
        manual = run("zcat", prefix / "share/man/man1/rollway.1.gz").replace("\\-", "-")
        for flag in set(re.findall(r"--[a-z-]+", run(ROLLWAY, "serve", "--help"))) - {"--help"}:
            self.assertIn(flag, manual)

        for typed, offered in (("se", "serve"), ("incident h", "history"),
                               ("incident report --js", "--json"), ("serve --log-format j", "json"),
                               ("serve x --to", "--tokens"), ("serve --tokens ''", "")):
            self.assertEqual(offered, run("bash", "-c", f"""
                source share/bash-completion/completions/rollway
                COMP_WORDS=(rollway {typed}); COMP_CWORD={len(typed.split())}
                _rollway; echo -n "${{COMPREPLY[*]}}" """, cwd=prefix))


if __name__ == "__main__":
    unittest.main()
