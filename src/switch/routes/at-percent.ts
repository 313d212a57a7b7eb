/** For `refuseProblems`. */
export function atPercentProblem(route: string, atPercent = 100): string | false {
  return !(Number.isInteger(atPercent) && atPercent >= 1 && atPercent <= 100) && `atPercent of ${route} is ${atPercent}. Use a whole number from 1 to 100.`;
}
