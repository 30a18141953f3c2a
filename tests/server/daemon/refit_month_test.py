"""A cluster with no demand follows a step change in traffic, for a week or for a month."""

import os
import unittest

from daemon_harness import pb
from refit_harness import HOUR, StepChange


class StepChangeTest(StepChange):
    def test_the_fit_follows_a_step_through_a_restart_and_a_failover(self) -> None:
        nights = self.run_days(days=7, step=2, restart=3, failover=5, roll=HOUR, past=7)
        for night in nights:
            print(night.day, night.refit.message, f"{night.predicted:.2f} {night.trips:.2f}")
        self.assertEqual(nights[0].refit.outcome, pb.REFIT_OUTCOME_ADOPTED)
        self.assertAlmostEqual(nights[0].predicted, 1, delta=0.04)
        self.assertAlmostEqual(nights[0].trips, 1, delta=0.04)
        # The last night has five days of it: three to fit, two to try.
        self.assertAlmostEqual(nights[-1].trips, 1.4, delta=0.05)
        self.assertNotEqual(nights[4].node, nights[5].node)
        self.assertAlmostEqual(nights[-1].predicted, 1.4, delta=0.05)

    @unittest.skipUnless(os.environ.get("ROLLWAY_WHOLE_MONTH"), "run tests/bench/refit/month")
    def test_a_whole_month_in_flat_memory(self) -> None:
        nights = self.run_days(days=31, step=13, restart=6, failover=17, roll=300)
        print("Day  Leader  Outcome  Days fitted  Level  Foreseen  Workday trips  MB  Seconds")
        for night in nights:
            outcome = pb.RefitOutcome.Name(night.refit.outcome).rpartition("_")[2].lower()
            print(f"{night.day:3}  {night.node:6}  {outcome:7}  {len(night.refit.fitted_on):11}  "
                  f"{night.level:5.2f}  {night.predicted:8.2f}  {night.trips:13.2f}  "
                  f"{night.megabytes:2.0f}  {night.refit.refit_time.ToMilliseconds() / 1000:7.1f}")
        for night in nights[7:12] + nights[-5:]:
            self.assertAlmostEqual(night.predicted, night.level, delta=0.05 * night.level)
            self.assertAlmostEqual(night.trips, night.level, delta=0.05 * night.level)
        self.assertLess(max(night.megabytes for night in nights[-5:]),
                        1.1 * max(night.megabytes for night in nights[7:17]))


if __name__ == "__main__":
    unittest.main()
