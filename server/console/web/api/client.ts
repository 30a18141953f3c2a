// Calls the daemon's JSON routes, with the token of whoever signed in.

import type { Traffic } from '../model/traffic';
import { momentOf, timestampOf } from './time';
import type { Network, Rpcs } from './types';

const TOKEN_KEY = 'rollway.token';
const PATIENCE_MS = 30_000;

export class ApiError extends Error {
  /** `status` is HTTP's, or 0 if no answer came. */
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

export const token = (): string | null =>
  sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);

/** The token goes with the tab, unless it is `lasting`. */
export function keepToken(text: string, lasting: boolean): void {
  dropToken();
  (lasting ? localStorage : sessionStorage).setItem(TOKEN_KEY, text);
}

export function dropToken(): void {
  sessionStorage.removeItem(TOKEN_KEY);
  localStorage.removeItem(TOKEN_KEY);
}

/** Fails with an ApiError. With a `signal`, it waits until that aborts it. */
export async function call<Name extends keyof Rpcs>(
  name: Name,
  request: Rpcs[Name][0],
  signal: AbortSignal = AbortSignal.timeout(PATIENCE_MS),
): Promise<Rpcs[Name][1]> {
  const bearer = token();
  let response: Response;
  let body: unknown;
  try {
    response = await fetch(`v1/${name}`, {
      method: 'POST',
      headers: bearer === null ? {} : { Authorization: `Bearer ${bearer}` },
      body: JSON.stringify(request),
      signal,
    });
    body = await response.json();
  } catch {
    throw new ApiError(0, 'The daemon does not answer');
  }
  if (response.ok) return body as Rpcs[Name][1];
  throw new ApiError(response.status, (body as { message?: string }).message ?? 'The call failed');
}

export async function fetchNetwork(): Promise<Network> {
  let page = await call('GetNetwork', { pageToken: '' });
  const pages = [page];
  while (page.nextPageToken !== '') {
    page = await call('GetNetwork', { pageToken: page.nextPageToken });
    pages.push(page);
  }
  return {
    nodes: pages.flatMap(({ nodes }) => nodes),
    links: pages.flatMap(({ links }) => links),
    zones: pages.flatMap(({ zones }) => zones),
    geographic: page.geographic,
  };
}

/** Of `linkIds` in their order, or else of all links; at `moment`, or else now. */
export async function fetchTraffic(moment?: number, linkIds?: string[]): Promise<Traffic> {
  const time = moment === undefined ? undefined : timestampOf(moment);
  const states = await call('GetLinkStates', { linkIds, time, compact: true });
  return {
    time: momentOf(states.time),
    travelTimes: states.travelTimes,
    flows: states.flowsVph,
    queues: states.queues,
    capacities: states.remainingCapacities,
  };
}
