/** Pins are not here, since any change of a spec is a new intent. */
export interface FlagSpec {
  readonly kind: 'flag';
  readonly label: string;
  readonly tableArn: string;
  readonly rings: Array<{ readonly atPercent: number; readonly tenants: string[] }>;
  readonly othersFromPercent: number;
  readonly salt: string;
}
