import { Construct } from 'constructs';
import { FlagSpec } from './flag-spec';
import { Binding } from '../binding';
import { FlagRouteProps } from '../flag-route-props';

export function bindFlag(scope: Construct, props: FlagRouteProps): Binding<FlagSpec> {
  throw new Error(`${scope.node.path}: the flag route is not built (${props.flagName}).`);
}
