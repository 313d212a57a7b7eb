import { measure } from './measure';
import { GateRecord } from './record';
import { covers, scopeOf } from './scope';
import { aim, conclude, noteArchive, noteMeasurement } from './transitions';
import { Verdict, verdictOn } from './verdict';
import { ArchiveOutcome, CutoverWorld, readGate, updateGate } from './world';
import type { Side } from '../../src/switch/plan';
import { describeError } from '../refusal';
import { SIDES } from '../switch/routes/route';
import { read } from '../switch/world';

/** Measures the side that is draining, if one is, and sees to its archive. Any number of looks may overlap. */
export async function look(world: CutoverWorld): Promise<void> {
  const seen = await readGate(world);
  if (!seen.spec) return;
  // Read after the gate, and used only if no other look has changed the watch since, so that a stale record cannot end a newer watch.
  const record = await read(world);
  const aimed = await updateGate(world, (gate) =>
    gate.watch?.since === seen.watch?.since ? aim(gate, scopeOf(gate, record), world.clock.now()) : gate);
  const { watch } = aimed;
  if (!watch || !covers(watch, scopeOf(aimed, record))) return;

  // The archive comes first, so that "safe" rests on a measurement taken after its end.
  const outcome = await pursueArchive(world, aimed);
  const measurement = await measure(world, watch, record.plan);
  const after = await read(world);
  const applies = (gate: GateRecord) => gate.watch?.since === watch.since && covers(gate.watch, scopeOf(gate, after));
  const noted = await updateGate(world, (gate) => {
    if (!applies(gate)) return gate;
    const now = world.clock.now();
    return conclude(noteMeasurement(outcome ? noteArchive(gate, watch.archive!.dueAt, outcome, now) : gate, measurement), now);
  });
  if (applies(noted) && noted.watch!.archive?.dueAt !== watch.archive?.dueAt) await pursueArchive(world, noted);
}

/** A try that cannot be started or read counts as failed, or the gate would wait for it in silence. */
async function pursueArchive(world: CutoverWorld, { spec, watch }: GateRecord): Promise<ArchiveOutcome | undefined> {
  const { archive, side } = watch!;
  if (!spec?.archive || archive?.functionArn !== spec.archive.functionArn || archive.done || world.clock.now() < archive.dueAt) return undefined;
  return world.runArchive(spec.archive, `archive-${side}-${archive.dueAt}`, side).catch((error) => ({ problem: describeError(error).slice(0, 500) }));
}

/** The verdict after a look of its own. */
export async function freshVerdict(world: CutoverWorld, side: Side): Promise<Verdict> {
  await look(world);
  return verdictOn(side, await readGate(world), await read(world), world.clock.now());
}

/** Sends waiting notices, at least once each, and the metric. Neither keeps the other from being sent. */
export async function reportGate(world: CutoverWorld): Promise<void> {
  const gate = await readGate(world);
  try {
    for (const notice of gate.outbox) {
      await world.publish(notice);
      await updateGate(world, (current) => ({ ...current, outbox: current.outbox.filter(({ id }) => id > notice.id) }));
    }
  } finally {
    const record = gate.spec && (await world.record.read())?.value;
    if (record) await world.putMetrics({ SafeToRetire: Number(SIDES.some((side) => verdictOn(side, gate, record, world.clock.now()).state === 'safe')) });
  }
}
