import { pathToFileURL } from 'node:url';
import { root, useCloud } from './cloud';
import { newApp, testAsNewUser } from './new-user';
import { peerDependencies } from '../../package.json';

const cloud = useCloud();

describe('the last commit, from a git URL, with the oldest CDK', () => {
  const app = newApp(cloud);
  // npm installs the development dependencies and builds the package, twice, which is slow on a busy machine.
  beforeAll(() => app.create(`git+${pathToFileURL(root)}`, peerDependencies['aws-cdk-lib'].replace('^', '')), 1_200_000);

  testAsNewUser(cloud, app);

  test('says which CDK the guard needs', async () => {
    expect(await app.cdk(['synth', '--quiet'], { GUARD: 'on' }))
      .toMatchObject({ exitCode: 1, output: expect.stringMatching(/the guard needs aws-cdk-lib 2\.\d+\.0 or later/) });
  });
});
