"""The client commands and the examples."""

import json
import subprocess
import sys
import unittest

from daemon_harness import BUILD, NORTH, PATIENCE, SOUTH, START, DaemonTest


class ClientsTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        self.daemon = self.serve()

    def output(self, *arguments: str, text: str = "") -> str:
        result = self.daemon.run(*arguments, text=text)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def test_status(self) -> None:
        self.daemon.advance(300)
        self.assertRegex(self.output("status"),
                         r"Town at 2026-03-03 07:05:00 -08:00.*\nStage 2 from 07:05:00")
        self.assertEqual(json.loads(self.output("status", "--json"))["now"], "2026-03-03T15:05:00Z")
        self.assertEqual(len(self.output("status", "--stages").splitlines()), 2)

    def test_no_daemon_is_exit_1(self) -> None:
        self.daemon.process.terminate()
        self.daemon.process.wait()
        result = self.daemon.run("status")
        self.assertEqual(result.returncode, 1)
        self.assertIn(f"no answer from a daemon at {self.daemon.address}", result.stderr)

    def test_route_and_incident(self) -> None:
        self.assertIn(" ".join(NORTH), self.output("route", "A", "F", "--class", "PS"))
        self.output("incident", "report", "works", "--links", "BC, CD", "--closed", "--end", "1h",
                    "--description", "gas\x1b[2Jmain")
        self.assertEqual(self.output("incident", "list"), "Incident works: closed on BC, CD, "
                         "from 07:00:00 until 08:00:00 (gas [2Jmain)\n")
        paths = json.loads(self.output("route", "A", "F", "--json"))["paths"]
        self.assertEqual([tuple(path["link_ids"]) for path in paths], [SOUTH])
        self.assertRegex(self.output("route", "BE", "F", "--from-link", "--vehicle", "car"),
                         r"^\w+, 6m\w*: BE ED DF\n$")
        self.output("incident", "clear", "works")
        self.assertEqual(self.output("incident", "list"), "No incidents.\n")

    def test_a_closed_turn_is_listed_and_avoided(self) -> None:
        turn = {"from_link": "BC", "to_link": "CD"}
        self.daemon.call("ReportIncident", incident={"id": "parade", "closed_turns": [turn]})
        self.assertEqual(self.output("incident", "list"), "Incident parade: closes the turn "
                         "from BC to CD, from 07:00:00 until cleared\n")
        paths = json.loads(self.output("route", "A", "F", "--json"))["paths"]
        self.assertEqual([tuple(path["link_ids"]) for path in paths], [SOUTH])

    def test_times_are_the_daemon_s(self) -> None:
        for time in ("30m", "+30m", "07:30", "7:30 AM", "2026-03-03 07:30", "2026-03-03T15:30:00Z"):
            self.output("incident", "report", "x", "--link", "AB", "--lanes-blocked", "1",
                        "--start", time)
            self.assertEqual(self.daemon.call("ListIncidents").incidents[0].start.seconds,
                             START + 1800, time)

    def test_bad_input_is_exit_2(self) -> None:
        report = ("incident", "report", "x", "--links", "AB")
        for arguments, cause in ((("route", "A", "Z"), 'destination "Z" is not a zone'),
                                 (("route", "A", "F", "--depart", "soon"), '--depart "soon"'),
                                 (report, "give one of"),
                                 ((*report, "--closed", "--lanes-blocked", "1"), "give one of"),
                                 (("counts", "-", "--interval", "0"), "--interval")):
            result = self.daemon.run(*arguments)
            self.assertEqual(result.returncode, 2)
            self.assertIn(cause, result.stderr)

    def test_counts_name_their_bad_lines_and_send_the_rest(self) -> None:
        self.daemon.advance(120)
        file = self.folder / "counts.csv"
        file.write_text("time;origin;destination;count\n2026-03-03 07:00;A;Z;1\n"
                        "2026-03-03 07:00;A;F;100\n2026-03-03 07:01;A;F;many\n")
        self.assertIn("give --interval", self.daemon.run("counts", file).stderr)
        result = self.daemon.run("counts", file, "--interval", "1m")
        self.assertEqual(result.returncode, 2)
        self.assertIn("took 1 of 3 counts", result.stdout)
        self.assertRegex(result.stderr, r'counts.csv:2: destination "Z".*\n.*counts.csv:4: count')
        self.daemon.advance(180)
        # Nobody has arrived yet, and the usual five minutes have 260 vehicles.
        self.assertGreaterEqual(self.daemon.call("GetStatus").stage.carried_over, 260 + 48)

    def test_complete_counts_make_unreported_pairs_zero(self) -> None:
        self.daemon.advance(230)
        rows = "o_zone_id,d_zone_id,volume,start_s,end_s\n" + "F,A,0,0,230\n" * 6000
        self.assertIn("6000 of 6000", self.output("counts", "-", "--complete", text=rows))
        self.daemon.advance(70)
        # Nobody left before 230 s, and at most the usual 52 a minute since.
        self.assertLessEqual(self.daemon.call("GetStatus").stage.carried_over, 62)

    def test_the_python_example(self) -> None:
        output = subprocess.check_output(
            [sys.executable, "deploy/examples/python/guide.py", self.daemon.address, "A", "F"],
            text=True, timeout=PATIENCE)
        self.assertRegex(output, f"counts taken: 1\n.*{' '.join(NORTH)}\nclosed CD\n"
                                 f"BASIS_FALLBACK.*{' '.join(SOUTH)}\n")

    def test_an_outside_project_builds_on_the_installed_gateway(self) -> None:
        prefix, build = self.folder / "prefix", self.folder / "build"
        for step in (["--install", f"{BUILD}", "--prefix", f"{prefix}", "--component", "gateway"],
                     ["-S", "deploy/examples/gateway", "-B", f"{build}", "-G", "Ninja",
                      f"-DCMAKE_PREFIX_PATH={prefix}"], ["--build", f"{build}"]):
            subprocess.run(["cmake", *step], check=True, stdout=subprocess.DEVNULL)
        self.daemon.close("CD")
        output = subprocess.check_output([build / "example_gateway", self.daemon.address],
                                         input="car A F\n", text=True, timeout=PATIENCE)
        self.assertEqual(output, f"car: {' '.join(SOUTH)}\n")


if __name__ == "__main__":
    unittest.main()
