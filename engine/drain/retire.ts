// How deploys depend on the gate, and what keeps traffic off a side that one has retired.
import { freshVerdict } from './look';
import { GateRecord } from './record';
import { idleSide, isRetired, retargeted, same, targetsOf } from './scope';
import { CutoverWorld, readGate, updateGate } from './world';
import type { DrainSpec } from '../../src/switch/drain-spec';
import type { Plan, Side } from '../../src/switch/plan';
import { ControlRecord } from '../control/control-record';
import { describePins, flagsOf, pinnedTo } from '../flag/flags';
import { Refusal } from '../refusal';
import { deployOf } from '../switch/deploy';
import { SwitchRecord, underWay } from '../switch/record';
import { otherSide, SIDES } from '../switch/routes/route';
import { read, update } from '../switch/world';

/** What a CloudFormation request says of the gate. */
export interface GateRequest {
  readonly requestId: string;
  readonly plan: Plan;
  readonly drain?: DrainSpec;
  readonly overrideDrain?: readonly Side[];
}

/** A side that was rolled back can be replaced at once, or a fix would have to wait out the quiet period. */
function isOld(side: Side, record: SwitchRecord): boolean {
  return record.rollout?.phase === 'done' ? idleSide(record) === side : underWay(record)?.to === otherSide(side);
}

/** How the request does away with a side that has a gate, if it does. */
async function threatTo(world: CutoverWorld, side: Side, gate: GateRecord, record: SwitchRecord, request: GateRequest): Promise<string | false> {
  const { plan, drain } = request;
  const [before, after] = [gate.spec, drain].map((spec) => spec?.probes[side]);
  if (!before) return false;
  if (!after) return `takes ${side} out of drain`;
  if (!isOld(side, record)) return false;
  if (retargeted(targetsOf(record.plan, side), targetsOf(plan, side))) return `gives ${side} another target`;
  if (!same(before, after)) return `measures ${side} another way`;
  // A flag goes on answering without its route, and the gate would no longer see its pins.
  const routes = flagsOf(record.plan).filter(({ tableArn }) => !flagsOf(plan).some((kept) => kept.tableArn === tableArn));
  return (await pinnedTo(world.flag, { routes }, side)).length > 0 && `removes a flag that pins tenants to ${side}`;
}

/**
 * Fails a deploy that does away with a side which is not safe. CloudFormation deletes nothing until every update has succeeded.
 * Says whether it took a look, which can be slow.
 */
export async function admit(world: CutoverWorld, request: GateRequest): Promise<boolean> {
  const { requestId, plan, drain, overrideDrain = [] } = request;
  const gate = await readGate(world);
  const record = (await world.record.read())?.value;
  if (!gate.spec && !drain || gate.admitted === requestId || record && deployOf(record, requestId)) return false;

  let retiring: Side | undefined;
  let looked = false;
  for (const side of SIDES.filter((each) => !overrideDrain.includes(each))) {
    const threat = record && await threatTo(world, side, gate, record, request);
    if (!threat) continue;
    looked = true;
    // So that the stack's rollback dismisses this request, should it be cancelled before the switch has seen it.
    await update(world, (current) => ({ ...current, asking: requestId }));
    const refusal = (why: string) => new Refusal(`This deploy ${threat}, but ${why}. Wait for the gate, or to go on without it, put ${side} in overrideDrain.`);
    const { state, text, watch } = await freshVerdict(world, side);
    if (state !== 'safe') throw refusal(text);
    if (drain?.probes[side]) continue;
    if (plan.live === side) throw new Refusal(`This deploy ${threat}, and also names it as live. Set live to ${otherSide(side)}.`);
    const overtaken = await markRetired(world, side, watch!.rollout);
    if (overtaken) throw refusal(overtaken);
    retiring = side;
  }
  const { admitted } = await updateGate(world, (current) => {
    // The stack has rolled back meanwhile, or this is our own write, seen again.
    if (current.admitted !== gate.admitted) return withSpec(current, current.spec);
    const next = withSpec(current, drain, retiring);
    const putBack = current.retired && !next.retired && !current.spec?.probes[current.retired.side];
    return { ...next, reinstated: putBack ? current.retired : undefined, admitted: requestId };
  });
  if (admitted !== requestId) throw new Refusal('The stack has moved on since this request.');
  return looked;
}

/** Marks first and checks afterwards, so that a rollback or a pin at this very moment either sees the mark or is seen. */
async function markRetired(world: CutoverWorld, side: Side, rollout: number): Promise<string | false> {
  await updateGate(world, (gate) => ({ ...gate, retired: { side, rollout } }));
  // The new revision fails the swap of a rollback that looked for the mark too early.
  const record = await update(world, (current) => ({ ...current }));
  const pinned = await pinnedTo(world.flag, record.plan, side);
  const problem = idleSide(record) !== side || record.rollout!.number !== rollout ? 'the switch has just moved' : pinned.length > 0 && describePins(pinned, side);
  if (problem) await updateGate(world, (gate) => ({ ...gate, retired: undefined }));
  return problem;
}

/** A side stays retired until it has a probe again. A mark on a side that still has one is from a deploy that did not get through. */
function withSpec(gate: GateRecord, spec: DrainSpec | undefined, retiring?: Side): GateRecord {
  const side = gate.retired?.side;
  const stays = side && !spec?.probes[side] && (side === retiring || !gate.spec?.probes[side]);
  return { ...gate, spec, retired: stays ? gate.retired : undefined };
}

/** For a stack's rollback, which the gate never holds up. */
export async function restoreGate(world: CutoverWorld, { requestId, drain }: GateRequest): Promise<void> {
  const gate = await readGate(world);
  if (!gate.spec && !drain || gate.admitted === requestId) return;
  // A cancelled deploy that is still polling looks like a rollback too, but carries the settings that are being undone.
  if ((await read(world)).asking === requestId) return;
  await updateGate(world, (current) => {
    const { reinstated } = current;
    const restored = { ...withSpec(current, drain), reinstated: undefined, admitted: requestId };
    return reinstated && !drain?.probes[reinstated.side] ? { ...restored, retired: reinstated } : restored;
  });
}

export async function refuseRetired(world: CutoverWorld, side: Side): Promise<void> {
  if (isRetired(side, await readGate(world), await read(world))) {
    throw new Refusal(`${side} has been retired, so it may be gone. If it is not, put it back in drain and deploy.`);
  }
}

/** The switch's record, such that a finished rollout cannot be rolled back to a retired side, by an operator or by an alarm's late event. */
export function guardedRecord(world: CutoverWorld): ControlRecord<SwitchRecord> {
  let wasDone = false;
  return {
    async read() {
      const found = await world.record.read();
      wasDone = found?.value.rollout?.phase === 'done';
      return found;
    },
    async swap(expected, value) {
      if (wasDone && value.rollout?.phase === 'rollingBack') await refuseRetired(world, otherSide(value.rollout.to));
      return world.record.swap(expected, value);
    },
  };
}
