"""A cluster in good health, against a daemon that runs alone."""

import os
import signal
import unittest
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from unittest import mock

from cluster_harness import LONG_LEASE, QUICK, ClusterTest, leader_of, until
from crash_test import plans_of
from daemon_harness import FREE_PORTS, NORTH, QUOTA, SOUTH, START, Daemon, at, count, pb, rollway
from feeds_test import event, page
from guard_harness import metrics, web

WORKS = {"name": "Works",
         "incidents": [{"id": "works", "link_ids": ["CD"], "remaining_capacity": 0.5}]}


def answers(assignments: Any) -> list[tuple[Any, ...]]:
    return [(each.vehicle_id, *each.link_ids, each.basis, each.recorded) for each in assignments]


def readings(end: int) -> list[dict[str, Any]]:
    """Of less traffic than the usual day's, and slower."""
    return [{"link_id": link, "start": at(end - 300), "end": at(end), "vehicles": vehicles,
             "speed_kph": 45, "detector_id": "loop " + link}
            for link, vehicles in (("AB", 200 + end / 100), ("ED", 70))]


def catch_up(daemon: Daemon, vehicle: str) -> None:
    """A node reads on when it is told of a vehicle that it does not know."""
    update = {"vehicle_id": vehicle, "link_ids": ["AB"]}
    assert daemon.call("UpdateVehicles", updates=[update]).accepted == 1


class HealthyTest(ClusterTest):
    def test_every_node_learns_the_later_types_of_day(self) -> None:
        (self.folder / "south.csv").write_text("links\n" + ";".join(SOUTH))
        (self.folder / "north.csv").write_text("links\n" + ";".join(NORTH))
        days = "".join(f'[[day]]\ntype = "{name}"\ndemand = "demand.csv"\npaths = "{way}.csv"\n'
                       for name, way in (("workday", "north"), ("holiday", "south")))
        self.town.write_text(self.town.read_text().partition("[demand]")[0] + days
                             + "[forecast]\nholidays = [2026-03-05]\n")
        holiday = {"user_class": pb.USER_CLASS_PS, "depart": at(47 * 3600)}
        for node in (self.join("east"), self.join("west")):
            until(lambda: node.paths(**holiday) == {SOUTH: 1}, "the holiday's paths")
            self.assertEqual(node.paths(user_class=pb.USER_CLASS_PS), {NORTH: 1})

    def test_three_nodes_do_what_one_daemon_does_through_a_rolling_restart(self) -> None:
        alone, nodes = self.serve(*QUICK), self.three(*LONG_LEASE)
        for step in range(4):
            given: list[Any] = []
            for turn, node in enumerate(nodes * 2):
                ids = [f"{step}-{turn}-{n}" for n in range(QUOTA // 4)]
                given += node.assign(ids)
                self.assertEqual(answers(given[-len(ids):]), answers(alone.assign(ids)))
                for daemon in (alone, nodes[(turn + 1) % 3]):
                    catch_up(daemon, ids[-1])
            if step == 0:
                self.assertEqual([each.basis for each in given].count(pb.BASIS_PLANNED), QUOTA)
            for daemon in (alone, nodes[step % 3]):
                daemon.call("ReportCounts", counts=[count(step * 300, step * 300 + 300, 200)])
                daemon.call("ReportDetectors", readings=readings(step * 300))
                daemon.call("ReportIncident", incident={
                    "id": "crash", "link_ids": ["CD"], "remaining_capacity": 0.9 - step / 10})
            if step > 0:
                leader = leader_of(nodes)
                self.assertEqual(leader.server.end(signal.SIGTERM), 0)
                leader.restart()
            for daemon in (alone, nodes[(step + 1) % 3]):
                daemon.advance(300)
            for node in nodes:
                self.assertEqual(plans_of(node), plans_of(alone), f"{node.name}, step {step}")
        self.assertEqual(nodes[0].status().cluster.term, 4)

    def test_every_node_answers_for_the_whole(self) -> None:
        alone, nodes = self.serve(*QUICK), self.three(*LONG_LEASE)
        leader = leader_of(nodes)
        follower = next(node for node in nodes if node is not leader)
        for daemon in (alone, follower):
            for now in (0, 300):
                daemon.advance(300)
                daemon.call("ReportDetectors", readings=readings(now + 300))
            daemon.advance(320)

        with self.subTest("detectors"):
            detectors = follower.call("ListDetectors")
            self.assertEqual(len(detectors.detectors), 2)
            self.assertEqual(detectors, alone.call("ListDetectors"))
            until(lambda: follower.status().tracking == alone.call("GetStatus").tracking)

        with self.subTest("what-if runs on a follower"):
            expected = alone.call("EvaluateResponses", responses=[WORKS])

            def went_elsewhere() -> bool:
                self.assertEqual(leader.call("EvaluateResponses", responses=[WORKS]), expected)
                return any(metrics(node)["rollway_evaluations_total"] > 0
                           for node in nodes if node is not leader)

            until(went_elsewhere)
            self.assertEqual(follower.call("EvaluateResponses", responses=[WORKS]), expected)

        with self.subTest("the console and the metrics"):
            seen = metrics(follower)
            self.assertEqual([seen["rollway_cluster_" + name]
                              for name in ("leader", "stale", "nodes", "term")], [0, 0, 3, 1])
            self.assertEqual({web(node, "GET /") for node in nodes}, {web(alone, "GET /")})

        with self.subTest("the past of a link"):
            past, known = ([point for point in daemon.call("GetLinkSeries", link_id="CD").points
                            if point.time.seconds >= START + 300] for daemon in (follower, alone))
            self.assertEqual(past, known)
            self.assertGreater(past[0].observed.flow_vph, 0)

        with self.subTest("gateways share quotas across nodes"):
            watches = [node.call("WatchPlans", gateway_id=node.name, weight=weight)
                       for node, weight in ((leader, 1), (follower, 3))]
            for watch, share in zip(watches, (0.25, 0.75)):
                next(step for step in watch if step.state.quota_share == share)
            until(lambda: len(nodes[2].status().gateway_ids) == 2)
            for watch in watches:
                watch.cancel()

        with self.subTest("the leader's schedule"):
            until(lambda: follower.status().next_solve == alone.call("GetStatus").next_solve)
            self.assertRegex(follower.run("status").stdout, f"Node {leader.name} leads in term 1")

        with self.subTest("one path for an id"), ThreadPoolExecutor(3) as pool:
            for batch in range(10):
                ids = [f"{batch}-{n}" for n in range(40)]
                orders = (ids, ids[::-1], ids[20:] + ids[:20])
                told = pool.map(lambda node, order: sorted(answers(node.assign(order))), nodes,
                                orders)
                self.assertEqual(len({tuple(each) for each in told}), 1)

        with self.subTest("a closure holds at once"):
            for turn, node in enumerate(nodes * 4):
                node.close(("CD", "BE")[turn % 2])
                for other in nodes:
                    self.assertEqual(other.paths().keys(), {(SOUTH, NORTH)[turn % 2]})

    def test_a_closure_is_not_acknowledged_until_every_node_has_it(self) -> None:
        first, second = (self.join(name, *LONG_LEASE) for name in ("east", "west"))
        second.freeze()
        with ThreadPoolExecutor(1) as pool:
            closing = pool.submit(first.close, "CD")
            until(lambda: first.paths().keys() == {SOUTH})
            first.assign(["car"])
            early = closing.done()
            second.thaw()
            self.assertEqual((early, closing.result()), (False, second.status().revision))

    def test_the_leader_polls_the_feeds(self) -> None:
        feed = self.folder / "feed.json"
        feed.write_bytes(page(event("works", "CD")))
        with open(self.town, "a") as scenario:
            scenario.write('[[feed]]\nid = "dot"\npath = "feed.json"\ninterval = "1h"\n')
        first, second = (self.join(name, *LONG_LEASE) for name in ("east", "west"))
        self.assertEqual(second.paths().keys(), {SOUTH})
        self.assertEqual(len(second.call("ListFeeds").events), 1)
        feed.write_bytes(page())
        first.server.end(signal.SIGTERM)
        until(lambda: not second.call("ListIncidents").incidents)

    def test_what_if_is_answered_while_nodes_have_different_maps(self) -> None:
        leader = self.join("east", *LONG_LEASE)
        with (self.folder / "link.csv").open("a") as links:
            links.write("CE,C,E,1,2,60,1800,1\n")
        follower = self.join("west", *LONG_LEASE)
        self.assertIs(leader_of([leader, follower]), leader)
        self.assertNotEqual(leader.status().history_id, follower.status().history_id)
        expected = leader.call("EvaluateResponses", responses=[WORKS])
        self.assertEqual(len(expected.outcomes), 2)
        self.assertEqual(follower.call("EvaluateResponses", responses=[WORKS]), expected)

    def test_nodes_that_differ_are_refused(self) -> None:
        self.join("east", *LONG_LEASE)
        result = rollway("serve", self.town, "--cluster", self.cluster.urls, "--clock", "wall",
                         *FREE_PORTS, *LONG_LEASE)
        self.assertEqual((result.returncode, result.stdout), (2, ""), result.stderr)
        self.assertIn('"east" runs with another --clock', result.stderr)

    def test_bad_flags(self) -> None:
        url = "nats://" + self.cluster.free_address()
        for flags, reason in ((["--cluster", ""], "is not nats://HOST:PORT"),
                              (["--cluster", url + ","], "is not nats://HOST:PORT"),
                              (["--cluster", url.replace("//", "//me:pw@")], "-credentials"),
                              (["--cluster", url, "--lease", "0.1s"], "from 1s to 5m"),
                              (["--cluster", url, "--cluster-name", "a.b"], "letters, digits"),
                              (["--cluster", url, "--node", "é"], "ASCII"),
                              (["--cluster", url, "--no-state"], "does not go with"),
                              (["--node", "east", "--no-state"], "need --cluster")):
            result = rollway("serve", self.town, *FREE_PORTS, *flags)
            self.assertEqual(result.returncode, 2, flags)
            self.assertIn(reason, result.stderr)

    def test_a_state_moves_in_and_out(self) -> None:
        state, backup = self.folder / "state", self.folder / "backup"
        self.cluster.start_nats()
        unbroken, alone = self.serve(*QUICK), self.serve(*QUICK, state=state)
        for daemon in (unbroken, alone):
            daemon.call("ReportCounts", counts=[count(0, 300, 400)])
            daemon.advance(420)
            daemon.close("CD")
            given = answers(daemon.assign(range(20)))
        move = ("state", "move", "--state", str(state), "--cluster", self.cluster.urls)
        self.assertIn("is in use", rollway(*move).stderr)
        alone.process.kill()
        alone.process.wait()
        self.assertEqual(rollway(*move).returncode, 0)
        self.assertIn("has a state already", rollway(*move).stderr)

        node = self.join("east", *LONG_LEASE)
        self.assertEqual(answers(node.assign(range(20))), given)
        for daemon in (unbroken, node):
            daemon.advance(300)
            given = answers(daemon.assign(range(20, 40)))
        self.assertEqual(plans_of(node), plans_of(unbroken))

        copied = rollway("state", "backup", backup, "--cluster", self.cluster.urls)
        self.assertEqual(copied.returncode, 0, copied.stderr)
        restored = self.serve(*QUICK, state=backup)
        catch_up(restored, "39")
        self.assertEqual(answers(restored.assign(range(20, 40))), given)
        self.assertEqual(restored.call("ListIncidents").incidents,
                         unbroken.call("ListIncidents").incidents)

    def test_tls_and_credentials(self) -> None:
        authority, stranger = self.certify("authority")[0], self.certify("stranger")[0]
        chain, key = self.certify("nats", "authority")
        ours, our_key = self.certify("daemon", "authority")
        self.cluster.start_nats(
            f'tls {{ cert_file: "{chain}", key_file: "{key}", ca_file: "{authority}", '
            "verify: true, timeout: 60 }\n"
            'authorization { users: [{ user: rollway, password: "open: sesame" }], timeout: 60 }')
        secret, guess = self.folder / "secret", self.folder / "guess"
        secret.write_text("rollway:open: sesame\n")
        guess.write_text("rollway:guess\n")
        urls = self.cluster.urls.replace("nats://127.0.0.1", "tls://localhost")

        def flags(trusted: str, credentials: object) -> list[str]:
            return ["serve", str(self.town), *FREE_PORTS, *QUICK, *LONG_LEASE, "--cluster", urls,
                    "--clock", "manual", "--cluster-ca", trusted, "--cluster-cert", ours,
                    "--cluster-key", our_key, "--cluster-credentials", str(credentials)]

        daemon = Daemon(self.launch(*flags(authority, secret)))
        self.addCleanup(daemon.channel.close)
        self.assertTrue(daemon.assign(["car"])[0].recorded)
        # OpenSSL takes this for the system's authorities, which count only without --cluster-ca.
        self.enterContext(mock.patch.dict(os.environ, SSL_CERT_FILE=authority))
        backup = rollway("state", "backup", self.folder / "backup", "--cluster", urls,
                         *flags(authority, secret)[-6:])
        self.assertEqual(backup.returncode, 0, backup.stderr)
        for trusted, credentials, reason in ((authority, guess, "Authorization Violation"),
                                             (stranger, secret, "SSL handshake")):
            result = rollway(*flags(trusted, credentials))
            self.assertEqual(result.returncode, 1)
            self.assertIn(reason, result.stderr)


if __name__ == "__main__":
    unittest.main()
