import { Transforms } from './directions';
import { BulkJob, JobProgress, MigrationState, Records } from './state';
import { Stream } from './stream';
import { Timing } from './timing';
import { Versioned } from './versioned';
import type { Side } from '../../client/route';
import { AlarmReading } from '../alarms/read-alarms';
import { Clock } from '../clock';
import { Fence } from '../fence/fence';
import { Store } from '../store/store';
import { Table } from '../table/table';

type JobStatus =
  | { readonly status: 'running'; readonly progress?: JobProgress }
  | { readonly status: 'failed'; readonly cause: string }
  | { readonly status: 'done' };

/** What a finished job leaves in its folder. A stored format. */
export interface JobResult extends Versioned {
  /** How many items it read from the active table. */
  readonly items: number;
  readonly findingFiles: string[];
}

/** All that the replicator touches, for one version of the spec. An interface, so that simulations can run the real logic. */
export interface Services {
  readonly store: Store;
  readonly tables: Record<Side, Table>;
  readonly streams: Record<Side, Stream>;
  readonly jobs: {
    /** Starts the job if it has not been started. */
    poll(job: BulkJob): Promise<JobStatus>;
    stop(job: BulkJob): Promise<void>;
    storeOf(job: BulkJob): Store;
  };
  readonly fence: Fence;
  readonly backup: { start(): Promise<string>; status(arn: string): Promise<'creating' | 'ready' | 'gone'> };
  readSchemas(): Promise<MigrationState['schemas']>;
  /** Throws if a module cannot be loaded, which must not stand in the way of an abort. */
  transforms(): Transforms;
  mirror(active: Side): Promise<void>;
  readAlarms(since: number): Promise<AlarmReading[]>;
  publish(metrics: Record<string, number>): void;
  log(text: string): void;
  close(): void;
}

export interface Surroundings {
  readonly clock: Clock;
  readonly timing: Timing;
  readonly records: Records;
  connect(state: MigrationState): Services;
}

/** What the parts of a turn work with. Its tables, records, fence and mirror refuse it once the lock is in doubt. */
export interface Context extends Services, Omit<Surroundings, 'connect'> {
  /** Throws unless this turn still holds the lock. */
  keepLock(): Promise<void>;
}

export const RESULT = 'result.json';
