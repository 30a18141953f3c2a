import { momentOf } from '../api/time';
import type { LinkPoint } from '../api/types';

/**
 * The observed speed of the vehicles that entered a link in each point's interval. The twin tells of
 * those that left it then, and a plan of those that enter, so in a queue the two lie minutes apart.
 */
export function speedsByEntry(
  points: LinkPoint[],
  metres: number,
  interval: number,
): (number | undefined)[] {
  const entries = points
    .flatMap(({ time, observed }) => {
      const kph = observed?.speedKph;
      return kph ? [{ at: momentOf(time) - (3.6 * metres) / kph, kph }] : [];
    })
    .sort((a, b) => a.at - b.at);
  return points.map(({ time, observed }) => {
    const at = momentOf(time);
    const next = entries.findIndex((entry) => entry.at >= at);
    const [before, after] = [next < 0 ? entries.at(-1) : entries[next - 1], entries[next]];
    if (!observed) return undefined;
    if (!before) return after?.kph;
    if (!after) return at - before.at <= interval / 2 ? before.kph : undefined;
    return before.kph + ((after.kph - before.kph) * (at - before.at)) / (after.at - before.at);
  });
}
