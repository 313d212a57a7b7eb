// What the manual's snippets may use without declaring it.
import type * as sdk from '@aws-sdk/client-dynamodb';
import type * as documentSdk from '@aws-sdk/lib-dynamodb';
import type * as cdk from 'aws-cdk-lib';
import type * as client from '../../client';
import type * as library from '../../src';

declare global {
  const m: typeof library;
  const MigrationClient: typeof client.MigrationClient;
  const DynamoDB: typeof sdk.DynamoDB;
  const DynamoDBDocument: typeof documentSdk.DynamoDBDocument;
  const Duration: typeof cdk.Duration;
  const dynamodb: typeof cdk.aws_dynamodb;
  const logs: typeof cdk.aws_logs;
  const s3: typeof cdk.aws_s3;

  const app: cdk.App;
  const stack: cdk.Stack, producer: cdk.Stack, consumer: cdk.Stack, otherAccountStack: cdk.Stack;
  const table: cdk.aws_dynamodb.TableV2, usersById: typeof table, usersByEmail: typeof table, usersByName: typeof table, usersByUuid: typeof table;
  const fn: cdk.aws_lambda.Function, apiFunction: typeof fn, moverFunction: typeof fn, countJobs: typeof fn, exportHistory: typeof fn;
  const backlogMetric: cdk.aws_cloudwatch.Metric, runningMetric: typeof backlogMetric;
  const oldRule: cdk.aws_events.IRule, newSchedule: cdk.aws_scheduler.ISchedule;
  const migration: library.TableMigration;
  const errorAlarm: cdk.aws_cloudwatch.IAlarm;
  const zone: cdk.aws_route53.IHostedZone;
  const vpc: cdk.aws_ec2.IVpc;
  const boundary: cdk.aws_iam.IManagedPolicy;
  const id: string, email: string;
}
