// The incidents, and what one of them does to traffic.

import { batch } from '@preact/signals';
import { useMemo, useState } from 'preact/hooks';
import { call } from '../api/client';
import { momentOf } from '../api/time';
import type { Diversions, Incident } from '../api/types';
import { palette } from '../map/palette';
import { clock, counted, number, percent, when } from '../model/format';
import { draftOf, effectOf, periodOf, problemsOf, severityOf } from '../model/incidents';
import { suggestFor } from '../model/responses';
import { type Road, type Roads, summaryOf } from '../model/roads';
import { announce, candidates, draft, go, incidentId, moment } from '../state/desk';
import {
  change,
  incidents,
  incidentsRevision,
  isOperator,
  now,
  status,
  version,
} from '../state/live';
import { useQuery } from '../state/query';
import { fetchQueuePrediction, type QueueAt } from '../state/queue_prediction';
import { useScene } from '../state/shown';
import { discardTrial } from '../state/what_if';
import { Chart } from '../ui/chart';
import { Confirm } from '../ui/confirm';
import { Fault, Figure, PanelHead, Section } from '../ui/controls';
import { RoadRow } from '../ui/traffic_summary';
import { IncidentForm } from './incident_form';
import { IncidentList, reportOn, SuspectList } from './incident_list';

const LISTED_DETOURS = 4;
const LEAST_DETOUR_SHARE = 0.08;

interface Detour {
  road: Road;
  vehicles: number;
  /** Of the busiest detour's vehicles. */
  share: number;
}

const widthOf = (share: number): number => 0.4 + 2.3 * share;

function detoursOf(roads: Roads, { links }: Diversions): Detour[] {
  const most = links[0]?.vehicles ?? 1;
  return links
    .flatMap(({ linkId, vehicles }) =>
      roads.named([linkId]).map((road) => ({ road, vehicles, share: vehicles / most })),
    )
    .filter(({ road, share }) => share >= LEAST_DETOUR_SHARE && !road.connector);
}

function QueuePrediction({ prediction }: { prediction: QueueAt[] }) {
  const peak = prediction.reduce((worst, at) => (at.vehicles > worst.vehicles ? at : worst));
  if (peak.vehicles === 0) return <p class="muted">The plan expects no queue.</p>;
  const values = prediction.map(({ vehicles }) => vehicles);
  return (
    <>
      <dl class="figures">
        <Figure label="Now" value={number(prediction[0]?.vehicles)} unit="veh" />
        <Figure label={`Peak, at ${clock(peak.time)}`} value={number(peak.vehicles)} unit="veh" />
        <Figure label="Spread over" value={counted(peak.roads.length, 'link')} />
      </dl>
      <Chart
        title="Vehicles held up"
        xs={prediction.map(({ time }) => time)}
        lines={[{ label: 'Queue', color: palette.value.levels[2], values, look: 'filled' }]}
        mark={moment.value}
      />
      <button type="button" class="link" onClick={() => (moment.value = peak.time)}>
        Show the peak on the map
      </button>
    </>
  );
}

function Detours(props: { diversions: Diversions; detours: Detour[]; closed: boolean }) {
  const { diversions, detours, closed } = props;
  const { aroundVehicles: around, throughVehicles: through } = diversions;
  if (around + through === 0)
    return <p class="muted">The plan has no trips this way while it lasts.</p>;
  const named = detours.filter(
    ({ road }, i) => detours.findIndex((d) => d.road.label === road.label) === i,
  );
  return (
    <>
      <p>
        Of {counted(around + through, 'coming trip')} this way,{' '}
        <strong>{percent(around / (around + through))} go around</strong>.
        {closed && through > 0 && ' The others drive up to the closure.'}
      </p>
      <ul class="rows">
        {named.slice(0, LISTED_DETOURS).map(({ road, vehicles }) => (
          <RoadRow
            key={road.id}
            road={road}
            color={palette.value.detour}
            value={`${number(vehicles)} veh`}
          />
        ))}
      </ul>
    </>
  );
}

function History({ id }: { id: string }) {
  const revision = status.value?.revision ?? '';
  const { value } = useQuery(id, revision, () => call('ListIncidentChanges', { id, limit: 5 }));
  if (!value?.changes.length) return null;
  return (
    <Section title="History">
      {value.changes.map(({ revision: key, time, kind, caller }) => (
        <p key={key} class="muted">
          {when(momentOf(time), now.value)} · {kind.replace('CHANGE_KIND_', '').toLowerCase()} by{' '}
          {caller}
        </p>
      ))}
    </Section>
  );
}

function Actions({ roads, incident, where }: { roads: Roads; incident: Incident; where: string }) {
  // The revision at which the operator asked to clear it.
  const [clearingAt, setClearingAt] = useState<string | undefined>(undefined);
  const weigh = (): void => {
    discardTrial();
    candidates.value = suggestFor(incident, roads, now.value);
    go('what-if');
  };
  const clear = async (): Promise<void> => {
    await change(call('ClearIncident', { id: incident.id, baseRevision: clearingAt }));
    batch(() => {
      incidentId.value = undefined;
      announce('The incident is cleared.');
    });
  };
  return (
    <div class="buttons">
      <button type="button" class="primary" onClick={weigh}>
        Weigh responses
      </button>
      {isOperator.value && (
        <>
          <button
            type="button"
            onClick={() => (draft.value = draftOf(incident, incidentsRevision.value))}
          >
            Edit
          </button>
          <button type="button" onClick={() => setClearingAt(incidentsRevision.value)}>
            Clear
          </button>
        </>
      )}
      {clearingAt !== undefined && (
        <Confirm
          title="Clear this incident?"
          verb="Confirm"
          act={clear}
          onClose={() => setClearingAt(undefined)}
        >
          <p>The incident on {where} ends now, and guidance to drivers changes at once.</p>
        </Confirm>
      )}
    </div>
  );
}

function IncidentPanel({ roads, incident }: { roads: Roads; incident: Incident }) {
  const { id } = incident;
  const on = roads.named(incident.linkIds);
  const placed = on.length > 0 ? id : undefined;
  const prediction = useQuery(placed, version.value, () => fetchQueuePrediction(roads, on));
  const diversions = useQuery(placed, version.value, () =>
    call('GetDiversions', { incidentId: id }),
  );
  const detours = useMemo(
    () => (diversions.value ? detoursOf(roads, diversions.value) : []),
    [diversions.value],
  );
  const color = palette.value.detour;
  const beneath = useMemo(
    () => detours.map(({ road, share }) => ({ road, color, width: widthOf(share) })),
    [detours, color],
  );
  const keys = [detours.at(-1), detours[0]].flatMap((detour) =>
    detour
      ? [{ color, label: `${number(detour.vehicles)} veh`, width: widthOf(detour.share) }]
      : [],
  );
  useScene({
    chosen: on,
    beneath,
    legend: keys[0] && {
      title: 'Sent around it',
      keys: keys[0].label === keys[1]?.label ? [keys[0]] : keys,
    },
  });
  return (
    <>
      <PanelHead
        title={summaryOf(on)}
        detail={`${effectOf(incident, on)} · ${periodOf(incident, now.value)}`}
        onBack={() => (incidentId.value = undefined)}
      />
      <Fault text={problemsOf(incident).join(' ')} />
      {incident.description && <p class="quote">{incident.description}</p>}
      <Actions roads={roads} incident={incident} where={summaryOf(on)} />
      {placed && (
        <>
          <Section title="Predicted queue">
            <Fault text={prediction.error} />
            {prediction.value && <QueuePrediction prediction={prediction.value} />}
          </Section>
          <Section title="Where traffic is sent">
            <Fault text={diversions.error} />
            {diversions.value && (
              <Detours
                diversions={diversions.value}
                detours={detours}
                closed={severityOf(incident, on) === 'closure'}
              />
            )}
          </Section>
        </>
      )}
      <History id={id} />
    </>
  );
}

function Overview({ roads }: { roads: Roads }) {
  useScene(
    isOperator.value
      ? { hint: 'Click a road to report an incident', onRoad: ({ id }) => reportOn([id]) }
      : {},
  );
  return (
    <>
      {isOperator.value && (
        <button type="button" class="primary" onClick={() => reportOn([])}>
          Report an incident
        </button>
      )}
      <Section title="Current and coming">
        <IncidentList roads={roads} incidents={incidents.value} />
      </Section>
      <SuspectList roads={roads} />
    </>
  );
}

export function IncidentsView({ roads }: { roads: Roads }) {
  if (draft.value && isOperator.value) return <IncidentForm roads={roads} form={draft.value} />;
  const incident = incidents.value.find(({ id }) => id === incidentId.value);
  return incident ? (
    <IncidentPanel key={incident.id} roads={roads} incident={incident} />
  ) : (
    <Overview roads={roads} />
  );
}
