import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import * as path from 'node:path';
import { lines, people, person, REKEY, useCommandLine } from './harness';
import { rekeyed } from '../rebuild/harness';
import { createTable, putAll, rawDynamoDb, scanAll, sorted } from '../support/raw-dynamodb';

const h = useCommandLine();
const items = people(600);

async function interrupted(args: string[]) {
  h.onBatch(2, (call, next) => (process.emit('SIGINT'), next(call)));
  const { code, stderr } = await h.cli(args);
  expect([code, stderr]).toEqual([1, expect.stringContaining('run the same command again')]);
}

test.each<[string, () => string[], object[]]>([
  ['a table', () => ['--from', h.source], items],
  ['a transformed table', () => ['--from', h.source, '--transform', h.file('rekey.ts', REKEY)], rekeyed(items)],
  ['a file', () => ['--from', h.file('items.jsonl', lines(items))], items],
])('an interrupted copy of %s goes on where it stopped, and writes no item twice', async (_, from, expected) => {
  await h.seed(items);
  const args = ['copy', ...from(), '--to', h.target];
  await interrupted([...args, '--concurrency', '1']);
  expect(h.itemsWritten()).toBeLessThan(600);

  const { stdout, stderr } = await h.cli(args);
  expect([stdout, stderr, h.itemsWritten()]).toEqual(['Copied and verified 600 items.\n', expect.stringContaining('resuming after'), 600]);
  expect(sorted(await scanAll(h.target))).toEqual(sorted(expected));
  expect(h.leftBehind()).toEqual([]);
});

test('a killed copy keeps others out while it lives, and is resumed after it', async () => {
  await h.seed(items);
  const { child, ended } = h.spawn(['copy', '--from', h.source, '--to', h.target, '--concurrency', '1']);
  let rival;
  h.onBatch(12, async (call, next) => {
    child.kill('SIGSTOP');
    rival = await h.copy();
    child.kill('SIGKILL');
    return next(call);
  });
  expect((await ended).code).toBe(null);
  expect(rival.stderr).toContain(`Process ${child.pid} is copying into`);
  expect((await h.copy()).code).toBe(0);
  expect(sorted(await scanAll(h.target))).toEqual(sorted(items));
});

test('what changed in the source during the pause is brought over', async () => {
  await h.seed(items);
  await interrupted(['copy', '--from', h.source, '--to', h.target, '--concurrency', '1']);
  const [gone, changed] = await scanAll(h.target);
  await rawDynamoDb('DeleteItem', { TableName: h.source, Key: { Name: gone.Name } });
  await putAll(h.source, [{ Name: changed.Name }]);
  expect((await h.copy()).stdout).toBe('Copied and verified 599 items (2 topped up).\n');
  expect(sorted(await scanAll(h.target))).toEqual(sorted(await scanAll(h.source)));
});

test.each<[string, () => string[]]>([
  ['a table', () => ['--from', h.source]],
  ['a file', () => ['--from', h.file('items.jsonl', lines(items)), '--existing-items', 'keep']],
])('a resumed copy of %s does not overwrite what someone else wrote during the pause', async (_, from) => {
  await h.seed(items);
  const args = ['copy', ...from(), '--to', h.target, '--concurrency', '1'];
  await interrupted(args);
  const copied = new Set((await scanAll(h.target)).map((item) => item.Name.S));
  const theirs = { Name: items.find((item) => !copied.has(item.Name.S))!.Name, by: { S: 'the application' } };
  await putAll(h.target, [theirs]);
  const { code, stdout } = await h.cli(args);
  expect([code, stdout, h.itemsWritten()]).toEqual([1, expect.stringMatching(/1 different item.*Nothing more was written/), copied.size]);

  await rawDynamoDb('DeleteItem', { TableName: h.target, Key: { Name: theirs.Name } });
  expect([(await h.cli(args)).code, h.itemsWritten()]).toEqual([0, 600]);
});

test('another transform or file does not resume a copy, nor spoil it', async () => {
  await h.seed([]);
  const args = ['copy', '--from', h.file('items.jsonl', lines(items)), '--to', h.target];
  await interrupted(args);
  const written = h.itemsWritten();
  expect((await h.cli([...args, '--transform', h.file('rekey.ts', REKEY)])).stderr).toContain('only the same ones resume it');
  h.file('items.jsonl', lines(people(601)));
  expect([(await h.cli(args)).code, h.itemsWritten()]).toEqual([1, written]);
  h.file('items.jsonl', lines(items));
  expect((await h.cli(args)).code).toBe(0);
});

test.each([[[], 0], [[person(999)], 1]])('a target that was made anew is not resumed into (%#)', async (present, exitCode) => {
  await h.seed(items);
  await interrupted(['copy', '--from', h.source, '--to', h.target, '--concurrency', '1']);
  await rawDynamoDb('DeleteTable', { TableName: h.target });
  while ((await rawDynamoDb('ListTables', {})).TableNames.includes(h.target));
  await createTable(h.target, { Name: 'S' });
  await putAll(h.target, present);
  expect((await h.copy('--no-verify')).code).toBe(exitCode);
  expect((await scanAll(h.target)).length).toBe(present.length || 600);
});

test('a stored copy of version 1 from table to table goes on from its key', async () => {
  for (const name of ['direct-from', 'direct-to']) {
    h.settings[name] = { description: { TableArn: `arn:aws:dynamodb:us-east-1:000000000000:table/${name}`, TableId: name, CreationDateTime: 1 } };
    await createTable(name, { Name: 'S' });
  }
  await putAll('direct-from', people(30));
  await putAll('direct-to', (await scanAll('direct-from')).slice(0, 16));
  cpSync(path.join(__dirname, 'formats/copy-direct-v1'), path.join(h.workDir, 'copy-direct-to-fd39cc643c3c'), { recursive: true });
  const { stdout } = await h.cli(['copy', '--from', 'direct-from', '--to', 'direct-to']);
  expect([stdout, h.itemsWritten()]).toEqual(['Copied and verified 30 items.\n', 14]);
});

describe('a stored copy', () => {
  /** Lays out the sample: a copy of these 30 items from a file, which stopped with the first 25 written. */
  async function restore(change = {}) {
    const description = { TableArn: 'arn:aws:dynamodb:us-east-1:000000000000:table/sample', TableId: 'sample', CreationDateTime: 1 };
    h.settings.sample = { description };
    await createTable('sample', { Name: 'S' }).catch(() => {});
    await putAll('sample', people(25));
    const folder = path.join(h.workDir, 'copy-sample-06be1cf548af');
    cpSync(path.join(__dirname, 'formats/copy-v1'), folder, { recursive: true });
    const record = path.join(folder, 'copy.json');
    writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), ...change }));
    return h.cli(['copy', '--from', h.file('items.jsonl', lines(people(30))), '--to', 'sample']);
  }

  test('of version 1 is resumed', async () => {
    expect([(await restore()).stdout, h.itemsWritten()]).toEqual(['Copied and verified 30 items.\n', 5]);
  });

  test('of a later version is left alone', async () => {
    expect([(await restore({ version: 2 })).stderr, h.writes]).toEqual([expect.stringContaining('by another release'), []]);
    expect(h.leftBehind()).toHaveLength(1);
  });
});
