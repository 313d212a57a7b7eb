// Moves a DNS name, a scheduled job and its table in one rollout. docs/cutover.md has the commands.
import { App } from 'aws-cdk-lib';
import { BillingStack } from './billing-stack';
import * as m from 'cdk-stateful-migrations';

const app = new App();
new BillingStack(app, 'Billing', { live: app.node.tryGetContext('live') ?? m.Color.BLUE, phase: app.node.tryGetContext('phase') });
