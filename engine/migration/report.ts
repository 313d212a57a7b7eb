import { shortHash } from './echoes';
import { Replicator } from './replicator';
import { changeState, MigrationState } from './state';
import { Context } from './surroundings';

/** Stores the replicator's position, and tells the control record, CloudWatch and the work bucket how things stand. */
export async function report(context: Context, state: MigrationState, replicator: Replicator | undefined, problem?: string): Promise<void> {
  const { clock, store, records } = context;
  const at = clock.now();
  const lagMs = replicator?.readUntil ? Math.max(0, at - replicator.readUntil) : undefined;
  const held = replicator?.stuck.length ?? state.health?.held ?? 0;
  context.publish({
    ...lagMs !== undefined && { Lag: lagMs / 1000 },
    ...state.job?.progress && { ItemsRead: state.job.progress.items },
    Differences: state.job?.repaired || (state.compared?.repaired ?? 0),
    HeldItems: held,
    StrayWrites: state.strays,
    Verified: Number(state.verified),
  });
  if (replicator && (held > 0 || state.health?.held)) {
    await store.put('held.json', JSON.stringify({ version: 1, items: replicator.stuck.map(present) }, undefined, 2));
  }
  await changeState(records, () => ({ health: { at, lagMs, held }, problem }));
  await replicator?.save();

  function present({ sourceKey, invalid, waitsFor }: Replicator['held'][number]) {
    return invalid
      ? { key: JSON.parse(sourceKey), reason: invalid, item: store.url(`invalid/${shortHash(sourceKey)}.json`) }
      : { key: JSON.parse(sourceKey), reason: 'another item has its key in the passive table', takenKeys: waitsFor.map((key) => JSON.parse(key)) };
  }
}
