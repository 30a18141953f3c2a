// The entry point of report.html.

import { setWorkerUrl } from 'maplibre-gl';
import { render } from 'preact';
import { useState } from 'preact/hooks';
import { Swatch } from './map/legend';
import { MapPane } from './map/map_pane';
import { palette } from './map/palette';
import { CLASSES } from './model/classes';
import {
  clock,
  day,
  fromKph,
  number,
  percent,
  span,
  speedUnit,
  timeZone,
  tripTime,
  zoneName,
} from './model/format';
import { effectOf, holdsAt, periodOf } from './model/incidents';
import { detailOf, type Road, Roads, summaryOf } from './model/roads';
import { queueOf, speedOf, totalsOf, type Traffic } from './model/traffic';
import { framesOf, incidentsOf, networkOf, type Results } from './report/data';
import { loadPreferences } from './state/preferences';
import './styles/report.css';
import { Chart } from './ui/chart';
import { Appearance, Figure, PanelHead, Section, Table } from './ui/controls';
import { RoadFinder } from './ui/finder';
import { Icon } from './ui/icon';
import { incidentPins } from './ui/incident_marks';
import { TimeSlider } from './ui/time_slider';
import { LongestQueues, NetworkFigures, RoadFigures } from './ui/traffic_summary';

const embedded = (id: string): unknown =>
  JSON.parse(document.getElementById(id)?.textContent ?? '');

const results = embedded('results') as Results;
const extras = embedded('extras') as { worker: string; licences: string };
const { summary } = results;
const roads = new Roads(networkOf(results));
const frames = framesOf(results, roads);
const incidents = incidentsOf(results);
const totals = frames.map((frame) => totalsOf(roads, frame));

function OverTime(props: {
  title: string;
  mark?: number;
  read: (frame: Traffic, i: number) => number | undefined;
}) {
  const line = { label: props.title, color: palette.value.accent, values: frames.map(props.read) };
  return (
    <Chart
      title={props.title}
      xs={frames.map(({ time }) => time)}
      lines={[line]}
      mark={props.mark}
    />
  );
}

const inUnits = (kph: number | undefined): number | undefined => kph && fromKph(kph);

function TrafficMap() {
  const queued = totals.map((each) => each.queued);
  const [index, setIndex] = useState(queued.indexOf(Math.max(...queued)));
  const [road, setRoad] = useState<Road | undefined>(undefined);
  const [traffic, first, last] = [frames[index], frames[0], frames.at(-1)];
  if (!traffic || !first || !last)
    return <p class="card muted">No vehicle drove, so there is no map.</p>;
  const { time } = traffic;
  const step = results.frameSeconds;
  const holding = incidents.filter((incident) => holdsAt(incident, time + step / 2));
  return (
    <section class="workspace card" aria-label="Traffic">
      <div class="panel" tabIndex={0} role="group" aria-label="Figures">
        <RoadFinder roads={roads} label="Find a road" onPick={setRoad} />
        {road ? (
          <>
            <PanelHead
              key={road.id}
              title={road.label}
              detail={detailOf(road)}
              onBack={() => setRoad(undefined)}
            />
            <RoadFigures road={road} traffic={traffic} />
            <OverTime title="Flow, veh/h" mark={time} read={(at) => at.flows[road.index]} />
            <OverTime
              title={`Speed, ${speedUnit()}`}
              mark={time}
              read={(at) => inUnits(speedOf(road, at))}
            />
            <OverTime title="Queue, veh" mark={time} read={(at) => queueOf(road, at)} />
          </>
        ) : (
          <>
            <NetworkFigures roads={roads} traffic={traffic} />
            <OverTime title="Vehicles held up" mark={time} read={(_, i) => queued[i]} />
            <LongestQueues roads={roads} traffic={traffic} onPick={setRoad} />
          </>
        )}
      </div>
      <div class="stage">
        <MapPane
          roads={roads}
          traffic={traffic}
          scene={{ chosen: road && [road], onRoad: setRoad }}
          pins={incidentPins(roads, holding, time + step / 2, ({ linkIds }) =>
            setRoad(roads.named(linkIds)[0]),
          )}
          inPage
        />
        <TimeSlider
          from={first.time}
          to={last.time}
          step={step}
          value={time}
          caption={`to ${clock(time + step)}`}
          onChange={(moment) => setIndex(Math.round((moment - first.time) / step))}
        />
      </div>
    </section>
  );
}

function ByClass() {
  const longest = Math.max(1, ...CLASSES.map(({ key }) => summary.by_class[key].mean_trip_s ?? 0));
  const rows = CLASSES.flatMap(({ key, name }, i) => {
    const { vehicles, arrived, vehicle_hours: hours, mean_trip_s: mean } = summary.by_class[key];
    if (mean === undefined) return [];
    const color = palette.value.classes[i] ?? '';
    const background = `linear-gradient(90deg, ${color} ${(100 * mean) / longest}%, transparent 0)`;
    const bar = <span class="meter" style={{ background }} />;
    const cells = [
      <>
        <Swatch color={color} />
        {name}
      </>,
      number(vehicles),
      number(arrived),
      number(hours, 1),
      <>
        {tripTime(mean)}
        {bar}
      </>,
    ];
    return [cells];
  });
  return (
    <Section title="Results by class" class="card">
      <Table
        label="Results by class"
        heads={['Class', 'Vehicles', 'Arrived', 'Vehicle-hours', 'Mean trip']}
        rows={rows}
      />
    </Section>
  );
}

function Convergence() {
  const { iterations } = results;
  const chart = (title: string, values: (number | undefined)[], tight: boolean) => (
    <Chart
      title={title}
      across="Iteration"
      xs={iterations.map((_, i) => i + 1)}
      lines={[{ label: title, color: palette.value.accent, values }]}
      digits={2}
      tight={tight}
    />
  );
  return (
    <Section title={summary.stages ? 'Convergence, solve after solve' : 'Convergence'} class="card">
      {iterations.length === 0 ? (
        <p class="muted">This run solved nothing.</p>
      ) : (
        <div class="pair">
          {chart(
            'UE gap by iteration, %',
            iterations.map(([gap]) => (gap === null ? undefined : 100 * gap)),
            false,
          )}
          {chart(
            summary.stages
              ? 'Vehicle-hours in the stage, by iteration'
              : 'Vehicle-hours by iteration',
            iterations.map(([, hours]) => hours),
            true,
          )}
        </div>
      )}
    </Section>
  );
}

function Events() {
  const stages = (summary.stages ?? []).map((stage) => [
    clock(results.start + stage.start_s),
    span(stage.solve_seconds),
    stage.iterations,
    percent(stage.gap?.ue, 2),
    number(stage.carried_over),
    number(stage.rerouted),
  ]);
  const rows = incidents.map((incident) => [
    summaryOf(roads.named(incident.linkIds)),
    incident.description || incident.id,
    periodOf(incident, results.start),
    effectOf(incident, roads.named(incident.linkIds)),
  ]);
  return (
    <>
      {rows.length > 0 && (
        <Section title="Incidents" class="card">
          <Table
            label="Incidents"
            heads={['Where', 'What', 'When', 'Effect']}
            texts={4}
            rows={rows}
          />
        </Section>
      )}
      {stages.length > 0 && (
        <Section title="Stages" class="card">
          <Table
            label="Stages"
            heads={['Plan from', 'Solve', 'Iterations', 'Gap', 'On the road', 'Rerouted']}
            rows={stages}
          />
        </Section>
      )}
    </>
  );
}

function Report() {
  const { vehicles, gap, policy } = summary;
  const lost = vehicles.unfinished + vehicles.unroutable;
  return (
    <>
      <header class="top">
        <h1 class="brand">
          <Icon name="logo" /> {results.name}
        </h1>
        <p class="muted grow">
          {policy ? `Replay under the ${policy} policy` : 'Assignment'}, from {day(results.start)}{' '}
          {clock(results.start)} {zoneName(results.start)}
        </p>
        <Appearance />
      </header>
      <main class="report stack">
        <dl class="figures vitals">
          <Figure
            label="Trips"
            value={number(vehicles.loaded)}
            note={
              vehicles.intrazonal > 0
                ? `And ${number(vehicles.intrazonal)} within a zone`
                : 'Between zones'
            }
          />
          <Figure
            label="Vehicle-hours"
            value={number(summary.vehicle_hours)}
            note="With waits to enter"
          />
          <Figure
            label="Mean trip"
            value={tripTime(summary.mean_trip_s)}
            note="From the wished departure"
          />
          <Figure
            label={summary.stages ? 'Worst UE gap' : 'UE gap'}
            value={percent(gap?.ue, 2)}
            note={`${number(summary.iterations)} iterations${gap?.sampled ? ', sampled' : ''}`}
          />
          <Figure
            label="Not arrived"
            value={number(lost)}
            note={`${number(vehicles.unfinished)} unfinished, ${number(vehicles.unroutable)} without a path`}
            tone={lost > 0 ? 'warn' : undefined}
          />
        </dl>
        <TrafficMap />
        <ByClass />
        <Convergence />
        <Events />
        <details>
          <summary class="muted">Made by Rollway. Licences of the libraries in this page</summary>
          <pre>{extras.licences}</pre>
        </details>
      </main>
    </>
  );
}

setWorkerUrl(URL.createObjectURL(new Blob([extras.worker], { type: 'text/javascript' })));
timeZone.value = results.timezone;
document.title = `${results.name} · Rollway report`;
loadPreferences();
void document.fonts
  .load('1em Inter')
  .finally(() => render(<Report />, document.body.appendChild(document.createElement('div'))));
