import { cutoverWorker } from './cutover-worker';
import { cutoverWorld } from '../../engine/drain/aws-world';
import { awsWorld } from '../../engine/switch/aws-world';

const table = process.env.CONTROL_TABLE!;

export const handler = cutoverWorker(cutoverWorld(awsWorld(process.env.SWITCH_NAME!, table, process.env.TOPIC_ARN!), table));
