import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import type { GatedChange } from './cutover-worker';
import type { StackAnswer } from './worker';
import { Refusal } from '../../engine/refusal';
import type { DrainSpec, GatedSwitchProperties as SwitchProperties } from '../../src/switch/drain-spec';
import type { Plan } from '../../src/switch/plan';
import { Done, Pending, Request, Resource } from '../core/custom-resource';

const POLL_SECONDS = 2;

const planOf = ({ plan }: { readonly plan: string }) => JSON.parse(plan) as Plan;
const basics = ({ requestId, elapsed, properties }: Request<SwitchProperties>) => ({
  requestId,
  elapsed,
  plan: planOf(properties),
  drain: properties.drain ? JSON.parse(properties.drain) as DrainSpec : undefined,
  overrideDrain: properties.overrideDrain,
});

/** Passes each request to the switch's worker, whose short timeout is what makes the lock on the routes safe. */
export const switchResource: Resource<SwitchProperties> = {
  create(request) {
    request.claim(request.logicalId);
    return ask(request, { ...basics(request), change: 'deploy' });
  },

  async update(request) {
    return ask(request, await request.isRollingBack()
      ? { ...basics(request), change: 'revert', failed: planOf(request.oldProperties) }
      : { ...basics(request), change: 'deploy' });
  },

  async delete(request) {
    const outcome = await ask(request, { ...basics(request), change: 'remove', rollingBack: await request.isRollingBack() });
    return 'waitingFor' in outcome ? outcome : undefined;
  },
};

async function ask({ properties, elapsed }: Request<SwitchProperties>, change: GatedChange): Promise<Done | Pending> {
  const { Payload, FunctionError } = await new LambdaClient({ maxAttempts: 8 })
    .send(new InvokeCommand({ FunctionName: properties.workerArn, Payload: JSON.stringify(change) }));
  if (FunctionError) {
    // The worker answers every error that it lives to see, so it was cut short, and every request can be repeated.
    if (elapsed < 5 * 60_000) return { waitingFor: 'the worker', seconds: POLL_SECONDS };
    throw new Refusal(`The switch's worker failed: ${Payload?.transformToString()}`);
  }
  const answer = JSON.parse(Payload!.transformToString()) as StackAnswer;
  if ('error' in answer) throw answer.error === 'Refusal' ? new Refusal(answer.message) : Object.assign(new Error(answer.message), { name: answer.error });
  return 'side' in answer ? { attributes: { Side: answer.side } } : { ...answer, seconds: POLL_SECONDS };
}
