// Moves tenants from one job store to another, and retires the old one once it has drained. docs/drain-gate.md has the commands.
import { App, Duration } from 'aws-cdk-lib';
import { JobsStack } from './jobs-stack';
import * as m from 'cdk-stateful-migrations';

const app = new App();
new JobsStack(app, 'Jobs', {
  live: (app.node.tryGetContext('live') ?? m.Color.BLUE) as m.Color,
  retireBlue: app.node.tryGetContext('retire') === 'BLUE',
  pace: Duration.minutes(5),
});
