import { isDeepStrictEqual } from 'node:util';
import { aws_iam as iam, aws_lambda as lambda, CustomResource, Stack } from 'aws-cdk-lib';
import { Construct } from 'constructs';
import { bundleOf, HandlerFunction } from './handler-function';
import { HandlerOptions } from './handler-options';
import { refuseProblems } from './problems';

export interface ResourceHandlerProps {
  /** Names `lambda/<bundle>.handler.ts`, whose handler is built with `customResource`. */
  readonly bundle: string;
  readonly description: string;
  readonly options?: HandlerOptions;
}

/** The function behind the library's custom resources. `lambda/core/custom-resource.ts` is its other half. */
export class ResourceHandler extends HandlerFunction {
  /** The stack's one handler with this ID. The first caller's options apply, and others are refused rather than ignored. */
  public static shared(scope: Construct, id: string, props: ResourceHandlerProps): ResourceHandler {
    const stack = Stack.of(scope);
    const handler = stack.node.tryFindChild(id) as ResourceHandler | undefined ?? new ResourceHandler(stack, id, props);
    refuseProblems(scope, [
      props.options !== undefined && !isDeepStrictEqual(props.options, handler.options)
        && `handlerOptions differ from those of ${handler.node.path}, which the whole stack shares. Give the same to the first construct of this kind.`,
    ]);
    return handler;
  }

  private readonly options?: HandlerOptions;
  private readonly ownPolicy: iam.Policy;

  constructor(scope: Construct, id: string, props: ResourceHandlerProps) {
    super(scope, id, { code: lambda.Code.fromAsset(bundleOf(props.bundle)), description: props.description, options: props.options });
    this.options = props.options;

    // Apart from the role's default policy, which the function depends on and which therefore cannot name the function.
    this.ownPolicy = new iam.Policy(this, 'OwnPolicy', {
      roles: [this.role],
      statements: [
        new iam.PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [this.function.functionArn] }),
        new iam.PolicyStatement({ actions: ['cloudformation:DescribeStacks'], resources: [Stack.of(this).stackId] }),
      ],
    });
  }

  /** Declares a `Custom::<type>` served by this handler. Deployed properties are a stored format, hence the version. */
  public resource<Properties extends object>(scope: Construct, id: string, type: string, properties: Properties): CustomResource {
    const resource = new CustomResource(scope, id, {
      serviceToken: this.function.functionArn,
      resourceType: `Custom::${type}`,
      properties: { formatVersion: '1', ...properties },
    });
    resource.node.addDependency(this.ownPolicy);
    return resource;
  }
}
