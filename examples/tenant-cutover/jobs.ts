import { DynamoDB, paginateScan } from '@aws-sdk/client-dynamodb';
import { Color, FlagClient } from 'cdk-stateful-migrations/client';

const dynamodb = new DynamoDB({});
const tableOf = (color: Color) => process.env[`${color}_TABLE`];
let flag: FlagClient | undefined;

/** Files a job on the tenant's side. It is open until its item is deleted. */
export async function submit({ tenant, id }: { tenant: string; id: string }): Promise<object> {
  flag ??= new FlagClient({ initialSide: 'BLUE', maxAgeMs: 1000 });
  const side = await flag.sideFor(tenant);
  await dynamodb.putItem({ TableName: tableOf(side), Item: { id: { S: id }, tenant: { S: tenant } } });
  return { side };
}

/** The drain gate asks this every minute. Finished jobs leave no trace here, so one that comes and goes between two calls is not counted. */
export async function count({ color }: { color: Color }): Promise<object> {
  let openWork = 0;
  for await (const page of paginateScan({ client: dynamodb }, { TableName: tableOf(color), Select: 'COUNT', ConsistentRead: true })) openWork += page.Count!;
  return { openWork };
}

/** The drain gate calls this after the quiet period, perhaps more than once. */
export async function archive({ color }: { color: Color }): Promise<void> {
  await dynamodb.createBackup({ TableName: tableOf(color), BackupName: `retired-${Date.now()}` });
}
