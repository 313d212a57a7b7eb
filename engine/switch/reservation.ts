// Keeps a rollout's way back open, for routes whose way back others could close.
import { withLock } from './lock';
import { SwitchRecord, underWay } from './record';
import { SlowRoute } from './routes/route';
import { update, World } from './world';
import type { RouteSpec, Side } from '../../src/switch/plan';
import { describeError } from '../refusal';

export const reservable = (world: World, specs: RouteSpec[]): SlowRoute[] =>
  specs.map((spec) => world.route(spec)).filter((route) => 'advance' in route).filter((route) => route.reserve);

/** Throws a `Refusal` if a route has no way back, or is not ready to go `to` a side. Needs the lock, until the rollout is under way. */
export async function reserve(world: World, specs: RouteSpec[], to?: Side): Promise<void> {
  for (const route of reservable(world, specs)) {
    await update(world, (record) => record.reserved ? record : { ...record, reserved: true });
    await route.reserve!(to);
  }
}

/** Does nothing while a rollout is under way. It never throws, since every tick tries again. */
export async function release(world: World, seen: SwitchRecord): Promise<void> {
  if (!seen.reserved || underWay(seen)) return;
  await withLock(world, async (record) => {
    if (underWay(record)) return;
    for (const route of reservable(world, record.plan.routes)) await route.release!();
    await update(world, (current) => ({ ...current, reserved: undefined }));
  }).catch((error) => console.error(`Could not release the routes: ${describeError(error)}`));
}
