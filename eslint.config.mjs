import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

// Imports point one way: each folder of provider/ may use only the folders named for it.
const BELOW_MODEL = ["errors", "settings", "ssh", "catalog", "proxmox", "install"];
const LAYERS = {
  errors: [],
  settings: ["errors"],
  ssh: ["errors"],
  catalog: ["errors", "settings"],
  proxmox: ["errors", "ssh"],
  install: ["errors", "settings", "ssh", "catalog", "proxmox"],
  model: BELOW_MODEL,
  plan: [...BELOW_MODEL, "model"],
  apply: [...BELOW_MODEL, "model", "plan"],
  lifecycle: [...BELOW_MODEL, "model", "plan", "apply"],
  resource: [...BELOW_MODEL, "model", "plan", "apply", "lifecycle"],
  cli: [...BELOW_MODEL, "model", "plan", "apply", "lifecycle"],
};

// These do no I/O. Of the folders that do, they may import types, and the pure values named here.
const PURE = ["model", "plan"];
const PURE_VALUES = {
  errors: "ExitCode HelperError safeText",
  settings: "CATALOGUE_TAG hasUnknown nearest problemsIn readValue SETTING_KEYS settingOf SETTINGS UNKNOWN",
  ssh: "",
  catalog: "appUrl",
  proxmox: "disksIn formatProperties isOn parseConfig parseProperties parseVolume sameNotes slotsOf splitList",
  install: "fingerprint GUEST_KEYS hostNeeds stepEssence",
};
const WITHOUT_IO = [
  { regex: "^(?!\\.|zod/mini$|ipaddr\\.js$)" },
  ...Object.entries(PURE_VALUES).map(([folder, names]) => ({
    regex: `^(\\.\\./)+${folder}(/|$)`,
    allowImportNames: names.split(" "),
    allowTypeImports: true,
  })),
].map((pattern) => ({
  ...pattern,
  message: "model/ and plan/ do no I/O. If this is pure, list it in the ESLint config.",
}));

const forbidImports = (files, ...patterns) => ({ files, rules: { "no-restricted-imports": ["error", { patterns }] } });

const layerRules = Object.entries(LAYERS).map(([folder, allowed]) => {
  const others = Object.keys(LAYERS).filter((name) => name !== folder && !allowed.includes(name));
  const pulumi = folder === "resource" ? "" : "|^@pulumi/";
  const direction = {
    regex: `^(\\.\\./)+(${[...others, "test", "scripts"].join("|")})(/|$)${pulumi}`,
    message: `provider/${folder} may import only: ${allowed.join(", ") || "no other folder"}.`,
  };
  return forbidImports([`provider/${folder}/**`], direction, ...(PURE.includes(folder) ? WITHOUT_IO : []));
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
  // The self-test runs a Pulumi program of its own.
  forbidImports(["provider/cli/selftest/project.ts"], { regex: "^(\\.\\./)+(test|scripts)/" }),
  {
    files: PURE.map((folder) => `provider/${folder}/**`),
    rules: { "no-restricted-globals": ["error", "console", "Date", "fetch", "process", "require", "setTimeout"] },
  },
  forbidImports(["test/lab/**"], {
    regex: "(^|/)(provider|dist)/|^pulumi-helper-container",
    message: "The lab shares no code with provider/.",
  }),
);
