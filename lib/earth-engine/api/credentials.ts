// Finds what to sign in with. No message here quotes a key, or carries an error that might: a parser's shows its text.
import { readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { Fault } from '../../errors.ts';

const text = z
  .string()
  .nullish()
  .transform((value) => value || undefined);
/** A key names its project `project_id`, gcloud `quota_project_id`, and Earth Engine's own tool `project`. */
const fileSchema = z.object({
  token_uri: z.url().optional(),
  project_id: text,
  quota_project_id: text,
  project: text,
  client_email: text,
  private_key: text,
  client_id: text,
  client_secret: text,
  refresh_token: text,
});
export type CredentialsFile = z.infer<typeof fileSchema>;

/** There are no credentials anywhere, as against some that do not work. */
export class NotSignedIn extends Fault {
  constructor() {
    super(
      'forbidden',
      'You are not signed in to Earth Engine. Run "rasterdrill ee login", or give a service-account key with --key or RASTERDRILL_EE_KEY. A sign-in by "earthengine authenticate" or "gcloud auth application-default login" serves too.',
    );
  }
}

/** Where "rasterdrill ee login" keeps the project and, for the user's own OAuth client, the sign-in. */
export function ownLoginPath(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'rasterdrill', 'earth-engine.json');
}

/** Ours, that of `earthengine authenticate`, and gcloud's. google-auth-library's own search would ask a metadata server. */
function loginPaths(): string[] {
  const { CLOUDSDK_CONFIG, APPDATA } = process.env;
  const gcloud = CLOUDSDK_CONFIG ?? join(APPDATA ?? join(homedir(), '.config'), 'gcloud');
  return [
    ownLoginPath(),
    join(homedir(), '.config', 'earthengine', 'credentials'),
    join(gcloud, 'application_default_credentials.json'),
  ];
}

function parseFile(content: string): CredentialsFile | undefined {
  try {
    return fileSchema.parse(JSON.parse(content.trim()));
  } catch {
    return undefined;
  }
}

function holdsSecret({ client_email, private_key, refresh_token }: CredentialsFile): boolean {
  return Boolean((client_email && private_key) || refresh_token);
}

async function readKey(key: string): Promise<CredentialsFile> {
  const content = key.trimStart().startsWith('{') ? key : await readFile(key, 'utf8').catch(() => undefined);
  if (content === undefined) {
    const shown = /^.{1,250}\.json$/.test(key) ? ` (${key})` : '';
    throw new Fault(
      'bad-request',
      `The Earth Engine key${shown} is neither a file that can be read nor JSON text.`,
    );
  }
  const file = parseFile(content);
  if (file && holdsSecret(file)) return file;
  throw new Fault(
    'bad-request',
    'The Earth Engine key is not the JSON of a service-account key or of a login. Download a new key from the Cloud console.',
  );
}

/**
 * The key if there is one, or else the user's logins, the newest first. `savedProject` is the newest that any of
 * them names, since "earthengine set_project" may be all that one file holds.
 */
export async function findCredentials(
  key: string | undefined,
): Promise<{ files: CredentialsFile[]; savedProject?: string }> {
  const given = key || process.env.RASTERDRILL_EE_KEY || process.env.GOOGLE_APPLICATION_CREDENTIALS;
  const read = async (path: string): Promise<{ file?: CredentialsFile; modified: number }> => ({
    file: parseFile(await readFile(path, 'utf8')),
    modified: (await stat(path)).mtimeMs,
  });
  const logins = given
    ? [{ file: await readKey(given), modified: 0 }]
    : await Promise.all(
        loginPaths().map((path) => read(path).catch(() => ({ file: undefined, modified: 0 }))),
      );
  const all = logins.sort((a, b) => b.modified - a.modified).flatMap(({ file }) => file ?? []);
  const files = all.filter(holdsSecret);
  if (files.length === 0) throw new NotSignedIn();
  return { files, savedProject: all.map((file) => file.project ?? file.quota_project_id).find(Boolean) };
}
