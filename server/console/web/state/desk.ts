// What the operator is looking at and working on. It outlasts a change of view.

import { signal } from '@preact/signals';
import type { Draft } from '../model/incidents';
import type { Candidate } from '../model/responses';

export const VIEWS = {
  map: 'Map',
  incidents: 'Incidents',
  guidance: 'Guidance',
  'what-if': 'What-if',
  horizon: 'Horizon',
} as const;

export type View = keyof typeof VIEWS;

function viewInAddress(): View {
  const name = location.hash.slice(1);
  return Object.hasOwn(VIEWS, name) ? (name as View) : 'map';
}

export const view = signal(viewInAddress());
addEventListener('hashchange', () => (view.value = viewInAddress()));

export function go(to: View): void {
  location.hash = view.value = to;
}

/** The moment on the slider; undefined follows the present. */
export const moment = signal<number | undefined>(undefined);
export const roadId = signal<string | undefined>(undefined);
export const incidentId = signal<string | undefined>(undefined);
export const draft = signal<Draft | undefined>(undefined);
export const trip = signal<{ origin?: string; destination?: string }>({});
export const candidates = signal<Candidate[]>([]);

/** A few words on what was just done. */
export const notice = signal('');
let noticeTimer: number | undefined;

/** It shows for five seconds a sentence. */
export function announce(...sentences: string[]): void {
  notice.value = sentences.join(' ');
  clearTimeout(noticeTimer);
  noticeTimer = window.setTimeout(() => (notice.value = ''), 5000 * sentences.length);
}

export const toggled = (ids: string[], id: string): string[] =>
  ids.includes(id) ? ids.filter((other) => other !== id) : [...ids, id];
