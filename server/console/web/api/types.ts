// The API's messages in Protobuf's JSON form, from the types that the build generates from proto/.

import type { DescMessage, MessageJsonType, MessageShape } from '@bufbuild/protobuf';
import type { GuidanceService } from '../../generated/rollway/v1/guidance_pb';
import type { IngestService } from '../../generated/rollway/v1/ingest_pb';
import type { OperationsService } from '../../generated/rollway/v1/operations_pb';
import type { ResponseSchema } from '../../generated/rollway/v1/what_if_pb';

export type { DurationJson as Duration, TimestampJson as Timestamp } from '@bufbuild/protobuf/wkt';

/** The message fields that the daemon always sets, which a .proto file cannot say. */
interface AlwaysSet {
  'rollway.v1.Alarm': 'since';
  'rollway.v1.EvaluateResponsesResponse': 'start' | 'end';
  'rollway.v1.GetLinkStatesResponse': 'time';
  'rollway.v1.GetStatusResponse': 'now' | 'scenario' | 'lead' | 'interval' | 'roll' | 'stageLength';
  'rollway.v1.IncidentChange': 'time';
  'rollway.v1.LinkPoint': 'time';
  'rollway.v1.ScenarioInfo': 'start';
  'rollway.v1.Stage': 'start' | 'solveStarted' | 'gap' | 'planStart' | 'published' | 'solveTime';
  'rollway.v1.SuspectedIncident': 'since';
}

type Present<Shape> =
  | { [Key in keyof Shape]-?: undefined extends Shape[Key] ? never : Key }[keyof Shape]
  | (Shape extends { $typeName: infer Name extends keyof AlwaysSet } ? AlwaysSet[Name] : never);

/** `Json` as the daemon prints it: with all fields that have no presence, and finite numbers. */
type Printed<Shape, Json> = Json extends (infer Item)[]
  ? Printed<Shape extends (infer Each)[] ? Each : never, Item>[]
  : Json extends object
    ? Fields<Shape, Required<Pick<Json, keyof Json & Present<Shape>>> & Omit<Json, Present<Shape>>>
    : Exclude<Json, 'NaN' | 'Infinity' | '-Infinity'>;

type Fields<Shape, Json> = {
  [Key in keyof Json]: Printed<
    Key extends keyof Shape ? NonNullable<Shape[Key]> : unknown,
    Json[Key]
  >;
};

type Sent<Schema extends DescMessage> = Printed<MessageShape<Schema>, MessageJsonType<Schema>>;

type Methods = (typeof GuidanceService)['method'] &
  (typeof IngestService)['method'] &
  (typeof OperationsService)['method'];

/** Each RPC's request and response. */
export type Rpcs = {
  [Name in keyof Methods as Capitalize<Name>]: [
    MessageJsonType<Methods[Name]['input']>,
    Sent<Methods[Name]['output']>,
  ];
};

type Reply<Name extends keyof Rpcs> = Rpcs[Name][1];

export type Caller = Reply<'GetCaller'>;
export type Diversions = Reply<'GetDiversions'>;
export type Evaluation = Reply<'EvaluateResponses'>;
export type Outcome = Evaluation['outcomes'][number];
export type LinkDifference = Outcome['differences'][number];
type Listed = Reply<'ListIncidents'>['incidents'][number];
/** One that the console has made may lack turns, and the fields that the daemon sets. */
export type Incident = Omit<
  Listed,
  'closedTurns' | 'missingLinkIds' | 'missingTurns' | 'notStored'
> &
  Partial<Listed>;
export type Acknowledgement = Reply<'ApplyResponse'>;
export type LinkPoint = Reply<'GetLinkSeries'>['points'][number];
export type LinkTraffic = NonNullable<LinkPoint['predicted']>;
export type Network = Pick<Reply<'GetNetwork'>, 'nodes' | 'links' | 'zones' | 'geographic'>;
export type Link = Network['links'][number];
export type Point = Link['shape'][number];
export type Path = Omit<Reply<'GetPathSet'>['paths'][number], 'plannedVehicles'>;
export type Response = Omit<Sent<typeof ResponseSchema>, 'incidents'> & { incidents: Incident[] };
export type Status = Reply<'GetStatus'>;
export type Cluster = NonNullable<Status['cluster']>;
export type Stage = NonNullable<Status['stage']>;
export type Tracking = NonNullable<Status['tracking']>;
