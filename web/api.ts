import type { DatasetDescription, DatasetList } from '../lib/series/describe.ts';

/** Relative, so that the page works under any base path. */
export function datasetPath(id: string, rest = ''): string {
  return `datasets/${encodeURIComponent(id)}${rest}`;
}

/** Throws the API's own words for what went wrong. */
export async function call(path: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(path, init).catch(() => {
    throw new Error('The service did not answer. Check that it is running, then try again.');
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const error = new Error(
    problem.detail ?? `The service answered ${response.status} ${problem.message ?? ''}.`,
  );
  throw Object.assign(error, { status: response.status });
}

export function post(path: string, body: object, signal?: AbortSignal): Promise<Response> {
  return call(path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal,
  });
}

const MOST_DATASETS = 2000;

export async function fetchDatasets(): Promise<DatasetList['datasets']> {
  const datasets: DatasetList['datasets'] = [];
  for (let path: string | undefined = 'datasets'; path && datasets.length < MOST_DATASETS; ) {
    const page: DatasetList = await (await call(path)).json();
    datasets.push(...page.datasets);
    path = page.next && `datasets?after=${encodeURIComponent(page.next)}`;
  }
  return datasets;
}

export async function fetchDataset(id: string): Promise<DatasetDescription> {
  return (await call(datasetPath(id))).json();
}

export async function upload(id: string, file: File): Promise<void> {
  const { url } = await (await post(datasetPath(id, '/uploads'), { name: file.name })).json();
  await call(url, { method: 'PUT', body: file });
}
