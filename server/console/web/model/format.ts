// Numbers and times as operators read them, in the chosen units and the scenario's time zone.

import { computed, signal } from '@preact/signals';
import { HOUR, MINUTE } from '../api/time';

export type Units = 'metric' | 'us';

export const units = signal<Units>('metric');
/** An IANA name, or a fixed offset as in "Fixed/UTC-08:00:00". */
export const timeZone = signal('UTC');

const KM_IN_MILE = 1.609344;
const METRES_IN_FOOT = 0.3048;
export const UNKNOWN = '–';

const zone = computed(() => {
  const [, sign, hours, minutes] = /^Fixed\/UTC([+-])(\d\d):(\d\d)/.exec(timeZone.value) ?? [];
  const formats = (name: string) => {
    const format = (options: Intl.DateTimeFormatOptions) =>
      new Intl.DateTimeFormat('en-US', { ...options, timeZone: name, hourCycle: 'h23' });
    return {
      minutes: format({ hour: '2-digit', minute: '2-digit' }),
      seconds: format({ hour: '2-digit', minute: '2-digit', second: '2-digit' }),
      day: format({ weekday: 'short', day: 'numeric', month: 'short' }),
      name: format({ timeZoneName: 'short' }),
    };
  };
  if (sign) {
    const shift = Number(`${sign}1`) * (Number(hours) * HOUR + Number(minutes) * MINUTE);
    return { ...formats('UTC'), shift, label: `UTC${sign}${hours ?? ''}:${minutes ?? ''}` };
  }
  try {
    return { ...formats(timeZone.value), shift: 0 };
  } catch {
    // The browser's list of zones is older than the daemon's. The label then says UTC.
    return { ...formats('UTC'), shift: 0 };
  }
});

const inZone = (part: 'minutes' | 'seconds' | 'day') => (moment: number) =>
  zone.value[part].format((moment + zone.value.shift) * 1000);

export const clock = inZone('minutes');
export const exactClock = inZone('seconds');
export const day = inZone('day');

export function zoneName(moment: number): string {
  const now = zone.value;
  if ('label' in now) return now.label;
  return now.name.formatToParts(moment * 1000).find((p) => p.type === 'timeZoneName')?.value ?? '';
}

/** With its day, unless that is the day of `now`. */
export function when(moment: number, now: number): string {
  const today = day(moment) === day(now) && Math.abs(moment - now) < 48 * HOUR;
  return today ? clock(moment) : `${day(moment)} ${clock(moment)}`;
}

const numberFormats = [0, 1, 2].map(
  (digits) =>
    new Intl.NumberFormat('en-US', {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
    }),
);

export function number(value: number | undefined, digits: 0 | 1 | 2 = 0): string {
  if (value === undefined || !Number.isFinite(value)) return UNKNOWN;
  const text = numberFormats[digits]?.format(Math.abs(value)) ?? '';
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

export function signed(value: number, digits: 0 | 1 | 2 = 0): string {
  const text = number(value, digits);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

export const percent = (share: number | undefined, digits: 0 | 1 | 2 = 0): string =>
  share === undefined ? UNKNOWN : `${number(100 * share, digits)}%`;

export const counted = (count: number, noun: string): string =>
  `${number(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** Rounded to its largest unit or two, as in "45 s" and "1 h 5 min". */
export function span(seconds: number): string {
  if (seconds > 0 && seconds < 0.01) return '< 0.01 s';
  if (!Number.isInteger(seconds) && seconds < 9.95)
    return `${number(seconds, seconds < 1 ? 2 : 1)} s`;
  if (seconds < 59.5) return `${number(seconds)} s`;
  const minutes = Math.round(seconds / MINUTE);
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 48 * 60) return `${number(minutes / (24 * 60))} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 > 0 ? ` ${minutes % 60} min` : ''}`;
}

export const tripTime = (seconds: number | undefined): string =>
  seconds === undefined ? UNKNOWN : `${number(seconds / MINUTE, 1)} min`;

export const speedUnit = (): string => (units.value === 'us' ? 'mph' : 'km/h');
export const fromKph = (kph: number): number => (units.value === 'us' ? kph / KM_IN_MILE : kph);
export const toKph = (speed: number): number => (units.value === 'us' ? speed * KM_IN_MILE : speed);

/** Without its unit. */
export const bareSpeed = (kph: number | undefined): string =>
  number(kph === undefined ? undefined : fromKph(kph));
export const speed = (kph: number): string => `${bareSpeed(kph)} ${speedUnit()}`;

export function distance(metres: number): string {
  const us = units.value === 'us';
  const long = metres / 1000 / (us ? KM_IN_MILE : 1);
  if (long >= (us ? 0.2 : 1)) return `${number(long, long < 100 ? 1 : 0)} ${us ? 'mi' : 'km'}`;
  return us ? `${number(metres / METRES_IN_FOOT)} ft` : `${number(metres)} m`;
}
