import { alarmEvent, ERRORS, plan, step } from './samples';
import { allOn, simulate } from './simulation';

let sim: ReturnType<typeof simulate>;
beforeEach(() => {
  sim = simulate();
  jest.spyOn(console, 'error').mockImplementation(() => {});
});

const begin = (changes = {}) => sim.deploy(plan({ deployWaits: false, ...changes }));
const moves = () => sim.moves.map(({ label, percent }) => `${label} ${percent}`);
const needingApproval = { steps: [step(10), step(100, 0, true)] };

async function expectRollback(cause: string | RegExp, withinSeconds?: number) {
  await sim.reach('rolledBack', 0, withinSeconds && withinSeconds * 1000);
  expect(sim.routes).toEqual(allOn('v1'));
  await sim.rest();
  expect(sim.notices.at(-1)).toMatchObject({ event: 'rolledBack', message: expect.stringMatching(cause) });
}

test('each step moves the routes in order and bakes, and the deploy ends where the watch begins', async () => {
  expect(await sim.deploy(plan())).toEqual({ side: 'GREEN' });
  expect(sim.record().rollout!.phase).toBe('watching');
  await sim.rest();

  expect(moves()).toEqual(['first 10', 'second 10', 'first 50', 'second 50', 'first 100', 'second 100']);
  expect(sim.moves[2].at - sim.moves[1].at).toBeGreaterThanOrEqual(60_000);
  expect(sim.record().rollout!.since - sim.moves[5].at).toBeGreaterThanOrEqual(180_000);
  expect(sim.notices.map(({ event }) => event)).toEqual(['started', 'shifted', 'shifted', 'shifted', 'done']);
  await sim.pass(1);
  expect(sim.metrics).toEqual({ GreenPercent: 100, RolledBack: 0, RollbackFailing: 0 });
});

describe.each(['baking', 'awaitingApproval', 'watching'])('while %s', (phase) => {
  beforeEach(async () => {
    await begin(phase === 'awaitingApproval' ? needingApproval : {});
    await sim.reach(phase);
    await sim.pass(1);
  });

  test('an alarm\'s event rolls back at once, last route first', async () => {
    sim.fire();
    await expectRollback('alarm Errors fired', 2);
    expect(moves().slice(-2)).toEqual(['second 0', 'first 0']);
  });

  test('an alarm that fires and clears between polls rolls back without its event', async () => {
    sim.deliveries = () => [];
    sim.fire({ clears: true });
    await expectRollback('alarm Errors fired', 12);
  });

  test.each(['ABORTED', 'TIMED_OUT', 'FAILED'])('an execution that ends as %s rolls back', async (status) => {
    sim.stop(status);
    await expectRollback(status, 2);
  });

  test('an execution that dies without an event rolls back', async () => {
    sim.deliveries = () => [];
    sim.stop();
    await expectRollback('fell silent', 370);
  });

  test('an operator can roll back', async () => {
    expect(await sim.command('rollback', { reason: 'slow checkout' })).toEqual({ ok: true, message: 'All traffic is back on BLUE.' });
    await expectRollback('slow checkout');
  });
});

test('a turn that keeps crashing rolls back', async () => {
  await begin();
  let failures = 8;
  sim.fault = (call) => call === 'swap' && failures-- > 0 ? 'fails' : undefined;
  await expectRollback(/crashed.*swap failed/);
});

describe('an event', () => {
  test('from before the rollout, after it, or about another alarm changes nothing', async () => {
    const earlier = sim.time.now() - 1;
    await begin();
    await sim.finish(sim.invoke(alarmEvent(ERRORS, earlier)));
    await sim.finish(sim.invoke(alarmEvent(`${ERRORS}2`, sim.time.now())));
    await sim.rest();
    sim.fire();
    await sim.pass(120);
    expect(sim.routes).toEqual(allOn('v2'));
  });

  test('that arrives after the end, about a firing before it, rolls back', async () => {
    await begin();
    await sim.rest();
    await sim.finish(sim.invoke(alarmEvent(ERRORS, sim.record().rollout!.since - 1000)));
    await expectRollback('alarm Errors fired');
  });
});

describe('a step', () => {
  test('in flight gives way to a rollback before its next route', async () => {
    sim.latency = (call) => call === 'move first to 50' ? (sim.firings.length || sim.fire(), 3000) : 20;
    await begin();
    await expectRollback('alarm Errors fired');
    expect(moves()).toEqual(['first 10', 'second 10', 'first 50', 'second 0', 'first 0']);
  });

  test('that lands after its call has failed is rolled back too', async () => {
    sim.fault = (call) => call === 'move first to 50' ? (sim.fire(), 'lands late') : undefined;
    await begin();
    await expectRollback('alarm Errors fired');
    await sim.pass(60);
    expect(sim.routes).toEqual(allOn('v1'));
  });

  test.each(['lands again', 'lands late, its caller killed'] as const)('that %s does not undo the next', async (fault) => {
    const faults = [fault];
    sim.fault = (call) => call === 'move first to 10' ? faults.pop() : undefined;
    await begin({ steps: [step(10, 0), step(100, 0)] });
    await sim.rest();
    expect(sim.routes).toEqual(allOn('v2'));
  });

  test('that fails half-way is tried again, and then rolled back', async () => {
    sim.fault = (call) => call === 'move second to 50' ? 'fails' : undefined;
    await begin();
    await expectRollback('second: Error: move second to 50 failed');
  });

  test('that does not read back is not taken as made', async () => {
    sim.deaf = ['second'];
    expect((await sim.deploy(plan())).message).toMatch('second: the setting did not read back as 10% on GREEN');
    expect(sim.routes).toEqual(allOn('v1'));
  });
});

test('a failing rollback restores the other routes, raises its metric, and is retried until it works', async () => {
  await begin();
  sim.fault = (call) => call === 'move second to 0' ? 'fails' : undefined;
  sim.fire();
  await sim.pass(3600);
  expect(sim.routes).toEqual({ first: { v1: 100 }, second: { v1: 90, v2: 10 } });
  expect(sim.metrics.RollbackFailing).toBe(1);
  expect(sim.notices.filter(({ event }) => event === 'rollbackFailed')).toHaveLength(1);
  expect(await sim.command('rollback')).toMatchObject({ ok: false, message: expect.stringMatching(/Back already: first. Still to come: second .last try: second: Error/) });

  sim.fault = () => undefined;
  await expectRollback('alarm Errors fired', 45);
  await sim.pass(1);
  expect(sim.metrics).toEqual({ GreenPercent: 0, RolledBack: 1, RollbackFailing: 0 });
});

test('a rollback\'s call that lands late does not undo the next rollout', async () => {
  await begin({ steps: [step(100, 60)] });
  const faults = ['lands late' as const];
  sim.fault = (call) => call === 'move first to 0' ? faults.pop() : undefined;
  sim.fire({ clears: true });
  await sim.reach('rolledBack');
  await sim.pass(1);
  await sim.command('resume');
  await sim.rest();
  expect(sim.routes).toEqual(allOn('v2'));
});

test('a broken topic stops nothing, and its notices are sent later', async () => {
  sim.fault = (call) => call === 'publish' ? 'fails' : undefined;
  await begin();
  await sim.reach('done');
  sim.fault = () => undefined;
  await sim.rest();
  expect(sim.notices.map(({ id }) => id)).toEqual([1, 2, 3, 4, 5]);
});

describe('approval', () => {
  test('holds the step until it is given, and cannot be given ahead', async () => {
    await begin(needingApproval);
    expect(await sim.command('approve')).toMatchObject({ ok: false, message: expect.stringMatching('No step is waiting') });
    await sim.pass(1800);
    expect(sim.routes.first).toEqual({ v1: 90, v2: 10 });
    expect(await sim.command('approve')).toEqual({ ok: true, message: 'Approved the step to 100% on GREEN.' });
    await sim.rest();
    expect(sim.routes).toEqual(allOn('v2'));
  });

  test('that never comes rolls back', async () => {
    await begin(needingApproval);
    await expectRollback('not approved in time');
  });
});

describe('the health check', () => {
  const healthCheck = { kind: 'function', functionArn: 'check' } as const;

  test('is asked before every step, and may fail briefly', async () => {
    const asked: number[] = [];
    sim.health = ({ percent }) => asked.push(percent) < 3 ? 'HTTP 503' : undefined;
    await sim.deploy(plan({ healthCheck }));
    expect(asked).toEqual([10, 10, 10, 50, 100]);
  });

  test.each([[10, []], [50, [10, 10, 0, 0]]])('stops the step to %d%', async (failing, percents) => {
    sim.health = ({ percent }) => percent === failing ? 'HTTP 503' : undefined;
    expect((await sim.deploy(plan({ healthCheck }))).message).toMatch('the health check failed (HTTP 503)');
    expect(sim.moves.map(({ percent }) => percent)).toEqual(percents);
  });
});

describe('an alarm without data', () => {
  beforeEach(() => { sim.alarm = 'INSUFFICIENT_DATA'; });

  test('allows the first step only, and rolls back if data never comes', async () => {
    await begin();
    await expectRollback('alarm Errors has no data');
    expect(moves()).toEqual(['first 10', 'second 10', 'second 0', 'first 0']);
    expect(sim.moves[2].at - sim.moves[1].at).toBeGreaterThanOrEqual(180_000);
  });

  test('lets the rollout go on once data comes', async () => {
    await begin();
    await sim.pass(150);
    sim.alarm = 'OK';
    await sim.rest();
    expect(sim.routes).toEqual(allOn('v2'));
  });

  test('rolls back at the end of the bake under ROLL_BACK', async () => {
    await begin({ missingData: 'ROLL_BACK' });
    await expectRollback('has no data', 65);
  });

  test('counts as OK under HEALTHY', async () => {
    await begin({ missingData: 'HEALTHY' });
    await sim.rest();
    expect(sim.routes).toEqual(allOn('v2'));
  });
});

test.each(['MISSING', 'UNREADABLE'])('an alarm that becomes %s holds the rollout and rolls it back, whatever missing data means', async (state) => {
  await begin({ missingData: 'HEALTHY' });
  sim.alarm = state;
  await expectRollback(/does not exist|cannot be read/);
  expect(moves()).not.toContain('first 50');
});

test.each([0, 2])('a bake of hours passes from execution to execution, well inside the history limit, with %d retries a turn', async (retries) => {
  await begin({ steps: [step(10, 5 * 3600), step(100)] });
  sim.throttles = retries;
  await sim.rest();
  await sim.pass(1);
  expect(sim.routes).toEqual(allOn('v2'));
  expect([...sim.executions.values()].map(({ status }) => status)).toEqual(['SUCCEEDED', 'SUCCEEDED', 'SUCCEEDED']);
  for (const { events } of sim.executions.values()) expect(events).toBeLessThan(10_000);
});
