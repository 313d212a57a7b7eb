import { align } from './handover';
import { LockLost, TurnLock } from './lock';
import { Pursuit } from './pursue';
import { Replicator } from './replicator';
import { report } from './report';
import { fenceIsSettled, fenceIsWanted, isOver } from './requests';
import { followSchemas } from './schemas';
import { changeState, MigrationState, readState } from './state';
import { Context, Surroundings } from './surroundings';
import { Verification } from './verification';
import { watchAlarms } from './watch';
import { ControlRecord } from '../control/control-record';
import { describeSafely } from '../job/lane';
import { nameOf } from '../refusal';

/** With this many records in a round, more are likely to be waiting. */
const BUSY_ROUND = 200;

/**
 * One invocation of the replicator. It takes over from the one before, and works until the next wants to.
 * All that it knows is in the control table and the work bucket, so it can be killed at any point.
 */
export async function takeTurn(surroundings: Surroundings, id: string): Promise<void> {
  const { clock, timing, records } = surroundings;
  const first = (await records.state.read())?.value;
  if (!first || first.stopped) return;
  const endAt = clock.now() + timing.turnMs;
  const lock = await TurnLock.acquire(surroundings, id);
  if (!lock) return;
  const keepLock = async () => {
    if (clock.now() > endAt + timing.overtimeMs) throw new LockLost('The invocation is out of time.');
    await lock.keep();
  };

  let duties: Duties | undefined;
  try {
    // At least one step, however soon a successor comes.
    do {
      await keepLock();
      const state = await readState(records);
      if (state.stopped) break;
      if (!duties?.serve(state)) {
        duties?.close();
        duties = new Duties(contextFor(surroundings, state, keepLock), state);
      }
      await duties.step(state);
    } while (clock.now() < endAt && !lock.wanted);
    await duties?.replicator?.save();
  } catch (error) {
    if (!(error instanceof LockLost)) throw error;
  } finally {
    duties?.close();
    await lock.release();
  }
}

function contextFor(surroundings: Surroundings, state: MigrationState, keepLock: () => Promise<void>): Context {
  const services = surroundings.connect(state);
  const { source, target } = services.tables;
  const { records } = surroundings;
  const locked = <Value>(record: ControlRecord<Value>): ControlRecord<Value> =>
    ({ read: record.read, swap: (expected, value) => keepLock().then(() => record.swap(expected, value)) });
  return {
    ...surroundings,
    ...services,
    keepLock,
    fence: { raise: () => keepLock().then(services.fence.raise), lower: () => keepLock().then(services.fence.lower) },
    mirror: (active) => keepLock().then(() => services.mirror(active)),
    records: { ...records, state: locked(records.state), route: locked(records.route) },
    tables: { source: { ...source, checkIn: keepLock }, target: { ...target, checkIn: keepLock } },
  };
}

/** All that the holder of the lock does, for one version of the spec. A duty that fails does not keep the others from being done. */
class Duties {
  public replicator?: Replicator;
  private verification: Verification;
  private aligned = false;
  private problem?: { readonly text: string; readonly at: number };
  private readonly doneAt = { schemas: -Infinity, watch: -Infinity, fence: -Infinity, report: -Infinity };

  constructor(private readonly context: Context, private state: MigrationState) {
    this.verification = new Verification(context);
  }

  public serve({ spec, schemas }: MigrationState): boolean {
    return JSON.stringify([spec, schemas]) === JSON.stringify([this.state.spec, this.state.schemas]);
  }

  public close(): void {
    this.context.close();
  }

  public async step(state: MigrationState): Promise<void> {
    const { context, context: { clock, timing } } = this;
    const startedAt = clock.now();
    this.state = state;
    let records = 0;
    await this.attempt(async () => { records = await this.replicate(); });
    await this.attempt(() => this.verification.step(this.state));
    if (!isOver(this.state) && this.isDue('schemas', timing.schemaMs)) await this.attempt(() => followSchemas(context, this.state), true);
    if (this.isDue('watch', timing.reportMs)) await this.attempt(() => watchAlarms(context, this.state), true);
    await this.attempt(() => this.pursue());
    if (this.isDue('fence', timing.retryMs)) await this.attempt(() => this.settleFence(), true);
    await this.attempt(() => this.mirror(), true);
    await this.attempt(() => this.stopIfOver());

    if (this.problem && clock.now() - this.problem.at > 2 * timing.reportMs) this.problem = undefined;
    if (this.isDue('report', timing.reportMs)) await this.attempt(() => report(context, this.state, this.replicator, this.problem?.text));
    if (this.problem && this.problem.at >= startedAt) await clock.sleep(timing.retryMs);
    else if (records < BUSY_ROUND) await clock.sleep(timing.pollMs);
  }

  private isDue(duty: keyof Duties['doneAt'], interval: number): boolean {
    const now = this.context.clock.now();
    if (now - this.doneAt[duty] < interval) return false;
    this.doneAt[duty] = now;
    return true;
  }

  /** Unless the duty stands `apart` from the replicator, an error may have left that half-way, and it starts again from its checkpoint. */
  private async attempt(duty: () => Promise<unknown>, apart = false): Promise<void> {
    try {
      if (!this.aligned) await this.align();
      await duty();
    } catch (error) {
      if (error instanceof LockLost) throw error;
      if (!apart) this.use(undefined);
      const text = await describeSafely(error, this.context.store).catch(() => nameOf(error));
      if (text !== this.problem?.text) this.context.log(text);
      this.problem = { text, at: this.context.clock.now() };
    }
  }

  private async align(): Promise<void> {
    const state = await align(this.context);
    // A spec that has changed meanwhile is for the next step, with services to match.
    this.state = { ...state, spec: this.state.spec, schemas: this.state.schemas };
    this.aligned = true;
    if (this.replicator && this.replicator.active !== state.active) this.use(undefined);
  }

  private use(replicator?: Replicator): void {
    if (replicator === this.replicator) return;
    this.replicator = replicator;
    this.verification = new Verification(this.context, replicator);
  }

  private async replicate(): Promise<number> {
    if (!this.state.copied || isOver(this.state)) return 0;
    this.use(this.replicator ?? await Replicator.resume(this.context, this.state));
    const records = await this.replicator!.round();
    this.verification.notice(records);
    return records.length;
  }

  private async pursue(): Promise<void> {
    const pursuit = new Pursuit(this.context, this.state, this.replicator);
    try {
      await pursuit.step();
    } finally {
      if (pursuit.froze) {
        this.aligned = false;
        // It has missed the records of the drain.
        this.verification = new Verification(this.context, this.replicator);
        await this.align();
      }
    }
  }

  private async settleFence(): Promise<void> {
    const { context: { clock, fence, records, timing }, state } = this;
    if (fenceIsSettled(state)) return;
    const [move, at] = [fenceIsWanted(state) ? 'raise' : 'lower', clock.now()] as const;
    // Until the opposite move shows, the policy looks and acts as though this one had worked.
    if (state.fenceMove && state.fenceMove.move !== move && at - state.fenceMove.at < timing.policyMs) return;
    await changeState(records, () => ({ fence: { holds: false }, fenceMove: { move, at } }));
    if (!await fence[move]()) return;
    await changeState(records, (latest) => this.serve(latest) && { fence: move === 'raise' ? { holds: true } : undefined, fenceMove: undefined });
  }

  private async mirror(): Promise<void> {
    const { active, mirrored } = this.state;
    if (mirrored === active) return;
    // Should this fail half-way, the parameter may name either table.
    if (mirrored) await changeState(this.context.records, () => ({ mirrored: undefined }));
    await this.context.mirror(active);
    await changeState(this.context.records, () => ({ mirrored: active }));
  }

  private async stopIfOver(): Promise<void> {
    if (!isOver(this.state)) return;
    await changeState(this.context.records, (state) =>
      isOver(state) && !state.job && fenceIsSettled(state) && state.mirrored === state.active && { stopped: true });
  }
}
