import { StackAnswer, StackChange, switchWorker } from './worker';
import { answerOperator, isOperatorRequest, OperatorReply, OperatorRequest } from '../../engine/control/operator';
import { freshVerdict, look, reportGate } from '../../engine/drain/look';
import { admit, GateRequest, guardedRecord, restoreGate } from '../../engine/drain/retire';
import { CutoverWorld } from '../../engine/drain/world';
import { pin, pinsLeftBehind, unpin, unpinAll, which } from '../../engine/flag/pins';
import { describeError, Refusal } from '../../engine/refusal';
import { SIDES } from '../../engine/switch/routes/route';
import { World } from '../../engine/switch/world';
import type { Side } from '../../src/switch/plan';

export type GatedChange = StackChange & GateRequest;

type Worker = ReturnType<typeof switchWorker>;

/** The switch's worker, with the drain gate and the pins around it. Neither is in the way of a rollback, unless the old side has been retired. */
export function cutoverWorker(world: CutoverWorld): Worker {
  const publish: World['publish'] = async (notice) =>
    world.publish(notice.event === 'rolledBack' ? { ...notice, message: notice.message + await pinsLeftBehind(world) } : notice);
  const report = () => reportGate(world).catch((error) => console.error(`Could not report: ${describeError(error)}`));

  return async (payload, context) => {
    const passOn = (record = world.record) => switchWorker({ ...world, publish, record })(payload, context);
    if (isOperatorRequest(payload)) {
      if (payload.command === 'rollback') {
        const reply = await passOn(guardedRecord(world)) as OperatorReply;
        return reply.ok ? { ...reply, message: reply.message + await pinsLeftBehind(world) } : reply;
      }
      const commands = commandsFor(world, payload);
      return payload.command in commands ? answerOperator(payload, commands).finally(report) : passOn();
    }
    if ('change' in payload) return changeStack(world, payload as GatedChange, passOn);

    const answer = await passOn(guardedRecord(world));
    if ('tick' in payload && await world.record.read()) await look(world).finally(report);
    return answer;
  };
}

async function changeStack(world: CutoverWorld, request: GatedChange, passOn: () => ReturnType<Worker>): Promise<StackAnswer> {
  try {
    // Routes are moved in a call of their own. A worker that ran out of time with their lock would hold up a rollback.
    if (request.change === 'deploy' && await admit(world, request)) return { waitingFor: 'the switch' };
    const answer = await passOn() as StackAnswer;
    if (request.change === 'revert') await restoreGate(world, request);
    return answer;
  } catch (error) {
    return { error: (error as Error).name, message: (error as Error).message };
  }
}

function commandsFor(world: CutoverWorld, request: OperatorRequest) {
  const { reason } = request;
  const tenant = () => {
    if (typeof request.tenant !== 'string' || request.tenant === '') throw new Refusal('Name a tenant.');
    return request.tenant;
  };
  const side = (): Side => {
    if (!SIDES.includes(request.side!)) throw new Refusal('Name a side: BLUE or GREEN.');
    return request.side!;
  };
  return {
    pin: () => pin(world, tenant(), side(), reason),
    unpin: () => request.tenant === undefined ? unpinAll(world, side(), reason) : unpin(world, tenant(), reason),
    which: () => which(world, tenant()),
    async drained() {
      const { state, text } = await freshVerdict(world, side());
      if (state !== 'safe' && state !== 'retired') throw new Refusal(`${text}.`);
      return `${text}.`;
    },
  };
}
