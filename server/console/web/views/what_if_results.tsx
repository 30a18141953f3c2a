// The ranking of a what-if, and where each response makes a difference.

import { batch, signal } from '@preact/signals';
import { useState } from 'preact/hooks';
import { call } from '../api/client';
import { momentOf } from '../api/time';
import type { LinkDifference, Outcome, Response } from '../api/types';
import type { Palette } from '../map/palette';
import type { Scene } from '../map/scene';
import { clock, counted, number, signed } from '../model/format';
import { remarksOf } from '../model/incidents';
import { type Roads, summaryOf } from '../model/roads';
import { announce, candidates, go, incidentId } from '../state/desk';
import { change, isOperator } from '../state/live';
import {
  chosenOutcome,
  discardTrial,
  isOutdated,
  running,
  type Trial,
  trial,
} from '../state/what_if';
import { Confirm } from '../ui/confirm';
import { Choice, Fault } from '../ui/controls';

const QUANTITIES = {
  delayHours: { name: 'Delay', unit: 'veh·h', digits: 1 },
  vehicles: { name: 'Volume', unit: 'veh', digits: 0 },
  peakQueue: { name: 'Queue', unit: 'veh', digits: 0 },
} as const;

type Quantity = keyof typeof QUANTITIES;

export const quantity = signal<Quantity>('delayHours');

// Smaller changes, against the largest, are the simulation's noise and would hide the rest.
const LEAST_SHARE = 0.02;

export function differenceScene(roads: Roads, outcome: Outcome, colors: Palette): Scene {
  const key = quantity.value;
  const { name, unit, digits } = QUANTITIES[key];
  const size = (difference: LinkDifference): number => Math.abs(difference[key]);
  const shown = outcome.differences.filter((it) => size(it) > 0).sort((a, b) => size(a) - size(b));
  const most = Math.max(0, ...shown.map(size));
  const widthOf = (amount: number): number => 0.5 + 2.5 * Math.sqrt(amount / (most || 1));
  const colorOf = (amount: number): string => (amount < 0 ? colors.better : colors.worse);
  const strokes = shown
    .filter((it) => size(it) >= LEAST_SHARE * most)
    .flatMap((it) =>
      roads
        .named([it.linkId])
        .map((road) => ({ road, color: colorOf(it[key]), width: widthOf(size(it)) })),
    );
  const large = Number(most.toPrecision(1));
  const amounts = [-large, -large / 10, large / 10, large];
  const keys = amounts
    .filter((amount) => Math.abs(amount) >= 10 ** -digits)
    .map((amount) => ({
      color: colorOf(amount),
      label: `${signed(amount, Number.isInteger(amount) ? 0 : digits)} ${unit}`,
      width: widthOf(Math.abs(amount)),
    }));
  return {
    strokes,
    withoutTraffic: true,
    legend:
      keys.length > 0
        ? { title: `${name}, against doing nothing`, keys }
        : { title: 'No difference', keys: [] },
    values: {
      head: `${name} change, ${unit}`,
      of: new Map(shown.map((it) => [it.linkId, it[key]])),
      text: (amount) => signed(amount ?? 0, digits),
    },
  };
}

function Amount({ value, base }: { value: number; base: number | undefined }) {
  const difference = base === undefined ? 0 : Math.round(value - base);
  return (
    <td class="number">
      {number(value)}
      <span class={`change ${difference < 0 ? 'better' : difference > 0 ? 'worse' : ''}`}>
        {base !== undefined && (difference === 0 ? '±0' : signed(difference))}
      </span>
    </td>
  );
}

const hasUnfinished = ({ outcomes }: Trial): boolean =>
  outcomes.some(({ unfinished }) => unfinished !== '0');

function OutcomeRow(props: {
  roads: Roads;
  outcome: Outcome;
  ran: Trial;
  onApply: (response: Response) => void;
}) {
  const { roads, outcome, ran } = props;
  const response = outcome.index === undefined ? undefined : ran.responses[outcome.index];
  const base = response && ran.outcomes.find(({ index }) => index === undefined);
  const chosen = outcome === chosenOutcome.value;
  const queue = outcome.longestQueue;
  const queueAt =
    queue?.time &&
    `Behind ${summaryOf(roads.named(queue.linkIds.slice(0, 1)))}, at ${clock(momentOf(queue.time))}`;
  return (
    <tr class={chosen ? 'chosen' : ''}>
      <td class="rank">{outcome.rank}</td>
      <td>
        {response ? (
          <button
            type="button"
            class="link"
            aria-pressed={chosen}
            onClick={() => (chosenOutcome.value = outcome)}
          >
            {outcome.name}
          </button>
        ) : (
          outcome.name
        )}
      </td>
      <Amount value={outcome.vehicleHours} base={base?.vehicleHours} />
      <Amount value={outcome.delayHours} base={base?.delayHours} />
      <Amount value={queue?.vehicles ?? 0} base={base && (base.longestQueue?.vehicles ?? 0)} />
      <td class="muted wide-only">{queueAt}</td>
      {hasUnfinished(ran) && (
        <Amount value={Number(outcome.unfinished)} base={base && Number(base.unfinished)} />
      )}
      <td class="number">
        {response && !response.guidanceOff && isOperator.value && (
          <button
            type="button"
            class={outcome.rank === 1 ? 'primary small' : 'small'}
            aria-label={`Apply: ${outcome.name}`}
            disabled={isOutdated.value}
            onClick={() => props.onApply(response)}
          >
            Apply
          </button>
        )}
      </td>
    </tr>
  );
}

async function apply(response: Response, baseRevision: string, roads: Roads): Promise<void> {
  if (isOutdated.value) throw new Error('The incidents have changed. Compare again first.');
  const answer = await change(call('ApplyResponse', { response, baseRevision }));
  batch(() => {
    discardTrial();
    candidates.value = [];
    incidentId.value = undefined;
    announce(`Applied: ${response.name}.`, ...remarksOf(answer, roads));
    go('incidents');
  });
}

export function WhatIfResults({ roads }: { roads: Roads }) {
  const [applying, setApplying] = useState<Response | undefined>(undefined);
  const ran = trial.value;
  if (running.value) {
    return (
      <div class="results" role="status">
        <p>Simulating each response, and doing nothing…</p>
        <div class="progress" />
      </div>
    );
  }
  if (!ran) return null;
  return (
    <section class="results" aria-label="Ranking">
      <div class="row spread">
        <h2 class="caption">
          Ranking · {counted(Number(ran.vehicles), 'vehicle')}, {clock(momentOf(ran.start))} to{' '}
          {clock(momentOf(ran.end))}
        </h2>
        <Choice
          label="Difference on the map"
          value={quantity.value}
          options={Object.entries(QUANTITIES).map(
            ([key, { name }]) => [key as Quantity, name] as const,
          )}
          onChange={(key) => (quantity.value = key)}
        />
      </div>
      {isOutdated.value && (
        <Fault text="The incidents have changed since this ran. Compare again to apply a response." />
      )}
      <div class="scroll">
        <table>
          <thead>
            <tr>
              <th class="rank">Rank</th>
              <th>Response</th>
              <th class="number padded">Vehicle-hours</th>
              <th class="number padded">Delay, veh·h</th>
              <th class="number padded">Longest queue</th>
              <th class="wide-only">Where and when</th>
              {hasUnfinished(ran) && (
                <th
                  class="number padded"
                  title="Trips that are not over an hour after the look-ahead"
                >
                  Unfinished
                </th>
              )}
              <td />
            </tr>
          </thead>
          <tbody>
            {ran.outcomes.map((outcome) => (
              <OutcomeRow
                key={outcome.index ?? -1}
                roads={roads}
                outcome={outcome}
                ran={ran}
                onApply={setApplying}
              />
            ))}
          </tbody>
        </table>
      </div>
      {applying && (
        <Confirm
          title="Apply this response?"
          verb="Confirm"
          act={() => apply(applying, ran.revision, roads)}
          onClose={() => setApplying(undefined)}
        >
          <p class="quote">{applying.name}</p>
          <p class="muted">
            Guidance to drivers changes at once. Signs, barriers and crews are yours to arrange.
          </p>
        </Confirm>
      )}
    </section>
  );
}
