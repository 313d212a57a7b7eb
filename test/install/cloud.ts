import * as path from 'node:path';
import { LocalCloud, startLocalCloud } from '../support/local-cloud';
import { createTable, putAll, rawDynamoDb } from '../support/raw-dynamodb';
import { exportStandIn } from '../support/stand-ins/export';

export const root = path.join(__dirname, '../..');

const people = Array.from({ length: 30 }, (_, index) => ({
  Name: { S: `name-${index}` }, email: { S: `${index}@example.com` }, balance: { N: `${10n ** 37n + BigInt(2 * index + 1)}` },
}));
export const rekeyed = people.map((item) => ({ ...item, id: { S: `USER#${item.email.S}` } }));

/** A machine with none of the checkout's tools, on which CDK fails if it calls Docker. */
export const newUserEnv = {
  PATH: process.env.PATH!.split(path.delimiter).filter((folder) => !folder.startsWith(root + path.sep)).join(path.delimiter),
  NODE_PATH: '',
  CDK_DOCKER: 'false',
};

/** Gives a file's tests a local cloud that holds the table `example-people`. */
export function useCloud() {
  const cloud = {} as LocalCloud;
  beforeAll(async () => {
    Object.assign(cloud, await startLocalCloud([exportStandIn().interceptor]));
    await createTable('example-people', { Name: 'S' });
    await rawDynamoDb('UpdateContinuousBackups', { TableName: 'example-people', PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true } });
    await putAll('example-people', people);
  });
  afterAll(() => cloud.stop?.());
  return cloud;
}
