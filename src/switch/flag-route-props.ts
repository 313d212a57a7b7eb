/** Properties of `TrafficRoute.flag`. */
export interface FlagRouteProps {
  readonly flagName: string;
}
