const { App, Stack, aws_dynamodb: dynamodb } = require('aws-cdk-lib');
const m = require('cdk-stateful-migrations');

const { GUARD, TARGET_ID = 'New', TRANSFORM = 'rekey.mjs' } = process.env;
const app = new App();
if (GUARD) new m.StatefulGuard(app, 'Guard');

const stack = new Stack(app, 'Installed');
const key = (name) => ({ name, type: dynamodb.AttributeType.STRING });
new m.TableRebuild(stack, 'Rebuild', {
  source: new m.VerifiedTable(stack, 'Old', { tableName: 'example-people', partitionKey: key('Name') }).table,
  target: new dynamodb.TableV2(stack, TARGET_ID, { tableName: 'rekeyed', partitionKey: key('id') }),
  transform: m.ItemTransform.fromModule(TRANSFORM),
  concurrency: 2,
});
