import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import * as path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { people, useCommandLine } from './harness';
import { reservedNames } from '../engine/arbitrary-items';
import { awsError } from '../support/proxy';
import { scanAll, sorted } from '../support/raw-dynamodb';
import { exportFiles } from '../support/stand-ins/export-files';

const h = useCommandLine();
const items = [...people(40), { ...reservedNames, Name: { S: 'reserved' } }];
const md5 = (bytes: Buffer) => createHash('md5').update(bytes).digest('base64');
const parseLines = (bytes: Buffer) => String(bytes).split('\n').filter(Boolean).map((line) => JSON.parse(line));

test.each([['a folder', items], ['a folder', []], ['S3', items]])('a backup in %s has the layout of an export, and restores (%#)', async (where, held) => {
  await h.seed(held);
  const out = where === 'S3' ? 's3://bucket/some/prefix' : path.join(h.folder, 'out');
  const { code, json } = await h.cli(['backup', '--from', h.source, '--out', out, '--json']);
  expect([code, json.counts, h.writes]).toEqual([0, { read: held.length }, []]);

  // Read as another tool would: by the keys in the manifests.
  const get = (key: string) => where === 'S3' ? h.objects.get(`bucket/${key}`)! : readFileSync(path.join(out, key));
  const folder = where === 'S3' ? json.folder.replace('s3://bucket/', '') : `${path.relative(out, json.folder)}/`;
  expect(folder).toMatch(/^(some\/prefix\/)?AWSDynamoDB\/\d{14}-[\da-f]{8}\/$/);
  const [summary] = parseLines(get(`${folder}manifest-summary.json`));
  const model = exportFiles([], { tableArn: 'arn' });
  expect(Object.keys(summary)).toEqual([...Object.keys(JSON.parse(String(model.files.get(model.summaryKey)))), 'exportType']);
  expect([summary.itemCount, String(get(`${folder}manifest-files.md5`))]).toEqual([held.length, md5(get(summary.manifestFilesS3Key))]);
  const saved = parseLines(get(summary.manifestFilesS3Key)).flatMap(({ dataFileS3Key, md5Checksum, itemCount }) => {
    const inFile = parseLines(gunzipSync(get(dataFileS3Key))).map((line) => line.Item);
    expect([md5(get(dataFileS3Key)), inFile.length]).toEqual([md5Checksum, itemCount]);
    return inFile;
  });
  expect(sorted(saved)).toEqual(sorted(held));

  expect((await h.cli(['copy', '--from', out, '--to', h.target])).code).toBe(0);
  expect(sorted(await scanAll(h.target))).toEqual(sorted(held));
});

test('a second backup leaves the first, and a restore must then name one', async () => {
  await h.seed(people(1));
  const out = path.join(h.folder, 'out');
  for (let times = 0; times < 2; times++) await h.cli(['backup', '--from', h.source, '--out', out]);
  expect(readdirSync(path.join(out, 'AWSDynamoDB'))).toHaveLength(2);
  expect((await h.cli(['copy', '--from', out, '--to', h.target])).stderr).toContain('holds 2 exports');
});

test.each([
  ['a scan fails', (call, next) => call.input?.Segment === 2 ? awsError('AccessDeniedException') : next(call)],
  ['the store damages a file', (call, next) => next(call.method === 'PUT' && call.url.includes('.gz') ? { ...call, body: gzipSync('') } : call)],
])('if %s, the backup gets no summary', async (_, fault) => {
  await h.seed(items);
  h.intercept(fault);
  const { code, stderr } = await h.cli(['backup', '--from', h.source, '--out', 's3://bucket']);
  expect([code, stderr]).toEqual([1, expect.stringContaining('did not finish')]);
  expect([...h.objects.keys()].filter((key) => key.includes('manifest'))).toEqual([]);
});

test('a stored backup of version 1 is restored', async () => {
  await h.seed([], { id: 'S' });
  expect((await h.cli(['copy', '--from', path.join(__dirname, 'formats/backup-v1'), '--to', h.target])).code).toBe(0);
  expect(sorted(await scanAll(h.target))).toEqual(sorted([
    { id: { S: 'Zoë' }, n: { N: '1.5' }, b: { B: 'AAE=' }, d: { S: '2024-01-02' } },
    { id: { S: 'b' }, n: { N: '12345' }, m: { M: { x: { SS: ['a', 'é'] } } } },
  ]));
});
