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
  proxmox: `backupStorageProblem canSnapshot checkMigration CLAIM_SECONDS
    chooseStorage describeGuest disksIn formatProperties freeUnusedSlots
    hasContainerVersion hints isOn limitOf linesOf newestTemplate overcommitment parseConfig parseProperties parseVolume
    requireBridge requireContainerVersion requireQuorum sameNotes slotsOf splitList storagesOf usableStorages
    volumesIn`,
  install: `baseKey canHaveBase fingerprint GUEST_KEYS guestKeysAtCreation hostNeeds RESOLVER_KEYS scriptsToRemember
    stepEssence stepFingerprints`,
};
const WITHOUT_IO = [
  { regex: "^(?!\\.|zod/mini$|ipaddr\\.js$)" },
  ...Object.entries(PURE_VALUES).map(([folder, names]) => ({
    regex: `^(\\.\\./)+${folder}(/|$)`,
    allowImportNames: names.split(/\s+/),
    allowTypeImports: true,
  })),
].map((pattern) => ({
  ...pattern,
  message: "model/ and plan/ do no I/O. If this is pure, list it in the ESLint config.",
}));

// These commands each have one file, whose actions pass a gate in plan/gates/. Nothing else may send them.
const GATED = {
  "provider/apply/container/stop.ts": "shutdown reboot",
  "provider/apply/disks/discard.ts":
    "destroy destroyWithNotes finishDestroy freeVolume freeDetached rollback deleteSnapshot migrate startOver removeHalfMade finishCutOff",
};
const forbidGated = (own) => ({
  "no-restricted-syntax": [
    "error",
    ...Object.entries(GATED)
      .filter(([file]) => file !== own)
      .map(([file, commands]) => {
        const name = `/^(${commands.replaceAll(" ", "|")})$/`;
        return {
          selector: [
            `MemberExpression[property.name=${name}]:matches([object.name="commands"], [object.property.name="commands"])`,
            `VariableDeclarator[init.name="commands"] Property[key.name=${name}]`,
            `ImportSpecifier[imported.name=${name}]`,
          ].join(),
          message: `Only ${file} may send this command. Plan an action instead, which passes the gate.`,
        };
      }),
  ],
});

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
  {
    files: ["provider/**"],
    // These two remove a scratch container that they made themselves, and that no resource has.
    ignores: ["provider/cli/selftest/host.ts", "provider/proxmox/storage/base-templates.ts"],
    rules: forbidGated(),
  },
  ...Object.keys(GATED).map((file) => ({ files: [file], rules: forbidGated(file) })),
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
