import { lines, people, person, useCommandLine } from './harness';
import { putAll, scanAll } from '../support/raw-dynamodb';

const h = useCommandLine();
const REFUSED = /1 invalid item: .*the target's TTL would delete it.*--allow-expired/;
const dated = (seconds = -60) => ({ ...person(9), at: { N: String(Math.floor(Date.now() / 1000) + seconds) } });

test.each<[string, () => string[], object]>([
  ['a table without TTL', () => ['--from', h.source], {}],
  ['a file', () => ['--from', h.file('items.jsonl', lines([person(0), dated()]))], {}],
  ['a table, while the target\'s TTL is still being turned off', () => ['--from', h.source], { ttlStatus: 'DISABLING' }],
])('an item that the target\'s TTL would delete is not copied unasked from %s', async (_, from, status) => {
  await h.seed([person(0), dated()]);
  h.settings[h.target] = { ttlAttribute: 'at', ...status };
  const args = ['copy', ...from(), '--to', h.target];
  const { code, stdout } = await h.cli([...args, '--no-verify']);
  expect([code, stdout, h.writes]).toEqual([1, expect.stringMatching(REFUSED), []]);
  expect((await h.cli([...args, '--allow-expired'])).stdout).toBe('Copied and verified 2 items.\n');
});

test('an item that has expired in the source too is copied', async () => {
  await h.seed([dated()]);
  h.settings[h.source] = h.settings[h.target] = { ttlAttribute: 'at' };
  expect([(await h.copy()).code, (await scanAll(h.target)).length]).toEqual([0, 1]);
});

test('an item that expires while a copy is paused does not spoil it', async () => {
  await h.seed([...people(9), dated(3600)]);
  h.settings[h.target] = { ttlAttribute: 'at' };
  h.onBatch(1, (call, next) => (process.emit('SIGINT'), next(call)));
  expect((await h.copy()).code).toBe(1);
  const now = Date.now.bind(Date);
  const later = jest.spyOn(Date, 'now').mockImplementation(() => now() + 7_200_000);
  expect((await h.copy().finally(() => later.mockRestore())).stdout).toBe('Copied and verified 10 items.\n');
});

test('verify does not excuse a live item that the target\'s TTL has deleted, unless told to or reading a file', async () => {
  await h.seed([person(0), dated()]);
  await putAll(h.target, [person(0)]);
  h.settings[h.target] = { ttlAttribute: 'at' };
  const verify = (from: string, ...flags: string[]) => h.cli(['verify', '--from', from, '--to', h.target, ...flags]);
  expect(await verify(h.source)).toMatchObject({ code: 1, stdout: expect.stringMatching(REFUSED) });
  expect((await verify(h.source, '--allow-expired')).stdout).toBe('Verified 1 item (1 expired).\n');
  expect((await verify(h.file('items.jsonl', lines([person(0), dated()])))).stdout).toBe('Verified 1 item (1 expired).\n');
});
