// The operator's commands for single tenants. Each applies to all of a switch's flags, and can be repeated.
import { describePins, flagsOf, pinnedTo } from './flags';
import { bucketOf, Flag, listedOn, sideIn, TenantLists } from '../../client/flag';
import type { Side } from '../../src/switch/plan';
import { ControlRecord, updateRecord } from '../control/control-record';
import { refuseRetired } from '../drain/retire';
import { CutoverWorld } from '../drain/world';
import { describeError, Refusal } from '../refusal';
import { read } from '../switch/world';

/** Every client reads all pins every few seconds. */
const MOST_PIN_BYTES = 64_000;

async function openFlags(world: CutoverWorld): Promise<Array<ControlRecord<Flag>>> {
  const flags = flagsOf((await read(world)).plan);
  if (flags.length === 0) throw new Refusal('The switch has no flag route, so it knows no tenants.');
  return flags.map(({ tableArn }) => world.flag(tableArn));
}

function written(flag: Flag | undefined): Flag {
  if (!flag) throw new Refusal('The flag has not been written yet. Let the switch\'s deploy finish.');
  return flag;
}

const changePins = (record: ControlRecord<Flag>, change: (pins: TenantLists) => TenantLists) =>
  updateRecord(record, (flag) => ({ ...written(flag), pins: change(written(flag).pins) }));

function withPin(pins: TenantLists, tenant: string, side: Side | undefined): TenantLists {
  const list = (color: Side) => [...pins[color].filter((each) => each !== tenant), ...color === side ? [tenant] : []];
  return { BLUE: list('BLUE'), GREEN: list('GREEN') };
}

/** The change has been made, so a broken topic must not make the command look failed. */
async function announce(world: CutoverWorld, event: 'pinned' | 'unpinned', message: string, reason?: string): Promise<string> {
  await world.publish({ id: world.clock.now(), event, message: reason ? `${message} Reason: ${reason.slice(0, 500)}` : message })
    .catch((error) => console.error(`Could not report: ${describeError(error)}`));
  return message;
}

export async function pin(world: CutoverWorld, tenant: string, side: Side, reason?: string): Promise<string> {
  for (const record of await openFlags(world)) {
    await refuseRetired(world, side);
    const before = listedOn(written((await record.read())?.value).pins, tenant);
    await changePins(record, (pins) => {
      const changed = withPin(pins, tenant, side);
      if (Buffer.byteLength(JSON.stringify(changed)) <= MOST_PIN_BYTES) return changed;
      throw new Refusal(`The pins would take more than ${MOST_PIN_BYTES} bytes. Remove some, or use a ring.`);
    });
    // A deploy marks the side as retired and then reads the pins, so one of us sees the other.
    await refuseRetired(world, side).catch(async (error) => {
      await changePins(record, (pins) => withPin(pins, tenant, before));
      throw error;
    });
  }
  return announce(world, 'pinned', `${tenant} is pinned to ${side}.`, reason);
}

export async function unpin(world: CutoverWorld, tenant: string, reason?: string): Promise<string> {
  let found = false;
  for (const record of await openFlags(world)) {
    if (!listedOn(written((await record.read())?.value).pins, tenant)) continue;
    found = true;
    await changePins(record, (pins) => withPin(pins, tenant, undefined));
  }
  const place = await which(world, tenant);
  return found ? announce(world, 'unpinned', `The pin is removed. ${place}`, reason) : `There was no pin. ${place}`;
}

export async function unpinAll(world: CutoverWorld, side: Side, reason?: string): Promise<string> {
  for (const record of await openFlags(world)) await changePins(record, (pins) => ({ ...pins, [side]: [] }));
  return announce(world, 'unpinned', `No tenant is pinned to ${side} any more.`, reason);
}

export async function which(world: CutoverWorld, tenant: string): Promise<string> {
  const answers = await Promise.all((await openFlags(world)).map(async (record) => {
    const flag = written((await record.read())?.value);
    const why = listedOn(flag.pins, tenant) && 'by a pin' || listedOn(flag.rings, tenant) && 'with its ring'
      || (flag.percent > 0 ? `by its bucket, ${bucketOf(flag.salt, tenant)}` : 'by default');
    return `${tenant} is on ${sideIn(flag, tenant)}, ${why}.`;
  }));
  return [...new Set(answers)].join(' In another flag, ');
}

/** What to add to the news of a rollback. It never throws, since that news must get out. */
export async function pinsLeftBehind(world: CutoverWorld): Promise<string> {
  try {
    const { plan, rollout } = await read(world);
    const side = rollout!.to;
    const tenants = await pinnedTo(world.flag, plan, side);
    return tenants.length === 0 ? '' : ` But ${describePins(tenants, side)}. To release the pins, run "cdk-stateful unpin" with --all ${side.toLowerCase()}.`;
  } catch (error) {
    return ` The pins could not be read: ${describeError(error)}`;
  }
}
