"""Tokens, certificates, and raw calls on both ports."""

import http.client
import json
import re
import ssl
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from daemon_harness import PATIENCE, Daemon, DaemonTest, grpc, pb, rollway

SERVICES = {"rollway.v1." + name: vars(getattr(pb, name + "Servicer"))
            for name in ("IngestService", "GuidanceService", "OperationsService")}
PATHS = {rpc: f"/{service}/{rpc}"
         for service, members in SERVICES.items() for rpc in members if rpc[0] != "_"}
HEALTH = "/grpc.health.v1.Health/Check"


class Reply(NamedTuple):
    status: int
    text: str

    def json(self) -> Any:
        return json.loads(self.text)


def bearer(token: str | None) -> list[tuple[str, str]]:
    return [] if token is None else [("authorization", "Bearer " + token)]


def web(daemon: Daemon, route: str, body: Any = None, token: str | None = None,
        headers: dict[str, str] | None = None, tls: ssl.SSLContext | None = None) -> Reply:
    """`route` is as in "GET /healthz". A body that is a dict is sent as JSON."""
    connection = (http.client.HTTPSConnection(daemon.http, timeout=PATIENCE, context=tls) if tls
                  else http.client.HTTPConnection(daemon.http, timeout=PATIENCE))
    method, path = route.split()
    try:
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body,
                           {**dict(bearer(token)), **(headers or {})})
        response = connection.getresponse()
        return Reply(response.status, response.read().decode())
    finally:
        connection.close()


def raw(channel: Any, rpc: str, request: bytes = b"", token: str | None = None,
        **options: Any) -> tuple[str, Any]:
    """The name of the status and its message, or "OK" and the first response, for any RPC."""
    call = channel.stream_stream(PATHS.get(rpc, rpc))(
        iter([request]), metadata=bearer(token), timeout=PATIENCE, **options)
    try:
        return "OK", next(call)
    except grpc.RpcError as error:
        return error.code().name, error.details()
    finally:
        call.cancel()


def metrics(daemon: Daemon, token: str | None = None) -> dict[str, float]:
    text = web(daemon, "GET /metrics", token=token).text
    return {name: float(value) for name, value in re.findall(r"^([^#].*) (\S+)$", text, re.M)}


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.02)


class GuardTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.tokens = str(self.folder / "tokens")

    def token(self, name: str, role: str, *flags: str) -> str:
        result = rollway("token", "add", name, "--role", role, "--tokens", self.tokens, *flags)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout.strip()

    def certify(self, name: str, authority: str | None = None) -> tuple[str, str]:
        """Makes NAME.pem and NAME.key, for this machine and centre.test."""
        pem, key = (str(self.folder / f"{name}.{kind}") for kind in ("pem", "key"))
        signer: list[str | Path] = [] if authority is None else [
            "-CA", self.folder / f"{authority}.pem", "-CAkey", self.folder / f"{authority}.key",
            "-addext", "basicConstraints=CA:FALSE",
            "-addext", "subjectAltName=IP:127.0.0.1,DNS:centre.test,DNS:localhost"]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-days", "30", "-subj", f"/CN={name}",
                        "-out", pem, "-keyout", key, *signer], check=True, capture_output=True)
        return pem, key
