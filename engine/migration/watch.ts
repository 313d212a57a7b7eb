import { ask, openRequest, sideOf } from './requests';
import { changeState, MigrationState } from './state';
import { Context } from './surroundings';
import { judgeAlarms, Verdict } from '../alarms/verdict';

/** What the alarms mean, `elapsed` after a handover. An alarm that says nothing gets as long again to speak. */
function judgeWatch(verdict: Verdict, elapsed: number, { spec }: MigrationState): 'watch' | 'pass' | 'handBack' {
  if (verdict.health === 'fired') return 'handBack';
  if (elapsed < spec.watchMs) return 'watch';
  if (verdict.health === 'healthy' || verdict.health === 'noData' && spec.missingAlarmData === 'HEALTHY') return 'pass';
  return spec.missingAlarmData === 'ROLL_BACK' || elapsed >= 2 * spec.watchMs ? 'handBack' : 'watch';
}

/** Looks at the alarms once, if they are being watched. */
export async function watchAlarms(context: Context, state: MigrationState): Promise<void> {
  const since = state.watchedSince;
  if (since === undefined) return;
  const at = context.clock.now();
  const verdict = judgeAlarms(await context.readAlarms(since), state.excused);
  const decision = judgeWatch(verdict, at - since, state);
  if (decision === 'pass') await changeState(context.records, () => ({ watchedSince: undefined }));
  if (decision !== 'handBack' || verdict.health === 'healthy') return;

  await changeState(context.records, (latest) => {
    const leaving = sideOf(openRequest(latest)?.phase ?? 'HANDOVER') === 'source';
    return !leaving && ask(latest, { id: `alarm-${at}`, phase: 'REPLICATE', by: verdict.cause, at, standing: true });
  });
}
