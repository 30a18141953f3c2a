// The parts of proto/rollway/v1 that the console uses, in Protobuf's JSON form.

export type Timestamp = string;
export type Duration = string;
export type Uint64 = string;

export interface Point {
  x: number;
  y: number;
}

export interface Node {
  id: string;
  position?: Point;
  centroid: boolean;
}

export interface Link {
  id: string;
  name: string;
  fromNode: string;
  toNode: string;
  lengthM: number;
  freeFlowTime?: Duration;
  capacityVph: number;
  lanes: number;
  freeway: boolean;
  barred: boolean;
  shape: Point[];
}

export interface Network {
  nodes: Node[];
  links: Link[];
  zones: { id: string; nodeIds: string[] }[];
  geographic: boolean;
}

export interface Incident {
  id: string;
  linkIds: string[];
  start?: Timestamp;
  end?: Timestamp;
  remainingCapacity?: number;
  lanesBlocked?: number;
  lanesOpened?: number;
  speedKph?: number;
  description: string;
}

export interface IncidentChange {
  revision: Uint64;
  time: Timestamp;
  caller: string;
  kind: string;
}

export interface Stage {
  number: Uint64;
  start: Timestamp;
  solveStarted: Timestamp;
  iterations: number;
  gap: { ue?: number; sampled: boolean };
  carriedOver: Uint64;
  forecastVehicles: Uint64;
  rerouted: Uint64;
  cause: string;
  revision: Uint64;
  planStart: Timestamp;
  published: Timestamp;
  solveTime: Duration;
  late: boolean;
  converged: boolean;
}

export interface Alarm {
  kind: string;
  message: string;
  since: Timestamp;
}

export interface Tracking {
  detectors: number;
  flaggedDetectors: number;
  demandFactor: number;
  scores: {
    ahead?: Duration;
    withheld: boolean;
    samples: number;
    rmsn: number;
    gehUnder5: number;
  }[];
  suspectedIncidents: { linkId: string; since: Timestamp; flowVph: number; usualFlowVph: number }[];
}

export interface Detector {
  linkId: string;
  fault: string;
  faultSince?: Timestamp;
}

export interface Cluster {
  node: string;
  nodes: { name: string; role: string; inTouch: boolean; version: string; revision: Uint64 }[];
}

export interface Status {
  now: Timestamp;
  stage?: Stage;
  revision: Uint64;
  role: string;
  scenario: { name: string; start: Timestamp; timezone: string };
  clockRate: number;
  nextSolve?: Timestamp;
  lead: Duration;
  solving: boolean;
  alarms: Alarm[];
  forecastAccuracy?: { rmse: number; relativeError: number; bias: number };
  gatewayIds: string[];
  historyId: string;
  interval: Duration;
  roll: Duration;
  stageLength: Duration;
  historyStart?: Timestamp;
  planEnd?: Timestamp;
  stale: boolean;
  cluster?: Cluster;
  countsAge?: Duration;
  tracking?: Tracking;
}

export interface Feed {
  id: string;
  source: string;
  lastRead?: Timestamp;
  error: string;
  events: number;
  matched: number;
  unmatched: number;
  unreadable: number;
}

export interface Caller {
  name: string;
  roles: string[];
}

export interface LinkStates {
  travelTimes: number[];
  flowsVph: number[];
  queues: number[];
  remainingCapacities: number[];
  time: Timestamp;
}

export interface LinkTraffic {
  flowVph?: number;
  speedKph?: number;
  queue?: number;
}

export interface LinkPoint {
  time: Timestamp;
  predicted?: LinkTraffic;
  observed?: LinkTraffic;
  measured?: LinkTraffic;
}

export interface Path {
  linkIds: string[];
  share: number;
  travelTime?: Duration;
}

export interface Diversions {
  throughVehicles: number;
  aroundVehicles: number;
  links: { linkId: string; vehicles: number }[];
}

export interface Response {
  name: string;
  incidents: Incident[];
  clearIncidentIds: string[];
  guidanceOff: boolean;
}

export interface LinkDifference {
  linkId: string;
  vehicles: number;
  delayHours: number;
  peakQueue: number;
}

export interface Outcome {
  name: string;
  index?: number;
  rank: number;
  vehicleHours: number;
  delayHours: number;
  longestQueue?: { vehicles: number; linkIds: string[]; time?: Timestamp };
  unfinished: Uint64;
  differences: LinkDifference[];
}

export interface Evaluation {
  outcomes: Outcome[];
  start: Timestamp;
  end: Timestamp;
  vehicles: Uint64;
}

type Nothing = Record<string, never>;

/** Each RPC's request and response. */
export interface Rpcs {
  AdvanceClock: [Nothing, unknown];
  ApplyResponse: [{ response: Response }, unknown];
  ClearIncident: [{ id: string }, unknown];
  EvaluateResponses: [{ responses: Response[]; lookAhead?: Duration }, Evaluation];
  GetCaller: [Nothing, Caller];
  GetDiversions: [{ incidentId: string }, Diversions];
  GetLinkSeries: [{ linkId: string }, { points: LinkPoint[] }];
  GetLinkStates: [{ linkIds?: string[]; time?: Timestamp; compact: true }, LinkStates];
  GetNetwork: [{ pageToken: string }, Network & { nextPageToken: string }];
  GetPathSet: [
    { origin: string; destination: string; userClass: string; depart?: Timestamp },
    { paths: Path[] },
  ];
  GetStatus: [Nothing, Status];
  ListDetectors: [{ onlyFlagged: true }, { detectors: Detector[] }];
  ListFeeds: [{ withoutEvents: true }, { feeds: Feed[] }];
  ListIncidentChanges: [{ id: string; limit: number }, { changes: IncidentChange[] }];
  ListIncidents: [Nothing, { incidents: Incident[] }];
  ListStages: [{ afterRevision: Uint64 }, { stages: Stage[] }];
  ReportIncident: [{ incident: Incident }, unknown];
}
