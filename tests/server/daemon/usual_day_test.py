"""Answers past the stage, through a restart."""

import unittest

from daemon_harness import Daemon, DaemonTest, at


def travel_time(daemon: Daemon, depart: int) -> float:
    answer = daemon.call("GetPathSet", origin="A", destination="F", depart=at(depart))
    return float(answer.paths[0].travel_time.ToMilliseconds() / 1000)


class UsualDayTest(DaemonTest):
    def test_tomorrows_queue_is_foretold_before_and_after_a_restart(self) -> None:
        state = self.folder / "state"
        tomorrow = 24 * 3600 + 1800
        daemon = self.serve(state=state)
        daemon.advance(400)
        # At equilibrium the queue on CD is worth the minute that the way by E takes longer.
        told = travel_time(daemon, tomorrow)
        self.assertAlmostEqual(told, 360 + 60, delta=10)
        self.assertEqual(travel_time(daemon, 12 * 3600), 360)
        daemon.process.terminate()
        daemon.process.wait()
        self.assertEqual(travel_time(self.serve(state=state), tomorrow), told)


if __name__ == "__main__":
    unittest.main()
