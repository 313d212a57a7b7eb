import { Notice, SwitchRecord } from './record';
import { Route, Share, SlowRoute } from './routes/route';
import type { HealthCheckSpec, RouteSpec } from '../../src/switch/plan';
import { AlarmReading } from '../alarms/read-alarms';
import { Clock } from '../clock';
import { ControlRecord, updateRecord } from '../control/control-record';
import { Refusal } from '../refusal';

/** Everything outside that a switch touches. `aws-world.ts` is the real one; tests simulate another. */
export interface World {
  readonly clock: Clock;
  readonly record: ControlRecord<SwitchRecord>;
  route(spec: RouteSpec): Route | SlowRoute;
  readAlarms(arns: string[], since: number): Promise<AlarmReading[]>;
  /** Resolves to what is wrong, if anything. */
  checkHealth(check: HealthCheckSpec, next: Share): Promise<string | undefined>;
  /** Does nothing if the name has been used. */
  startExecution(stateMachineArn: string, name: string): Promise<void>;
  publish(notice: Notice): Promise<void>;
  putMetrics(values: Record<string, number>): Promise<void>;
}

function deployed(record: SwitchRecord | undefined): SwitchRecord {
  if (!record) throw new Refusal('The switch has not finished its first deploy.');
  return record;
}

export const read = async (world: World): Promise<SwitchRecord> => deployed((await world.record.read())?.value);

/** `change` must be safe to repeat, as for `updateRecord`. */
export const update = (world: World, change: (record: SwitchRecord) => SwitchRecord): Promise<SwitchRecord> =>
  updateRecord(world.record, (record) => change(deployed(record)));
