// The REST API's `Expression`: a graph of calls to Earth Engine's algorithms, whose nodes may refer to each other.
export type GraphNode = Record<string, unknown>;

export function constant(value: unknown): GraphNode {
  return { constantValue: value };
}

export function call(functionName: string, args: Record<string, GraphNode> = {}): GraphNode {
  return { functionInvocationValue: { functionName, arguments: args } };
}

export function constantImage(value: number | number[]): GraphNode {
  return call('Image.constant', { value: constant(value) });
}

/** An operation on each pixel of one image, or of two. */
export function pixelwise(name: string, first: GraphNode, second?: GraphNode | number): GraphNode {
  if (second === undefined) return call(`Image.${name}`, { value: first });
  return call(`Image.${name}`, {
    image1: first,
    image2: typeof second === 'number' ? constantImage(second) : second,
  });
}

export function maskedBy(image: GraphNode, mask: GraphNode): GraphNode {
  return call('Image.updateMask', { image, mask });
}

/** Fills an image's masked pixels from another. By default, those outside its footprint would stay masked. */
export function filledFrom(input: GraphNode, value: GraphNode): GraphNode {
  return call('Image.unmask', { input, value, sameFootprint: constant(false) });
}

export function renamed(input: GraphNode, names: readonly string[]): GraphNode {
  return call('Image.rename', { input, names: constant(names) });
}

export function anyOf(filters: readonly GraphNode[]): GraphNode {
  return filters.length === 1
    ? filters[0]
    : call('Filter.or', { filters: { arrayValue: { values: filters } } });
}

/** The table of named nodes that makes up an expression. */
export class Graph {
  readonly #values: Record<string, GraphNode> = {};
  #count = 0;

  #name(node: GraphNode): string {
    const name = String(this.#count++);
    this.#values[name] = node;
    return name;
  }

  /** For a node that is used more than once. Written out each time, a deep formula would double at every level. */
  shared(node: GraphNode): GraphNode {
    return { valueReference: this.#name(node) };
  }

  mapped(collection: GraphNode, body: (image: GraphNode) => GraphNode): GraphNode {
    const argument = '_MAPPING_VAR_0_0';
    const definition = { argumentNames: [argument], body: this.#name(body({ argumentReference: argument })) };
    return call('Collection.map', { collection, baseAlgorithm: { functionDefinitionValue: definition } });
  }

  expression(result: GraphNode): object {
    return { result: this.#name(result), values: this.#values };
  }
}
