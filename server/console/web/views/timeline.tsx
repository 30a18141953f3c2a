// The latest stages as bars: each one's lead, solve, boundary, time in force and look-ahead.

import { momentOf, secondsOf } from '../api/time';
import type { Stage, Status } from '../api/types';
import { clock, percent, span } from '../model/format';
import { ticksBetween } from '../ui/time_slider';

const ROWS = 7;

const PARTS = {
  lead: 'Lead',
  solve: 'Solve',
  boundary: 'Boundary',
  force: 'Roll period, in force',
  ahead: 'Rest of the stage, planned again',
} as const;

type Bars = Partial<Record<keyof typeof PARTS, [from: number, to: number]>>;

interface Row {
  key: string;
  name: string;
  note: string;
  state: 'past' | 'current' | 'coming';
  late: boolean;
  bars: Bars;
}

export const isForIncident = (stage: Stage): boolean => stage.cause === 'SOLVE_CAUSE_INCIDENT';
export const isRefresh = (stage: Stage): boolean => stage.cause === 'SOLVE_CAUSE_REFRESH';

function rowsOf(stages: Stage[], status: Status): Row[] {
  const [roll, length] = [secondsOf(status.roll), secondsOf(status.stageLength)];
  const latest = stages.slice(-ROWS);
  const rows = latest.map((stage, i): Row => {
    const refresh = isRefresh(stage);
    const [boundary, start, began] = [
      momentOf(refresh ? stage.planStart : stage.start),
      momentOf(stage.planStart),
      momentOf(stage.solveStarted),
    ];
    const replaced = Math.min(...latest.slice(i + 1).map((later) => momentOf(later.planStart)));
    const current = stage.revision === status.stage?.revision;
    const due = Math.max(boundary + roll, current ? momentOf(status.now) : 0);
    const until = Math.max(
      start,
      Math.min(replaced < Infinity ? replaced : due, boundary + length),
    );
    return {
      key: stage.revision,
      name: isForIncident(stage)
        ? `${stage.number}, incident`
        : refresh
          ? `${stage.number}, refresh`
          : `Stage ${stage.number}`,
      note: `${span(secondsOf(stage.solveTime))} · gap ${percent(stage.gap.ue, 1)}`,
      state: current
        ? 'current'
        : start > momentOf(status.now) && replaced > start
          ? 'coming'
          : 'past',
      late: stage.late,
      bars: {
        ...(!isForIncident(stage) && {
          lead: [began, Math.max(began, boundary)],
          boundary: [boundary, boundary],
        }),
        force: [start, until],
        ahead: [until, boundary + length],
        solve: [began, momentOf(stage.published)],
      },
    };
  });
  if (status.nextSolve === undefined) return rows;
  const next = momentOf(status.nextSolve);
  const boundary = next + secondsOf(status.lead);
  const bars: Bars = {
    lead: [next, boundary],
    boundary: [boundary, boundary],
    force: [boundary, boundary + roll],
    ahead: [boundary + roll, boundary + length],
  };
  const note = status.solving ? 'solving…' : `solves at ${clock(next)}`;
  return [...rows, { key: 'next', name: 'Next', note, state: 'coming', late: false, bars }];
}

export function Timeline({ stages, status }: { stages: Stage[]; status: Status }) {
  const now = momentOf(status.now);
  const rows = rowsOf(stages, status);
  const moments = [now, ...rows.flatMap(({ bars }) => Object.values(bars).flat())];
  const [from, to] = [Math.min(...moments) - 60, Math.max(...moments) + 60];
  const share = (seconds: number): string => `${(100 * seconds) / (to - from)}%`;
  const parts = Object.keys(PARTS) as (keyof Bars)[];
  return (
    <div class="timeline">
      <div class="lanes">
        <div class="axis" aria-hidden="true">
          {ticksBetween(from, to, 15).map((tick) => (
            <span key={tick} style={{ left: share(tick - from) }}>
              <span>{clock(tick)}</span>
            </span>
          ))}
          <span class="now" style={{ left: share(now - from) }}>
            <span>Now</span>
          </span>
        </div>
        {rows.map(({ key, name, note, state, late, bars }) => (
          <div key={key} class={`lane ${state}`}>
            <span class="name">
              {name} {late && <span class="tag bad">Late</span>}
            </span>
            <span class="bars">
              {parts.map((part) => {
                const bar = bars[part];
                const style = bar && { left: share(bar[0] - from), width: share(bar[1] - bar[0]) };
                return (
                  bar && (
                    <span
                      key={part}
                      class={`bar ${part}`}
                      style={style}
                      title={`${PARTS[part]}: ${clock(bar[0])}, ${span(bar[1] - bar[0])}`}
                    />
                  )
                );
              })}
            </span>
            <span class="muted number">{note}</span>
          </div>
        ))}
      </div>
      <p class="keys">
        {parts.map((part) => (
          <span key={part}>
            <span class={`bar ${part}`} />
            {PARTS[part]}
          </span>
        ))}
      </p>
    </div>
  );
}
