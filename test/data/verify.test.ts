import { readFileSync } from 'node:fs';
import * as path from 'node:path';
import { lines, people, person, useCommandLine } from './harness';
import { putAll } from '../support/raw-dynamodb';

const h = useCommandLine();
const verify = (...flags: string[]) => h.cli(['verify', '--from', h.source, '--to', h.target, ...flags]);

test('missing, different and extra keys are named although the counts match', async () => {
  await h.seed(people(3));
  await putAll(h.target, [{ ...person(1), balance: { N: person(2).balance.N } }, person(2), person(3)]);
  const { code, json } = await verify('--json');
  expect([code, json.summary, h.writes]).toEqual([1, 'The target differs from the source: 1 missing, 1 different, 1 extra.', []]);
  expect(json.examples.map(({ kind, key }) => `${kind} ${key.Name.S}`).sort()).toEqual(['different person-1', 'extra person-3', 'missing person-0']);
});

test('equality is DynamoDB\'s, whatever the order and spelling', async () => {
  await h.seed([]);
  await putAll(h.target, [{ Name: { S: 'a' }, n: { N: '150' }, set: { NS: ['1', '2'] } }]);
  const file = h.file('items.jsonl', lines([{ set: { NS: ['2.0', '1'] }, n: { N: '1.5E2' }, Name: { S: 'a' } }]));
  expect((await h.cli(['verify', '--from', file, '--to', h.target])).stdout).toBe('Verified 1 item.\n');
});

test('extra items can be allowed, and expired ones are no difference', async () => {
  await h.seed([person(0), { ...person(1), expires: { N: String(Math.floor(Date.now() / 1000) - 60) } }]);
  h.settings[h.source] = h.settings[h.target] = { ttlAttribute: 'expires' };
  await putAll(h.target, [person(0), person(2)]);
  expect((await verify('--allow-extra')).stdout).toBe('Verified 1 item (1 expired, 1 in the target only).\n');
});

test('the screen shows ten findings of a kind, and --findings holds all', async () => {
  await h.seed(people(150));
  const file = path.join(h.folder, 'findings.jsonl');
  const { stdout } = await verify('--findings', file);
  expect([stdout.match(/ {2}missing/g)!.length, stdout]).toEqual([10, expect.stringContaining('and 140 more')]);
  const keys = readFileSync(file, 'utf8').trimEnd().split('\n').map((line) => JSON.parse(line).key.Name.S);
  expect(new Set(keys).size).toBe(150);
});
