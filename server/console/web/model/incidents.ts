// Incidents in words, and as an operator drafts them.

import { MINUTE, momentOf, timestampOf } from '../api/time';
import type { Acknowledgement, Incident } from '../api/types';
import { counted, percent, speed, when } from './format';
import { type Road, type Roads, summaryOf } from './roads';

export const startOf = (incident: Incident): number =>
  incident.start === undefined ? -Infinity : momentOf(incident.start);
export const endOf = (incident: Incident): number =>
  incident.end === undefined ? Infinity : momentOf(incident.end);

export const holdsAt = (incident: Incident, moment: number): boolean =>
  startOf(incident) <= moment && moment < endOf(incident);

export const mostLanes = (roads: Road[]): number =>
  roads.reduce((most, road) => Math.max(most, road.lanes), 1);

export type Severity = 'closure' | 'restriction' | 'relief';

export function severityOf(incident: Incident, roads: Road[]): Severity {
  if (incident.lanesOpened || (incident.remainingCapacity ?? 0) > 1) return 'relief';
  const closed =
    incident.remainingCapacity === 0 ||
    (roads.length > 0 && (incident.lanesBlocked ?? 0) >= mostLanes(roads));
  return closed ? 'closure' : 'restriction';
}

/** Such as "2 of 3 lanes blocked". */
export function effectOf(incident: Incident, roads: Road[]): string {
  if (severityOf(incident, roads) === 'closure') return 'Closed';
  const { lanesBlocked, lanesOpened, remainingCapacity, speedKph, closedTurns } = incident;
  const lanes =
    roads.length > 0
      ? `${lanesBlocked ?? 0} of ${mostLanes(roads)} lanes`
      : counted(lanesBlocked ?? 0, 'lane');
  const parts = [
    lanesBlocked ? `${lanes} blocked` : '',
    lanesOpened ? `${counted(lanesOpened, 'extra lane')} open` : '',
    remainingCapacity !== undefined ? `${percent(remainingCapacity)} of capacity left` : '',
    speedKph !== undefined ? `${speed(speedKph)} limit` : '',
    closedTurns?.length ? `${counted(closedTurns.length, 'turn')} closed` : '',
  ];
  return parts.filter(Boolean).join(', ') || 'No lane blocked';
}

export function periodOf(incident: Incident, now: number): string {
  const start = incident.start === undefined ? 'Now' : when(startOf(incident), now);
  return `${start} ${incident.end ? `to ${when(endOf(incident), now)}` : 'until cleared'}`;
}

/** What keeps an incident from holding as it was reported. */
export function problemsOf({
  notStored,
  missingLinkIds = [],
  missingTurns = [],
}: Incident): string[] {
  const missing = [
    ...missingLinkIds,
    ...missingTurns.map((it) => `${it.fromLink} to ${it.toLink}`),
  ];
  return [
    notStored ? 'Not stored: it holds on this node only, and a restart would lose it.' : '',
    missing.length > 0 ? `No longer on the map: ${missing.join(', ')}.` : '',
  ].filter(Boolean);
}

/** The roads that a change closes and the daemon's warnings, as sentences. */
export function remarksOf({ closedLinkIds, warnings }: Acknowledgement, roads: Roads): string[] {
  const closed = `Closed to all traffic: ${summaryOf(roads.named(closedLinkIds))}.`;
  return [
    ...(closedLinkIds.length > 0 ? [closed] : []),
    ...warnings.map((it) => `Warning: ${it}.`),
  ];
}

export const freshId = (prefix: string): string =>
  `${prefix}-${Math.floor(Math.random() * 36 ** 8).toString(36)}`;

export const MOST_MINUTES = 366 * 24 * 60;

/** An incident on its form. */
export interface Draft {
  /** As it stands. For a new one, only its id counts. */
  base: Incident;
  isNew: boolean;
  /** The revision at which `base` was read. A change since then makes the daemon refuse this one. */
  baseRevision?: string;
  linkIds: string[];
  /** Lanes blocked, or all of them, or the capacity that `base` has. */
  lanes: number | 'all' | 'kept';
  speedKph: number | undefined;
  /** Minutes from now; only for a new one. */
  startsIn: number;
  /** Minutes from its start or from now, whichever is later, or no end, or the end of `base`. */
  minutes: number | 'open' | 'kept';
  description: string;
}

export function newDraft(linkIds: string[]): Draft {
  return {
    base: { id: freshId('incident'), linkIds: [], description: '' },
    isNew: true,
    linkIds,
    lanes: 1,
    speedKph: undefined,
    startsIn: 0,
    minutes: 30,
    description: '',
  };
}

export function draftOf(base: Incident, baseRevision: string): Draft {
  const keepsCapacity = base.remainingCapacity !== undefined || base.lanesOpened !== undefined;
  return {
    base,
    isNew: false,
    baseRevision,
    linkIds: base.linkIds,
    lanes: base.remainingCapacity === 0 ? 'all' : keepsCapacity ? 'kept' : (base.lanesBlocked ?? 0),
    speedKph: base.speedKph,
    startsIn: 0,
    minutes: base.end === undefined ? 'open' : 'kept',
    description: base.description,
  };
}

export function incidentOf(draft: Draft, now: number): Incident {
  const { base, lanes, minutes, linkIds, speedKph, description } = draft;
  const incident: Incident = {
    id: base.id,
    linkIds,
    speedKph,
    description,
    start: base.start,
    closedTurns: base.closedTurns,
  };
  // A form may hold any number until it is sent.
  const within = (count: number): number => Math.min(Math.max(count, 0), MOST_MINUTES) * MINUTE;
  if (draft.startsIn > 0) incident.start = timestampOf(now + within(draft.startsIn));
  if (minutes === 'kept') incident.end = base.end;
  if (typeof minutes === 'number') {
    incident.end = timestampOf(Math.max(now, startOf(incident)) + within(minutes));
  }
  if (lanes === 'kept') {
    incident.remainingCapacity = base.remainingCapacity;
    incident.lanesOpened = base.lanesOpened;
  } else if (lanes === 'all') {
    incident.remainingCapacity = 0;
  } else if (lanes > 0) {
    incident.lanesBlocked = lanes;
  }
  return incident;
}
