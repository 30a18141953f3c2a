"""`rollway serve` as a process: its ports, clocks, health and signals."""

import http.client
import os
import signal
import subprocess
import time
import unittest
from pathlib import Path

from daemon_harness import FREE_PORTS, PATIENCE, Daemon, DaemonTest, grpc, rollway

ENDLESS_SOLVES = ("--set", "solver.gap=0", "--set", "solver.max_iterations=100000")


class ServeTest(DaemonTest):
    def test_health_and_reflection(self) -> None:
        daemon = self.serve()
        web = http.client.HTTPConnection(daemon.http, timeout=PATIENCE)
        self.addCleanup(web.close)
        web.request("GET", "/healthz")
        self.assertEqual(web.getresponse().status, 200)

        # Debian has no Python stubs for these two services, so their messages are spelled out.
        check = daemon.channel.unary_unary("/grpc.health.v1.Health/Check")
        serving = b"\x08\x01"
        for request in (b"", b"\x0a\x1arollway.v1.GuidanceService"):
            self.assertEqual(check(request, timeout=PATIENCE), serving)
        list_services, find_symbol = b"\x3a\x00", b"\x22\x12rollway.v1.OdCount"
        for version in ("v1", "v1alpha"):
            reflect = daemon.channel.stream_stream(
                f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")
            services, unknown, file = reflect(iter([list_services, b"\x22\x01x", find_symbol]),
                                              timeout=PATIENCE)
            for service in (b"IngestService", b"GuidanceService", b"OperationsService"):
                self.assertIn(b"rollway.v1." + service, services)
            self.assertNotIn(b"Health", services)  # Clients fail on what they cannot describe.
            self.assertIn(b"not found", unknown)
            self.assertIn(b"rollway/v1/ingest.proto", file)

    def test_a_port_in_use_is_an_error(self) -> None:
        daemon = self.serve()
        for taken, free, address in (("--grpc", "--http", daemon.address),
                                     ("--http", "--grpc", daemon.http)):
            result = rollway("serve", self.town, taken, address, free, "127.0.0.1:0")
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertIn(f"{address}; if the port is in use", result.stderr)

    def test_bad_flags_exit_2(self) -> None:
        for flags in (("--clock", "fast", *FREE_PORTS), ("--clock", "0x", *FREE_PORTS),
                      ("--grpc", "7450", *FREE_PORTS[2:]), ("--retain", "long", *FREE_PORTS),
                      ("--cluster", "url", *FREE_PORTS)):
            result = rollway("serve", self.town, *flags)
            self.assertEqual(result.returncode, 2)
            self.assertIn(flags[0], result.stderr)

    def test_sigterm_ends_open_streams(self) -> None:
        daemon = self.serve()
        watch = daemon.call("WatchPlans")
        next(watch)
        daemon.process.send_signal(signal.SIGTERM)
        with self.assertRaises(grpc.RpcError) as caught:
            list(watch)
        self.assertEqual(caught.exception.code().name, "UNAVAILABLE")
        self.assertEqual(daemon.process.wait(PATIENCE), 0)

    def test_sigterm_abandons_the_first_solve(self) -> None:
        process = self.launch("serve", self.town, *FREE_PORTS, "--clock", "manual",
                              *ENDLESS_SOLVES, stderr=subprocess.PIPE)
        assert process.stderr
        self.assertTrue(any("first plan" in line for line in process.stderr))
        process.send_signal(signal.SIGTERM)
        self.assertEqual(process.communicate(timeout=PATIENCE)[0], "")
        self.assertEqual(process.returncode, 0)

    def test_a_scaled_clock_solves_by_itself_at_a_lower_priority(self) -> None:
        daemon = self.serve("--threads", "2", clock="600x")
        plans = (step.chunk for step in daemon.call("WatchPlans") if step.chunk.HasField("header"))
        self.assertTrue(any(plan.header.stage > 1 for plan in plans))
        with self.assertRaises(grpc.RpcError) as caught:
            daemon.advance(1)
        self.assertEqual(caught.exception.code().name, "FAILED_PRECONDITION")

        own = os.getpriority(os.PRIO_PROCESS, 0)
        threads = Path(f"/proc/{daemon.process.pid}/task").iterdir()
        self.assertEqual({os.getpriority(os.PRIO_PROCESS, int(thread.name)) for thread in threads},
                         {own, min(own + 10, 19)})

    def test_the_default_clock_is_the_system_s(self) -> None:
        before = time.time()
        daemon = Daemon(self.launch("serve", self.town, *FREE_PORTS))
        self.assertTrue(int(before) <= daemon.call("GetStatus").now.seconds <= time.time())
        self.assertTrue(daemon.paths())


if __name__ == "__main__":
    unittest.main()
