import { createRequire } from 'node:module';

const { default: Sequencer } = createRequire(import.meta.resolve('jest'))('@jest/test-sequencer');
const isSimulation = ({ path }) => Number(path.endsWith('simulation.test.ts'));

/** Without timings, as in a clean clone, Jest starts with the largest files. The simulation is small, but takes the longest. */
export default class SimulationFirst extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isSimulation(b) - isSimulation(a));
  }
}
