// The paths on which each class of driver is sent between two zones.

import { useEffect, useMemo, useState } from 'preact/hooks';
import { ApiError, call, messageOf } from '../api/client';
import { secondsOf, timestampOf } from '../api/time';
import type { Path, Rpcs } from '../api/types';
import { Swatch } from '../map/legend';
import { showOnMap } from '../map/map_pane';
import { type Palette, palette } from '../map/palette';
import type { Stroke } from '../map/scene';
import { CLASSES } from '../model/classes';
import { clock, distance, percent, tripTime } from '../model/format';
import { stretchesOf } from '../model/path_stretches';
import { fold, type Roads, routeOf, type Zone } from '../model/roads';
import { moment, trip } from '../state/desk';
import { now, version } from '../state/live';
import { useQuery } from '../state/query';
import { useScene } from '../state/shown';
import { Fault, IconButton } from '../ui/controls';
import { Finder, MOST_OFFERS } from '../ui/finder';

const TRACK_WIDTH = 1.4;

/** One class's paths, the busiest first, or why it has none. */
interface PathSet {
  paths: Path[];
  refusal?: string;
}

function fetchPathSets(
  origin: string,
  destination: string,
  depart: number | undefined,
): Promise<PathSet[]> {
  const ask = async (userClass: Rpcs['GetPathSet'][0]['userClass']): Promise<PathSet> => {
    try {
      const time = depart === undefined ? undefined : timestampOf(depart);
      const { paths } = await call('GetPathSet', { origin, destination, userClass, depart: time });
      return { paths: paths.sort((a, b) => b.share - a.share) };
    } catch (error) {
      if (!(error instanceof ApiError && [400, 404].includes(error.status))) throw error;
      return { paths: [], refusal: messageOf(error) };
    }
  };
  return Promise.all(CLASSES.map(({ short }) => ask(`USER_CLASS_${short}`)));
}

// Each class keeps to a track of its own, as wide as its share on each road.
function strokesOf(
  roads: Roads,
  sets: PathSet[],
  only: Path | undefined,
  colors: Palette,
): Stroke[] {
  return colors.classes.flatMap((color, i) => {
    const paths = sets[i]?.paths.filter((each) => !only || each === only) ?? [];
    const shift = only ? 0 : TRACK_WIDTH * (i - (CLASSES.length - 1) / 2);
    return stretchesOf(roads, paths).map(({ share, ...stretch }) => ({
      ...stretch,
      color,
      shift,
      width: only ? 2 : TRACK_WIDTH * (0.3 + 0.55 * share),
    }));
  });
}

function ZoneFinder({
  roads,
  label,
  end,
}: {
  roads: Roads;
  label: string;
  end: 'origin' | 'destination';
}) {
  const find = (query: string) => {
    const text = fold(query.trim());
    return roads.zones
      .filter(({ id }) => fold(id).includes(text))
      .sort(
        (a, b) =>
          fold(a.id).indexOf(text) - fold(b.id).indexOf(text) ||
          (text ? a.id.length - b.id.length : 0),
      )
      .slice(0, MOST_OFFERS)
      .map(({ id }) => ({ item: id, text: id }));
  };
  return (
    <Finder
      label={label}
      value={trip.value[end]}
      find={find}
      onPick={(id) => (trip.value = { ...trip.value, [end]: id })}
    />
  );
}

function PathRow(props: { roads: Roads; path: Path; alone: boolean; onToggle: () => void }) {
  const { path } = props;
  const range = path.travelTimeRange;
  const driven = props.roads.named(path.linkIds);
  const route = routeOf(driven) || 'Within the zone';
  return (
    <li>
      <button type="button" aria-pressed={props.alone} title={route} onClick={props.onToggle}>
        <strong class="share">{percent(path.share)}</strong>
        <span class="grow route">{route}</span>
        <span class="amount">
          <span class="line">{tripTime(secondsOf(path.travelTime))}</span>
          {range && (
            <span class="line muted" title="The time is in this range 80% of the time">
              {tripTime(secondsOf(range.low))} to {tripTime(secondsOf(range.high))}
            </span>
          )}
          <span class="line muted">
            {distance(driven.reduce((sum, road) => sum + road.lengthM, 0))}
          </span>
        </span>
      </button>
    </li>
  );
}

export function GuidanceView({ roads }: { roads: Roads }) {
  const zone = (id: string | undefined) => roads.zones.find((each) => each.id === id);
  const [origin, destination] = [zone(trip.value.origin), zone(trip.value.destination)];
  const depart = moment.value !== undefined && moment.value > now.value ? moment.value : undefined;
  const { value: sets, error } = useQuery(
    origin && destination && JSON.stringify(trip.value),
    `${version.value} ${depart ?? ''}`,
    () => fetchPathSets(origin?.id ?? '', destination?.id ?? '', depart),
  );
  useEffect(() => {
    if (sets)
      showOnMap(roads.named(sets.flatMap(({ paths }) => paths.flatMap((it) => it.linkIds))));
  }, [trip.value, !sets]);
  // The path that is shown alone, by its class and links, so that it outlasts a new plan.
  const [alone, setAlone] = useState('');
  const keyOf = (index: number, path: Path): string => JSON.stringify([index, path.linkIds]);
  const only = sets?.flatMap(({ paths }, i) => paths.filter((path) => keyOf(i, path) === alone))[0];
  const colors = palette.value;
  const strokes = useMemo(() => strokesOf(roads, sets ?? [], only, colors), [sets, only, colors]);
  const wantsDestination = origin && !destination;
  const flag = (at: Zone | undefined, text: string) =>
    at ? [{ zone: at, text: `${text} ${at.id}${at.name ? `, ${at.name}` : ''}` }] : [];
  useScene({
    strokes,
    withoutTraffic: true,
    flags: [...flag(origin, 'From'), ...flag(destination, 'To')],
    legend: {
      title: 'Paths, as wide as their share',
      keys: colors.classes.map((color, i) => ({ color, label: CLASSES[i]?.short ?? '' })),
    },
    hint: wantsDestination
      ? 'Click the zone where the trip ends'
      : 'Click the zone where a trip starts',
    onZone: ({ id }) =>
      (trip.value = wantsDestination ? { origin: origin.id, destination: id } : { origin: id }),
  });
  return (
    <>
      <h2 class="caption">Leaving {depart === undefined ? 'now' : `at ${clock(depart)}`}</h2>
      <div class="row">
        <ZoneFinder roads={roads} label="From zone" end="origin" />
        <IconButton
          icon="swap"
          label="Swap the zones"
          onClick={() => (trip.value = { origin: destination?.id, destination: origin?.id })}
        />
        <ZoneFinder roads={roads} label="To zone" end="destination" />
      </div>
      {!(origin && destination) && (
        <p class="muted">
          Pick two zones, here or on the map, to see how each class of driver travels between them.
        </p>
      )}
      <Fault text={error} />
      {CLASSES.map(({ short, name }, i) => {
        const set = sets?.[i];
        return (
          set && (
            <section key={short} aria-label={name}>
              <h3>
                <Swatch color={colors.classes[i] ?? ''} />
                {name} <span class="muted">{short}</span>
              </h3>
              <Fault text={set.refusal} />
              <ul class="rows">
                {set.paths.map((path) => (
                  <PathRow
                    key={keyOf(i, path)}
                    roads={roads}
                    path={path}
                    alone={path === only}
                    onToggle={() => setAlone(path === only ? '' : keyOf(i, path))}
                  />
                ))}
              </ul>
            </section>
          )
        );
      })}
    </>
  );
}
