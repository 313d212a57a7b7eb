import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { DynamoDBDocument } from '@aws-sdk/lib-dynamodb';
import { MigrationClient } from 'cdk-stateful-migrations/client';

const documents = new MigrationClient().attach(DynamoDBDocument.from(new DynamoDB({})));

/** Notes each run, and the side that made it, in whichever table is active. */
export async function handler(): Promise<void> {
  await documents.put({ TableName: process.env.TABLE_NAME, Item: { id: new Date().toISOString(), by: process.env.SIDE } });
}
