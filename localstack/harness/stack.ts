import { join } from 'node:path';

/** What a deployed template says about its functions, tasks and roles. */
export class Stack {
  constructor({ id, resources }, assets) {
    Object.assign(this, { id, resources, assets, account: id.split(':')[4] });
    this.functions = this.ofType('AWS::Lambda::Function').map((resource) => this.#function(resource));
  }

  ofType(type) {
    return this.resources.filter((resource) => resource.type === type);
  }

  /** AWS's managed policies are not known here, so they grant nothing. */
  statementsOf(roleArn) {
    const { ref, properties } = this.ofType('AWS::IAM::Role').find(({ arn }) => arn === roleArn);
    const attached = [...this.ofType('AWS::IAM::Policy'), ...this.ofType('AWS::IAM::ManagedPolicy')].filter(
      (policy) => policy.properties.Roles?.includes(ref) || properties.ManagedPolicyArns?.includes(policy.ref),
    );
    return [...(properties.Policies ?? []), ...attached.map((policy) => policy.properties)].flatMap(
      ({ PolicyDocument }) => PolicyDocument.Statement,
    );
  }

  /** A gateway caller with one of the managed policies that the stack makes for people: Operator, Uploader and so on. */
  person(name) {
    const { properties } = this.ofType('AWS::IAM::ManagedPolicy').find(({ id }) => id.includes(name));
    return { name: name.toLowerCase(), statements: properties.PolicyDocument.Statement };
  }

  /** By its ARN, its name, or its job: trigger, control, worker, loader, configure, expiry, proposals or decisions. */
  function(reference) {
    return this.functions.find(({ arn, ref, name }) => [arn, ref, name].includes(reference));
  }

  container(taskDefinitionArn) {
    const { properties } = this.ofType('AWS::ECS::TaskDefinition').find(({ ref }) => ref === taskDefinitionArn);
    const [{ Name, Image, Environment = [] }] = properties.ContainerDefinitions;
    return {
      name: Name,
      entry: join(this.asset(Image), 'index.mjs'),
      variables: variablesOf(Environment),
      roles: [properties.TaskRoleArn, properties.ExecutionRoleArn],
      statements: this.statementsOf(properties.TaskRoleArn),
    };
  }

  asset(location) {
    return this.assets.get(location.match(/[0-9a-f]{64}/)?.[0]);
  }

  #function({ id, ref, arn, properties }) {
    return {
      name: id.match(/([A-Z][a-z]+)Function[0-9A-F]{8}$/)?.[1].toLowerCase() ?? id,
      ref,
      arn,
      seconds: properties.Timeout ?? 3,
      statements: this.statementsOf(properties.Role),
      variables: {
        ...properties.Environment?.Variables,
        _HANDLER: properties.Handler,
        LAMBDA_TASK_ROOT: this.asset(properties.Code.S3Key ?? ''),
        AWS_LAMBDA_FUNCTION_NAME: ref,
        AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(properties.MemorySize ?? 128),
      },
    };
  }
}

export const variablesOf = (environment) => Object.fromEntries(environment.map(({ Name, Value }) => [Name, Value]));
