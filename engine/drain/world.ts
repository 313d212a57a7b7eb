import { GateRecord, NO_GATE } from './record';
import type { ArchiveSpec, MetricSpec } from '../../src/switch/drain-spec';
import type { Side } from '../../src/switch/plan';
import { ControlRecord, updateRecord } from '../control/control-record';
import { FlagStore } from '../flag/flags';
import { World } from '../switch/world';

/** A stretch of time, in epoch milliseconds. */
export type Span = readonly [from: number, to: number];

export type ArchiveOutcome = 'running' | 'succeeded' | { readonly problem: string };

/** A switch's world, with what its drain gate and its pins touch. `aws-world.ts` is the real one. */
export interface CutoverWorld extends World {
  readonly gate: ControlRecord<GateRecord>;
  readonly flag: FlagStore;
  /** The values, by the start of their periods. Throws unless the answer is complete. */
  readMetric(metric: MetricSpec, periodSeconds: number, span: Span): Promise<Map<number, number>>;
  /** Throws unless the function returns a count. */
  countWork(functionArn: string, side: Side, since: number): Promise<number>;
  /** Starts the execution of this name, unless it has been started. */
  runArchive(spec: ArchiveSpec, name: string, side: Side): Promise<ArchiveOutcome>;
  publish(notice: { readonly id: number; readonly event: string; readonly message: string }): Promise<void>;
}

export const readGate = async (world: CutoverWorld): Promise<GateRecord> => (await world.gate.read())?.value ?? NO_GATE;

/** `change` must be safe to repeat, as for `updateRecord`. */
export const updateGate = (world: CutoverWorld, change: (gate: GateRecord) => GateRecord): Promise<GateRecord> =>
  updateRecord(world.gate, (gate = NO_GATE) => change(gate));
