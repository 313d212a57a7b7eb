export interface FlagSpec {
  readonly kind: 'flag';
  readonly label: string;
}
