"""`rollway demo` and its city."""

import json
import re
import signal
import unittest
from typing import Any

from daemon_harness import FREE_PORTS, PATIENCE, Daemon, DaemonTest, rollway


class DemoTest(DaemonTest):
    def test_guidance_leaves_the_crash_and_saves_time(self) -> None:
        result = rollway("demo", "--speed", "0", *FREE_PORTS)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"(?s)07:22  CRASH.*Now they are sent.*07:47  The crash")
        past_site = dict(re.findall(r"^(\d\d:\d\d) .* (\d+)%$", result.stdout, re.MULTILINE))
        self.assertLess(int(past_site["07:30"]), int(past_site["07:20"]) / 2)
        gaps = re.findall(r"^\d\d:\d\d .* (\d+\.\d)% ", result.stdout, re.MULTILINE)
        self.assertGreater(len(gaps), 15)
        self.assertLessEqual(max(map(float, gaps)), 1)
        self.assertRegex(result.stdout, r"Time saved .*: [1-9]\d* vehicle-hours")

    def test_it_serves_while_it_runs_and_stops_on_a_signal(self) -> None:
        demo = Daemon(self.launch("demo", "--speed", "1", *FREE_PORTS))
        self.assertEqual(demo.run("route", "dogwood-2", "elm-9").returncode, 0)
        demo.process.send_signal(signal.SIGINT)
        self.assertEqual(demo.process.wait(PATIENCE), 0)

    def test_the_written_city_grows_with_its_size(self) -> None:
        def survey(size: int) -> Any:
            written = rollway("demo", "--write", self.folder / f"{size}", "--size", f"{size}")
            return json.loads(rollway("check", written.stdout.strip(), "--json").stdout)

        one, four = survey(1), survey(4)
        for key in ("zones", "trips", "signals"):
            self.assertAlmostEqual(four[key] / one[key], 4, delta=0.001)
        self.assertEqual((four["unroutable_trips"], four["warnings"]), (0, []))

    def test_it_overwrites_nothing(self) -> None:
        before = self.town.read_text()
        self.assertEqual(rollway("demo", "--write", self.folder).returncode, 2)
        self.assertEqual(self.town.read_text(), before)


if __name__ == "__main__":
    unittest.main()
