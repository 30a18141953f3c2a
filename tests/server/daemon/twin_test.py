"""The twin drains, whatever is closed and for however long."""

import unittest
from typing import Any

from daemon_harness import Daemon, DaemonTest

HOUR = 3600
DAY = 24 * HOUR


def jam_alarms(statuses: list[Any]) -> list[str]:
    return [alarm.message for status in statuses for alarm in status.alarms
            if alarm.kind == "twin_jammed"]


class DrainingTest(DaemonTest):
    def report(self, daemon: Daemon, link: str, share: float, seconds: int = 30 * DAY) -> None:
        end = {"seconds": daemon.call("GetStatus").now.seconds + seconds}
        daemon.call("ReportIncident", incident={"id": link, "link_ids": [link], "end": end,
                                                "remaining_capacity": share})

    def follow(self, daemon: Daemon, seconds: int) -> list[Any]:
        """The status after each five minutes."""
        statuses = []
        for _ in range(seconds // 300):
            daemon.advance(300)
            statuses.append(daemon.call("GetStatus"))
        return statuses

    def assert_alarm_and_recovery(self, statuses: list[Any], link: str) -> None:
        self.assert_calm(statuses[-1:])
        self.assertIn(f"link {link},", "".join(jam_alarms(statuses)[:1]))

    def assert_calm(self, statuses: list[Any]) -> None:
        self.assertEqual(statuses[-1].stage.carried_over, 0)
        self.assertEqual(jam_alarms(statuses), [])

    def test_a_freeway_that_is_closed_for_a_month(self) -> None:
        daemon = self.serve("--set", "solver.max_iterations=3", scenario=self.write_city())
        self.report(daemon, "f1-e-5", 0)
        self.assert_calm(self.follow(daemon, 2 * HOUR))
        daemon.advance(DAY - 2 * HOUR)
        self.assert_calm(self.follow(daemon, 2 * HOUR))

    def test_those_whom_a_closure_catches_in_its_dead_end(self) -> None:
        daemon = self.serve()
        daemon.advance(600)
        self.report(daemon, "CD", 0)
        statuses = self.follow(daemon, 2 * HOUR)
        self.assert_alarm_and_recovery(statuses, "BC")
        # Only those who were on BC wait there: at most two minutes of 3,120 an hour.
        self.assertLessEqual(max(status.stage.carried_over for status in statuses[11:]), 104)

    def test_trips_to_a_zone_that_stays_cut_off_are_not_made(self) -> None:
        daemon = self.serve()
        self.report(daemon, "DF", 0)
        self.assert_alarm_and_recovery(self.follow(daemon, 2 * HOUR), "CD")
        daemon.advance(DAY - 2 * HOUR)
        statuses = self.follow(daemon, HOUR)
        self.assert_calm(statuses)
        self.assertEqual({status.stage.forecast_vehicles for status in statuses}, {0})

    def test_a_queue_for_a_road_that_will_soon_reopen_stays(self) -> None:
        daemon = self.serve()
        self.report(daemon, "DF", 0, seconds=100 * 60)
        statuses = self.follow(daemon, 3 * HOUR)
        self.assertEqual(statuses[18].stage.carried_over, 3120)
        self.assert_calm(statuses)

    def test_a_road_that_lets_almost_nobody_through(self) -> None:
        daemon = self.serve()
        self.report(daemon, "DF", 0.001)
        self.assert_alarm_and_recovery(self.follow(daemon, 3 * HOUR), "DF")


if __name__ == "__main__":
    unittest.main()
