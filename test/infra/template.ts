import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import cdkJson from '../../cdk.json' with { type: 'json' };
import { createStack } from '../../infra/stack.ts';
import { tempFolder } from '../support/tools.ts';

export const ACCOUNT = '123456789012';
export const REGION = 'us-east-1';

/** Stands for the build's output, where a test looks only at the template. */
export function emptyBuild() {
  const folder = tempFolder();
  for (const name of ['api', 'app']) mkdirSync(join(folder, name));
  writeFileSync(join(folder, 'app/Dockerfile'), '');
  return folder;
}

export function newApp(context = {}) {
  return new App({ outdir: tempFolder(), context: { ...cdkJson.context, ...context } });
}

/** What `cdk deploy -c …` would deploy. */
export function synthesize(context = {}, buildFolder = emptyBuild()) {
  const app = newApp(context);
  return deployed(app, createStack(app, buildFolder));
}

function arnOf(type: string, name: string) {
  const formats = {
    'AWS::S3::Bucket': `arn:aws:s3:::${name}`,
    'AWS::Lambda::Function': `arn:aws:lambda:${REGION}:${ACCOUNT}:function:${name}`,
    'AWS::SQS::Queue': `arn:aws:sqs:${REGION}:${ACCOUNT}:${name}`,
    'AWS::StepFunctions::StateMachine': `arn:aws:states:${REGION}:${ACCOUNT}:stateMachine:${name}`,
  };
  return formats[type] ?? `arn:aws:other:::${name}`;
}

/** A stack's resources with their references filled in, as CloudFormation would. Each is named after its id. */
export function deployed(app, stack) {
  const assembly = app.synth();
  const { Resources } = assembly.getStackArtifact(stack.artifactId).template;
  const assets = JSON.parse(
    readFileSync(join(assembly.directory, `${stack.artifactId}.assets.json`), 'utf8'),
  );
  const images = Object.values(assets.dockerImages ?? {}).map(({ source }) => source);
  const pseudo = {
    'AWS::Partition': 'aws',
    'AWS::Region': REGION,
    'AWS::AccountId': ACCOUNT,
    'AWS::URLSuffix': 'test',
  };
  const arn = (id) => arnOf(Resources[id].Type, id.toLowerCase());
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve);
    if (typeof value !== 'object' || value === null) return value;
    if (value.Ref) {
      if (Resources[value.Ref]?.Type === 'AWS::StepFunctions::StateMachine') return arn(value.Ref);
      if (Resources[value.Ref]?.Type === 'AWS::SQS::Queue')
        return `https://sqs.${REGION}.test/${ACCOUNT}/${value.Ref.toLowerCase()}`;
      return pseudo[value.Ref] ?? value.Ref.toLowerCase();
    }
    const [operator, operand] = Object.entries(value)[0] ?? [];
    if (operator === 'Fn::GetAtt') return operand[1] === 'Name' ? operand[0].toLowerCase() : arn(operand[0]);
    if (operator === 'Fn::ImportValue') return 'imported';
    if (operator === 'Fn::Join') return resolve(operand[1]).join(operand[0]);
    if (operator === 'Fn::Split') return resolve(operand[1]).split(operand[0]);
    if (operator === 'Fn::Select') return resolve(operand[1])[operand[0]];
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, resolve(inner)]));
  };
  const resources = Object.entries(Resources).map(
    ([id, { Type, Properties, DeletionPolicy, DependsOn = [] }]) => ({
      ...resolve(Properties ?? {}),
      name: id.toLowerCase(),
      arn: arn(id),
      type: Type,
      DeletionPolicy,
      dependsOn: DependsOn.map((other) => other.toLowerCase()),
    }),
  );
  const all = (type: string) => resources.filter((resource) => resource.type === type);
  const lambda = (name: string) =>
    all('AWS::Lambda::Function').find((found) => found.name.includes(`service${name}`));
  const [machine] = all('AWS::StepFunctions::StateMachine');

  /** Whether a role's policies allow an action on a resource. */
  const allows = (roleArn: string, action: string, resource: string) => {
    const role = resources.find((found) => found.arn === roleArn).name;
    const matches = (patterns, text) =>
      [patterns]
        .flat()
        .some((pattern) => new RegExp(`^${RegExp.escape(pattern).replaceAll('\\*', '.*')}$`, 's').test(text));
    return all('AWS::IAM::Policy')
      .filter(({ Roles }) => Roles?.includes(role))
      .flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
      .some(
        ({ Effect, Action, Resource }) =>
          Effect === 'Allow' && matches(Action, action) && matches(Resource, resource),
      );
  };
  return {
    raw: Resources,
    images,
    all,
    lambda,
    machine,
    definition: JSON.parse(machine.DefinitionString),
    allows,
  };
}
