/** The panel that holds the program: an example, the reader's own text, or a dropped file. */
import { plural } from '../src/analysis/wording.ts';
import { isCompiled } from '../src/program/elf.ts';
import { decodeText } from '../src/support/text.ts';
import { button, element, fill, option } from '../viz/charts/dom.ts';
import { Editor } from './editor.ts';
import type { Failure, Site } from './messages.ts';
import type { State } from './state.ts';

const MAX_FILE_BYTES = 256 << 20;
/** More text than this makes a text area crawl, so it is run without being shown. */
const MAX_EDITED_BYTES = 2 << 20;
const OWN = '';

export class ProgramPanel {
  readonly node: HTMLElement;
  /** A file that is not shown in the editor. It is run in place of the state's text. */
  file: { readonly name: string; readonly bytes: Uint8Array } | undefined;
  private readonly editor = new Editor((text) => this.keep(this.state.name, text));
  private readonly menu = element('select', 'examples');
  private readonly fileNotice = element('div', 'dropped');
  private readonly about = element('p', 'about muted');
  private readonly error = element('pre', 'fault');
  /** The reader's text, which stays in the menu while they look at examples. */
  private own: { name: string; text: string } | undefined;

  /** It edits `state`, and calls `onLoad` when a whole new program is in it. */
  constructor(
    private readonly state: State,
    private readonly site: Site,
    private readonly onLoad: () => void,
  ) {
    const picker = Object.assign(element('input'), { type: 'file', hidden: true });
    picker.addEventListener('change', async () => {
      await this.open(picker.files?.[0]);
      picker.value = '';
    });
    this.menu.ariaLabel = 'Example';
    this.menu.addEventListener('change', () => {
      const example = site.examples.find(({ name }) => name === this.menu.value);
      const { name, text } = example ? { name: `${example.name}.asm`, text: example.text } : (this.own ?? state);
      this.show(name, text);
      onLoad();
    });
    this.error.role = 'alert';
    const hint = element('span', 'muted', 'or drop an assembly or static ELF file');
    const tools = element(
      'div',
      'toolbar',
      this.menu,
      button('', 'Open a file…', () => picker.click()),
      hint,
      picker,
    );
    this.node = element('div', 'card program', tools, this.about, this.editor.node, this.fileNotice, this.error);
    this.show(state.name, state.text);
  }

  async open(file: File | undefined): Promise<void> {
    if (!file) return;
    const buffer = file.size > MAX_FILE_BYTES ? undefined : await file.arrayBuffer().catch(() => undefined);
    if (!buffer) {
      this.showFailure({
        message: `Cannot read ${file.name}. It must be a file of at most ${MAX_FILE_BYTES >> 20} MiB.`,
      });
      return;
    }
    const bytes = new Uint8Array(buffer);
    const opaque = bytes.length > MAX_EDITED_BYTES || isCompiled(bytes) || /\.(bin|raw|c|cc|cpp)$/i.test(file.name);
    const text = opaque ? undefined : decodeText(bytes);
    if (text === undefined || text.includes('\0')) this.showFile({ name: file.name, bytes });
    else this.show(file.name, text);
    this.onLoad();
  }

  showFailure(failure: Failure | undefined): void {
    fill(this.error, failure?.message);
    if (failure?.line !== undefined && !this.file) this.editor.markLine(failure.line);
  }

  private show(name: string, text: string): void {
    this.editor.show(text);
    this.showFile(undefined);
    this.keep(name, text);
  }

  private showFile(file: ProgramPanel['file']): void {
    this.file = file;
    this.editor.node.hidden = file !== undefined;
    this.fileNotice.hidden = file === undefined;
    if (!file) return;
    const back = button('link', 'Back to the editor', () => this.show(this.state.name, this.state.text));
    const size = element('p', 'muted', `${plural(file.bytes.length, 'byte')}. It stays in this browser.`);
    fill(this.fileNotice, element('code', '', file.name), size, back);
    this.menu.selectedIndex = -1;
    fill(this.about);
  }

  private keep(name: string, text: string): void {
    Object.assign(this.state, { name, text });
    const { examples } = this.site;
    const example = examples.find((candidate) => candidate.text === text);
    if (!example) this.own = { name, text };
    const options = examples.map((each) => Object.assign(option(each.name), { title: each.summary }));
    fill(
      this.menu,
      this.own && option(OWN, `Yours: ${this.own.name}`),
      Object.assign(element('optgroup', '', ...options), { label: 'Examples' }),
    );
    this.menu.value = example?.name ?? OWN;
    // An example's opening comment says what to look for, and is wider than the editor.
    fill(this.about, ...(example?.text.match(/^(;.*\n)+/)?.[0].split('\n') ?? []).map((line) => `${line.slice(1)} `));
  }
}
