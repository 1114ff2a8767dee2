// The parts of the API's documents that the page reads. Only the type checker sees this file.

export type Status = "queued" | "running" | "succeeded" | "failed" | "cancelled";
export type Outcome = "optimal" | "feasible" | "infeasible" | "unknown";
export type Id = string | number;

export interface Family {
  name: string;
  summary: string;
  objectives: string[];
  algorithms: { name: string; summary: string }[];
  takes_failures: boolean;
  example: object;
}

export interface Catalogue {
  families: Family[];
  limits: { max_time_limit_seconds: number; max_body_bytes: number };
}

export interface QueryParameter {
  name: string;
  in: string;
  description?: string;
  schema: { type?: string; enum?: string[] };
}

export interface Fault {
  pointer: string;
  detail: string;
}

export interface Objective {
  name: string;
  value: number | null;
  lower_bound: number | null;
}

export interface Sample {
  seconds: number;
  value: number | null;
  lower_bound: number;
}

export interface Job {
  id: string;
  family: string;
  name?: string;
  status: Status;
  revision: number;
  created_at: string;
  execution?: { cluster: string };
  live: boolean;
  progress?: Sample;
  outcome?: Outcome;
  objective?: Objective;
  error?: string;
  result?: Report;
}

export interface Failure {
  machine: string;
  at: number;
  duration: number;
}

export interface Revision {
  revision: number;
  cause: { kind: "submitted" | "failure" | "correction"; failures: Failure[] };
  objective: Objective | null;
}

export interface Operation {
  task: string;
  machine: string;
  start: number;
  end: number;
  step?: number;
  item?: number;
  batch?: number;
  lost?: boolean;
}

export interface LayoutFile {
  fields: string[];
  modules: string[];
}

export interface Report {
  algorithm: string;
  outcome: Outcome;
  reason?: string;
  objective: Objective;
  metrics: { utilisation?: Record<string, number> } & Record<string, unknown>;
  solution?: { operations?: Operation[]; files?: LayoutFile[] };
  rescheduling?: {
    shifted_value: number;
    improvement: number;
    moved_operations: number;
    shifted_operations: number;
    now: number;
    failures: Failure[];
    broken?: { detail: string }[];
  };
  stats: {
    seconds: number;
    seed: number;
    threads: number;
    iterations: number;
    stopped_by: string;
    history: Sample[];
  };
  warnings: string[];
}

export interface Machine {
  id?: Id;
  node?: Id;
  unavailable?: { start: number; end: number; every?: number }[];
}

export interface Instance {
  machines?: (Machine | string)[] | number;
  tasks?: {
    id?: Id;
    durations?: unknown[];
    deadline?: number;
    group?: Id;
    steps?: { group?: Id }[];
  }[];
  pins?: { task: Id; machine?: Id; step?: number; item?: number }[];
  setups?: { machine?: Id; from?: Id; to: Id; duration: number }[];
  setup_times?: number[][][];
  initial_setup_times?: number[][];
  fields?: { id?: Id; size?: number }[];
  modules?: { id?: Id; fields: Id[] }[];
}
