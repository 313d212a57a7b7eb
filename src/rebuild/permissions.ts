import { aws_dynamodb as dynamodb, aws_iam as iam, Stack } from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { TableLoader } from './props';
import { SourceReader } from './source-reader';
import { grantReadFolder, Workspace } from './workspace';
import { HandlerFunction } from '../core/handler-function';
import { grantTableKey } from '../core/table-key';

const READ_TABLE = [
  'dynamodb:DescribeContinuousBackups',
  'dynamodb:DescribeTable',
  'dynamodb:DescribeTimeToLive',
  'dynamodb:GetItem',
  'dynamodb:Scan',
];

/** `DeleteItem` is the probe, which has a condition that no item meets. */
const FENCE_TABLE = ['dynamodb:DeleteItem', 'dynamodb:DeleteResourcePolicy', 'dynamodb:GetResourcePolicy', 'dynamodb:PutResourcePolicy'];

/** A policy of its own, which CloudFormation deletes only after the fence is down, also in a rollback. */
export function grantFence(scope: Construct, handler: HandlerFunction, table: dynamodb.ITable, ...moreActions: string[]): iam.Policy {
  const policy = new iam.Policy(scope, 'FencePolicy', {
    roles: [handler.role],
    statements: [new iam.PolicyStatement({ actions: [...FENCE_TABLE, 'dynamodb:DescribeTable', ...moreActions], resources: [table.tableArn] })],
  });
  grantTableKey(handler, table);
  return policy;
}

export function grantSource(worker: HandlerFunction, source: dynamodb.ITable, reader: SourceReader, workspace: Workspace): void {
  worker.allow(READ_TABLE, [source.tableArn]);
  grantTableKey(worker, source);
  if (reader._location) grantReadFolder(worker, reader._location.bucket, reader._location.prefix);
  if (reader._spec.kind === 'export') grantExport(worker, source, workspace);
}

export function grantExport(worker: HandlerFunction, source: dynamodb.ITable, workspace: Workspace): void {
  worker.allow(['dynamodb:ExportTableToPointInTime'], [source.tableArn]);
  worker.allow(['dynamodb:DescribeExport'], [`${source.tableArn}/export/*`]);
  // DynamoDB writes the export with its caller's permissions.
  workspace.grant(worker, 's3:AbortMultipartUpload', 's3:PutObjectAcl');
}

/** A policy of its own, since an imported target is created only after the worker has staged its items. */
export function grantTarget(scope: Construct, worker: HandlerFunction, target: dynamodb.ITable, loader: TableLoader): iam.Policy {
  const record = Stack.of(scope).formatArn({ service: 'ssm', resource: 'parameter', resourceName: `cdk-stateful/rebuilds/${target.tableName}` });
  const bulkPut = loader === TableLoader.BULK_PUT ? ['dynamodb:BulkPutItems'] : [];
  grantTableKey(worker, target);
  return new iam.Policy(scope, 'TargetPolicy', {
    roles: [worker.role],
    statements: [
      new iam.PolicyStatement({ actions: [...READ_TABLE, 'dynamodb:BatchWriteItem', ...bulkPut], resources: [target.tableArn] }),
      new iam.PolicyStatement({ actions: ['ssm:GetParameter', 'ssm:PutParameter'], resources: [record] }),
    ],
  });
}

export function grantBulkPut(worker: HandlerFunction, control: HandlerFunction, workspace: Workspace): void {
  // DynamoDB picks an operation's ID. What it may write is bounded by `BulkPutItems` on the target.
  const operations = [Stack.of(worker).formatArn({ service: 'dynamodb', resource: 'bulk-operation', resourceName: '*' })];
  worker.allow(['dynamodb:StartBulkOperation'], operations);
  for (const handler of [worker, control]) handler.allow(['dynamodb:CancelBulkOperation', 'dynamodb:DescribeBulkOperation'], operations);
  // It writes its list of errors with its caller's permissions.
  workspace.grant(worker, 's3:AbortMultipartUpload');
}
