export const isPercent = (value: number): boolean => Number.isInteger(value) && value >= 1 && value <= 100;

/** For `refuseProblems`. */
export function percentProblem(name: string, value: number): string | false {
  return !isPercent(value) && `${name} is ${value}. Use a whole number from 1 to 100.`;
}
