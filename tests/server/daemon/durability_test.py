"""A daemon joins only NATS servers and streams that keep what they acknowledge."""

import os
import re
import subprocess
import unittest

from cluster_harness import LONG_LEASE, QUICK, ClusterTest, ask, until
from daemon_harness import FREE_PORTS, PATIENCE


class DurabilityTest(ClusterTest):
    def refusal(self, *flags: str) -> str:
        """What a daemon says as it exits with status 2."""
        process = self.launch("serve", self.town, *FREE_PORTS, *QUICK, *LONG_LEASE, "--cluster",
                              self.cluster.urls, "--clock", "manual", *flags,
                              stderr=subprocess.PIPE)
        assert process.stdout and process.stderr
        self.assertEqual(process.stdout.readline(), "", "it started")
        with process.stderr:
            said: str = process.stderr.read()
        self.assertEqual(process.wait(PATIENCE), 2, said)
        return said

    def test_a_stream_that_could_lose_messages_is_refused(self) -> None:
        self.cluster.start_nats()
        sound = {"storage": "file", "num_replicas": 3, "discard": "new", "deny_purge": True}
        faults = {"num_replicas": 1, "storage": "memory", "max_age": 3600 * 10**9,
                  "discard": "old", "retention": "interest", "max_msgs_per_subject": 1000,
                  "deny_purge": False}
        for setting, value in faults.items():
            config = {**sound, "name": f"{setting}-log", "subjects": [f"{setting}.log"],
                      setting: value}
            until(lambda: "config" in (ask(self.cluster.nats[0].address,
                                           f"$JS.API.STREAM.CREATE.{setting}-log", config) or {}))
            self.assertRegex(self.refusal("--cluster-name", setting),
                             f"stream {setting}-log .* {setting} ")

    def test_servers_that_do_not_sync_each_write_are_refused(self) -> None:
        self.cluster.start_nats()
        self.join("east", *LONG_LEASE).server.end()
        lax = self.cluster.nats[2]
        lax.end()
        self.join("north", *LONG_LEASE).server.end()  # A majority is enough to start.
        settings = self.folder / f"{lax.name}.conf"
        settings.write_text(settings.read_text().replace("always", '"2m"'))
        lax.start()
        until(lambda: "account" in str(ask(lax.address, "$JS.API.INFO", {})))
        self.assertRegex(self.refusal(), f"server {lax.name} .* sync_interval: always")
        del os.environ["ROLLWAY_NATS_SYSTEM"]
        self.assertIn("--cluster-system-credentials is needed", self.refusal())
        self.join("west", "--cluster-unsynced", *LONG_LEASE)

    def test_a_lone_server_must_be_asked_for(self) -> None:
        self.cluster.start_nats()
        for server in self.cluster.nats:
            server.end()
        del self.cluster.nats[1:]
        settings = self.folder / "nats-1.conf"
        settings.write_text(re.sub(r"cluster \{.*", "", settings.read_text()))
        self.cluster.nats[0].start()
        self.assertIn("--cluster-replicas 1", self.refusal())
        node = self.join("east", "--cluster-replicas", "1", *LONG_LEASE)
        self.assertTrue(node.assign(["car"])[0].recorded)


if __name__ == "__main__":
    unittest.main()
