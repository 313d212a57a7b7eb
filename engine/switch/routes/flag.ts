import { Route } from './route';
import type { FlagSpec } from '../../../src/switch/routes/flag-spec';

export function flagRoute(spec: FlagSpec): Route {
  throw new Error(`${spec.label}: the flag route is not built.`);
}
