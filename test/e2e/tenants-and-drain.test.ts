import { setTimeout } from 'node:timers/promises';
import { CloudWatch } from '@aws-sdk/client-cloudwatch';
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { Lambda } from '@aws-sdk/client-lambda';
import { aws_cloudwatch as cloudwatch, Duration } from 'aws-cdk-lib';
import { JobsStack } from '../../examples/tenant-cutover/jobs-stack';
import * as m from '../../src';
import { LocalCloud, startLocalCloud } from '../support/local-cloud';
import { until } from '../switch/deployed';

const { BLUE, GREEN } = m.Color;

let cloud: LocalCloud;
let outputs: Record<string, string>;
const notices: any[] = [];

beforeAll(async () => {
  cloud = await startLocalCloud([async (call, next) => {
    const answer = await next(call);
    if (call.action === 'Publish' && answer.status === 200) notices.push(JSON.parse(call.input.Message));
    return answer;
  }]);
});
afterAll(() => cloud?.stop());

/** The example, and beside it a switch that drains by a metric. */
const jobs = (live: m.Color, retireBlue = false) => (app) => {
  const stack = new JobsStack(app, 'Jobs', { live, retireBlue, pace: Duration.seconds(1) });
  const backlog = new cloudwatch.Metric({ namespace: 'Jobs', metricName: 'Backlog', dimensionsMap: { Side: 'blue' }, statistic: 'max', period: Duration.minutes(1) });
  new m.BlueGreenSwitch(stack, 'Reports', {
    routes: [m.TrafficRoute.flag({ flag: new m.TenantFlag(stack, 'ReportsFlag') })],
    live,
    strategy: m.ShiftStrategy.allAtOnce(),
    withoutAlarms: true,
    drain: { blue: m.OpenWork.metrics([backlog]), quietPeriod: Duration.days(3) },
  });
};

const cli = (command: string, ...args: string[]) => cloud.cli([command, 'Jobs-Switch', ...args]);
const status = async () => JSON.parse((await cli('status', '--json')).stdout).subjects[0];
const reach = (phase: string) => until(async () => (await status()).phase === phase);
const events = () => notices.filter((notice) => notice.switch === 'Jobs-Switch').map(({ event }) => event);

/** Asks the deployed application, once its reading of the flag is too old. Each tenant has one job. */
async function sidesOf(...tenants: string[]) {
  await setTimeout(1000);
  const sides: string[] = [];
  for (const tenant of tenants) {
    const { Payload } = await new Lambda({}).invoke({ FunctionName: outputs.FunctionName, Payload: JSON.stringify({ tenant, id: tenant }) });
    const answer = JSON.parse(Payload!.transformToString());
    sides.push(answer.side ?? answer);
  }
  return sides;
}
const finishJob = (id: string) => new DynamoDB({}).deleteItem({ TableName: outputs.BlueTable, Key: { id: { S: id } } });
const tables = async () => (await new DynamoDB({}).listTables({})).TableNames;

test('the application follows the flag: a ring first, and a pin from the command line', async () => {
  outputs = (await cloud.deploy(jobs(BLUE))).outputs.Jobs;
  expect(await sidesOf('staff')).toEqual([BLUE]);
  await cloud.deploy(jobs(GREEN));
  await cloud.cli(['drained', 'Jobs-Reports', 'blue']);
  await reach('awaitingApproval');
  expect(await sidesOf('staff', 'acme', 'globex')).toEqual([GREEN, BLUE, BLUE]);

  cloud.succeeded(await cli('pin', 'globex', 'blue'));
  cloud.succeeded(await cli('approve'));
  await reach('done');
  expect(await sidesOf('staff', 'acme', 'globex')).toEqual([GREEN, GREEN, BLUE]);
  expect((await cli('drained', 'blue')).stdout).toContain('1 tenant is pinned to BLUE (globex)');
  cloud.succeeded(await cli('unpin', 'globex'));
  expect(await sidesOf('globex')).toEqual([GREEN]);
});

test('a deploy that removes the old side fails while it has work, and deletes nothing', async () => {
  const { exitCode, output } = await cloud.tryDeploy(jobs(GREEN, true));
  expect(output).toContain('This deploy takes BLUE out of drain, but BLUE is not safe to retire: it has open work (the function counted 3)');
  expect([exitCode, (await new DynamoDB({}).scan({ TableName: outputs.BlueTable })).Count]).toEqual([1, 3]);
});

test('the old side is safe once it has been quiet and is archived, and can then be removed for good', async () => {
  for (const id of ['staff', 'acme', 'globex']) await finishJob(id);
  await until(async () => (await cli('drained', 'blue')).exitCode === 0);
  expect((await new DynamoDB({}).listBackups({ TableName: outputs.BlueTable })).BackupSummaries).toHaveLength(1);
  expect([await status(), events()]).toMatchObject([{ ok: true, drain: { blue: { state: 'safe' } } }, expect.arrayContaining(['pinned', 'draining', 'safeToRetire'])]);

  await cloud.deploy(jobs(GREEN, true));
  expect(await tables()).not.toContain(outputs.BlueTable);
  expect(await cli('rollback')).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('BLUE has been retired') });
  expect(await sidesOf('acme')).toEqual([GREEN]);
});

test('a gate reads its metric with its own role', async () => {
  const MetricData = [{ MetricName: 'Backlog', Dimensions: [{ Name: 'Side', Value: 'blue' }], Value: 4 }];
  await until(async () => {
    await new CloudWatch({}).putMetricData({ Namespace: 'Jobs', MetricData });
    return (await cloud.cli(['drained', 'Jobs-Reports', 'blue'])).stdout.includes('it has open work (Backlog was 4)');
  }, 1000);
  await until(async () => notices.some((notice) => notice.switch === 'Jobs-Reports' && notice.event === 'draining'));
});
