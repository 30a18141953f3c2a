// Incidents as rows.

import { batch } from '@preact/signals';
import { useState } from 'preact/hooks';
import { momentOf } from '../api/time';
import type { Incident } from '../api/types';
import { showOnMap } from '../map/map_pane';
import { palette } from '../map/palette';
import { clock, number } from '../model/format';
import { effectOf, newDraft, periodOf, problemsOf } from '../model/incidents';
import { type Road, type Roads, summaryOf } from '../model/roads';
import { draft, go, incidentId, roadId } from '../state/desk';
import { isOperator, now, status } from '../state/live';
import { Section } from '../ui/controls';
import { Badge, byUrgency } from '../ui/incident_marks';
import { RoadRow } from '../ui/traffic_summary';

export function reportOn(linkIds: string[]): void {
  batch(() => {
    draft.value = newDraft(linkIds);
    go('incidents');
  });
}

export function openIncident(roads: Roads, incident: Incident): void {
  batch(() => {
    showOnMap(roads.named(incident.linkIds));
    draft.value = undefined;
    incidentId.value = incident.id;
    go('incidents');
  });
}

export function IncidentList(props: { roads: Roads; incidents: Incident[]; most?: number }) {
  const { roads, incidents } = props;
  const [most, setMost] = useState(props.most ?? 50);
  if (incidents.length === 0) return <p class="muted">No incidents.</p>;
  const rows = byUrgency(incidents, now.value).slice(0, most);
  return (
    <>
      <ul class="rows">
        {rows.map((incident) => {
          const on = roads.named(incident.linkIds);
          return (
            <li key={incident.id}>
              <button type="button" onClick={() => openIncident(roads, incident)}>
                <Badge incident={incident} on={on} at={now.value} />
                <span class="grow">
                  <strong class="line">{summaryOf(on)}</strong>
                  <span class="line">
                    {effectOf(incident, on)} · {periodOf(incident, now.value)}
                  </span>
                  {problemsOf(incident).map((problem) => (
                    <span key={problem} class="line bad">
                      {problem}
                    </span>
                  ))}
                  <span class="line muted">{incident.description}</span>
                </span>
              </button>
            </li>
          );
        })}
      </ul>
      {incidents.length > most && (
        <button type="button" class="link" onClick={() => setMost(most + 50)}>
          Show more of the {number(incidents.length)}
        </button>
      )}
    </>
  );
}

/** Places where detectors count far less than they should. */
export function SuspectList({ roads, class: look }: { roads: Roads; class?: string }) {
  const suspects = status.value?.tracking?.suspectedIncidents ?? [];
  if (suspects.length === 0) return null;
  const follow = ({ id }: Road): void => {
    if (isOperator.value) return reportOn([id]);
    roadId.value = id;
    go('map');
  };
  return (
    <Section title="Suspected incidents" class={look}>
      <ul class="rows">
        {suspects.flatMap(({ linkId, since, flowVph, usualFlowVph }) =>
          roads
            .named([linkId])
            .map((road) => (
              <RoadRow
                key={linkId}
                road={road}
                color={palette.value.levels[2]}
                value={`${number(flowVph)} of ${number(usualFlowVph)} veh/h\nsince ${clock(momentOf(since))}`}
                onPick={follow}
              />
            )),
        )}
      </ul>
    </Section>
  );
}
