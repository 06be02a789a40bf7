import * as pulumi from "@pulumi/pulumi";

/** Transformations are the only code of the user's that a resource's constructor runs. */
function hasTransformations({ transformations, parent }: pulumi.ResourceOptions): boolean {
  const owner = (parent ?? pulumi.runtime.getStackResource()) as { __transformations?: unknown[] } | undefined;
  // The field is the SDK's own. Where it is not as expected, there may be some.
  return Boolean(transformations?.length) || owner?.__transformations?.length !== 0;
}

/**
 * The SDK takes four stack traces for each property of a new resource, which only its hunt for leaked promises ever
 * shows. This turns them off. The function that it returns turns them on again, and gives a trace to what was thrown.
 */
export function suspendStackTraces(opts: pulumi.ResourceOptions): (thrown?: unknown) => void {
  const { stackTraceLimit } = Error;
  // With 0, V8 would still format an empty trace.
  if (!process.env.PULUMI_DEBUG_PROMISE_LEAKS && !hasTransformations(opts))
    Object.assign(Error, { stackTraceLimit: undefined });
  return (thrown) => {
    Error.stackTraceLimit = stackTraceLimit;
    if (thrown instanceof Error && thrown.stack === undefined) Error.captureStackTrace(thrown);
  };
}
