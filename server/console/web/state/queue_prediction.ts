// The queue that the plan predicts behind an incident.

import { fetchTraffic } from '../api/client';
import type { Road, Roads } from '../model/roads';
import { queueBehind, queueOf, type Traffic, upstreamOf } from '../model/traffic';
import { interval, reach } from './live';

const MOST_ROADS = 400;
const MOST_MOMENTS = 15;

export interface QueueAt {
  time: number;
  vehicles: number;
  roads: Road[];
}

// From lists in the order of `asked` to lists by the roads' index.
function spread(part: Traffic, asked: Road[]): Traffic {
  const byIndex = (values: readonly number[]): number[] => {
    const all: number[] = [];
    values.forEach((value, i) => (all[asked[i]?.index ?? 0] = value));
    return all;
  };
  return {
    time: part.time,
    travelTimes: byIndex(part.travelTimes),
    flows: byIndex(part.flows),
    queues: byIndex(part.queues),
    capacities: byIndex(part.capacities),
  };
}

/** From now to the end of the plan. */
export async function fetchQueuePrediction(roads: Roads, heads: Road[]): Promise<QueueAt[]> {
  const near = upstreamOf(roads, heads, MOST_ROADS);
  const ids = near.map(({ id }) => id);
  const { present, to } = reach.value;
  const step =
    interval.value * Math.max(1, Math.ceil((to - present) / interval.value / MOST_MOMENTS));
  const parts = [fetchTraffic(undefined, ids)];
  for (let time = present + step; time <= to; time += step) parts.push(fetchTraffic(time, ids));
  return (await Promise.all(parts)).map((part) => {
    const traffic = spread(part, near);
    const held = queueBehind(roads, heads, traffic);
    const vehicles = held.reduce((sum, road) => sum + queueOf(road, traffic), 0);
    return { time: part.time, vehicles, roads: held };
  });
}
