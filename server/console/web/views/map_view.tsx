// The panel beside the map: the network as a whole, or one link.

import { call } from '../api/client';
import { momentOf } from '../api/time';
import type { LinkTraffic } from '../api/types';
import type { Palette } from '../map/palette';
import { palette } from '../map/palette';
import { clock, fromKph, speedUnit } from '../model/format';
import { detailOf, type Road, type Roads } from '../model/roads';
import { speedsByEntry } from '../model/speeds_by_entry';
import { moment, roadId } from '../state/desk';
import { incidents, interval, isOperator, now, reach, version } from '../state/live';
import { useQuery } from '../state/query';
import { traffic, useScene } from '../state/shown';
import { Chart, type Line } from '../ui/chart';
import { Fault, PanelHead, Section } from '../ui/controls';
import { LongestQueues, NetworkFigures, RoadFigures } from '../ui/traffic_summary';
import { IncidentList, reportOn, SuspectList } from './incident_list';

type Values = Line['values'];

function linesOf(colors: Palette, observed: Values, predicted: Values, measured: Values): Line[] {
  const lines: Line[] = [
    { label: 'Observed', color: colors.classes[0], values: observed },
    { label: 'Predicted', color: colors.classes[1], values: predicted, look: 'dashed' },
  ];
  if (measured.some((value) => value !== undefined)) {
    lines.push({ label: 'Detector', color: colors.ink, values: measured, look: 'dots' });
  }
  return lines;
}

function LinkPanel({ roads, road }: { roads: Roads; road: Road }) {
  const series = useQuery(road, version.value, () => call('GetLinkSeries', { linkId: road.id }));
  const points =
    series.value?.points.filter(({ time }) => momentOf(time) >= reach.value.from) ?? [];
  const chart = (title: string, key: keyof LinkTraffic) => {
    const isSpeed = key === 'speedKph';
    const inUnits = (values: Values) =>
      isSpeed ? values.map((kph) => kph && fromKph(kph)) : values;
    const read = (source: 'observed' | 'predicted' | 'measured') =>
      points.map((point) => point[source]?.[key]);
    const observed = isSpeed
      ? speedsByEntry(points, road.lengthM, interval.value)
      : read('observed');
    return (
      <Chart
        title={title}
        xs={points.map(({ time }) => momentOf(time))}
        lines={linesOf(
          palette.value,
          inUnits(observed),
          inUnits(read('predicted')),
          inUnits(read('measured')),
        )}
        mark={moment.value ?? now.value}
      />
    );
  };
  const opposite = roads.opposite(road);
  const here = incidents.value.filter(({ linkIds }) => linkIds.includes(road.id));
  return (
    <>
      <PanelHead
        title={road.label}
        detail={detailOf(road)}
        onBack={() => (roadId.value = undefined)}
      />
      <div class="buttons">
        {isOperator.value && (
          <button type="button" class="primary" onClick={() => reportOn([road.id])}>
            Report an incident
          </button>
        )}
        {opposite && (
          <button type="button" onClick={() => (roadId.value = opposite.id)}>
            Other direction
          </button>
        )}
      </div>
      <RoadFigures road={road} traffic={traffic.value} />
      {here.length > 0 && <IncidentList roads={roads} incidents={here} />}
      <Fault text={series.error} />
      {chart('Flow, veh/h', 'flowVph')}
      {road.freeTime > 0 && chart(`Speed, ${speedUnit()}`, 'speedKph')}
      {chart('Queue, veh', 'queue')}
    </>
  );
}

const OVERVIEW_INCIDENTS = 4;

export function MapView({ roads }: { roads: Roads }) {
  const road = roadId.value === undefined ? undefined : roads.find(roadId.value);
  const choose = ({ id }: Road): void => void (roadId.value = id);
  useScene({ chosen: road && [road], onRoad: choose });
  if (road) return <LinkPanel key={road.id} roads={roads} road={road} />;
  const shown = traffic.value;
  return (
    <>
      <Section
        title={moment.value === undefined ? 'Traffic now' : `Traffic at ${clock(moment.value)}`}
      >
        {shown && <NetworkFigures roads={roads} traffic={shown} />}
      </Section>
      <Section title="Incidents">
        <IncidentList roads={roads} incidents={incidents.value} most={OVERVIEW_INCIDENTS} />
      </Section>
      <SuspectList roads={roads} />
      {shown && <LongestQueues roads={roads} traffic={shown} onPick={choose} />}
    </>
  );
}
