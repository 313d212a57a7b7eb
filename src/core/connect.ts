import { aws_lambda as lambda } from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { refuseProblems } from './problems';

const owners = new WeakMap<lambda.Function, Map<string, Construct>>();

/** Sets the variable by which a function's client finds `owner`, unless another construct has set it. */
export function connectByVariable(owner: Construct, fn: lambda.Function, variable: string, value: string): void {
  const variables = owners.get(fn) ?? new Map<string, Construct>();
  const other = variables.get(variable) ?? owner;
  refuseProblems(owner, [other !== owner && `${fn.node.path} already has ${variable} from ${other.node.path}. Give another environmentVariable.`]);
  owners.set(fn, variables.set(variable, owner));
  fn.addEnvironment(variable, value);
}
