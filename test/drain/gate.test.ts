import { ARCHIVE, counter, cutover, drain, meddle, METRICS, MINUTE, movedToGreen, plan } from './cutover';
import { seededRandom } from '../support/faults';
import { alarmEvent, ERRORS, route, schedules, step } from '../switch/samples';

beforeAll(() => { jest.spyOn(console, 'error').mockImplementation(() => {}); });

const failing = (): never => { throw new Error('unreachable'); };
const byMetrics = (changes = {}) => drain({ probes: { BLUE: METRICS }, ...changes });
async function safe(spec = drain()) {
  const sim = await movedToGreen(spec);
  await sim.pass(15);
  expect(sim.verdict().state).toBe('safe');
  return sim;
}
async function minutesUntilSafe(sim) {
  let minutes = 0;
  for (; sim.verdict().state !== 'safe' && minutes < 100; minutes++) await sim.pass(1);
  return minutes;
}

describe('measured by a function', () => {
  test('a shrinking backlog is no news, and the clock starts at the first zero', async () => {
    let backlog = 4;
    const sim = await movedToGreen(drain(), (each) => { each.count = () => Math.max(0, backlog--); });
    expect(sim.verdict().text).toBe('BLUE is not safe to retire: it has open work (the function counted 4)');
    expect(await minutesUntilSafe(sim)).toBe(4 + 10);
    await sim.pass(2);
    expect(sim.notices.map(({ event }) => event)).toEqual(['started', 'shifted', 'done', 'draining', 'safeToRetire']);
    expect(sim.metrics.SafeToRetire).toBe(1);
  });

  test('the quiet period can be days', async () => {
    const sim = await movedToGreen(drain({ quietSeconds: 26 * 3600 }));
    await sim.pass(26 * 60);
    expect(sim.verdict().text).toContain('quiet for 1d 1h of 1d 2h');
    expect(await minutesUntilSafe(sim)).toBe(1);
  });

  test('new work restarts the clock with a notice, and withdraws "safe"', async () => {
    const sim = await safe();
    sim.count = () => 2;
    await sim.pass(3);
    expect([sim.told('newWork'), sim.told('noLongerSafe')]).toEqual([[expect.stringContaining('New work on BLUE: the function counted 2')], [expect.any(String)]]);
    expect(sim.metrics.SafeToRetire).toBe(0);
    sim.count = () => 0;
    expect(await minutesUntilSafe(sim)).toBe(11);
    expect(sim.told('safeToRetire')).toHaveLength(2);
  });

  test('a caller that never lets the count reach zero is reported once an hour', async () => {
    let count = 0;
    const sim = await movedToGreen(drain(), (each) => { each.count = () => 1 + count++ % 3; });
    await sim.pass(100);
    expect(sim.told('newWork')).toHaveLength(2);
  });

  test.each<[string, (sim, minutes: number) => unknown]>([
    ['failed answers', async (sim, minutes) => {
      sim.count = failing;
      await sim.pass(minutes);
      sim.count = () => 0;
    }],
    ['missed ticks', (sim, minutes) => sim.skip(minutes * MINUTE)],
  ])('%s are not quiet time, and many restart the clock', async (_, gap) => {
    for (const [minutes, left, notices] of [[3, 1 + 4, 0], [6, 1 + 10, 1]]) {
      const sim = await movedToGreen();
      await sim.pass(1 + 6);
      await gap(sim, minutes);
      expect([await minutesUntilSafe(sim), sim.told('drainGap').length]).toEqual([left, notices]);
    }
  });

  test('"safe" is suspended while the side cannot be seen, or nobody looks', async () => {
    const sim = await safe();
    sim.count = failing;
    await sim.pass(1);
    expect(sim.verdict().text).toContain('cannot be seen (Error: unreachable)');
    sim.count = () => 0;
    expect(await minutesUntilSafe(sim)).toBe(1);
    sim.skip(4 * MINUTE);
    expect(sim.verdict().text).toContain('not been looked at for 4m');
  });

  test('work is not lost, nor quiet counted twice, when two looks overlap', async () => {
    for (let nth = 1, met = true; met; nth++) {
      const sim = await safe();
      const happened = meddle(sim, nth, async () => {
        sim.count = () => 1;
        sim.skip(1000);
        await sim.invoke({ tick: true });
        sim.count = () => 0;
        sim.skip(1000);
      });
      await sim.pass(1);
      met = happened();
      if (met) expect([nth, sim.gate().watch!.quietMs]).toEqual([nth, 0]);
    }
  });
});

describe('measured by metrics', () => {
  test('a period counts only once its data has had time to arrive', async () => {
    expect(await minutesUntilSafe(await movedToGreen(byMetrics()))).toBe(1 + 10 + 3);
  });

  test('one metric without data is not zero, whatever the others say', async () => {
    const sim = await movedToGreen(byMetrics(), (each) => { each.point = (name) => name === 'Running' ? undefined : 0; });
    await sim.pass(60);
    expect([sim.verdict().text, sim.gate().watch!.quietMs, sim.told('drainGap').length]).toEqual([expect.stringContaining('Running has no data'), 0, 1]);
  });

  test.each([['in the present period', 0], ['whose data comes an hour late', 60]])('an arrival %s voids the archive', async (_, age) => {
    const sim = await movedToGreen(byMetrics({ archive: ARCHIVE }));
    await sim.pass(70);
    sim.endArchives('succeeded');
    await sim.pass(1);
    expect(sim.verdict().state).toBe('safe');
    const at = sim.now() - age * MINUTE;
    sim.point = (name, start) => name === 'Calls' && start === at ? 1 : 0;
    expect((await sim.command('drained', { side: 'BLUE' })).ok).toBe(false);
    await sim.pass(20);
    expect([sim.told('newWork'), sim.archives.size]).toEqual([[expect.stringContaining('Calls was 1')], 2]);
  });

  test('work in a gap that is allowed is found, however long the gap', async () => {
    const sim = await safe(byMetrics({ maxGapSeconds: 86_400 }));
    const at = sim.now() + MINUTE;
    sim.point = (name, start) => name === 'Calls' && start === at ? 1 : 0;
    sim.skip(300 * MINUTE);
    await sim.pass(1);
    expect(sim.told('newWork')).toHaveLength(1);
  });

  test('traffic from before the rollout ended raises no notice', async () => {
    const sim = await movedToGreen(byMetrics());
    const end = sim.now();
    sim.point = (_, start) => start <= end ? 9 : 0;
    await sim.pass(15);
    expect([sim.verdict().state, sim.told('newWork')]).toEqual(['safe', []]);
  });
});

describe('the archive', () => {
  test('runs after the quiet period, may take long, and is retried until it succeeds', async () => {
    const sim = await movedToGreen(drain({ archive: ARCHIVE }));
    await sim.pass(10);
    expect(sim.archives.size).toBe(0);
    await sim.pass(1 + 15);
    expect([sim.archives.size, sim.verdict().text]).toEqual([1, expect.stringContaining('archive has not finished')]);
    for (const tries of [2, 3]) {
      sim.endArchives({ problem: 'it threw' });
      await sim.pass(5);
      expect([sim.archives.size, sim.verdict().text]).toEqual([tries, expect.stringContaining('archive failed, and is being retried (it threw)')]);
    }
    sim.endArchives('succeeded');
    expect(await minutesUntilSafe(sim)).toBe(1);
    await sim.pass(5);
    expect([sim.archives.size, sim.told('archiveFailed').length]).toEqual([3, 1]);
  });

  test('does not count if work came while it ran', async () => {
    const sim = await movedToGreen(drain({ archive: ARCHIVE }));
    await sim.pass(12);
    sim.endArchives('succeeded');
    sim.count = () => 1;
    await sim.pass(1);
    sim.count = () => 0;
    await sim.pass(20);
    expect([sim.archives.size, sim.told('safeToRetire')]).toEqual([2, []]);
  });

  test('that is added later is waited for, and the quiet time is kept', async () => {
    const sim = await safe();
    await sim.deploy(plan(), drain({ archive: ARCHIVE }));
    expect(sim.verdict().state).toBe('draining');
    await sim.pass(1);
    sim.endArchives('succeeded');
    expect([await minutesUntilSafe(sim), sim.told('noLongerSafe').length]).toEqual([1, 1]);
  });
});

describe('the switch', () => {
  test('drains nothing before its first rollout, or during one', async () => {
    const sim = cutover();
    const spec = drain({ archive: ARCHIVE, quietSeconds: 60 });
    await sim.deploy(plan({ live: 'BLUE' }), spec);
    await sim.pass(20);
    expect(sim.verdict('GREEN').text).toContain('no rollout has left it');
    await sim.deploy(plan({ watchSeconds: 3600 }), spec);
    await sim.pass(4);
    expect([sim.record().rollout!.phase, sim.gate().watch, sim.archives.size]).toEqual(['watching', undefined, 0]);
  });

  test('resets the gate by a rollback, at once, and by the next rollout', async () => {
    const sim = await safe();
    await sim.command('rollback');
    expect(sim.verdict().text).toContain('it has traffic');
    await sim.pass(15);
    expect([sim.told('noLongerSafe').length, sim.verdict('GREEN').state]).toEqual([1, 'safe']);
    await sim.command('resume');
    await sim.finishRollout();
    expect(await minutesUntilSafe(sim)).toBe(12);
  });

  test('resets it too if it goes back and forth between two ticks', async () => {
    const sim = await safe();
    await sim.command('rollback');
    await sim.command('resume');
    await sim.finishRollout();
    expect(await minutesUntilSafe(sim)).toBe(12);
  });

  test('keeps the gate\'s notices until the topic takes them', async () => {
    const sim = await movedToGreen();
    sim.before = async (call) => { if (call === 'publish') failing(); };
    await sim.pass(15);
    expect(sim.metrics.SafeToRetire).toBe(1);
    sim.before = async () => {};
    await sim.pass(1);
    expect([sim.told('safeToRetire').length, sim.gate().outbox]).toEqual([1, []]);
  });

  test('without a gate writes no record for one', async () => {
    const sim = cutover();
    await sim.deploy(plan());
    await sim.pass(2);
    expect([sim.gate(), await sim.command('drained', { side: 'BLUE' })]).toEqual([undefined, { ok: false, message: expect.stringContaining('no drain gate') }]);
  });
});

describe('a later deploy', () => {
  const withoutBlue = drain({ probes: { GREEN: counter() } });
  const retargeted = { routes: [plan().routes[0], route('alias', 'v3')] };

  test.each([
    ['takes BLUE out of drain', plan(), withoutBlue],
    ['takes BLUE out of drain', plan(), undefined],
    ['measures BLUE another way', plan(), drain({ probes: { BLUE: counter('other') } })],
    ['gives BLUE another target', plan({ ...retargeted, live: 'BLUE' }), drain()],
  ])('that %s fails until it is safe', async (threat, deployed, spec) => {
    const blueOnly = drain({ probes: { BLUE: counter() } });
    const sim = await movedToGreen(blueOnly);
    expect(await sim.deploy(deployed, spec)).toEqual({ error: 'Refusal', message: expect.stringContaining(`This deploy ${threat}, but BLUE is not safe`) });
    expect(await sim.deploy(plan(), blueOnly, { change: 'revert', failed: deployed })).toEqual({ side: 'GREEN' });
    expect(await minutesUntilSafe(sim)).toBe(11);
    expect(await sim.deploy(deployed, spec)).toEqual({ side: deployed.live });
  });

  test('that replaces a scheduled job is held up only for that of the old side', async () => {
    const withJobs = (BLUE: string, GREEN: string) => plan({ routes: [schedules({ label: `${BLUE} or ${GREEN}`, pairs: [{ BLUE, GREEN }] })] });
    const sim = await movedToGreen();
    await sim.deploy(withJobs('old', 'new'), drain());
    expect((await sim.deploy(withJobs('other', 'new'), drain())).message).toContain('gives BLUE another target');
    expect(await sim.deploy(withJobs('old', 'other'), drain())).toEqual({ side: 'GREEN' });
  });

  test('that replaces the target of a route added since starts the clock again', async () => {
    const sim = await safe();
    for (const target of ['v1', 'v3']) await sim.deploy(plan({ routes: [...plan().routes, route('added', target)] }), drain());
    expect(await minutesUntilSafe(sim)).toBe(12);
  });

  test('cannot hide pins from the gate by removing their flag', async () => {
    const sim = await safe();
    const withoutFlag = plan({ routes: [route('alias')] });
    await sim.command('pin', { tenant: 'acme', side: 'BLUE' });
    expect((await sim.deploy(withoutFlag, drain())).message).toContain('1 tenant is pinned to BLUE (acme)');
    await sim.command('unpin', { tenant: 'acme' });
    expect(await sim.deploy(withoutFlag, drain())).toEqual({ side: 'GREEN' });
  });

  test('does not lock the routes with what a slow last look has left of the worker\'s minute', async () => {
    const sim = await safe();
    const locks: unknown[] = [];
    sim.after = async () => { locks.push(sim.record().lock); };
    await sim.invoke({ change: 'deploy', requestId: 'next', elapsed: 0, plan: plan(retargeted), drain: drain() });
    expect([sim.gate().admitted, locks.filter(Boolean)]).toEqual(['next', []]);
  });

  test.each(['during', 'after'])('that is cancelled %s its last look retires nothing', async (when) => {
    const sim = await safe();
    const request = { change: 'deploy', requestId: 'retire', elapsed: 0, plan: plan(), drain: withoutBlue };
    const cancel = () => sim.deploy(plan(), drain(), { change: 'revert', failed: plan() });
    sim.before = async (call) => { if (call === 'probe' && when === 'during') await cancel(); };
    let answer = await sim.invoke(request);
    if (when === 'after') await cancel();
    while (answer.waitingFor) answer = await sim.invoke(request);
    expect([sim.gate().spec, sim.gate().retired]).toEqual([drain(), undefined]);
  });

  test('that is cancelled, and asks again as if it were the rollback, does not remove the gate', async () => {
    const sim = await safe();
    const request = { change: 'deploy', requestId: 'retire', elapsed: 0, plan: plan() };
    await sim.invoke(request);
    await sim.deploy(plan(), drain(), { change: 'revert', failed: plan() });
    await sim.invoke({ ...request, change: 'revert', failed: plan() });
    expect(sim.gate().spec).toEqual(drain());
  });

  test('that brings a retired side back, and fails, leaves it retired', async () => {
    const sim = await safe();
    await sim.deploy(plan(), withoutBlue);
    await sim.deploy(plan(), drain());
    await sim.deploy(plan(), withoutBlue, { change: 'revert', failed: plan() });
    expect((await sim.command('rollback')).message).toContain('BLUE has been retired');
  });

  test('that has retired a side keeps an alarm whose event comes very late off it', async () => {
    const sim = await safe();
    await sim.deploy(plan({ alarms: [ERRORS] }), withoutBlue);
    await expect(sim.invoke(alarmEvent(ERRORS, sim.record().rollout!.startedAt))).rejects.toThrow('BLUE has been retired');
    expect(sim.flag().base).toBe('GREEN');
  });

  test('takes a last look, and cannot shorten its own wait', async () => {
    const sim = await safe();
    sim.count = () => 1;
    expect((await sim.deploy(plan(), withoutBlue)).message).toContain('open work');
    sim.count = () => 0;
    await sim.pass(3);
    expect((await sim.deploy(plan(), { ...withoutBlue, quietSeconds: 1 })).message).toContain('2m of 10m');
  });

  test('cannot retire the side that has traffic, or that it names as live', async () => {
    const sim = await safe();
    expect((await sim.deploy(plan(), drain({ probes: { BLUE: counter() } }))).message).toContain('GREEN is not safe to retire: it has traffic');
    expect((await sim.deploy(plan({ live: 'BLUE' }), withoutBlue)).message).toContain('also names it as live');
    await sim.command('rollback');
    expect((await sim.deploy(plan(), withoutBlue)).message).toContain('BLUE is not safe to retire: it has traffic');
  });

  test('can override the gate for the named side only, which leaves the way back open', async () => {
    const sim = await movedToGreen();
    expect((await sim.deploy(plan(), withoutBlue, { overrideDrain: ['GREEN'] })).error).toBe('Refusal');
    expect(await sim.deploy(plan(), withoutBlue, { overrideDrain: ['BLUE'] })).toEqual({ side: 'GREEN' });
    expect((await sim.command('rollback')).ok).toBe(true);
  });

  test('keeps the clock if it is unrelated, and can replace a side that was rolled back', async () => {
    const sim = await safe();
    await sim.deploy(plan({ steps: [step(50, 0), step(100, 0)] }), drain());
    expect(sim.verdict().state).toBe('safe');
    await sim.command('rollback');
    expect(await sim.deploy(plan({ attempt: 2, routes: [plan().routes[0], route('alias', 'v1', 'v3')] }), drain())).toEqual({ side: 'GREEN' });
  });

  test('that has retired a side keeps rollbacks and pins off it, unless the stack rolls back', async () => {
    const sim = await safe();
    for (let deploys = 0; deploys < 2; deploys++) await sim.deploy(plan(), withoutBlue);
    await sim.pass(2);
    const refused = { ok: false, message: expect.stringContaining('BLUE has been retired') };
    expect([await sim.command('rollback'), await sim.command('pin', { tenant: 'acme', side: 'BLUE' })]).toEqual([refused, refused]);
    expect(await sim.command('drained', { side: 'BLUE' })).toEqual({ ok: true, message: 'BLUE has been retired.' });

    await sim.deploy(plan(), drain(), { change: 'revert', failed: plan() });
    expect([await minutesUntilSafe(sim), (await sim.command('rollback')).ok]).toEqual([0, true]);
  });

  test.each([['rollback', {}], ['pin', { tenant: 'acme', side: 'BLUE' }]])('and a %s never both succeed, wherever one cuts into the other', async (command, options) => {
    const winners = new Set<string>();
    for (const order of [[0, 1], [1, 0]]) {
      for (let nth = 1, met = true; met; nth++) {
        const sim = await safe();
        let retired = false;
        const acts = [async () => { retired = 'side' in await sim.deploy(plan(), withoutBlue); }, () => sim.command(command, options)];
        const happened = meddle(sim, nth, acts[order[1]]);
        await acts[order[0]]();
        met = happened();
        const onBlue = sim.flag().base === 'BLUE' || sim.flag().pins.BLUE.length > 0;
        winners.add(`${retired} ${onBlue}`);
      }
    }
    expect([...winners]).toEqual(expect.arrayContaining(['true false', 'false true']));
    expect(winners).not.toContain('true true');
  });

  test('stops a rollback that had looked for its mark just before', async () => {
    const sim = await safe();
    let goOn: (() => void) | undefined;
    await new Promise<void>((stalled) => {
      sim.before = (call) => call !== 'swap switch' || goOn ? Promise.resolve() : new Promise((resolve) => { goOn = resolve; stalled(); });
      const rollback = sim.command('rollback');
      sim.after = async (call) => { if (call === 'swap gate' && !sim.gate().spec!.probes.BLUE) await Promise.all([goOn!(), rollback]); };
    });
    await sim.deploy(plan(), withoutBlue);
    expect([sim.verdict().state, sim.flag().base]).toEqual(['retired', 'GREEN']);
  });

  test('that is cut short at any call can be repeated', async () => {
    for (let nth = 1, met = true; met; nth++) {
      const sim = await safe();
      const happened = meddle(sim, nth, async () => failing());
      await sim.deploy(plan(), withoutBlue, { requestId: 'retire' });
      met = happened();
      sim.before = async () => {};
      expect([await sim.deploy(plan(), withoutBlue, { requestId: 'retire' }), sim.verdict().state]).toEqual([{ side: 'GREEN' }, 'retired']);
    }
  });
});

test.each(['function', 'metrics'])('by %s, under seeded work, gaps, faults and rollbacks, "safe" is always earned and comes in the end', async (kind) => {
  let safeMinutes = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const random = seededRandom(seed);
    const sim = await movedToGreen(drain({ probes: { BLUE: kind === 'metrics' ? METRICS : counter() }, archive: ARCHIVE }));
    /** By the start of each minute. Only what the gate was shown is held against it. */
    const truth = new Map<number, number | undefined>();
    const shown = new Map<number, number>();
    const show = (minute: number) => {
      const value = truth.get(minute);
      if (value !== undefined) shown.set(minute, value);
      return value;
    };
    sim.count = () => show(sim.now()) ?? failing();
    sim.point = (name, start) => name === 'Calls' ? undefined : name === 'Running' ? 0 : start <= sim.now() - 2 * MINUTE ? show(start) : undefined;
    let lastReset = sim.now();
    let faulty = false;
    sim.before = async (call) => { if (faulty && random() < 0.02) throw new Error(`${call} failed`); };
    sim.after = async (call) => { if (faulty && /swap|archive|publish/.test(call) && random() < 0.05) throw new Error(`${call} lost its answer`); };

    for (let minute = 0; minute < 160; minute++) {
      const stormy = minute < 110;
      sim.skip(MINUTE);
      const now = sim.now();
      const roll = stormy ? random() : 1;
      truth.set(now, roll < 0.02 ? 1 : roll < 0.1 ? undefined : 0);
      if (stormy && random() < 0.005) {
        for (const command of ['rollback', 'resume']) await sim.command(command);
        await sim.finishRollout();
        lastReset = now;
      }
      if (random() < 0.4) sim.endArchives(stormy && random() < 0.3 ? { problem: 'it threw' } : 'succeeded');
      // Work that a function saw and the worker then failed to store is a gap, so faults spare the minutes with work.
      faulty = stormy && truth.get(now) !== 1;
      const ticks = stormy ? [0, 1, 1, 1, 1, 1, 1, 2][Math.floor(random() * 8)] : 1;
      await Promise.allSettled(Array.from({ length: ticks }, () => sim.invoke({ tick: true })));
      faulty = false;

      if (sim.verdict().state !== 'safe') continue;
      safeMinutes++;
      const stored = (at: number) => kind === 'function' || at <= sim.gate().watch!.lookedAt - 2 * MINUTE;
      const start = Math.max(lastReset, ...[...shown].filter(([at, value]) => value > 0 && stored(at)).map(([at]) => at));
      const zeros = [...shown].filter(([at, value]) => at > start && value === 0).length;
      const archived = [...sim.archives].some(([name, state]) => state === 'succeeded' && Number(name.split('-')[2]) >= start + 10 * MINUTE);
      if (zeros < 10 || !archived) throw new Error(`Seed ${seed}, minute ${minute}: safe after ${zeros} quiet minutes, archived: ${archived}`);
    }
    expect([seed, sim.verdict().state]).toEqual([seed, 'safe']);
  }
  expect(safeMinutes).toBeGreaterThan(1000);
});
