"""The study's tables, in Markdown."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from scipy import stats

from .runs import Outcome

AHEAD_MINUTES = 15


def spread(values: Sequence[float], digits: int = 0) -> str:
    """The mean, and the standard deviation if there are several."""
    mean = f"{statistics.fmean(values):.{digits}f}"
    return f"{mean} ± {statistics.stdev(values):.{digits}f}" if len(values) > 1 else mean


def interval(values: Sequence[float]) -> str:
    """The mean, and its 95% confidence interval by Student's t if there are several."""
    mean = statistics.fmean(values)
    if len(values) < 2:
        return f"{mean:.1f}"
    half = stats.t.ppf(0.975, len(values) - 1) * statistics.stdev(values) / len(values) ** 0.5
    return f"{mean:.1f} ({mean - half:.1f} to {mean + half:.1f})"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |"
                     for row in (header, ["---"] * len(header), *rows)) + "\n"


def times(outcomes: Mapping[str, Sequence[Outcome]]) -> str:
    """Each policy's outcomes are in order of seed, and are set against Rollway's seed by seed."""
    rows = []
    for policy, runs in outcomes.items():
        changes = [100 * (ours.time / run.time - 1) for ours, run in zip(outcomes["rollway"], runs)]
        rows.append([policy, str(len(runs)), spread([run.time for run in runs]),
                     spread([run.guided_time for run in runs]),
                     spread([run.other_time for run in runs]),
                     spread([run.teleports for run in runs], 1),
                     "" if policy == "rollway" else interval(changes)])
    return table(["Policy", "Seeds", "Seconds a trip", "Guided cars", "Others", "Teleports",
                  "Rollway against it, % (95% interval)"], rows)


def predictions(summaries: Mapping[str, Sequence[Any]]) -> str:
    """Each summary holds the daemon's scores for one seed."""
    rows = []
    for case, seeds in summaries.items():
        scores = [score for summary in seeds for score in summary["scores"]
                  if score["withheld"] and score["ahead_minutes"] == AHEAD_MINUTES]
        if scores:
            rows.append([case, str(len(scores)), str(sum(score["samples"] for score in scores)),
                         spread([score["rmsn"] for score in scores], 3),
                         spread([100 * score["geh_under_5"] for score in scores])])
    if not rows:
        return "No prediction was scored: that takes loops, and 35 minutes of departures.\n"
    return table([f"Withheld detectors, {AHEAD_MINUTES} minutes ahead", "Seeds", "Counts", "RMSN",
                  "GEH under 5, %"], rows)
