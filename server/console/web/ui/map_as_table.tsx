// Every link as a row, for those who cannot have or see the map.

import { useMemo, useState } from 'preact/hooks';
import { Swatch } from '../map/legend';
import { palette } from '../map/palette';
import type { Scene } from '../map/scene';
import { bareSpeed, distance, number, speedUnit } from '../model/format';
import { detailOf, type Road, type Roads } from '../model/roads';
import { isClosed, levelOf, queueOf, speedOf, type Traffic } from '../model/traffic';

const PAGE = 100;

interface Column {
  head: string;
  value: (road: Road) => number | undefined;
  text: (value: number | undefined) => string;
}

function columnsOf(traffic: Traffic | undefined, { values }: Scene): Column[] {
  return [
    { head: 'Lanes', value: (road) => road.lanes, text: number },
    { head: 'Length', value: (road) => road.lengthM, text: (metres) => distance(metres ?? 0) },
    {
      head: `Speed, ${speedUnit()}`,
      value: (road) => traffic && speedOf(road, traffic),
      text: bareSpeed,
    },
    { head: 'Flow, veh/h', value: (road) => traffic?.flows[road.index], text: number },
    values
      ? { ...values, value: (road) => values.of.get(road.id) ?? 0 }
      : { head: 'Queue', value: (road) => traffic && queueOf(road, traffic), text: number },
  ];
}

export function LinkTable(props: {
  roads: Roads;
  traffic: Traffic | undefined;
  scene: Scene;
  note: string;
}) {
  const { roads, traffic, scene, note } = props;
  const columns = columnsOf(traffic, scene);
  const [order, setOrder] = useState({ column: columns.length - 1, sign: -1 });
  const [filter, setFilter] = useState('');
  const [most, setMost] = useState(PAGE);
  const rows = useMemo(() => {
    const key = (road: Road): number => {
      const value = columns[order.column]?.value(road);
      return value === undefined ? Number.MAX_VALUE : order.sign * value;
    };
    const matching = filter.trim() ? roads.search(filter, Infinity) : [...roads.all];
    return matching.sort((a, b) => key(a) - key(b));
  }, [roads, traffic, order, filter, scene.values]);
  return (
    <div class="link-table">
      <div class="row">
        <input
          type="text"
          aria-label="Filter the links"
          placeholder="Filter the links"
          value={filter}
          onInput={(event) => setFilter(event.currentTarget.value)}
        />
        <p class="muted">
          {number(rows.length)} of {number(roads.all.length)} links. {note}
        </p>
      </div>
      <div class="scroll" tabIndex={0} role="group" aria-label="Links">
        <table>
          <thead>
            <tr>
              <th>Road</th>
              <th>Link</th>
              {columns.map(({ head }, column) => {
                const sorted = column === order.column;
                return (
                  <th
                    key={column}
                    class="number"
                    aria-sort={sorted ? (order.sign > 0 ? 'ascending' : 'descending') : undefined}
                  >
                    <button
                      type="button"
                      class="link"
                      onClick={() => setOrder({ column, sign: sorted ? -order.sign : -1 })}
                    >
                      {head}
                    </button>
                  </th>
                );
              })}
            </tr>
          </thead>
          <tbody>
            {rows.slice(0, most).map((road) => (
              <tr key={road.id} class={scene.chosen?.includes(road) ? 'chosen' : ''}>
                <td>
                  <Swatch
                    color={palette.value.levels[traffic ? levelOf(road, traffic, 'speed') : 0]}
                  />
                  {scene.onRoad ? (
                    <button type="button" class="link" onClick={() => scene.onRoad?.(road)}>
                      {road.label}
                    </button>
                  ) : (
                    road.label
                  )}
                  {traffic && isClosed(road, traffic) && <span class="tag bad">Closed</span>}
                </td>
                <td class="muted">{detailOf(road)}</td>
                {columns.map(({ value, text }, column) => (
                  <td key={column} class="number">
                    {text(value(road))}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
        {rows.length > most && (
          <button type="button" onClick={() => setMost(most + PAGE)}>
            Show more
          </button>
        )}
      </div>
    </div>
  );
}
