import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

// Imports point one way: each folder of provider/ may use only the folders named for it.
const LAYERS = {
  errors: [],
  settings: ["errors"],
  ssh: ["errors"],
  catalog: ["errors", "settings"],
  proxmox: ["errors", "ssh"],
  install: ["errors", "settings", "ssh", "catalog", "proxmox"],
  lifecycle: ["errors", "settings", "ssh", "catalog", "proxmox", "install"],
  resource: ["errors", "settings", "ssh", "catalog", "proxmox", "install", "lifecycle"],
  cli: ["errors", "settings", "ssh", "catalog", "proxmox", "install", "lifecycle"],
};

const forbidImports = (files, regex, message) => ({
  files,
  rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
});

const layerRules = Object.entries(LAYERS).map(([folder, allowed]) => {
  const others = Object.keys(LAYERS).filter((name) => name !== folder && !allowed.includes(name));
  const pulumi = folder === "resource" ? "" : "|^@pulumi/";
  return forbidImports(
    [`provider/${folder}/**`],
    `^(\\.\\./)+(${[...others, "test"].join("|")})(/|$)${pulumi}`,
    `provider/${folder} may import only: ${allowed.join(", ") || "no other folder"}.`,
  );
});

export default defineConfig(
  { ignores: ["dist/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { eqeqeq: "error", "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }] } },
  {
    files: ["provider/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-misused-promises": "error",
    },
  },
  { files: ["test/**/*.test.ts"], rules: { "@typescript-eslint/no-explicit-any": "off" } },
  {
    files: ["**/*.cjs"],
    languageOptions: {
      globals: Object.fromEntries(
        ["__dirname", "Buffer", "console", "module", "process", "require"].map((name) => [name, "readonly"]),
      ),
    },
    rules: { "@typescript-eslint/no-require-imports": "off" },
  },
  ...layerRules,
  forbidImports(
    ["test/lab/**"],
    "(^|/)(provider|dist)/|^pulumi-helper-container",
    "The lab shares no code with provider/.",
  ),
);
