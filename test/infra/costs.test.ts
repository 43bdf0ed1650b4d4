// Works out the deployment page's costs, in US dollars at us-east-1 list prices.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/tools.ts';
import { REQUEST_COUNTS as COUNTS } from './request-counts.ts';
import { synthesize } from './template.ts';

const page = readFileSync(join(projectRoot, 'docs/deployment.md'), 'utf8');
const template = synthesize();
const MONTH_SECONDS = 730 * 3600;
const [GET, PUT, TRANSFERRED_MB] = [0.4e-6, 5e-6, 0.09e-3];
const GB_SECOND = { arm64: 0.0000133334, x86_64: 0.0000166667 };

const s3 = ({ list = 0, read = 0, stat = 0 }) => list * PUT + (read + stat) * GET;
const API_SECOND = (template.lambda('api').MemorySize / 1024) * GB_SECOND.arm64;
const WORKER_SECOND = (template.lambda('ingest').MemorySize / 1024) * GB_SECOND.x86_64;
/** The gateway, the invocation, and a kilobyte of logs. */
const REQUEST = 1e-6 + 0.2e-6 + 0.5e-6;
const million = (counts, seconds) => 1e6 * (REQUEST + s3(counts) + seconds * API_SECOND);
const SCANS = MONTH_SECONDS / 300;

const IDLE_MONTH = {
  scans: SCANS * (s3(COUNTS.idleScan) + WORKER_SECOND),
  alarms: template.all('AWS::CloudWatch::Alarm').length * 0.1,
  metrics: 6 * 0.3,
  // Lambda keeps five polls of 20 seconds open on the queue.
  polling: 5 * (MONTH_SECONDS / 20) * 0.4e-6,
  image: 0.1,
};

test.each([
  ['An idle month', Object.values(IDLE_MONTH).reduce((a, b) => a + b)],
  ['Each uploaded dataset', SCANS * s3(COUNTS.scanOfOneDataset)],
  ['A million points', million(COUNTS.warmPoint, 0.03)],
  ['The same after a pause', million(COUNTS.pointAfterPause, 0.09)],
  ['The same with an uncertainty', million(COUNTS.withUncertaintyAfterPause, 0.09)],
  ['1,000 small files', 1000 * (COUNTS.smallFileInBulk * PUT + 0.2 * WORKER_SECOND)],
  ['An hour of ingest', 3600 * WORKER_SECOND],
])('%s', (row, dollars) => {
  expect(page.split('\n').find((line) => line.startsWith(`| ${row}`))).toContain(
    `| $${dollars.toFixed(2)} |`,
  );
});

test('the worst month', () => {
  const worst = (rate: number, lambdas: number, megabytes: number) => {
    const dollars = MONTH_SECONDS * (rate * (REQUEST + megabytes * TRANSFERRED_MB) + lambdas * API_SECOND);
    return `about $${Number(dollars.toPrecision(2)).toLocaleString('en-US')}`;
  };
  const { ThrottlingRateLimit } = template.all('AWS::ApiGatewayV2::Stage')[0].DefaultRouteSettings;
  expect(page).toContain(`104 MB, is ${worst(ThrottlingRateLimit, 1000, 104)} `);
  expect(page).toContain(`\`largestOpenAnswer=1\` it is ${worst(5, 5, 1)}.`);
});
