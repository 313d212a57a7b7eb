import * as path from 'node:path';
import {
  aws_dynamodb as dynamodb, aws_iam as iam, aws_lambda as lambda, aws_lambda_nodejs as nodejs, CfnOutput, Duration, RemovalPolicy, Stack, StackProps,
} from 'aws-cdk-lib';
import { Construct } from 'constructs';
import * as m from 'cdk-stateful-migrations';

export interface JobsStackProps extends StackProps {
  readonly live: m.Color;
  /** Leaves the old store out of the stack, which deletes it. */
  readonly retireBlue: boolean;
  /** Each bake, the watch period and the quiet period. A real quiet period is days. */
  readonly pace: Duration;
}

export class JobsStack extends Stack {
  constructor(scope: Construct, id: string, { live, retireBlue, pace, ...props }: JobsStackProps) {
    super(scope, id, props);
    const flag = new m.TenantFlag(this, 'Flag', { removalPolicy: RemovalPolicy.DESTROY });
    const submit = this.handler('Submit', 'submit');
    flag.connect(submit);

    allow(submit, 'GREEN', this.store('Green'), 'PutItem');
    let drain: m.DrainGateOptions | undefined;
    if (!retireBlue) {
      const blue = this.store('Blue');
      const [count, archive] = [this.handler('Count', 'count'), this.handler('Archive', 'archive')];
      allow(submit, 'BLUE', blue, 'PutItem');
      allow(count, 'BLUE', blue, 'Scan');
      allow(archive, 'BLUE', blue, 'CreateBackup');
      drain = { blue: m.OpenWork.lambda(count), quietPeriod: pace, archive };
    }

    new m.BlueGreenSwitch(this, 'Switch', {
      routes: [m.TrafficRoute.flag({
        flag,
        rings: [{ tenants: ['staff'], atPercent: 1 }, { tenants: ['globex'], atPercent: 100 }],
        othersFromPercent: 50,
      })],
      live,
      strategy: m.ShiftStrategy.custom([
        { percent: 1, bake: pace },
        { percent: 50, bake: pace, requireApproval: true },
        { percent: 100, bake: pace },
      ]),
      alarms: [submit.metricErrors({ period: Duration.minutes(1) }).createAlarm(this, 'Errors', { threshold: 1, evaluationPeriods: 1 })],
      missingAlarmData: m.MissingAlarmData.HEALTHY,
      watchPeriod: pace,
      drain,
    });
    new CfnOutput(this, 'FunctionName', { value: submit.functionName });
  }

  private store(id: string): dynamodb.Table {
    const table = new dynamodb.Table(this, id, {
      partitionKey: { name: 'id', type: dynamodb.AttributeType.STRING },
      billingMode: dynamodb.BillingMode.PAY_PER_REQUEST,
      pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
      // So that retiring really deletes. Retain any table whose items matter.
      removalPolicy: RemovalPolicy.DESTROY,
    });
    new CfnOutput(this, `${id}Table`, { value: table.tableName });
    return table;
  }

  private handler(id: string, handler: string): lambda.Function {
    return new nodejs.NodejsFunction(this, id, {
      entry: path.join(__dirname, 'jobs.ts'),
      handler,
      runtime: lambda.Runtime.NODEJS_24_X,
      timeout: Duration.seconds(20),
      bundling: { bundleAwsSDK: true, logLevel: nodejs.LogLevel.ERROR, tsconfig: path.join(__dirname, '../tsconfig.json') },
    });
  }
}

function allow(fn: lambda.Function, color: string, table: dynamodb.Table, action: string): void {
  fn.addEnvironment(`${color}_TABLE`, table.tableName);
  fn.addToRolePolicy(new iam.PolicyStatement({ actions: [`dynamodb:${action}`], resources: [table.tableArn] }));
}
