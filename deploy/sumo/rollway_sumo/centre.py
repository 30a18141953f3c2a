"""The control centre, as a gateway sees it: one daemon, its clock and its roads."""

import os
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .api import GatewayError, grpc, pb

PATIENCE = 600  # Seconds for one call, which may wait for a solve.
BATCH = 10_000
LATEST_START = 3600  # How far a running clock may be past the scenario's start.


def connect(server: str) -> Any:
    """ROLLWAY_CA, ROLLWAY_CERT, ROLLWAY_KEY and ROLLWAY_TOKEN are as for Rollway's own clients."""
    authority, key, certificate = (
        Path(os.environ[name]).read_bytes() if os.environ.get(name) else None
        for name in ("ROLLWAY_CA", "ROLLWAY_KEY", "ROLLWAY_CERT"))
    token = os.environ.get("ROLLWAY_TOKEN")
    options = [("grpc.enable_http_proxy", 0)]
    if not authority and not token:
        return grpc.insecure_channel(server, options)
    parts = [grpc.ssl_channel_credentials(authority, key, certificate) if authority
             else grpc.local_channel_credentials()]
    if token:
        parts = [grpc.composite_channel_credentials(
            parts[0], grpc.access_token_call_credentials(token))]
    return grpc.secure_channel(server, parts[0], options)


@dataclass(frozen=True)
class Link:
    """One that is open to cars. A zone is None where its end lies in none."""

    from_zone: str | None
    to_zone: str | None
    only_way_out: bool  # Of `from_zone`.
    only_way_in: bool  # To `to_zone`.
    free_flow_time: float


class Centre:
    """Times are seconds since the start of the daemon's scenario."""

    def __init__(self, server: str) -> None:
        self._channel = connect(server)
        self._stubs = [stub(self._channel) for stub in (
            pb.IngestServiceStub, pb.GuidanceServiceStub, pb.OperationsServiceStub)]
        self.status = self.call("GetStatus")
        self._start: int = self.status.scenario.start.ToMicroseconds()
        if self.seconds(self.status.now) > (LATEST_START if self.status.clock_rate else 0):
            raise GatewayError("the daemon's clock is past the scenario's start; serve it from an "
                               "empty --state, with --clock manual or a speed such as 10x")
        self.links = self._read_links()
        self.refused: Counter[str] = Counter()
        self._watch: Any = None
        self._revision = 0

    def close(self) -> None:
        self._channel.close()

    def call(self, rpc: str, **fields: Any) -> Any:
        stub = next(stub for stub in self._stubs if hasattr(stub, rpc))
        return getattr(stub, rpc)(getattr(pb, rpc + "Request")(**fields), timeout=PATIENCE)

    def report(self, rpc: str, field: str, items: Sequence[Any], **fields: Any) -> None:
        """Sends the items in batches. Each reason for a refusal is printed once."""
        for first in range(0, len(items), BATCH):
            response = self.call(rpc, **{field: items[first:first + BATCH]}, **fields)
            for rejection in response.rejected:
                if not self.refused[rejection.reason]:
                    print(f"{rpc} refused an item: {rejection.reason}", file=sys.stderr)
                self.refused[rejection.reason] += 1

    def stamp(self, seconds: float) -> dict[str, int]:
        whole, micros = divmod(self._start + round(seconds * 1e6), 1_000_000)
        return {"seconds": whole, "nanos": micros * 1000}

    def seconds(self, stamp: Any) -> float:
        return float(stamp.ToMicroseconds() - self._start) / 1e6

    def solves_by(self, seconds: float) -> bool:
        status = self.status
        return bool(status.HasField("next_solve")) and self.seconds(status.next_solve) <= seconds

    def keep_up(self, seconds: float) -> None:
        """Moves a manual clock to that moment, or waits for any other to reach it."""
        if rate := self.status.clock_rate:
            time.sleep(max(0.0, seconds - self.seconds(self.call("GetStatus").now)) / rate)
        else:
            self.call("AdvanceClock", by=span(seconds - self.seconds(self.status.now)))
        self.status = self.call("GetStatus")

    def reroutes(self) -> Iterator[Any]:
        """Those not yet seen, up to the revision of the latest status."""
        if self._watch is None:
            self._watch = self._stubs[1].WatchReroutes(pb.WatchReroutesRequest())
        while self._revision < self.status.revision:
            response = next(self._watch)
            self._revision = response.revision
            yield from response.reroutes

    def _read_links(self) -> dict[str, Link]:
        pages = [self.call("GetNetwork")]
        while pages[-1].next_page_token:
            pages.append(self.call("GetNetwork", page_token=pages[-1].next_page_token))
        zone_of = {node: zone.id for page in pages for zone in page.zones for node in zone.node_ids}
        # Links that take no time join a centroid to its edges, and SUMO does not have them.
        links = [(link, zone_of.get(link.from_node), zone_of.get(link.to_node))
                 for page in pages for link in page.links
                 if not link.barred and link.free_flow_time.ToNanoseconds() > 0]
        ways_out = Counter(origin for _, origin, _ in links if origin)
        ways_in = Counter(destination for _, _, destination in links if destination)
        return {link.id: Link(origin, destination, ways_out[origin or ""] == 1,
                              ways_in[destination or ""] == 1,
                              link.free_flow_time.ToNanoseconds() / 1e9)
                for link, origin, destination in links}


def span(seconds: float) -> dict[str, int]:
    """A Duration."""
    whole, micros = divmod(round(seconds * 1e6), 1_000_000)
    return {"seconds": whole, "nanos": micros * 1000}
