// Keeps a copy of the daemon's state, by asking for its status every second.

import { batch, computed, signal } from '@preact/signals';
import {
  ApiError,
  call,
  dropToken,
  fetchNetwork,
  keepToken,
  messageOf,
  token,
} from '../api/client';
import { HOUR, momentOf, secondsOf } from '../api/time';
import type { Caller, Incident, Stage, Status } from '../api/types';
import { timeZone } from '../model/format';
import { Roads } from '../model/roads';

const POLL_MS = 1000;
const SILENCE_MS = 5000;
const KEPT_STAGES = 300;

export const caller = signal<Caller | undefined>(undefined);
/** Set while a token is needed: why the last one was refused, if one was. */
export const refusal = signal<string | undefined>(undefined);
/** Set while the daemon does not answer. `seconds` is real time since it last did. */
export const outage = signal<{ reason: string; seconds: number } | undefined>(undefined);

export const status = signal<Status | undefined>(undefined);
export const network = signal<Roads | undefined>(undefined);
export const incidents = signal<Incident[]>([]);
/** The revision at which `incidents` was read. */
export const incidentsRevision = signal('0');
export const stages = signal<Stage[]>([]);

export const now = computed(() => (status.value ? momentOf(status.value.now) : 0));
export const interval = computed(() => secondsOf(status.value?.interval ?? '60s'));
const zero = computed(() => (status.value ? momentOf(status.value.scenario.start) : 0));
const slot = computed(() => Math.floor((now.value - zero.value) / interval.value));

/** The starts of the first, the present and the last interval of which traffic is known. */
export const reach = computed(() => {
  const step = interval.value;
  const { historyStart, planEnd, clockRate } = status.value ?? {};
  const present = zero.value + slot.value * step;
  const start = Math.max(
    historyStart ? momentOf(historyStart) : present,
    now.value - HOUR + step, // A full history loses its first interval at any moment.
    clockRate === 1 ? -Infinity : zero.value, // Other clocks begin there, on empty roads.
  );
  const end = planEnd ? momentOf(planEnd) : present;
  return {
    from: present - Math.max(0, Math.floor((present - start) / step)) * step,
    present,
    to: present + Math.max(0, Math.ceil((end - present) / step) - 1) * step,
  };
});

export const isOperator = computed(() => caller.value?.roles.includes('operator') === true);
const recoveries = signal(0);

/** Changes whenever an answer about traffic may have. */
export const version = computed(() =>
  [status.value?.historyId, status.value?.revision, slot.value, recoveries.value].join(),
);

let answered = performance.now();
let wake: (() => void) | undefined;
let hurried = false;

// While a poll waits the screen stands still, so it gives up soon.
const promptly: typeof call = (name, request) =>
  call(name, request, AbortSignal.timeout(SILENCE_MS));

async function identify(): Promise<Caller> {
  const who = await promptly('GetCaller', {});
  if (who.roles.includes('viewer') || who.roles.includes('operator')) return who;
  throw new ApiError(403, `The token of ${who.name} has neither the viewer nor the operator role.`);
}

async function poll(): Promise<void> {
  const who = caller.value && !outage.value ? caller.value : await identify();
  const latest = await promptly('GetStatus', {});
  answered = performance.now();
  const afresh = latest.historyId !== status.value?.historyId;
  const changed = afresh || latest.revision !== status.value?.revision;
  // An incident also leaves the list by coming to its end.
  const ended = incidents.value.some(({ end }) => end && momentOf(end) <= momentOf(latest.now));
  // A closure that cannot be stored takes effect without a new revision.
  const unstored = latest.alarms.some(({ kind }) => kind === 'closure_not_stored');
  const known = afresh ? [] : stages.value;
  const [newNetwork, incidentList, stageList] = await Promise.all([
    afresh && fetchNetwork(),
    (changed || ended || unstored) && promptly('ListIncidents', {}),
    changed && promptly('ListStages', { afterRevision: known.at(-1)?.revision ?? '0' }),
  ]);
  batch(() => {
    if (outage.value) recoveries.value++;
    if (newNetwork) network.value = new Roads(newNetwork);
    if (incidentList) {
      incidents.value = incidentList.incidents;
      incidentsRevision.value = incidentList.revision;
    }
    if (stageList) stages.value = [...known, ...stageList.stages].slice(-KEPT_STAGES);
    timeZone.value = latest.scenario.timezone;
    caller.value = who;
    status.value = latest;
    outage.value = refusal.value = undefined;
  });
}

function noteFailure(error: unknown): void {
  const code = error instanceof ApiError ? error.status : 0;
  if (code === 401 || (code === 403 && token() !== null)) {
    const reason = code === 401 ? 'The daemon does not accept that token.' : messageOf(error);
    const tried = token() !== null;
    dropToken();
    batch(() => {
      refusal.value = tried ? reason : '';
      caller.value = outage.value = undefined;
    });
    return;
  }
  batch(() => {
    refusal.value = undefined;
    outage.value = { reason: messageOf(error), seconds: (performance.now() - answered) / 1000 };
  });
}

export async function followDaemon(): Promise<never> {
  for (;;) {
    hurried = false;
    await poll().catch(noteFailure);
    await new Promise<void>((resolve) => {
      wake = resolve;
      if (hurried) resolve();
      else if (refusal.value === undefined) setTimeout(resolve, POLL_MS);
    });
  }
}

function pollNow(): void {
  hurried = true;
  wake?.();
}

export function signIn(text: string, lasting: boolean): void {
  keepToken(text, lasting);
  pollNow();
}

export function signOut(): void {
  dropToken();
  location.reload();
}

/** Makes a change to the incidents, and has it shown and planned for at once. */
export async function change<Answer>(request: Promise<Answer>): Promise<Answer> {
  const answer = await request.finally(pollNow);
  // A manual clock solves only when it is moved, and a move of nothing will do. Should that fail,
  // the change has still been made, and the next poll tells of the fault.
  if (status.value?.clockRate === 0) call('AdvanceClock', {}).then(pollNow, pollNow);
  return answer;
}
