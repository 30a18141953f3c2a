// The results that server/console/report.cc puts in a report. Times are seconds from `start`.

import { timestampOf } from '../api/time';
import type { Incident, Network } from '../api/types';
import type { Roads } from '../model/roads';
import type { Traffic } from '../model/traffic';

interface Tally {
  vehicles: number;
  arrived: number;
  vehicle_hours: number;
  mean_trip_s?: number;
}

/** As summary.json. */
export interface Summary {
  policy?: string;
  vehicles: Record<
    'demanded' | 'loaded' | 'arrived' | 'unfinished' | 'unroutable' | 'intrazonal',
    number
  >;
  vehicle_hours: number;
  mean_trip_s?: number;
  by_class: Record<'so' | 'ue' | 'br' | 'ps', Tally>;
  iterations: number;
  gap?: { ue?: number; sampled: boolean };
  overflow_moves: number;
  stages?: {
    start_s: number;
    solve_seconds: number;
    iterations: number;
    gap?: { ue?: number };
    carried_over: number;
    rerouted: number;
  }[];
}

type NodeRow = [id: string, centroid: 0 | 1, x?: number, y?: number];
type LinkRow = [
  id: string,
  name: string,
  from: number,
  to: number,
  metres: number,
  seconds: number,
  vph: number,
  lanes: number,
  open: 0 | 1,
  shape: number[],
];
type IncidentRow = [
  id: string,
  description: string,
  links: number[],
  start: number,
  end: number | null,
  capacitiesLeft: number[],
  kph: number | null,
];

export interface Results {
  name: string;
  /** Seconds since 1970. */
  start: number;
  timezone: string;
  summary: Summary;
  iterations: [gap: number | null, vehicleHours: number][];
  geographic: boolean;
  nodes: NodeRow[];
  links: LinkRow[];
  incidents: IncidentRow[];
  frameStart: number;
  frameSeconds: number;
  /** For each link in turn: vehicles that left it, its percentage of free-flow speed, and its longest queue. */
  frames: number[][];
}

export function networkOf({ nodes, links, geographic }: Results): Network {
  const nodeId = (index: number): string => nodes[index]?.[0] ?? '';
  return {
    geographic,
    zones: [],
    nodes: nodes.map(([id, centroid, x, y]) => ({
      id,
      centroid: centroid === 1,
      position: x === undefined || y === undefined ? undefined : { x, y },
    })),
    links: links.map(([id, name, from, to, lengthM, seconds, capacityVph, lanes, open, shape]) => ({
      id,
      name,
      fromNode: nodeId(from),
      toNode: nodeId(to),
      lengthM,
      freeFlowTime: `${seconds}s`,
      capacityVph,
      lanes,
      freeway: false,
      barred: open === 0,
      onlyListedTurns: false,
      access: 'LINK_ACCESS_UNSPECIFIED',
      noUTurn: false,
      shape: shape.flatMap((x, i) => (i % 2 === 0 ? [{ x, y: shape[i + 1] ?? 0 }] : [])),
    })),
  };
}

export function incidentsOf(results: Results): Incident[] {
  return results.incidents.map(([id, description, links, start, end, left, kph]) => ({
    id,
    description,
    linkIds: links.map((index) => results.links[index]?.[0] ?? ''),
    start: timestampOf(results.start + start),
    end: end === null ? undefined : timestampOf(results.start + end),
    remainingCapacity: left.reduce((least, share) => Math.min(least, share), Infinity),
    speedKph: kph ?? undefined,
  }));
}

export function framesOf(results: Results, roads: Roads): Traffic[] {
  return results.frames.map((cells, frame) => {
    const from = results.frameStart + frame * results.frameSeconds;
    const middle = from + results.frameSeconds / 2;
    const cell = (index: number, field: number): number => cells[3 * index + field] ?? 0;
    const capacities: number[] = [];
    for (const [, , links, start, end, left] of results.incidents) {
      if (middle < start || middle >= (end ?? Infinity)) continue;
      links.forEach(
        (index, i) => (capacities[index] = Math.min(capacities[index] ?? 1, left[i] ?? 1)),
      );
    }
    return {
      time: results.start + from,
      flows: roads.all.map(({ index }) => (cell(index, 0) * 3600) / results.frameSeconds),
      travelTimes: roads.all.map(({ index, freeTime }) => (100 * freeTime) / cell(index, 1)),
      queues: roads.all.map(({ index }) => cell(index, 2)),
      capacities,
    };
  });
}
