// How the rolling horizon is doing: its stages, its inputs and its alarms.

import { call } from '../api/client';
import { MINUTE, momentOf, secondsOf } from '../api/time';
import type { Cluster, Stage, Status, Tracking } from '../api/types';
import { palette } from '../map/palette';
import {
  capitalised,
  clock,
  counted,
  exactClock,
  number,
  percent,
  signed,
  span,
  UNKNOWN,
  when,
} from '../model/format';
import { countsAreLate, planAgeOf, planIsLate } from '../model/health';
import type { Roads } from '../model/roads';
import { now, stages, version } from '../state/live';
import { useQuery } from '../state/query';
import { Chart } from '../ui/chart';
import { Fault, Figure, Section, Table } from '../ui/controls';
import { Icon } from '../ui/icon';
import { SuspectList } from './incident_list';
import { isForIncident, isRefresh, Timeline } from './timeline';

const FEED_POLL_MS = 5000;
const CHARTED_STAGES = 48;
const LISTED_STAGES = 50;

/** As "Leader" for ROLE_LEADER. */
const nameOf = (constant: string): string => capitalised(constant.replace(/.*_/, '').toLowerCase());

function Vitals({ status }: { status: Status }) {
  const { stage, forecastAccuracy: accuracy, countsAge, nextSolve } = status;
  const age = planAgeOf(status);
  const wait = nextSolve === undefined ? undefined : Math.max(0, momentOf(nextSolve) - now.value);
  return (
    <dl class="figures vitals">
      <Figure
        label="Plan age"
        value={age === undefined ? 'No plan' : span(age)}
        note={`A new one every ${span(secondsOf(status.roll))}`}
        tone={planIsLate(status) ? 'bad' : undefined}
      />
      <Figure
        label="Next solve"
        value={
          status.solving ? 'Running' : wait === undefined ? 'None' : `in ${span(Math.round(wait))}`
        }
        note={`Lead ${span(secondsOf(status.lead))}`}
      />
      <Figure
        label="Solve time"
        value={stage ? span(secondsOf(stage.solveTime)) : UNKNOWN}
        note={stage && `${counted(stage.iterations, 'iteration')}${stage.late ? ', late' : ''}`}
        tone={stage?.late ? 'warn' : undefined}
      />
      <Figure
        label="Equilibrium gap"
        value={percent(stage?.gap.ue, 2)}
        note={stage && (stage.converged ? 'Converged' : 'Not converged')}
      />
      <Figure
        label="Forecast error"
        value={accuracy?.relativeError !== undefined ? percent(accuracy.relativeError) : UNKNOWN}
        note={
          accuracy?.bias !== undefined
            ? `Pair by pair; ${signed(100 * accuracy.bias)}% in all`
            : 'No counts to compare yet'
        }
      />
      <Figure
        label="Latest counts"
        value={
          countsAge === undefined ? 'None yet' : `${span(Math.round(secondsOf(countsAge)))} ago`
        }
        note={`${counted(status.gatewayIds.length, 'gateway')} watching`}
        tone={countsAreLate(status) ? 'bad' : undefined}
      />
    </dl>
  );
}

function Alarms({ status }: { status: Status }) {
  return (
    <Section title="Alarms" class="card">
      {status.alarms.length === 0 && (
        <p class="alarm good">
          <Icon name="check" /> None.
        </p>
      )}
      {status.alarms.map(({ kind, message, since }, i) => (
        <p key={i} class="alarm">
          <Icon name="alert" />
          <span>
            <strong title={kind}>{capitalised(kind.replaceAll('_', ' '))}</strong>{' '}
            <span class="muted">since {when(momentOf(since), now.value)}</span>
            <br />
            {capitalised(message)}
          </span>
        </p>
      ))}
    </Section>
  );
}

function Nodes({ cluster }: { cluster: Cluster }) {
  const rows = cluster.nodes.map(({ name, role, inTouch, version: release, revision }) => [
    name === cluster.node ? <strong title="This node">{name}</strong> : name,
    inTouch ? nameOf(role) : <span class="bad line">Out of touch</span>,
    release,
    revision,
  ]);
  return (
    <Section title="Cluster" class="card">
      <Table label="Nodes" heads={['Node', 'Role', 'Version', 'Revision']} texts={3} rows={rows} />
    </Section>
  );
}

// It is drawn again with each status. In a cluster only the leader can answer it.
function Feeds({ status }: { status: Status }) {
  const round = String(Math.floor(performance.now() / FEED_POLL_MS));
  const { value, error } = useQuery(status.historyId, round, () =>
    call('ListFeeds', { withoutEvents: true }),
  );
  const rows = (value?.feeds ?? []).map((feed) => [
    <>
      {feed.id}
      {feed.error && <p class="bad reason">{feed.error}</p>}
    </>,
    feed.lastRead ? when(momentOf(feed.lastRead), now.value) : 'Never',
    `${number(feed.matched)} of ${number(feed.events)}`,
    number(feed.unmatched + feed.unreadable),
  ]);
  return (
    <Section title="Incident feeds" class="card">
      <Fault text={error} />
      {value?.feeds.length === 0 && <p class="muted">The scenario names none.</p>}
      {rows.length > 0 && (
        <Table label="Incident feeds" heads={['Feed', 'Read', 'Matched', 'Unusable']} rows={rows} />
      )}
    </Section>
  );
}

function Detectors({ roads, tracking }: { roads: Roads; tracking: Tracking }) {
  const flagged = useQuery(roads, `${version.value} ${tracking.flaggedDetectors}`, () =>
    call('ListDetectors', { onlyFlagged: true }),
  );
  const faults = (flagged.value?.detectors ?? [])
    .filter(({ fault }) => fault !== 'DETECTOR_FAULT_FEED')
    .map(({ detectorId, lane, linkId, fault, faultSince }) => [
      [detectorId, lane === undefined ? '' : `lane ${lane}`].filter(Boolean).join(', ') || UNKNOWN,
      `${roads.find(linkId)?.name ?? ''} ${linkId}`,
      nameOf(fault),
      faultSince ? when(momentOf(faultSince), now.value) : UNKNOWN,
    ]);
  return (
    <>
      <p>
        {counted(tracking.detectors, 'detector')}, {number(tracking.flaggedDetectors)} flagged.
        Demand is put at {percent(tracking.demandFactor)} of the forecast.
      </p>
      {tracking.feedFaults.map(({ message, since }) => (
        <p key={message} class="bad">
          {capitalised(message)}
          {since && `, since ${when(momentOf(since), now.value)}`}.
        </p>
      ))}
      {tracking.detectorsMissingLanes > 0 && (
        <p>
          Counts are unused at {number(tracking.detectorsMissingLanes)} of them, since another lane
          there is missing.
        </p>
      )}
      <Fault text={flagged.error} />
      {faults.length > 0 && (
        <Table
          label="Flagged detectors"
          heads={['Detector', 'Link', 'Fault', 'Since']}
          texts={3}
          rows={faults}
        />
      )}
    </>
  );
}

type Errors = Tracking['horizonScores'][number]['prediction'];

function Scores({ tracking }: { tracking: Tracking }) {
  const rows = tracking.horizonScores.map((score) => {
    const beside = (error: keyof NonNullable<Errors>): string => {
      const [own, usual, scaled] = [score.prediction, score.usualDay, score.scaledDay].map(
        (errors) => percent(errors?.[error], 1),
      );
      return score.prediction?.[error] === undefined
        ? percent(undefined)
        : `${own} (${usual}, ${scaled})`;
    };
    return [
      `${number(secondsOf(score.ahead) / MINUTE)} min`,
      score.withheld ? 'Withheld' : 'In use',
      number(score.counts),
      beside('rmsn'),
      number(score.times),
      beside('timeError'),
      beside('jamTimeError'),
      percent(score.timesInRange),
    ];
  });
  return (
    <Section title="Predictions against detectors" class="card">
      {rows.length === 0 ? (
        <p class="muted">None is old enough to be scored.</p>
      ) : (
        <>
          <Table
            label="Scores"
            heads={[
              'Ahead',
              'Detectors',
              'Counts',
              'RMSN',
              'Times',
              'Error',
              'In jams',
              'In range',
            ]}
            texts={2}
            rows={rows}
          />
          <p class="muted">
            Over the last two hours. In brackets are the usual day and the scaled usual day.
          </p>
        </>
      )}
    </Section>
  );
}

function Trends() {
  // A chart needs rising times, and a later plan for the same moment replaces an earlier one.
  const byStart = new Map(
    stages.value.slice(-CHARTED_STAGES).map((stage) => [momentOf(stage.planStart), stage]),
  );
  const shown = [...byStart].sort(([a], [b]) => a - b);
  const xs = shown.map(([start]) => start);
  const [first, second, third] = palette.value.classes;
  const line = (label: string, color: string, read: (stage: Stage) => number | undefined) => ({
    label,
    color,
    values: shown.map(([, stage]) => read(stage)),
  });
  return (
    <div class="trends">
      <div class="card">
        <Chart
          title="Equilibrium gap, %"
          xs={xs}
          digits={2}
          lines={[line('Gap', first, ({ gap }) => gap.ue && 100 * gap.ue)]}
        />
      </div>
      <div class="card">
        <Chart
          title="Solve time, s"
          xs={xs}
          digits={2}
          lines={[line('Solve', first, (stage) => secondsOf(stage.solveTime))]}
        />
      </div>
      <div class="card">
        <Chart
          title="Vehicles"
          xs={xs}
          lines={[
            line('Forecast', first, (stage) => Number(stage.forecastVehicles)),
            line('On the road', second, (stage) => Number(stage.carriedOver)),
            line('Rerouted', third, (stage) => Number(stage.rerouted)),
          ]}
        />
      </div>
    </div>
  );
}

function Solves() {
  const rows = stages.value
    .slice(-LISTED_STAGES)
    .reverse()
    .map((stage) => [
      stage.number,
      <>
        {isForIncident(stage) ? 'Incident' : isRefresh(stage) ? 'Refresh' : 'Boundary'}{' '}
        {stage.late && <span class="tag bad">Late</span>}
      </>,
      clock(momentOf(stage.planStart)),
      exactClock(momentOf(stage.solveStarted)),
      span(secondsOf(stage.solveTime)),
      stage.iterations,
      percent(stage.gap.ue, 2),
      stage.converged ? 'Yes' : 'No',
      number(Number(stage.rerouted)),
    ]);
  const heads = [
    'Stage',
    'Cause',
    'Plan from',
    'Solve began',
    'Took',
    'Iterations',
    'Gap',
    'Converged',
    'Rerouted',
  ];
  return (
    <Section title="Solves" class="card">
      <Table label="Solves" heads={heads} texts={2} rows={rows} />
    </Section>
  );
}

export function HorizonView({ roads, status }: { roads: Roads; status: Status }) {
  return (
    <div class="horizon" tabIndex={0} role="group" aria-label="Horizon">
      <Vitals status={status} />
      <div class="stack">
        <Section title="Stages" class="card">
          <Timeline stages={stages.value} status={status} />
        </Section>
        <Trends />
        <div class="records">
          <Solves />
          {status.tracking && <Scores tracking={status.tracking} />}
        </div>
      </div>
      <div class="stack side">
        <Alarms status={status} />
        <SuspectList roads={roads} class="card" />
        {status.cluster && <Nodes cluster={status.cluster} />}
        <Feeds status={status} />
        <Section title="Detectors" class="card">
          {status.tracking ? (
            <Detectors roads={roads} tracking={status.tracking} />
          ) : (
            <p class="muted">None has reported, so predictions are not scored.</p>
          )}
        </Section>
      </div>
    </div>
  );
}
