import { randomUUID } from 'node:crypto';
import { DynamoDB } from '@aws-sdk/client-dynamodb';
import { S3 } from '@aws-sdk/client-s3';

export async function newBucket() {
  const [s3, Bucket] = [new S3(), randomUUID()];
  await s3.createBucket({ Bucket });
  await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Enabled' } });
  return Bucket;
}

async function newTable() {
  const TableName = randomUUID();
  await new DynamoDB().createTable({
    TableName,
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: ['pk', 'sk'].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
    KeySchema: [
      { AttributeName: 'pk', KeyType: 'HASH' },
      { AttributeName: 'sk', KeyType: 'RANGE' },
    ],
  });
  return TableName;
}

const each = async (names, make) =>
  Object.fromEntries(await Promise.all(names.map(async (name) => [name, await make()])));
export const newBuckets = () => each(['bronze', 'silver', 'gold', 'state'], newBucket);
export const newTables = () => each(['commits', 'watermarks', 'runs'], newTable);
