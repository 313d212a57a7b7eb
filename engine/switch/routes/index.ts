import { apiCanaryRoute } from './api-canary';
import { dnsRoute } from './dns';
import { flagRoute } from './flag';
import { lambdaAliasRoute } from './lambda-alias';
import { listenerRuleRoute } from './listener-rule';
import { Route } from './route';
import type { RouteSpec } from '../../../src/switch/plan';

export function routeFor(spec: RouteSpec): Route {
  switch (spec.kind) {
    case 'dns': return dnsRoute(spec);
    case 'lambdaAlias': return lambdaAliasRoute(spec);
    case 'listenerRule': return listenerRuleRoute(spec);
    case 'apiCanary': return apiCanaryRoute(spec);
    case 'flag': return flagRoute(spec);
  }
}
