import fc from 'fast-check';
import { custom, plan, route, schedules, step, table } from './samples';
import { allOn, FAULTS, simulate } from './simulation';
import { seededRandom } from '../support/faults';

const INCIDENTS = ['alarm', 'blip', 'stop', 'timeout', 'rollback', 'approve', 'duplicate turn', 'stack rollback'] as const;

const scenarios = fc.record({
  seed: fc.noBias(fc.integer()),
  faultRate: fc.constantFrom(0, 0.01, 0.05),
  slowest: fc.constantFrom(50, 1000, 3000),
  approval: fc.boolean(),
  // Either at a time, or during the nth call that moves a route, where the races are.
  incidents: fc.array(fc.record({
    what: fc.constantFrom(...INCIDENTS), second: fc.noBias(fc.nat(200)), move: fc.option(fc.nat(5), { nil: undefined, freq: 2 }),
  }), { maxLength: 3 }),
});

beforeAll(() => void jest.spyOn(console, 'error').mockImplementation(() => {}));

test('whatever happens, traffic ends wholly on one side, and on the old one if an alarm fired', async () => {
  const endings = { done: 0, rolledBack: 0, overruledMidStep: 0 };

  await fc.assert(fc.asyncProperty(scenarios, async ({ seed, faultRate, slowest, approval, incidents }) => {
    let state = seed + 2 ** 31;
    const random = () => (state = (state * 1664525 + 1013904223) % 2 ** 32) / 2 ** 32;
    const sim = simulate();
    const before = plan({ live: 'BLUE' });
    const release = plan({ steps: [step(10, 20), step(50, 20, approval), step(100, 20)], watchSeconds: 40, healthCheck: { kind: 'function', functionArn: 'check' } });
    await sim.deploy(before);
    void sim.ask({ change: 'deploy', plan: release });
    await sim.time.runUntil(() => sim.executions.size > 0);

    let firstApproval = Infinity;
    let undone = false;
    const stops: number[] = [];
    const attempt = (payload: object) => sim.invoke(payload).catch(() => undefined);
    const approve = () => {
      firstApproval = Math.min(firstApproval, sim.time.now());
      return attempt({ formatVersion: 1, command: 'approve' });
    };
    const stop = (status: string) => {
      stops.push(sim.time.now());
      sim.stop(status);
    };
    const happen = {
      'alarm': () => sim.fire(),
      'blip': () => sim.fire({ clears: true }),
      'stop': () => stop('ABORTED'),
      'timeout': () => stop('TIMED_OUT'),
      'rollback': async () => { if ((await attempt({ formatVersion: 1, command: 'rollback' }))?.ok) undone = true; },
      'approve': approve,
      'duplicate turn': () => attempt({ run: [...sim.executions.keys()].pop(), input: {} }),
      'stack rollback': async () => { if ((await sim.ask({ change: 'revert', plan: before, failed: release })).side) undone = true; },
    };

    let moves = 0;
    sim.latency = () => 1 + Math.floor(random() ** 3 * slowest);
    sim.deliveries = () => Array.from({ length: Math.floor(random() * 3) }, () => Math.floor(random() ** 4 * 100_000));
    sim.fault = (call) => {
      const isMove = call.startsWith('move');
      if (isMove) for (const { what } of incidents.filter(({ move }) => move === moves)) void happen[what]();
      if (isMove) moves++;
      return random() < faultRate * (isMove ? 5 : 1) ? FAULTS[Math.floor(random() * FAULTS.length)] : undefined;
    };
    for (const { what, second } of incidents.filter(({ move }) => move === undefined)) void sim.time.sleep(second * 1000).then(happen[what]);
    for (const second of [90, 200, 400, 800]) void sim.time.sleep(second * 1000).then(approve);

    await sim.pass(200);
    await sim.rest();
    sim.fault = () => undefined;
    await sim.pass(130);
    await sim.rest();

    const { phase, since } = sim.record().rollout!;
    endings[phase]++;
    expect(sim.routes).toEqual(allOn(phase === 'done' ? 'v2' : 'v1'));
    expect(sim.notices.map(({ event }) => event)).toContain(phase);
    if (phase === 'done') {
      expect(sim.firings.filter((at) => at <= since)).toEqual([]);
      // A turn that is in flight outlives its execution by up to a minute, and by its retries in this simulation.
      expect(stops.filter((at) => at < since - 190_000)).toEqual([]);
      expect(undone).toBe(false);
    }
    if (faultRate === 0 && incidents.every(({ what }) => what === 'approve' || what === 'duplicate turn')) expect(phase).toBe('done');

    const forward = sim.moves.filter(({ percent }) => percent > 0);
    if (approval) expect(forward.filter(({ percent, at }) => percent > 10 && at < firstApproval)).toEqual([]);
    expect(forward.filter((move) => move.phase === 'rolledBack')).toEqual([]);
    const firstBack = sim.moves.findIndex(({ percent }) => percent === 0);
    if (faultRate === 0 && firstBack >= 0) expect(sim.moves.slice(firstBack).filter(({ percent }) => percent > 0)).toEqual([]);
    if (forward.some((move) => move.phase === 'rollingBack')) endings.overruledMidStep++;
  }), { seed: 5, numRuns: Number(process.env.SWITCH_SCHEDULES ?? 500), endOnFailure: true });

  for (const count of Object.values(endings)) expect(count).toBeGreaterThan(10);
});

describe('in a cutover', () => {
  const jobsOn = (color: string) => [`bill-${color}`, `mail-${color}`];

  test.each(FAULTS)('twins never both run, at whichever call of a rollout and its rollback the fault is: %s', async (fault) => {
    const routes = [schedules()];
    async function play(faultAt?: number, alarmAtFault = false) {
      const sim = simulate();
      await sim.deploy(plan({ live: 'BLUE', routes }));
      void sim.ask({ change: 'deploy', plan: plan({ routes, steps: [step(100, 0)], watchSeconds: 3600, deployWaits: false }) });
      await sim.time.runUntil(() => sim.executions.size > 0);
      const calls: string[] = [];
      sim.fault = (call) => {
        if (calls.push(call) - 1 !== faultAt) return undefined;
        if (alarmAtFault) sim.fire();
        return fault;
      };
      await sim.time.runUntil(() => sim.record().rollout!.phase === 'watching' || sim.firings.length > 0);
      sim.fire();
      await sim.rest();
      const count = calls.length;
      await sim.pass(100);
      expect([faultAt, sim.jobs.overlaps, sim.jobs.enabled()]).toEqual([faultAt, [], jobsOn('blue')]);
      return calls.slice(0, count);
    }

    const calls = await play();
    const turns = calls.flatMap((call, index) => call.startsWith('move') ? index : []);
    expect(turns).toHaveLength(8);
    // The polls within a gap are all alike, and a kill before one call is a kill after the last. SWITCH_EVERY_POINT leaves out nothing.
    const reach = process.env.SWITCH_EVERY_POINT ? Infinity : fault === 'killed after' ? 12 : 0;
    for (const point of [...calls.keys()].filter((index) => turns.some((turn) => Math.abs(turn - index) <= reach))) {
      const both = turns.includes(point) || reach === Infinity;
      for (const alarmAtFault of both ? [false, true] : [point % 2 === 0]) await play(point, alarmAtFault);
    }
  }, 600_000);

  test('whatever happens, twins never both run, and traffic, jobs, table and workflows end on one side', async () => {
    const cutovers = fc.record({
      scenario: scenarios,
      order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
      atPercents: fc.tuple(fc.constantFrom(10, 100), fc.constantFrom(10, 100)),
      resumes: fc.boolean(),
    });
    const endings = { done: 0, rolledBack: 0, jobsWentBack: 0, tableWentBack: 0, secondRollout: 0 };

    await fc.assert(fc.asyncProperty(cutovers, async ({ scenario: { seed, faultRate, slowest, incidents }, order, atPercents, resumes }) => {
      const random = seededRandom(seed + 2 ** 31);
      const kinds = [route('first'), schedules({ atPercent: atPercents[0] }), table({ atPercent: atPercents[1] }), custom()];
      const routes = order.map((index) => kinds[index]);
      const [before, release] = [plan({ live: 'BLUE', routes }), plan({ routes, steps: [step(10, 10), step(100, 10)], watchSeconds: 60, deployWaits: false })];
      const sim = simulate();
      await sim.deploy(before);
      void sim.ask({ change: 'deploy', plan: release });
      await sim.time.runUntil(() => sim.executions.size > 0);

      const command = (name: string) => sim.invoke({ formatVersion: 1, command: name }).catch(() => undefined);
      const happen = {
        'alarm': () => sim.fire(),
        'blip': () => sim.fire({ clears: true }),
        'stop': () => sim.stop(),
        'timeout': () => sim.stop('TIMED_OUT'),
        'rollback': () => command('rollback'),
        'approve': () => command('approve'),
        'duplicate turn': () => sim.invoke({ run: [...sim.executions.keys()].pop(), input: {} }).catch(() => undefined),
        'stack rollback': () => sim.ask({ change: 'revert', plan: before, failed: release }),
      };
      let turns = 0;
      sim.workflows.takesMs = random() * 15_000;
      sim.migration.takesMs = random() * 30_000;
      sim.latency = () => 1 + Math.floor(random() ** 3 * Math.min(slowest, 1000));
      sim.lateness = () => random() * 28_000;
      sim.fault = (call) => {
        const turnsJob = /^move (bill|mail)/.test(call);
        if (turnsJob) for (const { what } of incidents.filter(({ move }) => move === turns)) void happen[what]();
        if (turnsJob) turns++;
        return random() < faultRate * (turnsJob ? 10 : 0.2) ? FAULTS[Math.floor(random() * FAULTS.length)] : undefined;
      };
      for (const { what, second } of incidents.filter(({ move }) => move === undefined)) void sim.time.sleep(second * 1000).then(happen[what]);

      await sim.rest();
      if (resumes) await sim.finish(command('resume'));
      await sim.pass(200);
      await sim.rest();
      sim.fault = () => undefined;
      await sim.pass(200);
      await sim.rest();

      const { phase, number } = sim.record().rollout!;
      expect(sim.jobs.overlaps).toEqual([]);
      expect([sim.routes.first, sim.jobs.enabled(), sim.migration.state.active, sim.workflows.greenPercent])
        .toEqual(phase === 'done' ? [{ v2: 100 }, jobsOn('green'), 'target', 100] : [{ v1: 100 }, jobsOn('blue'), 'source', 0]);
      expect(sim.migration.state.reserved).toBeUndefined();
      const seen = sim.changes.map(({ what }) => what);
      endings[phase]++;
      endings.jobsWentBack += Number(seen.includes('bill-green off'));
      endings.tableWentBack += Number(seen.includes('table source'));
      endings.secondRollout += Number(number > 1);
    }), { seed: 7, numRuns: Number(process.env.SWITCH_SCHEDULES ?? 100), endOnFailure: true });

    for (const count of Object.values(endings)) expect(count).toBeGreaterThan(5);
  }, 600_000);
});
