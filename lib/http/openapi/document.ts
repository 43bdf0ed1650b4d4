import * as z from 'zod';
import packageJson from '../../../package.json' with { type: 'json' };
import type { Operation, Route } from '../route.ts';

type Json = Record<string, unknown>;

const problemSchema = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string().describe('The cause and the way out'),
    instance: z.string(),
  })
  .describe('An RFC 9457 problem document');

function schemaOf(schema: z.ZodType, io: 'input' | 'output'): Json {
  return z.toJSONSchema(schema, { target: 'openapi-3.0', io, unrepresentable: 'any' }) as Json;
}

function isList({ type, anyOf = [] }: Json): boolean {
  return type === 'array' || (anyOf as Json[]).some(isList);
}

function queryParameters(query: z.ZodObject | undefined): Json[] {
  if (!query) return [];
  const { properties = {}, required = [] } = schemaOf(query, 'input') as {
    properties?: Record<string, Json>;
    required?: string[];
  };
  return Object.entries(properties).map(([name, { description, explode, ...schema }]) => ({
    name,
    in: 'query',
    description,
    required: required.includes(name),
    // A list repeats its parameter, unless its schema's metadata says that it is written with commas.
    ...(isList(schema) && { style: 'form', explode: explode ?? true }),
    schema,
  }));
}

function responsesOf({ responses = { 200: { description: 'Success' } }, error }: Operation): Json {
  const described = Object.entries(responses).map(([status, { description, schema, types }]) => {
    const content = (types ?? ['application/json']).map((type, index) => [
      type,
      schema && index === 0 ? { schema: schemaOf(schema, 'output') } : {},
    ]);
    return [status, { description, content: content.length > 0 ? Object.fromEntries(content) : undefined }];
  });
  const failure = error
    ? { description: 'An error', content: { 'application/json': { schema: schemaOf(error, 'output') } } }
    : { $ref: '#/components/responses/Problem' };
  return { ...Object.fromEntries(described), default: failure };
}

async function operationOf(route: Route, path: string): Promise<Json> {
  const operation = (await route.describe?.()) ?? { summary: `${route.method} ${path}` };
  const parts = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => name);
  const words = path.split(/[^A-Za-z0-9]+/).filter(Boolean);
  return {
    operationId:
      route.method.toLowerCase() + words.map((word) => word[0].toUpperCase() + word.slice(1)).join(''),
    tags: [words[0] ?? 'explorer'],
    summary: operation.summary,
    description: operation.description,
    parameters: [
      ...parts.map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } })),
      ...queryParameters(operation.query),
    ],
    requestBody: operation.body && {
      required: true,
      content: { 'application/json': { schema: schemaOf(operation.body, 'input') } },
    },
    responses: responsesOf(operation),
    security: route.guarded ? [{ signature: [] }, { token: [] }] : undefined,
  };
}

/** Version 3.0, which is what OGC API clients read. */
export async function openApiDocument(routes: readonly Route[], origin: string): Promise<Json> {
  const paths: Record<string, Json> = {};
  for (const route of routes) {
    const path = route.path.replace('+}', '}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: await operationOf(route, path) };
  }
  const { name: title, version, description, license } = packageJson;
  return {
    openapi: '3.0.3',
    info: { title, version, description, license: { name: license } },
    servers: [{ url: origin }],
    paths,
    components: {
      responses: {
        Problem: {
          description: 'An error',
          content: { 'application/problem+json': { schema: schemaOf(problemSchema, 'output') } },
        },
      },
      securitySchemes: {
        signature: {
          type: 'apiKey',
          in: 'header',
          name: 'Authorization',
          description: 'On AWS: Signature Version 4 for the service execute-api',
        },
        token: {
          type: 'http',
          scheme: 'bearer',
          description: 'The local server, where it listens beyond loopback',
        },
      },
    },
  };
}
