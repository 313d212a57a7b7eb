// What rolls a switch back from outside its execution. None of these needs the execution to be alive.
import { guardRoutes } from './drift';
import { restore } from './move-routes';
import { executionName, Rollout, SwitchRecord, underWay } from './record';
import { release } from './reservation';
import { ensureExecution } from './rollout-job';
import { beginRollback, nextLeg } from './transitions';
import { read, update, World } from './world';
import { Firing } from '../alarms/alarm-event';
import { describeFiring } from '../alarms/verdict';

/** Longer than an execution's retries of one turn take when the worker cannot be reached. */
export const SILENCE_MS = 5 * 60_000;

/** Carries out the rollback that the record asks for, if any. What cannot be finished now is left to a new execution. */
export async function pursueRollback(world: World, record: SwitchRecord): Promise<SwitchRecord> {
  if (record.rollout?.phase !== 'rollingBack') return record;
  await restore(world);
  const after = await update(world, (current) => current.rollout?.phase === 'rollingBack' ? nextLeg(current, world.clock.now()) : current);
  await ensureExecution(world, after);
  await release(world, after);
  return after;
}

async function rollBackIf(world: World, cause: string, applies: (rollout: Rollout, record: SwitchRecord) => boolean): Promise<void> {
  let applied = false;
  const record = await update(world, (current) => {
    applied = current.rollout !== undefined && applies(current.rollout, current);
    return applied ? beginRollback(current, cause, world.clock.now()) : current;
  });
  if (applied) await pursueRollback(world, record);
}

/** What counts is when the alarm fired, not when its event arrives. */
export function onAlarm(world: World, { arn, at }: Firing): Promise<void> {
  return rollBackIf(world, describeFiring(arn), ({ startedAt, phase, since }, { plan }) =>
    plan.alarms.includes(arn) && at >= startedAt && (phase !== 'done' || at <= since));
}

export function onExecutionEnded(world: World, name: string, status: string): Promise<void> {
  return rollBackIf(world, `the rollout's execution ended as ${status}`, (rollout, record) => !!underWay(record) && executionName(rollout) === name);
}

/** Runs every minute, because Step Functions does not promise to deliver the event of an execution's end. */
export async function onTick(world: World): Promise<void> {
  await rollBackIf(world, 'the rollout\'s execution fell silent', ({ heartbeat, phase }, record) =>
    !!underWay(record) && (phase === 'rollingBack' || world.clock.now() - heartbeat > SILENCE_MS));
  const record = await read(world);
  await release(world, record);
  await guardRoutes(world, record);
}
