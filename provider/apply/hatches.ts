import { ExitCode, HelperError } from "../errors";
import { claim, distinct, entriesOf, isSameLine, isSecret, lineOf, parseLine, same } from "../model";
import type { ContainerSpec, Memory } from "../model";
import { commands, editConfig, type ConfigValues } from "../proxmox";
import type { Container } from "./container";

/** Writes `lxc`, notes what `options` replace, and takes both back where they keep the container from starting. */
export class Hatches {
  private readonly keys: string[];
  private readonly before: { lines: string[]; values: ConfigValues };

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly fields: readonly string[],
  ) {
    this.keys = entriesOf(fields, "options");
    const { lines = [], untriedLines = [] } = memory.claims ?? {};
    this.before = {
      lines: lines.filter((line) => !untriedLines.includes(line)),
      values: container.guest.config.values,
    };
  }

  /** Before the options are set. */
  noteFormerOptions(): void {
    const { values } = this.container.guest.config;
    const changing = this.keys.filter((key) => ![undefined, values[key] ?? ""].includes(this.spec.options?.[key]));
    const formerOptions = {
      ...Object.fromEntries(changing.map((key) => [key, values[key] ?? ""])),
      ...this.memory.claims?.formerOptions,
    };
    claim(this.memory, { formerOptions });
  }

  /** True if the lines changed. */
  async writeLines(): Promise<boolean> {
    if (!this.fields.includes("lxc")) return false;
    const { raw } = this.container.guest.config;
    const { lines = [], untriedLines } = this.memory.claims ?? {};
    const added = (this.spec.lxc ?? []).filter((line) => !this.has(line));
    claim(this.memory, { untriedLines: distinct(untriedLines, added) });
    await this.setLines((this.spec.lxc ?? []).filter((line) => lines.includes(line) || added.includes(line)));
    return !same(raw, this.container.guest.config.raw);
  }

  /** Runs `start`. If the container does not come up, it is tried without what is new here. */
  async guard(start: () => Promise<void>): Promise<void> {
    try {
      await start();
    } catch (error) {
      const isDown = error instanceof HelperError && error.code === ExitCode.notRunning && !this.container.isRunning;
      throw isDown ? await this.takeBack(error) : error;
    }
  }

  /** Once the plan is carried out. */
  settle(): void {
    const { formerOptions = {}, untriedLines } = this.memory.claims ?? {};
    const hasStarted = this.container.isRunning && !this.memory.pendingRestart.includes("lxc");
    claim(this.memory, {
      formerOptions: Object.fromEntries(
        Object.entries(formerOptions).filter(([key]) => key in (this.spec.options ?? {}) || !this.keys.includes(key)),
      ),
      untriedLines: hasStarted ? [] : untriedLines,
    });
  }

  private has(line: string): boolean {
    return this.container.guest.config.raw.some((other) => isSameLine(line, lineOf(other)));
  }

  /** Makes these our lines, in this order. */
  private async setLines(wanted: string[]): Promise<void> {
    const known = distinct(this.memory.claims?.lines, wanted);
    // Noted first, so that a run that loses its connection still knows of them.
    claim(this.memory, { lines: known });
    await this.container.change(({ ctid, config }) => {
      const present = config.raw.map(lineOf).filter((line) => known.some((ours) => isSameLine(line, ours)));
      const isDone = isSameLine(present.join("\0"), wanted.join("\0"));
      return isDone ? undefined : editConfig(ctid, { remove: present.map(parseLine), add: wanted.map(parseLine) });
    });
    claim(this.memory, { lines: wanted });
  }

  private setOptions(values: ConfigValues): Promise<void> {
    return this.container.change(({ ctid, config }) => {
      const differing = this.keys.filter((key) => config.values[key] !== values[key]);
      const set = Object.fromEntries(Object.entries(values).filter(([key]) => differing.includes(key)));
      return differing.length > 0
        ? commands.set(
            ctid,
            set,
            differing.filter((key) => !(key in set)),
          )
        : undefined;
    });
  }

  private async takeBack(error: HelperError): Promise<HelperError> {
    const { container, before, spec } = this;
    const now = { lines: this.memory.claims?.lines ?? [], values: container.guest.config.values };
    const lines = now.lines.filter((line) => !before.lines.includes(line));
    const suspects = [
      ...lines.map((line) => `lxc: ${isSecret(spec.__helper, "lxc") ? "[secret]" : line}`),
      ...this.keys.filter((key) => now.values[key] !== before.values[key]).map((key) => `options: ${key}`),
    ];
    if (suspects.length === 0) return error;
    const go = async (to: typeof now): Promise<void> => {
      await this.setLines(to.lines);
      await this.setOptions(to.values);
    };
    await go(before);
    try {
      await container.start();
    } catch {
      await go(now);
      return error;
    }
    claim(this.memory, { untriedLines: [] });
    return error.with({
      problem: `The container did not start with the following, which was taken back:\n  ${suspects.join("\n  ")}\nWithout that it runs.`,
      remedy: "Correct the program. The log above has the reason, as far as LXC gives one.",
    });
  }
}
