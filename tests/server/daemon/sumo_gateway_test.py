"""deploy/sumo/gateway, between the real daemon and SUMO on a generated network."""

import json
import subprocess
import unittest
import xml.etree.ElementTree as ET
from pathlib import Path

from daemon_harness import PATIENCE, Daemon, DaemonTest

GATEWAY = Path("deploy/sumo/gateway").resolve()
CARS = 120
BLOCKED = range(300, 700)

# A-->B-->C-->D-->F   Cars set out by C, every six seconds. A sign slows CD to a crawl for a while.
#     v       ^
#     E-------+
NODES = {"A": (0, 0), "B": (600, 0), "C": (900, 0), "D": (1200, 0), "E": (900, -300),
         "F": (1500, 0)}
EDGES = ("AB", "BC", "CD", "BE", "ED", "DF")
FILES = {
    "fork.nod.xml": "<nodes>" + "".join(f'<node id="{name}" x="{x}" y="{y}"/>'
                                        for name, (x, y) in NODES.items()) + "</nodes>",
    "fork.edg.xml": "<edges>" + "".join(f'<edge id="{edge}" from="{edge[0]}" to="{edge[1]}"/>'
                                        for edge in EDGES) + "</edges>",
    "fork.rou.xml": f'<routes><flow id="car" begin="0" period="6" number="{CARS}" '
                    'departSpeed="max"><route edges="AB BC CD DF"/></flow></routes>',
    "fork.add.xml": '<additional><inductionLoop id="loop" lane="AB_0" pos="300" period="60" '
                    'file="loop.xml"/><variableSpeedSign id="sign" lanes="CD_0">'
                    f'<step time="{BLOCKED.start}" speed="0.5"/>'
                    f'<step time="{BLOCKED.stop}" speed="-1"/></variableSpeedSign></additional>',
    "fork.sumocfg": '<configuration><net-file value="fork.net.xml"/>'
                    '<route-files value="fork.rou.xml"/>'
                    '<additional-files value="fork.add.xml"/></configuration>',
    # The daemon would read the sign as a planned incident.
    "usual.sumocfg": '<configuration><net-file value="fork.net.xml"/>'
                     '<route-files value="fork.rou.xml"/></configuration>',
}


class SumoGatewayTest(DaemonTest):
    def setUp(self) -> None:
        super().setUp()
        for name, text in FILES.items():
            (self.folder / name).write_text(text)
        subprocess.run(["netconvert", "--xml-validation", "never", "-n", "fork.nod.xml", "-e",
                        "fork.edg.xml", "-o", "fork.net.xml"], cwd=self.folder, check=True,
                       capture_output=True)

    def drive(self, daemon: Daemon, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            ["/usr/bin/python3", "-B", GATEWAY, "fork.sumocfg", "--server", daemon.address,
             *arguments, "--", "--xml-validation", "never", "--no-step-log", "--vehroute-output",
             "driven.xml", "--vehroute-output.last-route"],
            cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE)

    def test_guided_cars_go_round_a_blockage_and_the_others_keep_their_route(self) -> None:
        guided = {f"car.{number}" for number in range(0, CARS, 2)}
        (self.folder / "guided.txt").write_text("\n".join(guided))
        daemon = self.serve("--set", "classes.ue=0.5", "--set", "classes.ps=0.5",
                            scenario=self.folder / "usual.sumocfg")
        done = self.drive(daemon, "--guided", "guided.txt")
        self.assertEqual(done.returncode, 0, done.stderr)
        summary = json.loads(done.stdout.splitlines()[-1])
        self.assertEqual((summary["paths"], summary["refused"]), (len(guided), 0))
        self.assertGreater(summary["reroutes"], summary["reroutes not taken"])

        cars = ET.parse(self.folder / "driven.xml").findall("vehicle")
        self.assertEqual(len(cars), CARS)
        for car in cars:
            # B is 45 seconds away, so those who set out just before the sign are rerouted.
            depart = round(float(car.attrib["depart"]))
            went_round = "BE" in next(car.iter("route")).attrib["edges"]
            if car.attrib["id"] not in guided or depart < BLOCKED.start - 60:
                self.assertFalse(went_round, car.attrib)
            elif BLOCKED.start - 20 <= depart < BLOCKED.stop - 60:
                self.assertTrue(went_round, car.attrib)

        changes = daemon.call("ListIncidentChanges").changes
        self.assertEqual([list(change.incident.link_ids) for change in changes], [["CD"], ["CD"]])
        # SUMO's own output is the reference for what the gateway counted.
        points = daemon.call("GetLinkSeries", link_id="AB").points
        counted = [point.measured.flow_vph / 60 for point in points if point.HasField("measured")]
        written = [int(each.attrib["nVehEntered"])
                   for each in ET.parse(self.folder / "loop.xml").iter("interval")]
        self.assertGreater(len(counted), 10)
        self.assertEqual(counted, written[:len(counted)])

    def test_it_passes_over_the_links_of_a_centroid(self) -> None:
        (self.folder / "fork.rou.xml").write_text(
            '<routes><trip id="free" depart="0" from="AB" to="DF"/>'
            '<trip id="held" depart="9" from="AB" to="DF" via="BE"/></routes>')
        daemon = self.serve("--set", "classes.ue=0.5", "--set", "classes.ps=0.5",
                            scenario=self.folder / "usual.sumocfg")
        self.assertIn("DF-end-sink", [link.id for link in daemon.call("GetNetwork").links])
        done = self.drive(daemon, "--share", "1")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(json.loads(done.stdout.splitlines()[-1])["paths"], 2)

    def test_it_says_what_is_wrong_with_the_daemon(self) -> None:
        other = self.folder / "link.csv"
        other.write_text(other.read_text().replace("\nBE,", "\nbypass,"))
        daemon = self.serve()
        self.assertIn("another network: SUMO has no edge 'bypass'", self.drive(daemon).stderr)
        daemon.advance(60)
        done = self.drive(daemon)
        self.assertEqual(done.returncode, 1)
        self.assertIn("clock is past the scenario's start", done.stderr)


if __name__ == "__main__":
    unittest.main()
