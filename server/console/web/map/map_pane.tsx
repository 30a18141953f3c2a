// The map with its legend and controls, or the table that stands in for it.

import { signal } from '@preact/signals';
import { type ComponentChildren, createPortal } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { number, speed, units } from '../model/format';
import { detailOf, type LngLat, type Road, type Roads } from '../model/roads';
import { isClosed, queueOf, speedOf, type Traffic } from '../model/traffic';
import { baseMapShown, measure, theme } from '../state/preferences';
import { Choice, IconButton } from '../ui/controls';
import { LinkTable } from '../ui/map_as_table';
import { LegendKeys } from './legend';
import { palette } from './palette';
import { type BaseMap, type Pixel, RoadMap, textScale } from './road_map';
import { type Scene, trafficLegend, trafficStrokes } from './scene';

export interface Pin {
  key: string;
  at: LngLat;
  content: ComponentChildren;
}

const wanted = signal<LngLat[]>([]);

/** Moves the map to these roads. */
export function showOnMap(roads: Road[]): void {
  wanted.value = roads.flatMap((road) => road.line);
}

function Pinned(props: { map: RoadMap; at: LngLat; children: ComponentChildren }) {
  const { map, at, children } = props;
  const element = useMemo(() => document.createElement('div'), []);
  useLayoutEffect(() => map.pin(element, at), [map, ...at]);
  return createPortal(children, element);
}

function RoadTip({ road, traffic }: { road: Road; traffic: Traffic | undefined }) {
  const kph = traffic && speedOf(road, traffic);
  const facts = traffic && [
    isClosed(road, traffic) ? 'Closed' : kph !== undefined && speed(kph),
    `${number(traffic.flows[road.index])} veh/h`,
    `${number(queueOf(road, traffic))} queued`,
  ];
  return (
    <>
      <strong>{road.label}</strong>
      <span class="muted">{detailOf(road)}</span>
      {facts && <span>{facts.filter(Boolean).join(' · ')}</span>}
    </>
  );
}

interface PaneProps {
  roads: Roads;
  traffic: Traffic | undefined;
  scene: Scene;
  pins?: Pin[];
  baseMap?: BaseMap;
  /** It is part of a page that scrolls, so the wheel alone does not zoom it. */
  inPage?: boolean;
}

// Names what is under the pointer, and passes clicks on to the scene.
function Pointer({ map, scene, traffic }: { map: RoadMap } & Pick<PaneProps, 'scene' | 'traffic'>) {
  const [at, setAt] = useState<Pixel | undefined>(undefined);
  useLayoutEffect(() => {
    const listeners = [
      map.gl.on('mousemove', ({ point, originalEvent }) => {
        const onRoads = originalEvent.target === map.gl.getCanvas() && !map.gl.isMoving();
        setAt(onRoads ? point : undefined);
      }),
      map.gl.on('mouseout', () => setAt(undefined)),
      map.gl.on('movestart', () => setAt(undefined)),
      map.gl.on('click', ({ point, originalEvent }) => {
        if (originalEvent.target !== map.gl.getCanvas()) return;
        const zone = scene.onZone && map.zoneAt(point);
        const road = scene.onRoad && map.roadAt(point);
        if (zone) scene.onZone?.(zone);
        else if (road) scene.onRoad?.(road);
      }),
    ];
    return () => listeners.forEach((listener) => listener.unsubscribe());
  }, [map, scene]);
  const zone = at && scene.onZone && map.zoneAt(at);
  const road = at && !scene.onZone ? map.roadAt(at) : undefined;
  const canvas = map.gl.getCanvas();
  useEffect(() => {
    canvas.style.cursor = (zone ?? (scene.onRoad && road)) ? 'pointer' : '';
  });
  if (!at || !(zone ?? road)) return null;
  const away = (far: boolean): string => (far ? 'calc(-100% - 1rem)' : '1rem');
  const translate = `${away(at.x > canvas.clientWidth * 0.7)} ${away(at.y > canvas.clientHeight * 0.7)}`;
  return (
    <div class="tip card" style={{ left: `${at.x}px`, top: `${at.y}px`, translate }}>
      {zone && <strong>Zone {zone.id}</strong>}
      {zone?.name && <span>{zone.name}</span>}
      {road && <RoadTip road={road} traffic={scene.withoutTraffic ? undefined : traffic} />}
      {road && scene.values && (
        <span>
          {scene.values.head}: {scene.values.text(scene.values.of.get(road.id))}
        </span>
      )}
    </div>
  );
}

// Hands the map whatever has changed.
function useDrawing(map: RoadMap | undefined, props: PaneProps): void {
  const { roads, traffic, scene, pins, baseMap } = props;
  const colors = palette.value;
  const shown = scene.withoutTraffic ? undefined : traffic;
  const quiet = !shown || shown.travelTimes.length === 0;
  const [scale, setScale] = useState(textScale);
  useLayoutEffect(() => {
    const listener = map?.gl.on('resize', () => setScale(textScale()));
    return () => listener?.unsubscribe();
  }, [map]);
  useLayoutEffect(
    () => map?.setLook(colors, quiet, baseMap, theme.value === 'dark'),
    [map, colors, quiet, baseMap, scale],
  );
  useLayoutEffect(() => map?.setUnits(units.value === 'us'), [map, units.value]);
  useLayoutEffect(
    () => map?.draw('traffic', shown ? trafficStrokes(roads, shown, measure.value, colors) : []),
    [map, shown, measure.value, colors],
  );
  useLayoutEffect(() => map?.draw('strokes', scene.strokes ?? []), [map, scene.strokes]);
  useLayoutEffect(() => map?.draw('beneath', scene.beneath ?? []), [map, scene.beneath]);
  const chosen = scene.chosen ?? [];
  useLayoutEffect(
    () =>
      map?.draw(
        'chosen',
        chosen.map((road) => ({ road, color: '', width: 1.4 * road.weight })),
      ),
    [map, chosen.map((road) => road.index).join()],
  );
  useLayoutEffect(
    () => map?.drawPoints('zones', scene.onZone ? roads.zones : []),
    [map, !scene.onZone],
  );
  const places = (pins ?? []).map(({ key, at }) => ({ id: key, at }));
  useLayoutEffect(() => map?.drawPoints('pins', places), [map, JSON.stringify(places)]);
  useLayoutEffect(() => {
    if (map && wanted.value.length > 0) {
      map.gl.resize();
      map.show(wanted.value);
      wanted.value = [];
    }
  }, [map, wanted.value]);
}

export function MapPane(props: PaneProps) {
  const { roads, traffic, scene, pins = [] } = props;
  const container = useRef<HTMLDivElement>(null);
  const [map, setMap] = useState<RoadMap | undefined>(undefined);
  const [lack, setLack] = useState(roads.bounds ? '' : 'This network has no coordinates.');
  const [form, setForm] = useState<'map' | 'table'>('map');
  const [busy, setBusy] = useState(true);
  useLayoutEffect(() => {
    if (!container.current || lack) return;
    try {
      const made = new RoadMap(container.current, roads);
      if (props.inPage) made.gl.cooperativeGestures.enable();
      setMap(made);
      return () => made.remove();
    } catch {
      setLack('This browser has no WebGL, which the map needs.');
      return;
    }
  }, []);
  const offered = roads.geographic ? props.baseMap : undefined;
  const baseMap = baseMapShown.value === 'on' ? offered : undefined;
  useDrawing(map, { ...props, baseMap });
  useLayoutEffect(() => {
    if (traffic) void map?.settled().then(() => setBusy(false));
  }, [map, !traffic]);

  const formChoice = !lack && (
    <Choice
      label="Show as"
      value={form}
      onChange={setForm}
      options={[
        ['map', 'Map'],
        ['table', 'Table'],
      ]}
    />
  );
  const tabular = lack !== '' || form === 'table';
  const flags = (scene.flags ?? []).flatMap(({ zone: { at }, text }) =>
    at ? [{ key: text, at, content: <span class="flag">{text}</span> }] : [],
  );
  return (
    <div class="pane" aria-busy={busy && !tabular}>
      <div class="map" ref={container} inert={tabular} />
      {map &&
        [...pins, ...flags].map(({ key, at, content }) => (
          <Pinned key={key} map={map} at={at}>
            {content}
          </Pinned>
        ))}
      {tabular && <LinkTable roads={roads} traffic={traffic} scene={scene} note={lack} />}
      <div class="pane-tools">
        {!tabular && !scene.withoutTraffic && (
          <Choice
            label="Colour by"
            value={measure.value}
            onChange={(value) => (measure.value = value)}
            options={[
              ['speed', 'Speed'],
              ['queue', 'Queue'],
            ]}
          />
        )}
        {formChoice}
      </div>
      {map && !tabular && (
        <>
          <Pointer map={map} scene={scene} traffic={traffic} />
          {scene.hint && <p class="hint card">{scene.hint}</p>}
          <div class="zoom card">
            <IconButton icon="plus" label="Zoom in" onClick={() => map.zoomBy(1)} />
            <IconButton icon="minus" label="Zoom out" onClick={() => map.zoomBy(-1)} />
            <IconButton icon="frame" label="Show the whole network" onClick={() => map.showAll()} />
            {offered && (
              <IconButton
                icon="layers"
                label={baseMap ? 'Hide the base map' : 'Show the base map'}
                onClick={() => (baseMapShown.value = baseMap ? 'off' : 'on')}
              />
            )}
          </div>
          <div class="legends">
            {scene.legend && <LegendKeys legend={scene.legend} />}
            {!scene.withoutTraffic && (
              <LegendKeys legend={trafficLegend(measure.value, palette.value)} />
            )}
          </div>
          {baseMap?.credit && <p class="credit">{baseMap.credit}</p>}
        </>
      )}
    </div>
  );
}
