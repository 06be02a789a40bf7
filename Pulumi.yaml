name: helper-container-example
description: Two containers from .vars files; the second uses the first one's address
runtime: nodejs
main: stacks/example/index.ts
config:
  helper:varsDir: stacks/example
