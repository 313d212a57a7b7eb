import { ArnFormat, aws_iam as iam, aws_lambda as lambda, aws_stepfunctions as sfn, Duration, Stack } from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { ArchiveSpec } from './drain-spec';
import { HandlerOptions } from '../core/handler-options';

/** Calls the archive function once and keeps the outcome. No function of ours could wait out its 15 minutes. */
export class ArchiveJob extends Construct {
  public readonly spec: ArchiveSpec;

  constructor(scope: Construct, id: string, archive: lambda.IFunction, starter: iam.IRole, options?: HandlerOptions) {
    super(scope, id);
    const { functionArn } = archive;
    // Not `LambdaInvoke`, which also grants every version of the function.
    const call = new sfn.CustomState(this, 'Archive', { stateJson: { Type: 'Task', Resource: functionArn } });
    const machine = new sfn.StateMachine(this, 'StateMachine', { definitionBody: sfn.DefinitionBody.fromChainable(call), timeout: Duration.hours(1) });
    machine.addToRolePolicy(new iam.PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [functionArn] }));
    if (options?.permissionsBoundary) iam.PermissionsBoundary.of(this).apply(options.permissionsBoundary);

    const executions = { service: 'states', resource: 'execution', resourceName: `${machine.stateMachineName}:*`, arnFormat: ArnFormat.COLON_RESOURCE_NAME };
    new iam.Policy(this, 'StartPolicy', {
      roles: [starter],
      statements: [
        new iam.PolicyStatement({ actions: ['states:StartExecution'], resources: [machine.stateMachineArn] }),
        new iam.PolicyStatement({ actions: ['states:DescribeExecution'], resources: [Stack.of(this).formatArn(executions)] }),
      ],
    });
    this.spec = { functionArn, stateMachineArn: machine.stateMachineArn };
  }
}
