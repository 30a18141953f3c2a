// The network as the console draws, names and searches it.

import { secondsOf } from '../api/time';
import type { Link, Network, Point } from '../api/types';

export type LngLat = [number, number];
export type Bounds = [west: number, south: number, east: number, north: number];

/** One link. */
export interface Road extends Link {
  index: number;
  label: string;
  freeTime: number;
  /** It joins a zone to the roads, and is no road itself. */
  connector: boolean;
  /** Empty unless both its ends have a place. */
  line: LngLat[];
  /** Such as "eastbound"; empty without a line. */
  heading: string;
  /** How wide to draw it, where 1 is a main road. */
  weight: number;
}

export interface Zone {
  id: string;
  name?: string;
  at?: LngLat;
}

const METRES_IN_DEGREE = 111_195;
// Street maps cut their blocks into many links.
const SHORTEST_BLOCK_METRES = 80;

function quantile(values: number[], share: number): number | undefined {
  return values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
}

export function boundsOf(points: Iterable<LngLat>): Bounds | undefined {
  const box: Bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return box[0] <= box[2] ? box : undefined;
}

/** Metres east and north from `a` to `b`. */
export function offsetBetween(a: LngLat, b: LngLat): [number, number] {
  const shrink = Math.cos((a[1] * Math.PI) / 180);
  return [(b[0] - a[0]) * shrink * METRES_IN_DEGREE, (b[1] - a[1]) * METRES_IN_DEGREE];
}

// A network with no place on Earth is laid on the equator, at the scale that its lengths imply.
function placement(network: Network, positions: Map<string, Point>): (point: Point) => LngLat {
  if (network.geographic) return ({ x, y }) => [x, y];
  const scales = network.links.flatMap((link) => {
    const [a, b] = [positions.get(link.fromNode), positions.get(link.toNode)];
    const apart = a && b ? Math.hypot(b.x - a.x, b.y - a.y) : 0;
    return apart > 0 && link.lengthM > 0 ? [link.lengthM / apart] : [];
  });
  const [west, south, east, north] = boundsOf(
    [...positions.values()].map(({ x, y }) => [x, y]),
  ) ?? [0, 0, 0, 0];
  const widestDegrees = 40;
  const scale = Math.min(
    (quantile(scales, 0.5) ?? 1) / METRES_IN_DEGREE,
    widestDegrees / Math.max(east - west, north - south),
  );
  return ({ x, y }) => [(x - (west + east) / 2) * scale, (y - (south + north) / 2) * scale];
}

function headingOf(line: LngLat[]): string {
  const [start, end] = [line[0], line.at(-1)];
  if (!start || !end) return '';
  const [east, north] = offsetBetween(start, end);
  if (east === 0 && north === 0) return '';
  if (Math.abs(east) > Math.abs(north)) return east > 0 ? 'eastbound' : 'westbound';
  return north > 0 ? 'northbound' : 'southbound';
}

function groupBy(roads: Road[], key: (road: Road) => string): Map<string, Road[]> {
  const groups = new Map<string, Road[]>();
  for (const road of roads) {
    const group = groups.get(key(road));
    if (group) group.push(road);
    else groups.set(key(road), [road]);
  }
  return groups;
}

export class Roads {
  readonly all: Road[];
  readonly zones: Zone[];
  readonly geographic: boolean;
  /** Absent if nothing can be drawn. */
  readonly bounds: Bounds | undefined;
  /** The median length of a road on the map, in metres. */
  readonly typicalLength: number;
  private readonly byId: Map<string, Road>;
  private readonly byHead: Map<string, Road[]>;

  constructor(network: Network) {
    const positions = new Map<string, Point>();
    for (const node of network.nodes) if (node.position) positions.set(node.id, node.position);
    const centroids = new Set(network.nodes.filter((node) => node.centroid).map(({ id }) => id));
    const place = placement(network, positions);
    const isConnector = (link: Link): boolean =>
      secondsOf(link.freeFlowTime) === 0 ||
      centroids.has(link.fromNode) ||
      centroids.has(link.toNode);
    const capacities = network.links.filter((l) => !isConnector(l)).map((l) => l.capacityVph);
    const mainCapacity = Math.max(1, quantile(capacities, 0.9) ?? 1);

    this.all = network.links.map((link, index) => {
      const [a, b] = [positions.get(link.fromNode), positions.get(link.toNode)];
      const line = (link.shape.length > 1 ? link.shape : a && b ? [a, b] : []).map(place);
      const connector = isConnector(link);
      const weight = Math.min(1.35, Math.max(0.5, (link.capacityVph / mainCapacity) ** 0.6));
      return {
        ...link,
        index,
        label: link.name || `Link ${link.id}`,
        freeTime: secondsOf(link.freeFlowTime),
        connector,
        line,
        heading: headingOf(line),
        weight: connector ? 0.35 : weight,
      };
    });
    this.zones = network.zones.map(({ id, name, nodeIds }) => {
      const box = boundsOf(nodeIds.flatMap((node) => positions.get(node) ?? []).map(place));
      return { id, name, at: box && [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2] };
    });
    this.geographic = network.geographic;
    const lengths = this.all.flatMap(({ line: [a, ...rest], connector }) => {
      const b = rest.at(-1);
      return a && b && !connector ? [Math.hypot(...offsetBetween(a, b))] : [];
    });
    this.typicalLength = Math.max(SHORTEST_BLOCK_METRES, quantile(lengths, 0.5) ?? 500);
    const box = boundsOf(this.all.flatMap((road) => road.line));
    this.bounds = box && (box[0] < box[2] || box[1] < box[3]) ? box : undefined;
    this.byId = new Map(this.all.map((road) => [road.id, road]));
    this.byHead = groupBy(this.all, (road) => road.toNode);
  }

  find(id: string): Road | undefined {
    return this.byId.get(id);
  }

  /** Those of the ids that it has. */
  named(ids: readonly string[]): Road[] {
    return ids.flatMap((id) => this.byId.get(id) ?? []);
  }

  /** The roads that lead into this one, but for its own other direction. */
  feeding(road: Road): Road[] {
    return (this.byHead.get(road.fromNode) ?? []).filter((r) => r.fromNode !== road.toNode);
  }

  opposite(road: Road): Road | undefined {
    return this.byHead.get(road.fromNode)?.find((other) => other.fromNode === road.toNode);
  }

  /** Roads whose name, id or heading holds every word. An exact id comes first. */
  search(query: string, most: number): Road[] {
    const words = fold(query).split(/\s+/).filter(Boolean);
    if (words.length === 0) return [];
    const whole = words.join(' ');
    const rank = (road: Road): number => {
      if (fold(road.id) === whole) return 0;
      return fold(road.id).startsWith(whole) || fold(road.name).startsWith(whole) ? 1 : 2;
    };
    return this.all
      .filter((road) => {
        const text = fold(`${road.label} ${road.id} ${road.heading}`);
        return words.every((word) => text.includes(word));
      })
      .map((road) => ({ road, rank: rank(road) }))
      .sort((a, b) => a.rank - b.rank || b.road.weight - a.road.weight)
      .slice(0, most)
      .map(({ road }) => road);
  }
}

/** Without case and accents. */
export const fold = (text: string): string =>
  text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** What tells a road from others of its name. */
export function detailOf(road: Road): string {
  const heading = road.connector
    ? 'zone connector'
    : road.name.includes(road.heading)
      ? ''
      : road.heading;
  const which = road.name ? road.id : `${road.fromNode} → ${road.toNode}`;
  return [heading, which].filter(Boolean).join(' · ');
}

/** Such as "Cedar Boulevard and 2 more links". */
export function summaryOf(roads: Road[]): string {
  const [first, ...rest] = roads;
  if (!first) return 'no road';
  if (rest.length === 0) return first.label;
  if (rest.every((road) => road.label === first.label)) {
    return `${first.label}, ${roads.length} links`;
  }
  return `${first.label} and ${rest.length} more`;
}

/** The longest few of the roads along a path, in driving order. */
export function routeOf(path: Road[], most = 4): string {
  const driven = path.filter(({ connector }) => !connector);
  const nameless = driven.length > 1 && driven.every(({ name }) => name === '');
  const legs: { label: string; length: number }[] = [];
  for (const road of driven) {
    const [last, label] = [legs.at(-1), nameless ? road.id : road.label];
    if (last?.label === label) last.length += road.lengthM;
    else legs.push({ label, length: road.lengthM });
  }
  const longest = new Set([...legs].sort((a, b) => b.length - a.length).slice(0, most));
  const labels = legs.filter((leg) => longest.has(leg)).map(({ label }) => label);
  return (nameless ? 'Links ' : '') + labels.join('\u00a0› ');
}
