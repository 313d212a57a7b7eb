import { App, aws_cloudwatch as cloudwatch, aws_iam as iam, aws_lambda as lambda, Duration, Lazy, Stack } from 'aws-cdk-lib';
import { Annotations, Match, Template } from 'aws-cdk-lib/assertions';
import { sample } from './samples';
import * as m from '../../src';

const DAY = Duration.days(1);
const fn = (stack, name: string) => lambda.Function.fromFunctionArn(stack, name, `arn:aws:lambda:eu-west-1:111111111111:function:${name}`);
const ownFunction = (stack) => new lambda.Function(stack, 'App', { runtime: lambda.Runtime.NODEJS_24_X, handler: 'index.handler', code: lambda.Code.fromInline('//') });
const metric = (props = {}) => new cloudwatch.Metric({ namespace: 'Shop', metricName: 'Backlog', dimensionsMap: { Side: 'blue' }, statistic: 'max', ...props });
const byMetrics = (metrics: cloudwatch.IMetric[], props = {}) => ({ drain: { blue: m.OpenWork.metrics(metrics), quietPeriod: DAY, ...props } });
const flagWith = (props: object) => (_, flag) => ({ routes: [m.TrafficRoute.flag({ flag, ...props })] });
const ring = (tenants: unknown[], atPercent = 1) => ({ tenants, atPercent });

function declare(props: (stack: Stack, flag: m.TenantFlag) => object = () => ({})) {
  const stack = new Stack(new App(), 'Shop', { env: { account: '111111111111', region: 'eu-west-1' } });
  const flag = new m.TenantFlag(stack, 'Flag');
  const api = new m.BlueGreenSwitch(stack, 'Api', { routes: [m.TrafficRoute.flag({ flag })], live: m.Color.GREEN, withoutAlarms: true, ...props(stack, flag) });
  return { stack, flag, api };
}
const synth = (props?) => Template.fromStack(declare(props).stack);
const everything = (stack, flag) => ({
  ...flagWith({ rings: [ring(['staff', 'beta'])], othersFromPercent: 10, salt: 'spring' })(stack, flag),
  drain: {
    blue: m.OpenWork.metrics([metric()], { arrivals: [metric({ metricName: 'Calls', statistic: 'sum', region: 'us-east-1', unit: cloudwatch.Unit.COUNT })] }),
    green: m.OpenWork.lambda(fn(stack, 'count')),
    quietPeriod: DAY,
    archive: fn(stack, 'archive'),
  },
  overrideDrain: [m.Color.GREEN],
});
const resourceOf = (template: Template) => Object.values(template.findResources('Custom::BlueGreenSwitch'))[0];
const policiesOf = (template: Template, role: string) =>
  Object.entries(template.findResources('AWS::IAM::Policy')).filter(([, { Properties }]) => Properties.Roles[0].Ref.startsWith(role));
const grantsOf = (template: Template, role: string) =>
  policiesOf(template, role).flatMap(([, { Properties }]) => Properties.PolicyDocument.Statement);
const FLAG_ARN = { 'Fn::GetAtt': [expect.stringMatching(/^FlagStore/), 'Arn'] };

test.each<[string, (stack, flag) => object, RegExp]>([
  ['a ring at 0%', flagWith({ rings: [ring(['a'], 0)] }), /atPercent of ring 0 is 0/],
  ['a tenant in two rings', flagWith({ rings: [ring(['a']), ring(['a'], 50)] }), /"a" is in the rings more than once/],
  ...['', 7, Lazy.string({ produce: () => 'a' })].map((tenant, index): any => [`bad tenant ${index}`, flagWith({ rings: [ring([tenant])] }), /plain string/]),
  ['rings that are too large', flagWith({ rings: [ring(['a'.repeat(32_000)])] }), /Name fewer tenants/],
  ['first steps that move nobody', flagWith({ othersFromPercent: 10 }), /would move nobody/],
  ['a flag with two switches', (stack, flag) => {
    new m.BlueGreenSwitch(stack, 'Other', { routes: [m.TrafficRoute.flag({ flag })], live: m.Color.BLUE, withoutAlarms: true });
    return {};
  }, /already moved by Shop\/Other/],
  ['a gate on nothing', () => ({ drain: { quietPeriod: Duration.seconds(0), maxGap: Duration.minutes(1) } }), /3 problems.*neither blue.*is zero.*two minutes/s],
  ['no metric', () => byMetrics([]), /silence is not zero/],
  ['metric math', () => byMetrics([new cloudwatch.MathExpression({ expression: 'a', usingMetrics: { a: metric() } })]), /takes missing data for zero/],
  ['a statistic that hides work', () => byMetrics([metric({ statistic: 'min' })]), /Minimum of Backlog can be zero/],
  ['another account\'s metric', () => byMetrics([metric({ account: '222222222222' })]), /account 222222222222/],
  ['a count of samples, which is never zero', () => byMetrics([metric({ statistic: 'SampleCount' })]), /SampleCount of Backlog is never zero/],
  ['a period longer than the gap', () => byMetrics([metric({ period: Duration.hours(1) })]), /3600 seconds is longer/],
  ['an override of no side', () => ({ overrideDrain: ['RED'] }), /overrideDrain has "RED"/],
])('refuses %s', (_, props, message) => {
  expect(() => declare(props)).toThrow(message);
});

test('a metric that names an account is refused in a stack that may be deployed to any', () => {
  const stack = new Stack();
  const routes = [m.TrafficRoute.flag({ flag: new m.TenantFlag(stack, 'Flag') })];
  expect(() => new m.BlueGreenSwitch(stack, 'Api', { routes, live: m.Color.BLUE, withoutAlarms: true, ...byMetrics([metric({ account: '222222222222' })]) }))
    .toThrow('account 222222222222');
});

test('functions of the same name in two stacks can both be asked', () => {
  const { stack: shop } = declare((stack) => {
    const env = { account: stack.account, region: stack.region };
    const [blue, green] = ['Blue', 'Green'].map((id) => m.OpenWork.lambda(ownFunction(new Stack(stack.node.root as App, id, { env }))));
    return { drain: { blue, green, quietPeriod: DAY } };
  });
  expect(grantsOf(Template.fromStack(shop), 'ApiWorker').filter(({ Action }) => Action === 'lambda:InvokeFunction')).toHaveLength(2);
});

describe('with every setting', () => {
  const { stack, api } = declare(everything);
  const template = Template.fromStack(stack);

  test('the properties are the stored samples', () => {
    const parse = (value) => JSON.parse(value['Fn::Join'][1].map((part) => typeof part === 'string' ? part : 'token').join(''));
    const { formatVersion, drain, overrideDrain, plan } = resourceOf(template).Properties;
    const stored = sample('drain', 'properties');
    expect({ formatVersion, drain: parse(drain), overrideDrain }).toEqual({ ...stored, drain: JSON.parse(stored.drain) });
    expect(parse(plan).routes).toEqual([sample('flag', 'route')]);
  });

  test('the override warns at every synth', () => {
    Annotations.fromStack(stack).hasWarning('/Shop/Api', Match.stringLikeRegexp('overrideDrain'));
  });

  test('a period is safe only if all of it was', () => {
    expect(api.metricSafeToRetire({ period: DAY }).statistic).toBe('Minimum');
  });

  test('no state machine calls the archive, whose answer it would keep', () => {
    expect(JSON.stringify(template.findResources('AWS::StepFunctions::StateMachine'))).not.toContain('function:archive');
  });

  test('the pins can still be read by a deploy that removes the flag', () => {
    const lasting = policiesOf(template, 'ApiWorker').filter(([id]) => !id.includes('DefaultPolicy'));
    expect(lasting.map(([, { Properties }]) => Properties.PolicyDocument.Statement))
      .toContainEqual([{ Action: 'dynamodb:GetItem', Effect: 'Allow', Resource: FLAG_ARN }]);
  });

  test('the logical IDs of what holds state never change, and the flag is retained', () => {
    const { Resources } = template.toJSON();
    expect(Object.keys(Resources).filter((id) => /^(Flag|ApiDrain)/.test(id) && /Table$|StateMachine$/.test(Resources[id].Type))).toMatchInlineSnapshot(`
[
  "FlagStoreTable19931F81",
  "ApiDrainArchiveJobStateMachine7057EA2D",
]
`);
    template.hasResource('AWS::DynamoDB::Table', { DeletionPolicy: 'RetainExceptOnCreate', UpdateReplacePolicy: 'Retain' });
  });

  test('only metrics need *, and every permission is there before the gate is told', () => {
    expect(grantsOf(template, 'ApiWorker').filter(({ Resource }) => Resource === '*').map(({ Action }) => Action).sort())
      .toEqual(['cloudwatch:GetMetricData', 'cloudwatch:PutMetricData']);
    const policies = policiesOf(template, 'ApiWorker').map(([id]) => id).filter((id) => !id.includes('DefaultPolicy'));
    expect(resourceOf(template).DependsOn).toEqual(expect.arrayContaining(policies));
  });

  test('a deploy that removes or changes a probe updates no policy that the last look needs', () => {
    const probing = (each: Template) => policiesOf(each, 'ApiWorker').filter(([, policy]) => /GetMetricData|function:(count|other)/.test(JSON.stringify(policy)));
    const after = synth((each) => ({ drain: { green: m.OpenWork.lambda(fn(each, 'other')), quietPeriod: DAY } }));
    expect([probing(template).length, probing(after).length]).toEqual([2, 1]);
    for (const [id] of probing(template)) expect(after.toJSON().Resources[id]).toBeUndefined();
  });
});

test('an application and an operator can read the flag, and neither can write it', () => {
  const { stack, flag, api } = declare();
  const app = ownFunction(stack);
  flag.connect(app);
  api.grantOperate(new iam.Role(stack, 'OnCall', { assumedBy: new iam.AccountRootPrincipal() }));
  expect(() => new m.TenantFlag(stack, 'Second').connect(app)).toThrow('already has TENANT_FLAG from Shop/Flag');

  const template = Template.fromStack(stack);
  const read = { Action: 'dynamodb:GetItem', Effect: 'Allow', Resource: FLAG_ARN };
  expect(grantsOf(template, 'AppServiceRole')).toEqual([read]);
  expect(grantsOf(template, 'OnCall').filter((each) => JSON.stringify(each).includes('FlagStore'))).toEqual([read]);
  template.hasResourceProperties('AWS::Lambda::Function', { Environment: { Variables: { TENANT_FLAG: Match.anyValue() } } });
});
