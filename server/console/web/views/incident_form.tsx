// Reports a new incident, or changes one.

import { batch } from '@preact/signals';
import { useState } from 'preact/hooks';
import { call } from '../api/client';
import { fromKph, speedUnit, toKph } from '../model/format';
import {
  type Draft,
  effectOf,
  incidentOf,
  MOST_MINUTES,
  mostLanes,
  periodOf,
  remarksOf,
} from '../model/incidents';
import { type Roads, summaryOf } from '../model/roads';
import { announce, draft, incidentId, toggled } from '../state/desk';
import { change, now } from '../state/live';
import { useScene } from '../state/shown';
import { Confirm } from '../ui/confirm';
import { Choice, Fault, NumberField, PanelHead } from '../ui/controls';
import { RoadChooser } from '../ui/finder';

const MOST_LANE_BUTTONS = 6;
const DURATIONS = [
  [15, '15 min'],
  [30, '30 min'],
  [60, '1 h'],
  [120, '2 h'],
  ['open', 'No end'],
] as const;

function edit(fields: Partial<Draft>): void {
  if (draft.value) draft.value = { ...draft.value, ...fields };
}

function lackOf(form: Draft): string {
  if (form.linkIds.length === 0) return form.base.closedTurns?.length ? '' : 'Choose a road.';
  return form.lanes === 0 && form.speedKph === undefined
    ? 'Block a lane, or set a speed limit.'
    : '';
}

export function IncidentForm({ roads, form }: { roads: Roads; form: Draft }) {
  const [step, setStep] = useState<'filling' | 'refused' | 'confirming'>('filling');
  const on = roads.named(form.linkIds);
  useScene({
    chosen: on,
    hint: 'Click roads to add or remove them',
    onRoad: ({ id }) => edit({ linkIds: toggled(form.linkIds, id) }),
  });
  const lanes = mostLanes(on);
  const laneOptions: [Draft['lanes'], string][] = [[0, 'None']];
  for (let n = 1; n < Math.min(lanes, MOST_LANE_BUTTONS + 1); n++) laneOptions.push([n, String(n)]);
  laneOptions.push(['all', 'All']);
  if (form.base.remainingCapacity || form.base.lanesOpened) laneOptions.push(['kept', 'As now']);
  const opposites = on
    .flatMap((road) => roads.opposite(road)?.id ?? [])
    .filter((id) => !form.linkIds.includes(id));
  const incident = incidentOf(form, now.value);

  const send = async (): Promise<void> => {
    const { baseRevision } = form;
    const answer = await change(call('ReportIncident', { incident, baseRevision }));
    batch(() => {
      incidentId.value = incident.id;
      draft.value = undefined;
      announce(
        `The incident is ${form.isNew ? 'reported' : 'changed'}.`,
        ...remarksOf(answer, roads),
      );
    });
  };
  const review = (event: Event): void => {
    event.preventDefault();
    setStep(lackOf(form) ? 'refused' : 'confirming');
  };
  return (
    <>
      <PanelHead
        title={form.isNew ? 'Report an incident' : 'Edit the incident'}
        onBack={() => (draft.value = undefined)}
      />
      <form class="stack" onSubmit={review}>
        <div class="field">
          Where
          <RoadChooser roads={roads} ids={form.linkIds} onChange={(linkIds) => edit({ linkIds })} />
          {opposites.length > 0 && (
            <button
              type="button"
              class="link"
              onClick={() => edit({ linkIds: [...new Set([...form.linkIds, ...opposites])] })}
            >
              Add the other direction
            </button>
          )}
        </div>
        <div class="field">
          Lanes blocked{on.length > 0 && `, of ${lanes}`}
          <Choice
            label="Lanes blocked"
            options={laneOptions}
            value={typeof form.lanes === 'number' && form.lanes >= lanes ? 'all' : form.lanes}
            onChange={(value) => edit({ lanes: value })}
          />
        </div>
        <div class="field">
          {form.isNew ? 'Duration' : 'Time left'}
          <Choice<Draft['minutes']>
            label="Duration"
            options={form.base.end ? [['kept', 'As now'], ...DURATIONS] : DURATIONS}
            value={form.minutes}
            onChange={(minutes) => edit({ minutes })}
          />
        </div>
        <div class="row">
          <NumberField
            label="Or exactly"
            unit="min"
            min={1}
            max={MOST_MINUTES}
            optional
            value={typeof form.minutes === 'number' ? form.minutes : undefined}
            onChange={(minutes) => edit({ minutes: minutes ?? 'open' })}
          />
          {form.isNew && (
            <NumberField
              label="Starts in"
              unit="min"
              min={0}
              max={MOST_MINUTES}
              optional
              value={form.startsIn || undefined}
              onChange={(minutes) => edit({ startsIn: minutes ?? 0 })}
            />
          )}
          <NumberField
            label="Speed limit"
            unit={speedUnit()}
            min={1}
            max={300}
            optional
            value={form.speedKph && fromKph(form.speedKph)}
            onChange={(speed) => edit({ speedKph: speed && toKph(speed) })}
          />
        </div>
        <label class="field">
          Description
          <textarea
            rows={2}
            maxLength={1000}
            value={form.description}
            onInput={(event) => edit({ description: event.currentTarget.value })}
          />
        </label>
        {step === 'refused' && <Fault text={lackOf(form)} />}
        <div class="buttons">
          <button type="submit" class="primary">
            Review
          </button>
          <button type="button" onClick={() => (draft.value = undefined)}>
            Discard
          </button>
        </div>
      </form>
      {step === 'confirming' && (
        <Confirm
          title={form.isNew ? 'Report this incident?' : 'Change this incident?'}
          verb="Confirm"
          act={send}
          onClose={() => setStep('filling')}
        >
          <p>
            <strong>{summaryOf(on)}</strong>
            <br />
            {effectOf(incident, on)} · {periodOf(incident, now.value)}
          </p>
          {form.description && <p class="quote">{form.description}</p>}
          <p class="muted">Guidance to drivers changes at once.</p>
        </Confirm>
      )}
    </>
  );
}
