import { Fault } from '../../errors.ts';
import { awsTransport } from '../../net/aws-transport.ts';
import type { Settings } from '../../settings.ts';

/** The deployment's Earth Engine key. Without a secret, as under `serve`, sign-in looks in its usual places. */
export async function storedKey({ earthEngineSecret }: Settings): Promise<string | undefined> {
  if (!earthEngineSecret) return undefined;
  const { GetSecretValueCommand, SecretsManagerClient } = await import('@aws-sdk/client-secrets-manager');
  const client = new SecretsManagerClient({ requestHandler: awsTransport() });
  const secret = await client
    .send(new GetSecretValueCommand({ SecretId: earthEngineSecret }))
    .catch((error: Error & { $fault?: string }) => {
      throw new Fault(
        error.$fault === 'client' ? 'forbidden' : 'unavailable',
        `The Earth Engine key cannot be read from Secrets Manager (${error.name}). Check the secret's name, and the worker's access to it.`,
      );
    })
    .finally(() => client.destroy());
  const key = secret.SecretString ?? Buffer.from(secret.SecretBinary ?? []).toString();
  if (key.trimStart().startsWith('{')) return key;
  throw new Fault(
    'bad-request',
    "The Earth Engine secret does not hold a service-account key. Store the key file's whole text in it.",
  );
}
