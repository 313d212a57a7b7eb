import {
  App, aws_cloudwatch as cloudwatch, aws_dynamodb as dynamodb, aws_ec2 as ec2, aws_iam as iam, aws_lambda as lambda, aws_logs as logs,
  aws_route53 as route53, Duration, Stack,
} from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import * as m from '../../src';

const BOUNDARY = 'arn:aws-cn:iam::111111111111:policy/boundary';
const OTHER = '222222222222';
const partitionKey = { name: 'id', type: dynamodb.AttributeType.STRING };
const refresh = m.Refresh.onChangeOf('1');

const tables = (stack) => Object.fromEntries(['source', 'target'].map((id) => [id, new dynamodb.Table(stack, id, {
  partitionKey, stream: dynamodb.StreamViewType.NEW_AND_OLD_IMAGES, pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
})])) as any;
const alarms = (stack) => [cloudwatch.Alarm.fromAlarmName(stack, 'Errors', 'errors')];
const verified = (stack, handlerOptions?, id = 'Users') => new m.VerifiedTable(stack, id, { tableName: 'users', partitionKey, handlerOptions });

const constructs = {
  VerifiedTable: verified,
  TableRebuild: (stack, handlerOptions) => new m.TableRebuild(stack, 'It', { ...tables(stack), fence: true, handlerOptions }),
  TableMigration: (stack, handlerOptions) => new m.TableMigration(stack, 'It', { ...tables(stack), fence: true, alarms: alarms(stack), handlerOptions }),
  BlueGreenSwitch: (stack, handlerOptions) => new m.BlueGreenSwitch(stack, 'It', {
    routes: [m.TrafficRoute.dns({
      zone: route53.HostedZone.fromHostedZoneAttributes(stack, 'Zone', { hostedZoneId: 'Z1', zoneName: 'shop.test' }), recordName: 'api', blue: 'old.test', green: 'new.test',
    }), m.TrafficRoute.flag({ flag: new m.TenantFlag(stack, 'Flag') })],
    live: m.Color.BLUE,
    drain: {
      blue: m.OpenWork.lambda(lambda.Function.fromFunctionName(stack, 'Count', 'count')),
      green: m.OpenWork.metrics([new cloudwatch.Metric({ namespace: 'Shop', metricName: 'Backlog' })]),
      quietPeriod: Duration.days(1),
      archive: lambda.Function.fromFunctionName(stack, 'Archive', 'archive'),
    },
    alarms: alarms(stack),
    handlerOptions,
  }),
  SharedValues: (stack, handlerOptions) => {
    new m.SharedValues(stack, 'Out', { path: '/out', values: { a: 'b' }, copies: [{ account: OTHER }], protectConsumers: true, handlerOptions }).allowPullFrom(OTHER);
    new m.SharedValuesInbox(stack, 'Inbox', { path: '/pushed', account: OTHER, permissionsBoundary: handlerOptions.permissionsBoundary });
    m.SharedValues.fromPath(stack, 'In', { path: '/in', account: OTHER, register: true, refresh, handlerOptions }).stringValue('a');
  },
  ParameterReader: (stack, handlerOptions) => new m.ParameterReader(stack, 'It', { path: '/network', refresh, handlerOptions }).stringValue('a'),
  StackOutputReader: (stack, handlerOptions) => new m.StackOutputReader(stack, 'It', { stackName: 'Edge', refresh, handlerOptions }).stringValue('A'),
};

const newStack = () => new Stack(new App({ context: { '@aws-cdk/core:enablePartitionLiterals': true } }), 'Stack', { env: { account: '111111111111', region: 'cn-north-1' } });

describe.each(Object.entries(constructs))('%s', (_name, declare) => {
  let template: Template;
  beforeAll(() => {
    const stack = newStack();
    declare(stack, {
      vpc: ec2.Vpc.fromVpcAttributes(stack, 'Vpc', {
        vpcId: 'vpc-1', availabilityZones: ['a'], privateSubnetIds: ['subnet-11111111'], isolatedSubnetIds: ['subnet-22222222'],
      }),
      vpcSubnets: { subnetType: ec2.SubnetType.PRIVATE_ISOLATED },
      securityGroups: [ec2.SecurityGroup.fromSecurityGroupId(stack, 'Group', 'sg-11111111')],
      logRetention: logs.RetentionDays.ONE_WEEK,
      permissionsBoundary: iam.ManagedPolicy.fromManagedPolicyArn(stack, 'Boundary', BOUNDARY),
    });
    template = Template.fromStack(stack);
  });

  test('every function, log group and role follows handlerOptions', () => {
    template.allResourcesProperties('AWS::Lambda::Function', { VpcConfig: { SubnetIds: ['subnet-22222222'], SecurityGroupIds: ['sg-11111111'] } });
    template.allResourcesProperties('AWS::Logs::LogGroup', { RetentionInDays: 7 });
    template.allResourcesProperties('AWS::IAM::Role', { PermissionsBoundary: BOUNDARY });
  });

  test('its ARNs are those of the stack\'s partition', () => {
    expect(JSON.stringify(template.toJSON())).not.toContain('arn:aws:');
  });
});

test('options that a stack\'s shared handler would ignore are refused', () => {
  const stack = newStack();
  verified(stack, { logRetention: logs.RetentionDays.ONE_WEEK });
  verified(stack, { logRetention: logs.RetentionDays.ONE_WEEK }, 'Same');
  verified(stack, undefined, 'None');
  expect(() => verified(stack, { logRetention: logs.RetentionDays.ONE_DAY }, 'Other')).toThrow(/Stack\/Other: handlerOptions differ/);
});
