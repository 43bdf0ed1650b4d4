// Telling whether an address is an OPeNDAP dataset that can be read, and if it is not, why.
import { Fault, isFault } from '../../errors.ts';
import { dapErrorIn } from '../server-message.ts';
import { modifiedOf, Refusal, readAll, type WebClient } from '../web.ts';

export const LARGEST_DESCRIPTION = 16 * 1024 * 1024;
/** What a server's pages add to a dataset's address, in DAP2 and in DAP4. */
const RESPONSE_SUFFIX = /\.(html|dds|das|dods|dap|dmr|dmr\.(xml|html))$/;
const DAP4_NAMESPACE = /xmlns="[^"]*\/DAP\/4\.0/;

/** An OPeNDAP dataset that has answered for itself. */
export interface Endpoint {
  url: URL;
  dds: string;
  modified: number;
}

export function responseUrl(base: URL, kind: string, constraint = ''): URL {
  const url = new URL(base);
  url.pathname += `.${kind}`;
  // Tomcat refuses brackets that are not escaped.
  url.search = encodeURIComponent(constraint).replaceAll('%3A', ':');
  return url;
}

function datasetUrl(address: URL): URL {
  const url = new URL(address);
  url.pathname = url.pathname.replace(RESPONSE_SUFFIX, '');
  return url;
}

/** Such a query is a signature or a file's id, never a DAP constraint. */
function hasFileQuery({ search }: URL): boolean {
  return search.includes('=') && !search.startsWith('?dap4.');
}

/** The dataset at an address, or nothing if the address is that of a plain file. */
export async function findEndpoint(client: WebClient, address: URL): Promise<Endpoint | undefined> {
  if (hasFileQuery(address)) return undefined;
  const url = datasetUrl(address);
  const probe = client.get(
    responseUrl(url, 'dds'),
    async (answer) => {
      if (Number(answer.headers.get('content-length')) > LARGEST_DESCRIPTION) return undefined;
      const dds = (await readAll(answer, LARGEST_DESCRIPTION)).toString();
      return /^\s*Dataset\s*\{/i.test(dds) ? { url, dds, modified: modifiedOf(answer.headers) } : undefined;
    },
    2,
  );
  const endpoint = await probe.catch((error) => (isFault(error) ? undefined : Promise.reject(error)));
  if (endpoint && address.search)
    throw new Fault(
      'bad-request',
      'Leave out the constraint after "?", and choose with --variable, --bbox, --start and --end.',
    );
  return endpoint;
}

/** The start of what a server says, whatever its status. */
function startOf(client: WebClient, url: URL): Promise<string> {
  return client
    .get(url, async (answer) => (await readAll(answer, 4096)).toString(), 1)
    .catch((error) => (error instanceof Refusal ? error.body : isFault(error) ? '' : Promise.reject(error)));
}

/** For an address that gave neither a DAP2 dataset nor a file: what an OPeNDAP server there has to say, if any. */
export async function explainNoDataset(client: WebClient, address: URL): Promise<Fault | undefined> {
  if (hasFileQuery(address)) return undefined;
  const [dds, dmr] = await Promise.all(
    ['dds', 'dmr'].map((kind) => startOf(client, responseUrl(datasetUrl(address), kind))),
  );
  const said = dapErrorIn(dds);
  if (/<Dataset\b/.test(dmr) && DAP4_NAMESPACE.test(dmr)) {
    const why = said ? ` Asked in DAP2, it says: ${said}` : '';
    return new Fault(
      'bad-request',
      `${address.host} serves this dataset in DAP4 only, and rasterdrill reads DAP2. Give its DAP2 address (on THREDDS, /dodsC/ in place of /dap4/), or one from which the file itself is downloaded.${why}`,
    );
  }
  return said ? new Fault('bad-request', `The OPeNDAP server at ${address.host} says: ${said}`) : undefined;
}
