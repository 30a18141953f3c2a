import type { Path } from '../api/types';
import type { LngLat, Road, Roads } from './roads';

/** Roads in a row, from `road` on, that carry the same share of a path set. */
export interface Stretch {
  road: Road;
  line: LngLat[];
  share: number;
}

/** Cuts paths only where their summed share changes, so that they are drawn without seams. */
export function stretchesOf(roads: Roads, paths: Path[]): Stretch[] {
  const shares = new Map<string, number>();
  for (const { linkIds, share } of paths) {
    for (const id of new Set(linkIds)) shares.set(id, (shares.get(id) ?? 0) + share);
  }
  const stretches: Stretch[] = [];
  for (const { linkIds } of paths) {
    let last: Stretch | undefined;
    for (const road of roads.named(linkIds)) {
      const share = shares.get(road.id);
      shares.delete(road.id);
      if (share === undefined || road.line.length === 0) last = undefined;
      else if (last?.share === share) last.line.push(...road.line);
      else stretches.push((last = { road, line: [...road.line], share }));
    }
  }
  return stretches;
}
