import { CreateBackupCommand, DescribeBackupCommand } from '@aws-sdk/client-dynamodb';
import { DynamoDBStreamsClient } from '@aws-sdk/client-dynamodb-streams';
import { BulkInput } from './bulk-job';
import { loadTransforms } from './directions';
import { writeParameter } from './parameter';
import { readProgress } from './progress';
import { MigrationState } from './state';
import { streamOf } from './stream';
import { Services } from './surroundings';
import { metricLine, Side } from '../../client/route';
import { readAlarms } from '../alarms/read-alarms';
import { Clock } from '../clock';
import { fenceOf } from '../fence/fence';
import { describeRun, startRun, stopExecution } from '../job/execution';
import { JobRun, within } from '../job/job-run';
import { Refusal, unless } from '../refusal';
import { s3Client, S3Store } from '../store/s3-store';
import { describeLayout, schemaAsTarget } from '../table/describe';
import { persist } from '../table/table';
import { accessTo, tableAt } from '../table/table-at';

const streamClientSettings = { maxAttempts: 6, requestHandler: { connectionTimeout: 3000, requestTimeout: 5000, throwOnRequestTimeout: true } };

/** The replicator's services on AWS. `codeFolder` holds the transform modules. */
export function connectToAws({ spec, schemas, createdAt }: MigrationState, clock: Clock, codeFolder: string): Services {
  const bySide = <T>(make: (side: Side) => T) => ({ source: make('source'), target: make('target') });
  const s3 = s3Client();
  const tables = bySide((side) => tableAt(spec[side], clock));
  const streamClients = bySide((side) => new DynamoDBStreamsClient({ ...accessTo(spec[side]), ...streamClientSettings }));
  const { source } = tables;
  const storeOf = ({ run }: { run: string }) => new S3Store(s3, `${spec.folder}runs/${run}/`);
  const schemaOf = async (side: Side) => {
    const layout = await describeLayout(tables[side]);
    if (!layout?.settled) throw new Refusal(`The ${side} table ${tables[side].name} is ${layout?.description.TableStatus ?? 'gone'}.`);
    return side === 'target' ? schemaAsTarget(layout) : layout.schema;
  };

  return {
    store: new S3Store(s3, spec.folder),
    tables,
    streams: bySide((side) => streamOf(tables[side], streamClients[side])),
    transforms: () => loadTransforms(spec, codeFolder),
    jobs: {
      storeOf,
      async poll(job) {
        const execution = await describeRun(spec.stateMachineArn, job.run);
        const input: BulkInput = { version: 1, spec, schemas, kind: job.kind, from: job.from };
        if (!execution) await startRun(spec.stateMachineArn, job.run, JSON.stringify(input));
        if (!execution || execution.status === 'RUNNING') return { status: 'running', progress: await readProgress(storeOf(job)) };
        return execution.status === 'SUCCEEDED' ? { status: 'done' } : { status: 'failed', cause: execution.cause ?? `it ended as ${execution.status}.` };
      },
      async stop({ run }) {
        await within(new JobRun(run, spec.folder), (each) => each.markStopped());
        const status = (await describeRun(spec.stateMachineArn, run))?.status ?? 'RUNNING';
        if (status === 'RUNNING') await stopExecution(spec.stateMachineArn, run, 'The migration no longer needs it.');
      },
    },
    fence: fenceOf(source, { tableArn: spec.source.arn, owner: `${createdAt}`, spared: spec.fence?.clients, prober: spec.fence?.replicator }),
    backup: {
      async start() {
        const command = new CreateBackupCommand({ TableName: source.name, BackupName: `${spec.name}-${createdAt}` });
        return (await persist(source, () => source.client.send(command))).BackupDetails!.BackupArn!;
      },
      async status(BackupArn) {
        const found = await unless('BackupNotFoundException', persist(source, () => source.client.send(new DescribeBackupCommand({ BackupArn }))));
        const status = found?.BackupDescription?.BackupDetails?.BackupStatus;
        return !found || status === 'DELETED' ? 'gone' : status === 'AVAILABLE' ? 'ready' : 'creating';
      },
    },
    readSchemas: async () => ({ source: await schemaOf('source'), target: await schemaOf('target') }),
    mirror: (active) => writeParameter(spec, active),
    readAlarms: (since) => readAlarms(spec.alarmArns, since),
    // Not through the console, whose prefix would keep CloudWatch from reading the line.
    publish: (metrics) => { process.stdout.write(metricLine(spec.name, metrics, clock.now())); },
    log: (text) => console.error(text),
    close() {
      for (const client of [s3, source.client, tables.target.client, streamClients.source, streamClients.target]) client.destroy();
    },
  };
}
