// The console's logic, without a browser.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { momentOf, timestampOf } from '../../../server/console/web/api/time';
import type { Link, Stage, Status } from '../../../server/console/web/api/types';
import { PALETTES } from '../../../server/console/web/map/palette';
import * as format from '../../../server/console/web/model/format';
import { stalenessOf } from '../../../server/console/web/model/health';
import { draftOf, incidentOf } from '../../../server/console/web/model/incidents';
import { stretchesOf } from '../../../server/console/web/model/path_stretches';
import { newAction, responseOf, suggestFor } from '../../../server/console/web/model/responses';
import { offsetBetween, Roads } from '../../../server/console/web/model/roads';
import { speedsByEntry } from '../../../server/console/web/model/speeds_by_entry';
import { queueBehind, totalsOf } from '../../../server/console/web/model/traffic';

const NOW = momentOf('2026-03-03T15:00:00Z');

// A freeway A-B-C-D, in feet, with a ramp from R onto B. Each link is 1 km and a minute long.
const FEET = 1000 / 0.3048;
const link = (id: string, freeway: boolean): Link => ({
  id,
  name: freeway ? 'Ring' : 'é'.repeat(200),
  fromNode: id.charAt(0),
  toNode: id.charAt(1),
  lengthM: 1000,
  freeFlowTime: '60s',
  capacityVph: 1800,
  lanes: 2,
  freeway,
  barred: false,
  onlyListedTurns: false,
  access: 'LINK_ACCESS_UNSPECIFIED',
  noUTurn: false,
  shape: [],
});
const roads = new Roads({
  geographic: false,
  zones: [],
  nodes: Object.entries({ A: [0, 0], B: [1, 0], C: [2, 0], D: [3, 0], R: [1, -1] }).map(
    ([id, [x = 0, y = 0]]) => ({
      id,
      centroid: false,
      position: { x: 2e6 + x * FEET, y: 7e5 + y * FEET },
    }),
  ),
  links: [link('AB', true), link('BC', true), link('CD', true), link('RB', false)],
});

test('plane coordinates are drawn at the scale of the lengths', () => {
  const ramp = roads.find('RB');
  assert(ramp?.line[0] && ramp.line[1]);
  assert.deepEqual(offsetBetween(ramp.line[0], ramp.line[1]).map(Math.round), [0, 1000]);
  assert.equal(ramp.heading, 'northbound');
});

test('a queue reaches back only through links that are full', () => {
  const behind = (travelTimes: number[]): string[] =>
    queueBehind(roads, roads.named(['CD']), {
      time: 0,
      travelTimes,
      flows: [],
      queues: [9, 9, 9, 9],
      capacities: [],
    }).map(({ id }) => id);
  assert.deepEqual(behind([100, 300, 300, 61]), ['CD', 'BC', 'AB']);
  assert.deepEqual(behind([100, 100, 300, 100]), ['CD', 'BC']);
});

test('mean speed is distance over time', () => {
  const traffic = {
    time: 0,
    travelTimes: [60, 180, 60, 60],
    flows: [100, 100, 0, 0],
    queues: [0, 5, 0, 2],
    capacities: [],
  };
  assert.deepEqual(totalsOf(roads, traffic), { speed: 30, queued: 7, congested: 1000 });
});

test('paths are cut where they join, and each road is drawn once', () => {
  const paths = [
    { linkIds: ['AB', 'BC', 'CD'], share: 0.75 },
    { linkIds: ['RB', 'BC', 'CD'], share: 0.25 },
  ];
  assert.deepEqual(
    stretchesOf(roads, paths).map(({ road, line, share }) => [road.id, line.length, share]),
    [
      ['AB', 2, 0.75],
      ['BC', 4, 1],
      ['RB', 2, 0.25],
    ],
  );
});

test('an observed speed belongs to the moment of entry', () => {
  // Whoever enters the kilometre in minute m takes 1 + m minutes, and so leaves in minute 1 + 2m.
  const points = [0, 1, 2, 3, 4, 5].map((minute) => ({
    time: timestampOf(NOW + 60 * minute),
    observed: { speedKph: 60 / Math.max(1, (1 + minute) / 2) },
  }));
  assert.deepEqual(speedsByEntry(points, 1000, 60), [60, 30, 20, undefined, undefined, undefined]);
});

test("times are the scenario's, across a change of the clocks", () => {
  format.timeZone.value = 'America/Los_Angeles';
  const change = momentOf('2026-03-08T10:00:00Z');
  assert.deepEqual(
    [change - 60, change].map((at) => `${format.clock(at)} ${format.zoneName(at)}`),
    ['01:59 PST', '03:00 PDT'],
  );
  format.timeZone.value = 'Fixed/UTC-03:30:00';
  assert.equal(format.when(momentOf('2026-03-03T03:30:00Z'), NOW), '00:00');
  assert.equal(format.when(momentOf('2026-03-03T03:29:00Z'), NOW), 'Mon, Mar 2 23:59');
  format.timeZone.value = 'UTC';
});

test('an edit keeps what the form does not show', () => {
  const base = {
    id: 'x',
    linkIds: ['CD'],
    description: '',
    remainingCapacity: 0.35,
    closedTurns: [{ fromLink: 'AB', toLink: 'BC' }],
    speedKph: 70,
    start: timestampOf(NOW + 600),
    end: timestampOf(NOW + 7777),
  };
  assert.deepEqual(JSON.parse(JSON.stringify(incidentOf(draftOf(base, '1'), NOW))), base);
  assert.equal(
    incidentOf({ ...draftOf(base, '1'), minutes: 15 }, NOW).end,
    timestampOf(NOW + 600 + 900),
  );
});

test('the suggested responses are the shoulder, the ramp before, and half the time', () => {
  const crash = {
    id: 'x',
    linkIds: ['CD'],
    description: '',
    lanesBlocked: 1,
    end: timestampOf(NOW + 2400),
  };
  const [shoulder, ramp, sooner] = suggestFor(crash, roads, NOW).map((each) =>
    responseOf(each, roads, [crash], NOW),
  );
  assert.deepEqual(
    shoulder?.incidents.map((it) => [it.linkIds, it.lanesOpened, it.end]),
    [[['CD'], 1, crash.end]],
  );
  assert.deepEqual(
    ramp?.incidents.map((it) => [it.linkIds, it.remainingCapacity]),
    [[['RB'], 0]],
  );
  assert(Buffer.byteLength(ramp.name) <= 256);
  assert.deepEqual(sooner?.incidents, [{ ...crash, end: timestampOf(NOW + 1200) }]);
  const atOnce = responseOf(
    [newAction('duration', { incidentId: 'x', minutes: 0 })],
    roads,
    [crash],
    NOW,
  );
  assert.deepEqual([atOnce.incidents, atOnce.clearIncidentIds], [[], ['x']]);
});

test('data is stale once the plan is overdue, the node is out of touch or no count comes', () => {
  const after = (minutes: number, more: Partial<Status> = {}): string =>
    stalenessOf({
      now: timestampOf(NOW + 60 * minutes),
      stage: { planStart: timestampOf(NOW) } as Stage,
      roll: '300s',
      stageLength: '1800s',
      alarms: [],
      ...more,
    } as Status);
  assert.equal(after(7), '');
  assert.match(after(8), /8 min old/);
  assert.match(after(30), /has run out/);
  assert.match(after(0, { stale: true }), /out of touch/);
  assert.match(
    after(0, { alarms: [{ kind: 'feed_silent', message: '', since: '' }] }),
    /No counts/,
  );
});

// On linear RGB: normal sight, and full protanopia, deuteranopia and tritanopia as Machado, Oliveira
// and Fernandes (2009) model them.
const SIGHTS = [
  [1, 0, 0, 0, 1, 0, 0, 0, 1],
  [0.152286, 1.052583, -0.204868, 0.114503, 0.786281, 0.099216, -0.003882, -0.048116, 1.051998],
  [0.367322, 0.860646, -0.227968, 0.280085, 0.672501, 0.047413, -0.01182, 0.04294, 0.968881],
  [1.255528, -0.076749, -0.178779, -0.078411, 0.930809, 0.147602, 0.004733, 0.691367, 0.3039],
];
// To XYZ, as shares of the D65 white.
const TO_XYZ = [0.4339, 0.3762, 0.1899, 0.2126, 0.7152, 0.0722, 0.0177, 0.1095, 0.8728];

function labOf(hex: string, sight: number[]): number[] {
  const apply = (matrix: number[], vector: number[]): number[] =>
    [0, 3, 6].map((row) =>
      Math.max(
        0,
        vector.reduce((sum, value, i) => sum + value * (matrix[row + i] ?? 0), 0),
      ),
    );
  const linear = [1, 3, 5]
    .map((at) => parseInt(hex.slice(at, at + 2), 16) / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  const [x = 0, y = 0, z = 0] = apply(TO_XYZ, apply(sight, linear)).map((t) =>
    t > 0.008856 ? Math.cbrt(t) : 7.787 * t + 16 / 116,
  );
  return [116 * y - 16, 500 * (x - y), 200 * (y - z)];
}

function closestPair(colors: readonly string[]): number {
  const apart = SIGHTS.flatMap((sight) => {
    const labs = colors.map((color) => labOf(color, sight));
    return labs.flatMap((a, i) =>
      labs.slice(0, i).map((b) => Math.hypot(...a.map((value, k) => value - (b[k] ?? 0)))),
    );
  });
  return Math.min(...apart);
}

test('the colours of a scale stay apart for colour-blind eyes', () => {
  const enough = 20; // In CIELAB, where about 2 can just be seen.
  assert(closestPair(['#2ca02c', '#d62728']) < enough, 'the usual red and green should fail');
  for (const { levels, classes, better, worse, detour, quiet, ground } of Object.values(PALETTES)) {
    for (const scale of [
      [...levels, detour, ground],
      [...classes, quiet],
      [better, worse, quiet],
    ]) {
      assert(closestPair(scale) >= enough, `${scale.join()}: ${closestPair(scale)}`);
    }
  }
});
