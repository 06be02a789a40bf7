/** Puts off loading a compiled CommonJS module, whoever requires it, until one of its exports is read. */
export function deferModule(name: string): void {
  const path = require.resolve(name);
  if (require.cache[path]) return;
  const standIn = { id: path, filename: path, loaded: true } as NodeJS.Module;
  standIn.exports = new Proxy(
    {},
    {
      get(_target, member: string) {
        if (member === "__esModule") return true;
        if (require.cache[path] === standIn) delete require.cache[path];
        // eslint-disable-next-line @typescript-eslint/no-require-imports
        return (require(path) as Record<string, unknown>)[member];
      },
    },
  );
  require.cache[path] = standIn;
}
