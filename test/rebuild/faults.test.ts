import { before, people, person, rekeyed, useRebuildHarness } from './harness';
import { halt } from '../../engine/rebuild/job';
import { Run } from '../../engine/rebuild/run';
import { dynamoDbFaults, seededRandom, takeHalf } from '../support/faults';
import { awsError, outputOf } from '../support/proxy';
import { putAll, rawDynamoDb, scanAll, sorted, TEST_HEADER } from '../support/raw-dynamodb';

const h = useRebuildHarness();
const expectEqualTables = async () => expect(sorted(await scanAll(h.target))).toEqual(sorted(rekeyed(await scanAll(h.source))));
const isWrite = (call) => call.action === 'BatchWriteItem' && !call.headers[TEST_HEADER];

/** Seeds the source so that the rebuild has to go through every phase, top-up included. */
async function seedWithLateWrites(length: number) {
  await h.seed(people(length));
  let late: Promise<unknown> | undefined;
  return before('scanTarget', () => late ??= Promise.all([
    putAll(h.source, [person(length), { ...person(1), balance: { N: '1' } }]),
    rawDynamoDb('DeleteItem', { TableName: h.source, Key: { Name: person(2).Name } }),
  ]))!;
}

test('when throttling hands back half of every batch, every item arrives', async () => {
  await h.seed(people(100));
  h.intercept(takeHalf);
  expect((await h.rebuild()).text).toMatch(/^Verified 100 items against the live source: 100 read\./);
  await expectEqualTables();
});

test.each([1, 2])('throttling, 500s, partial batches and dropped connections lose nothing (seed %d)', async (seed) => {
  const lateWrites = await seedWithLateWrites(200);
  const faults = dynamoDbFaults(seededRandom(seed), 0.55);
  h.intercept(faults.interceptor);
  expect((await h.rebuild({ reader: { kind: 'scan' } }, lateWrites)).text).toContain('3 topped up');
  await expectEqualTables();
  expect(Math.min(...Object.values(faults.seen))).toBeGreaterThan(0);
});

describe.each([['export', 'WRITE'], ['scan', 'BULK_PUT']])('from %s with %s', (kind, loader) => {
  async function survives(around) {
    const lateWrites = await seedWithLateWrites(50);
    const { text } = await h.rebuild({ reader: { kind }, loader }, (event, invoke) => lateWrites(event, () => around(event, invoke)));
    expect(text).toMatch(/^Verified 50 items against the live source: 50 read, 3 topped up\./);
    await expectEqualTables();
    expect(h.exporter.exports.size + h.bulkPut.operations.size).toBe(1);
  }

  test('every worker is killed just before its checkpoint, and again just after', async () => {
    const attempts = new Map<string, number>();
    const once = new Set<string>();
    h.intercept(async (call, next) => {
      if (call.method !== 'PUT' || !call.headers['if-none-match'] || once.has(call.url)) return next(call);
      once.add(call.url);
      return { status: 403, body: '<Error><Code>Killed</Code></Error>' };
    });
    await survives(async (event, invoke) => {
      const result = await invoke();
      const name = JSON.stringify([event.state, event.lane, event.slice]);
      if (attempts.set(name, (attempts.get(name) ?? 0) + 1).get(name) === 1) throw new Error('Killed before it could answer.');
      return result;
    });
    expect(once.size).toBeGreaterThan(20);
  });

  test('every worker runs twice at once', () => survives(async (_, invoke) => {
    const twins = [invoke(), invoke()];
    await Promise.allSettled(twins);
    return Promise.any(twins);
  }));
});

test('a worker that wakes after its twin has finished writes nothing more', async () => {
  await h.seed(people(30));
  let wake;
  let zombie;
  const asleep = new Promise((resolve) => { wake = resolve; });
  let holding;
  const held = new Promise((resolve) => { holding = resolve; });
  let hold = true;
  h.intercept(async (call, next) => {
    if (!isWrite(call) || !hold) return next(call);
    holding();
    await asleep;
    return awsError('ProvisionedThroughputExceededException');
  });
  const { ok } = await h.rebuild({ concurrency: 1 }, async (event, invoke) => {
    if (event.state?.phase === 'load' && event.lane === 0 && !zombie) {
      zombie = invoke().catch(() => {});
      await held;
      await new Promise((resolve) => setTimeout(resolve, 200));
      hold = false;
    }
    return invoke();
  });
  expect(ok).toBe(true);

  h.writes.length = 0;
  await h.clock.sleep(5000);
  wake();
  await zombie;
  expect(h.writes).toEqual([]);
});

test('a stopped run writes nothing more, and its target is not marked as verified', async () => {
  await h.seed(people(30));
  const { cause } = await h.rebuild({}, before('load', () => halt(new Run('run-1', h.spec))));
  expect(cause).toContain('The run was stopped');
  expect(h.writes).toEqual([]);
  expect([...h.parameters.values()].join()).not.toContain('verifiedAt');
});

test('stopping a run cancels its bulk put', async () => {
  await h.seed(people(3));
  h.bulkPut.paused = true;
  const { cause } = await h.rebuild({ loader: 'BULK_PUT' }, async (event, invoke) => {
    if (event.state?.phase === 'bulkPut') await halt(new Run('run-1', event.input));
    return invoke();
  });
  expect(cause).toContain('ended as CANCELLED');
});

test('a job that needs three and a half hours finishes', async () => {
  await h.seed(people(130));
  const startedAt = h.clock.now();
  // Each batch is throttled for most of a function's life.
  const readyAt = new Map<string, number>();
  let queue = 0;
  h.intercept(async (call, next) => {
    if (!isWrite(call)) return next(call);
    const name = String(call.body);
    if (!readyAt.has(name)) readyAt.set(name, queue = Math.max(queue, h.clock.now()) + 10 * 60_000);
    if (h.clock.now() >= readyAt.get(name)!) return next(call);
    await h.clock.sleep(20_000);
    return awsError('ThrottlingException');
  });
  const { ok, history } = await h.rebuild({ concurrency: 1 }, async (event, invoke) => {
    if (event.state?.phase === 'export' && event.state.waits < 70) for (const each of h.exporter.exports.values()) each.looks = 0;
    return invoke();
  });
  expect(ok).toBe(true);
  expect(h.clock.now() - startedAt).toBeGreaterThan(3.5 * 3_600_000);
  expect(history.filter((payload) => /"load".*"progress":"more"/.test(payload)).length).toBeGreaterThan(2);
  expect(history.join()).not.toContain('timed out');
  await expectEqualTables();
});

test('a target that takes nothing fails with the reason', async () => {
  await h.seed(people(3));
  h.intercept(async (call, next) => isWrite(call) ? h.clock.sleep(120_000).then(() => awsError('ThrottlingException')) : next(call));
  expect((await h.rebuild({ concurrency: 1 })).cause).toContain('Raise its capacity');
});

test('a rejected write fails at once, and DynamoDB\'s words stay in the bucket', async () => {
  await h.seed(people(3));
  h.intercept(async (call, next) => isWrite(call) ? awsError('ValidationException', 'Bad value: secret') : next(call));
  const { cause, history } = await h.rebuild();
  expect(cause).toContain('DynamoDB rejected a request');
  expect(history.join()).not.toContain('secret');
  expect(String(h.objects.get('work/folder/runs/run-1/errors/rejection'))).toContain('secret');
});

test('all workers together stay under the rate caps', async () => {
  await h.seed(people(160).map((item) => ({ ...item, notes: { S: 'x'.repeat(3500) } })));
  const spent = {};
  let phase;
  h.intercept(async (call, next) => {
    const answer = await next(call);
    if (call.headers[TEST_HEADER] || !spent[phase]) return answer;
    if (isWrite(call)) spent[phase].units += 4 * call.input.RequestItems[h.target].length;
    if (call.action === 'Scan') spent[phase].units += outputOf(answer).ConsumedCapacity.CapacityUnits;
    return answer;
  });
  const lanes = new Set();
  const { ok } = await h.rebuild({ reader: { kind: 'scan' }, maxReadUnits: 200, maxWriteUnits: 200 }, async (event, invoke) => {
    if (event.lane === undefined) return invoke();
    lanes.add(event.lane);
    const usage = spent[phase = event.state.phase] ??= { units: 0, from: h.clock.now() };
    return invoke().finally(() => { usage.seconds = (h.clock.now() - usage.from) / 1000; });
  });
  expect([ok, lanes.size]).toEqual([true, 2]);
  for (const name of ['stage', 'load', 'scanTarget', 'scanSource']) {
    expect(spent[name].units).toBeGreaterThan(50);
    expect(spent[name].units / spent[name].seconds).toBeLessThanOrEqual(200.01);
  }
});

test('large items under the lowest caps are loaded and topped up, and no worker outlasts its function', async () => {
  const large = (index: number) => ({ ...person(index), notes: { S: 'x'.repeat(390_000) } });
  await h.seed([0, 1, 2].map(large));
  const lateWrites = before('scanTarget', () => putAll(h.source, [3, 4].map(large)));
  let longest = 0;
  const { text } = await h.rebuild({ concurrency: 1, maxReadUnits: 1, maxWriteUnits: 1 }, (event, invoke) => {
    const start = h.clock.now();
    return lateWrites!(event, invoke).finally(() => { longest = Math.max(longest, h.clock.now() - start); });
  });
  expect(longest).toBeLessThan(13 * 60_000);
  expect(text).toMatch(/^Verified 5 items .* 2 topped up/);
  await expectEqualTables();
});
