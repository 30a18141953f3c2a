"""Starts NATS servers and daemons as deploy/cluster does, and waits for what they come to."""

import importlib.machinery
import importlib.util
import json
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from daemon_harness import BUILD, PATIENCE, Daemon, grpc, pb
from guard_harness import GuardTest

QUICK = ("--threads", "1", "--set", "solver.max_iterations=3", "--set", "forecast.adapter=history")
# No test that counts on every call to succeed may lose a lease, however busy the machine is.
LONG_LEASE = ("--lease", "60s")


def load_script(path: Path) -> Any:
    loader = importlib.machinery.SourceFileLoader(path.name, str(path))
    spec = importlib.util.spec_from_loader(loader.name, loader)
    assert spec
    module = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


Cluster: Any = load_script(Path(__file__).resolve().parents[3] / "deploy" / "cluster").Cluster


def until(attempt: Callable[[], Any], what: str = "it") -> Any:
    """The first result that is true. Calls that are UNAVAILABLE are made again."""
    deadline = time.monotonic() + PATIENCE
    while True:
        last: object = None
        try:
            if result := attempt():
                return result
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
            last = error.details()
        assert time.monotonic() < deadline, f"{what} never came about: {last}"
        time.sleep(0.05)


def ask(address: str, subject: str, request: object) -> Any:
    """One request in NATS's client protocol, as JSON or bytes. None if there is no answer yet."""
    host, port = address.split(":")
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    try:
        with socket.create_connection((host, int(port)), timeout=2) as connection:
            connection.sendall(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\n'
                               b"PUB %b reply %d\r\n%b\r\n" % (subject.encode(), len(body), body))
            lines = connection.makefile()
            return next(json.loads(next(lines)) for line in lines if line.startswith("MSG"))
    except OSError:
        return None


class Node(Daemon):
    """A daemon of a cluster. Its channel lasts through restarts."""

    def __init__(self, server: Any) -> None:
        self.server = server
        self.name = str(server.name)
        self.connect(server.address, server.http, ("grpc.initial_reconnect_backoff_ms", 100),
                     ("grpc.max_reconnect_backoff_ms", 200))

    def status(self) -> Any:
        return until(lambda: self.call("GetStatus"), f"an answer of {self.name}")

    def freeze(self) -> None:
        self.server.send(signal.SIGSTOP)

    def thaw(self) -> None:
        self.server.send(signal.SIGCONT)

    def restart(self) -> None:
        self.server.start()
        self.server.await_ready()
        self.status()


def leader_of(nodes: Iterable[Node]) -> Node:
    """Waits until they are all in touch, and agree that one of them leads."""
    among = list(nodes)

    def agreed() -> Node | None:
        statuses = [node.call("GetStatus") for node in among]
        leaders = [node for node, status in zip(among, statuses) if status.role == pb.ROLE_LEADER]
        views = {tuple(peer.name for peer in status.cluster.nodes if peer.role == pb.ROLE_LEADER)
                 for status in statuses if not status.stale}
        whole = len(leaders) == 1 and not any(status.stale for status in statuses)
        return leaders[0] if whole and views == {(leaders[0].name,)} else None

    leader: Node = until(agreed, "a leader")
    return leader


def addresses(nodes: Iterable[Node]) -> str:
    return ",".join(node.address for node in nodes)


class Gateway:
    """The example program, around the gateway library."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.process = subprocess.Popen(
            [BUILD / "tests/server/gateway/example/example_gateway", addresses(nodes)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def assign(self, vehicle: str, origin: str = "A", destination: str = "F") -> tuple[str, ...]:
        """The links, or the words of an error."""
        assert self.process.stdout
        print(vehicle, origin, destination, file=self.process.stdin, flush=True)
        return tuple(self.process.stdout.readline().split()[1:])

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()


class ClusterTest(GuardTest):
    def setUp(self) -> None:
        super().setUp()
        self.cluster = self.enterContext(Cluster(self.folder))

    def join(self, name: str, *flags: str | Path, clock: str = "manual") -> Node:
        if not self.cluster.nats:
            self.cluster.start_nats()
        node = Node(self.cluster.start_daemon(name, self.town, "--clock", clock, *QUICK, *flags))
        self.addCleanup(node.channel.close)
        node.server.await_ready()
        return node

    def three(self, *flags: str | Path, clock: str = "manual") -> list[Node]:
        return [self.join(name, *flags, clock=clock) for name in ("east", "north", "west")]

    def gateway(self, nodes: Iterable[Node]) -> Gateway:
        gateway = Gateway(nodes)
        self.addCleanup(gateway.close)
        return gateway

    def tearDown(self) -> None:
        """The ends of the logs, which ctest shows if the test has failed."""
        for log in sorted(self.folder.glob("*.log")):
            lines = [line for line in log.read_text().splitlines() if " stage " not in line]
            print(f"--- {log.name}", *lines[-12:], sep="\n", file=sys.stderr)
