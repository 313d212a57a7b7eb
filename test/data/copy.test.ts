import { once } from 'node:events';
import fc from 'fast-check';
import { lines, people, person, REKEY, useCommandLine } from './harness';
import { item, reservedNames } from '../engine/arbitrary-items';
import { rekeyed } from '../rebuild/harness';
import { dynamoDbFaults, seededRandom } from '../support/faults';
import { awsError, json } from '../support/proxy';
import { createTable, putAll, rawDynamoDb, scanAll, sorted, TEST_HEADER } from '../support/raw-dynamodb';

const h = useCommandLine();
const expectTarget = async (items: object[]) => expect(sorted(await scanAll(h.target))).toEqual(sorted(items));

test('items of every kind arrive unchanged, through throttling and faults, and nothing is left behind', async () => {
  const items = [...fc.sample(item, { seed: 3, numRuns: 299 }), reservedNames].map((body, index) => ({ ...body, Name: { S: `item-${index}` } }));
  await h.seed(items);
  const faults = dynamoDbFaults(seededRandom(1), 0.3);
  h.intercept(faults.interceptor);
  const { code, json: result } = await h.copy('--json');
  expect([code, result.summary ?? result.error]).toEqual([0, 'Copied and verified 300 items.']);
  expect(result.counts).toMatchObject({ read: 300, equal: 300, missing: 0, different: 0, extra: 0 });
  expect(Object.values(faults.seen).some(Boolean)).toBe(true);
  await expectTarget(items);
  expect(h.leftBehind()).toEqual([]);
});

test('an empty table is copied', async () => {
  await h.seed([]);
  expect((await h.copy()).stdout).toBe('Copied and verified 0 items.\n');
});

test('--create makes the source\'s keys and indexes, and warns of TTL', async () => {
  await createTable(h.source, { Name: 'S', balance: 'N' }, { email: 'S' });
  await putAll(h.source, people(30));
  h.settings[h.source] = { ttlAttribute: 'expires' };
  expect((await h.copy()).stderr).toMatch(/There is no table target-\d+ in us-east-1.*--create/);
  const { code, stderr, json: result } = await h.copy('--create', '--json');
  const warning = expect.stringContaining('has TTL on "expires"');
  expect([code, stderr, result.verified, result.warnings]).toEqual([0, warning, true, [warning]]);
  const [from, to] = await Promise.all([h.source, h.target].map(async (TableName) => (await rawDynamoDb('DescribeTable', { TableName })).Table));
  expect([to.KeySchema, to.GlobalSecondaryIndexes[0].KeySchema]).toEqual([from.KeySchema, from.GlobalSecondaryIndexes[0].KeySchema]);
  await expectTarget(people(30));
});

test('a TypeScript transform gives a new table another key, and what it logs stays out of the result', async () => {
  await h.seed(people(40), false);
  const transform = h.file('rekey.ts', `console.log('loaded'); ${REKEY}`);
  const { stdout, stderr } = await h.spawn(['copy', '--from', h.source, '--to', h.target, '--create', '--partition-key', 'id:S', '--transform', transform, '--json']).ended;
  expect([JSON.parse(stdout).ok, stderr]).toEqual([true, expect.stringContaining('loaded')]);
  await expectTarget(rekeyed(people(40)));
});

test.each([
  ['invalid items', 'module.exports = (item) => item.Name.S === "person-7" ? item : { ...item, id: item.email };', /invalid \{"Name":\{"S":"person-7"\}\}: key attribute "id" is missing/],
  ['colliding keys', 'module.exports = (item) => ({ ...item, id: { S: item.Name.S.slice(0, 8) } });', /colliding \{"id":\{"S":"person-1"\}\} from/],
  ['a transform that uses chance', 'module.exports = (item) => ({ id: { S: String(Math.random()) } });', /two different answers/],
])('%s stop a copy before the table is even created', async (_, transform, message) => {
  await h.seed(people(12), false);
  const { code, stdout } = await h.copy('--create', '--partition-key', 'id:S', '--transform', h.file('transform.js', transform));
  expect([code, stdout, h.writes, h.leftBehind()]).toEqual([1, expect.stringMatching(message), [], []]);
});

test('a target with an index that the source lacks is checked before any write', async () => {
  await h.seed(people(5), false);
  await createTable(h.target, { Name: 'S' }, { email: 'N' });
  expect([(await h.copy()).stdout, h.writes]).toEqual([expect.stringContaining('index key attribute "email" has type S, not N (5)'), []]);
});

describe('a target that holds items', () => {
  const [stranger, changed] = [{ Name: { S: 'stranger' } }, { ...person(1), email: { S: 'changed' } }];

  test.each([
    ['refuse', [stranger], 1, /is not empty/, [stranger]],
    ['keep', [stranger, person(0)], 0, /verified 3 items \(1 in the target only\)/, [stranger, ...people(3)]],
    ['keep', [changed], 1, /1 different item.*Nothing was written/, [changed]],
    ['overwrite', [stranger, changed], 0, /verified 3 items/, [stranger, ...people(3)]],
  ])('with --existing-items %s (%#)', async (policy, present, exitCode, message, after) => {
    await h.seed(people(3));
    await putAll(h.target, present);
    const { code, stdout, stderr } = await h.copy(...policy === 'refuse' ? [] : ['--existing-items', policy]);
    expect([code, stdout + stderr]).toEqual([exitCode, expect.stringMatching(message)]);
    await expectTarget(after);
  });

  test('is never the source itself, under whatever name', async () => {
    const arn = await createTable(h.source, { Name: 'S' });
    const { code, stderr } = await h.cli(['copy', '--from', h.source, '--to', arn, '--existing-items', 'overwrite']);
    expect([code, stderr]).toEqual([1, expect.stringContaining('are the same table')]);
  });
});

test('a replica of the source is no target, since what is written to it reaches the source', async () => {
  await h.seed(people(1), false);
  h.intercept((call, next) => {
    const TableArn = `arn:aws:dynamodb:${call.region}:000000000000:table/${h.source}`;
    h.settings[h.source] = { description: { TableArn, Replicas: [{ RegionName: call.region === 'eu-west-1' ? 'us-east-1' : 'eu-west-1' }] } };
    return next(call);
  });
  const sides = ['--from', h.source, '--to', h.source, '--to-region', 'eu-west-1'];
  const { stderr } = await h.cli(['copy', ...sides, '--existing-items', 'overwrite']);
  expect([stderr, h.writes]).toEqual([expect.stringContaining('replicas of one global table'), []]);
  expect((await h.cli(['verify', ...sides])).code).toBe(0);
});

test('--create does not use a table with another key that someone has created meanwhile', async () => {
  await h.seed(people(2).map((each) => ({ ...each, team: { S: 'one' } })), false);
  h.intercept(async (call, next) => {
    if (call.action === 'CreateTable' && !call.headers[TEST_HEADER]) await createTable(h.target, { team: 'S' });
    return next(call);
  });
  const { code, stderr } = await h.copy('--create', '--no-verify');
  expect([code, stderr, h.itemsWritten()]).toEqual([1, expect.stringContaining('with other keys'), 0]);
});

test('an ARN in another account is not taken for this account\'s table of that name', async () => {
  await h.seed(people(1));
  const { stderr } = await h.cli(['copy', '--from', h.source, '--to', `arn:aws:dynamodb:us-east-1:111111111111:table/${h.target}`]);
  expect([stderr, h.writes]).toEqual([expect.stringContaining('not in account 111111111111'), []]);
});

describe('verification', () => {
  test('tops up a batch that was reported written and was not', async () => {
    await h.seed(people(20));
    h.onBatch(1, async () => json({}));
    expect((await h.copy('--concurrency', '1')).stdout).toBe('Copied and verified 20 items (20 topped up).\n');
    await expectTarget(people(20));
  });

  test('names what is lost from a file, which cannot be topped up from', async () => {
    await h.seed([]);
    h.onBatch(1, async () => json({}));
    const { code, stdout } = await h.cli(['copy', '--from', h.file('items.jsonl', lines(people(1))), '--to', h.target]);
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^Not verified.*1 missing.*\n {2}missing \{"Name":\{"S":"person-0"\}\} from ".*line 1"/)]);
  });

  test('brings over what changed in the source meanwhile', async () => {
    await h.seed(people(20));
    const changed = { ...person(1), email: { S: 'new' } };
    h.onBatch(1, async (call, next) => {
      await rawDynamoDb('DeleteItem', { TableName: h.source, Key: { Name: person(0).Name } });
      await putAll(h.source, [changed, person(20)]);
      return next(call);
    });
    expect((await h.copy('--concurrency', '1')).code).toBe(0);
    await expectTarget([changed, ...people(21).slice(2)]);
  });

  test('fails if the source never stops changing', async () => {
    await h.seed(people(2));
    let added = 2;
    h.intercept(async (call, next) => {
      if (call.action === 'BatchWriteItem' && !call.headers[TEST_HEADER]) await putAll(h.source, [person(added++)]);
      return next(call);
    });
    const { code, stdout } = await h.copy('--concurrency', '1');
    expect([code, stdout]).toEqual([1, expect.stringContaining('The source keeps changing')]);
  });

  test('never deletes an item that someone else wrote to the target', async () => {
    await h.seed(people(2));
    h.onBatch(1, (call, next) => putAll(h.target, [person(9)]).then(() => next(call)));
    const { code, stdout } = await h.copy();
    expect([code, stdout]).toEqual([1, expect.stringContaining('extra {"Name":{"S":"person-9"}}')]);
    await expectTarget([...people(2), person(9)]);
  });

  test('never tops up over an item that someone else wrote after the target was read', async () => {
    await h.seed(people(1));
    const theirs = { Name: person(0).Name, by: { S: 'the application' } };
    let lost = false;
    h.onBatch(1, async () => (lost = true, json({})));
    h.intercept(async (call, next) => {
      if (lost && call.action === 'Scan' && call.input.TableName === h.source) await putAll(h.target, [theirs]);
      return next(call);
    });
    const { code, stdout } = await h.copy('--existing-items', 'keep');
    expect([code, stdout]).toEqual([1, expect.stringContaining('1 different item')]);
    await expectTarget([theirs]);
  });

  test('is left out by --no-verify, which says so', async () => {
    await h.seed(people(2));
    expect((await h.copy('--no-verify', '--json')).json).toMatchObject({ ok: true, verified: false, summary: 'Copied 2 items, not verified.' });
  });
});

test('rate caps hold the copy back', async () => {
  await h.seed(people(100));
  const times: number[] = [];
  h.intercept((call, next) => (call.action === 'BatchWriteItem' && times.push(Date.now()), next(call)));
  const start = Date.now();
  expect((await h.copy('--max-write-units', '150', '--max-read-units', '500')).code).toBe(0);
  expect(times.at(-1)! - start).toBeGreaterThan(600);
});

test('each side has its own profile and region', async () => {
  await h.seed(people(3));
  const profile = (name: string) => `[profile ${name}]\naws_access_key_id=${name}\naws_secret_access_key=secret\nregion=eu-west-1\n`;
  const seen = new Set();
  h.intercept((call, next) => (seen.add(`${call.input.TableName ?? h.target} ${call.accessKey} ${call.region}`), next(call)));
  const args = ['copy', '--from', h.source, '--from-profile', 'old', '--to', h.target, '--to-profile', 'new', '--to-region', 'us-west-2'];
  const { code } = await h.spawn(args, { AWS_CONFIG_FILE: h.file('config', profile('old') + profile('new')), AWS_REGION: undefined }).ended;
  expect([code, ...[...seen].sort()]).toEqual([0, `${h.source} old eu-west-1`, `${h.target} new us-west-2`]);
});

test('a mistyped profile does not fall back on the machine\'s own role', async () => {
  await h.seed(people(1));
  const role = { AccessKeyId: 'machine', SecretAccessKey: 'secret', Token: 'token', Expiration: '2100-01-01T00:00:00Z' };
  h.intercept(async (call, next) => call.url === '/role' ? json(role) : next(call));
  const env = { AWS_CONTAINER_CREDENTIALS_FULL_URI: `${process.env.AWS_ENDPOINT_URL}/role` };
  const { code, stderr } = await h.spawn(['copy', '--from', h.source, '--to', h.target, '--to-profile', 'stagin'], env).ended;
  expect([code, stderr, h.writes]).toEqual([1, expect.stringContaining('stagin'), []]);
});

test('a transform that ends the process does not end it as a success', async () => {
  await h.seed(people(1));
  const transform = h.file('exits.js', 'module.exports = () => process.exit(0);');
  const { code, stdout } = await h.spawn(['copy', '--from', h.source, '--to', h.target, '--transform', transform, '--json']).ended;
  expect([code, stdout]).toEqual([1, expect.stringContaining('ended before the command had finished')]);
});

test('a transform that leaves a timer open does not keep the finished command alive', async () => {
  await h.seed(people(1));
  const transform = h.file('lingers.js', 'setTimeout(() => process.exit(3), 120_000); module.exports = (item) => item;');
  const { code, stdout } = await h.spawn(['copy', '--from', h.source, '--to', h.target, '--transform', transform, '--json']).ended;
  expect([code, JSON.parse(stdout)]).toEqual([0, expect.any(Object)]);
});

test('a copy whose output nobody reads any more is finished all the same', async () => {
  await h.seed(people(3));
  const { child, ended } = h.spawn(['copy', '--from', h.source, '--to', h.target]);
  ended.catch(() => {});
  for (const stream of [child.stdout, child.stderr]) stream.destroy();
  expect((await once(child, 'exit'))[0]).toBe(0);
  await expectTarget(people(3));
});

test('a request that the SDK signed with a wrong clock is sent again', async () => {
  await h.seed(people(1));
  const refused = awsError('InvalidSignatureException', 'Signature expired');
  h.onBatch(1, async () => ({ ...refused, headers: { ...refused.headers, date: new Date(Date.now() + 3_600_000).toUTCString() } }));
  expect((await h.copy()).code).toBe(0);
});

test('a denied write is one message, with no stack trace', async () => {
  await h.seed(people(3));
  h.onBatch(1, async () => awsError('AccessDeniedException', 'Not allowed'));
  const { code, stderr, json: result } = await h.copy('--json');
  expect([code, result]).toEqual([1, { ok: false, error: expect.stringMatching(/^AccessDeniedException: Not allowed\. .*run the same command again/) }]);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test.each([
  ['copy --from abc', 'give --from and --to, or --pairs'],
  ['copy --pairs x --to abc', 'cannot be used with'],
  ['copy --from abc --to ./file', 'not a table\'s name'],
  ['copy --from abc --to def --max-write-units 0', 'at least 1'],
  ['copy --from abc --to def --concurrency many', 'from 1 to 256'],
  ['copy --from abc --to def --existing-items merge', 'refuse, keep, overwrite'],
  ['copy --from abc --to def --to ghi', 'only once'],
  ['copy --from abc --to def --transform a.js --transform b.js', 'only once'],
  ['copy --from abc --to def --to-profile=', 'It is empty'],
  ['backup --from abc', '--out'],
  ['backup --from abc --out S3://bucket', 'a folder on this machine, or an s3:// URL'],
  ['backup --from abc --out s3:/bucket', 'a folder on this machine, or an s3:// URL'],
  ['rehearse --from abc --partition-key id', 'such as id:S'],
  ['rehearse --from abc --partition-key id:S --sort-key id:N', 'cannot be both'],
  ['rehearse --from abc --partition-key id:S --price gold=1', 'millionWriteUnits'],
  ['rehearse --from abc --partition-key id:S --assume concurrency=0', 'above 0'],
])('%s is wrong usage', async (line, message) => {
  const { code, stderr } = await h.cli(line.split(' '));
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test.each(['copy', 'verify', 'backup', 'rehearse'])('%s --help has examples', async (command) => {
  expect((await h.cli([command, '--help'])).stdout).toContain(`Examples:\n  cdk-stateful ${command} --from`);
});
