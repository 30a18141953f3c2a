"""Starts the real daemon on free ports, and calls it through the generated client."""

import copy
import importlib
import os
import re
import subprocess
import tempfile
import unittest
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

grpc: Any = importlib.import_module("grpc")
pb: Any = SimpleNamespace(**{
    name: value
    for file in (Path(__file__).resolve().parents[3] / "proto/rollway/v1").glob("*.proto")
    for kind in ("pb2", "pb2_grpc")
    for name, value in vars(importlib.import_module(f"rollway.v1.{file.stem}_{kind}")).items()})

BUILD = Path(os.environ.get("ROLLWAY_BUILD", "build"))
ROLLWAY = BUILD / "rollway"
FREE_PORTS = ("--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0")
# Seconds after which something that should have happened is a failure.
PATIENCE = int(os.environ.get("ROLLWAY_PATIENCE", "120"))
# Has glibc overwrite what a daemon frees, so that using it fails in a plain build too.
os.environ["MALLOC_PERTURB_"] = "165"
CLASSES = (pb.USER_CLASS_SO, pb.USER_CLASS_UE, pb.USER_CLASS_BR, pb.USER_CLASS_PS)

# A-->B-->C-->D-->F   3,120 vehicles an hour go from A to F. CD carries 1,800, and the way by E
#     v       ^       is a minute longer.
#     E-------+
START = 1772550000
NORTH = ("AB", "BC", "CD", "DF")
SOUTH = ("AB", "BE", "ED", "DF")
QUOTA = 65  # 3,120 an hour, for one of four classes and five minutes.
TOWN = {
    "scenario.toml": 'name = "Town"\nstart = 2026-03-03T07:00:00-08:00\n'
                     'timezone = "America/Los_Angeles"\n[network]\npath = "."\n'
                     'length_unit = "km"\nspeed_unit = "kph"\n[demand]\npath = "demand.csv"\n',
    "node.csv": "node_id,x_coord,y_coord,zone_id\nA,0,0,A\nB,0.009,0,\nC,0.027,0,\n"
                "D,0.045,0,\nE,0.027,-0.01,\nF,0.054,0,F\n",
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
                + "".join(f"{link},{link[0]},{link[1]},1,{km},60,1800,{lanes}\n"
                          for link, km, lanes in [("AB", 1, 4), ("BC", 2, 3), ("CD", 2, 1),
                                                  ("BE", 2, 2), ("ED", 3, 2), ("DF", 1, 4)]),
    "demand.csv": "o_zone_id,d_zone_id,volume,start_s,end_s\nA,F,3120,0,3600\n",
}


def at(seconds: int) -> dict[str, int]:
    """A Timestamp this long after the town's start, which is Anaheim's too."""
    return {"seconds": START + seconds}


def count(start: int, end: int, vehicles: float, origin: str = "A", destination: str = "F") -> Any:
    return pb.OdCount(origin=origin, destination=destination, start=at(start), end=at(end),
                      vehicles=vehicles)


def rollway(*arguments: str | Path, text: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run([ROLLWAY, *arguments], input=text, capture_output=True, text=True,
                          timeout=PATIENCE)


class Daemon:
    """A running `rollway serve` or `rollway demo`."""

    metadata: tuple[tuple[str, str], ...] = ()

    def __init__(self, process: subprocess.Popen[str]) -> None:
        assert process.stdout
        line = process.stdout.readline()
        ready = re.fullmatch(r"ready grpc=(127\.0\.0\.1:\d+) http=(127\.0\.0\.1:\d+)\n", line)
        assert ready, f"expected the ready line, not {line!r}"
        self.process = process
        self.connect(ready[1], ready[2])

    def connect(self, address: str, http: str, *options: tuple[str, int]) -> None:
        self.address, self.http = address, http
        self.channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0), *options])
        self.ingest = pb.IngestServiceStub(self.channel)
        self.guidance = pb.GuidanceServiceStub(self.channel)
        self.operations = pb.OperationsServiceStub(self.channel)

    def call(self, rpc: str, **fields: Any) -> Any:
        stub = next(s for s in (self.ingest, self.guidance, self.operations) if hasattr(s, rpc))
        return getattr(stub, rpc)(getattr(pb, rpc + "Request")(**fields), timeout=PATIENCE,
                                  metadata=self.metadata)

    def with_token(self, token: str) -> Self:
        """The same daemon, called with this token."""
        caller = copy.copy(self)
        caller.metadata = (("authorization", "Bearer " + token),)
        return caller

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def alarms(self) -> dict[str, str]:
        return {alarm.kind: alarm.message for alarm in self.call("GetStatus").alarms}

    def advance(self, seconds: int) -> None:
        self.call("AdvanceClock", by={"seconds": seconds})

    def close(self, link: str) -> int:
        closure = {"id": "closure", "link_ids": [link], "remaining_capacity": 0}
        return int(self.call("ReportIncident", incident=closure).revision)

    def assign(self, ids: Iterable[object], **fields: Any) -> Any:
        trip = {"origin": "A", "destination": "F", **fields}
        vehicles = [{"vehicle_id": str(name), **trip} for name in ids]
        return self.call("AssignVehicles", vehicles=vehicles).assignments

    def paths(self, **fields: Any) -> dict[tuple[str, ...], float]:
        response = self.call("GetPathSet", **{"origin": "A", "destination": "F", **fields})
        return {tuple(path.link_ids): path.share for path in response.paths}

    def run(self, *arguments: str | Path, text: str = "") -> subprocess.CompletedProcess[str]:
        return rollway(*arguments, "--server", self.address, text=text)


class DaemonTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for name, text in TOWN.items():
            (self.folder / name).write_text(text)
        self.town = self.folder / "scenario.toml"

    def write_city(self) -> Path:
        """The scenario of `rollway demo`, without its crash."""
        written = rollway("demo", "--no-readings", "--write", self.folder / "city")
        self.assertEqual(written.returncode, 0)
        scenario = self.folder / "city/scenario.toml"
        scenario.write_text(scenario.read_text().partition("[[incident]]")[0])
        return scenario

    @contextmanager
    def refused(self, code: str, words: str) -> Iterator[None]:
        with self.assertRaises(grpc.RpcError) as caught:
            yield
        self.assertEqual(caught.exception.code().name, code, caught.exception.details())
        self.assertIn(words, caught.exception.details())

    def stop(self, daemon: Daemon) -> None:
        """Ends it cleanly, which is when a sanitized build looks for leaks."""
        daemon.process.terminate()
        self.assertEqual(daemon.process.wait(PATIENCE), 0)

    def launch(self, *arguments: str | Path, **options: Any) -> subprocess.Popen[str]:
        if arguments[0] == "serve" and not {"--state", "--no-state"} & set(arguments):
            arguments += ("--state", tempfile.mkdtemp(dir=self.folder))
        process = subprocess.Popen([ROLLWAY, *arguments], stdout=subprocess.PIPE, text=True,
                                   **options)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def serve(self, *arguments: str, scenario: Path | None = None, clock: str = "manual",
              state: Path | None = None) -> Daemon:
        """Starts afresh, unless `state` is the folder of an earlier daemon."""
        if state:
            arguments += ("--state", str(state))
        daemon = Daemon(self.launch("serve", scenario or self.town, "--clock", clock, *FREE_PORTS,
                                    *arguments))
        self.addCleanup(daemon.channel.close)
        return daemon

    def assert_extras_follow_shares(self, daemon: Daemon, quota: int, **trip: Any) -> None:
        """Asks for ten times the quota, for a trip whose path set has several paths."""
        shares = daemon.paths(**trip)
        self.assertGreater(len(shares), 1)
        answers = daemon.assign((f"surge-{n}" for n in range(10 * quota)), **trip)
        extra = 9 * quota
        self.assertEqual([answer.basis for answer in answers],
                         [pb.BASIS_PLANNED] * quota + [pb.BASIS_EXTRA] * extra)
        drawn = Counter(tuple(answer.link_ids) for answer in answers[quota:])
        self.assertLessEqual(drawn.keys(), shares.keys())
        for path, share in shares.items():
            print(f"share {share:.3f}: {drawn[path] / extra:.3f} of {extra} extra vehicles")
            deviation = (extra * share * (1 - share)) ** 0.5  # Binomial.
            self.assertAlmostEqual(drawn[path], extra * share, delta=4 * deviation)
